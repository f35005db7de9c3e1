"""From points to results at those points alone: for a display, or for any sensor that gets no curve."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from daq.calibration.heading import FitOptions, Table, heading, prepared
from daq.calibration.hysteresis import approaches, loop_width_mk, one_sidedness, without_loop
from daq.calibration.point import Point
from daq.calibration.results_file import ResultsFile, slopes_ohm_per_k
from daq.errors import BadInput
from daq.scale import reference_slope_per_k
from daq.uncertainty.contributions import Contribution, by_temperature, combination, combined_u_mk
from daq.uncertainty.sources import Source
from daq.uncertainty.unstated import Unstated, any_major

_RESOLUTION = Unstated("resolution", "give the display's step in a column resolution_k")
_FAR_OFF_K = 5.0


class AtPoints(NamedTuple):
    file: ResultsFile
    notes: list[str]
    warnings: list[str]


class _Spread(NamedTuple):
    """The limits that repeats show, beyond what a display's steps explain."""

    repeatability_mk: float
    hysteresis_mk: float
    loop_mk: float | None  # the widest, as it was seen


def at_points(given: Sequence[Point], options: FitOptions) -> AtPoints:
    _require_one_kind(given)
    _require_no_curve(options, given)
    notes: list[str] = []
    warnings = list(_display_warnings(given))
    rows = [_with_gaps(row) for row in prepared(given, options._replace(no_fit=True), notes, warnings)]
    results, loops_mk = [], []
    for adjustment in dict.fromkeys(row.adjustment for row in rows):
        alike = [row for row in rows if row.adjustment == adjustment]
        spread = _spread(alike, notes)
        results += [_result(row, spread) for row in alike]
        loops_mk += [] if spread.loop_mk is None else [spread.loop_mk]
    head = heading(rows, options)
    keys = {key: value for key, value in head.items() if key in ResultsFile.model_fields}
    keys["calibration"] |= {"hysteresis_mk": max(loops_mk, default=None)}
    return AtPoints(ResultsFile.model_validate(keys | {"result": results}), notes, warnings)


def _require_one_kind(rows: Sequence[Point]) -> None:
    for row in rows:
        if (row.indicated_c is None) != (rows[0].indicated_c is None):
            raise BadInput(
                f"{row.place}: indications and resistances are mixed; calibrate each from a table of its own"
            )
        if not row.adjustment and any(each.adjustment for each in rows):
            raise BadInput(f"{row.place}: other rows are as found or as left; say which this one is")


def _require_no_curve(options: FitOptions, rows: Sequence[Point]) -> None:
    unfit = {
        "--cvd": options.cvd,
        "--subrange": options.subranges,
        "--thermistor": options.thermistor,
        "--powers": options.powers,
        "--least-squares": options.least_squares,
        "--r-tpw-ohm": options.r_tpw_ohm,
        "--interpolation-u-mk": options.interpolation_u_mk is not None,
    }
    why = "--no-fit gives no curve"
    if rows[0].indicated_c is not None:
        unfit |= {"--resistor": options.resistor, "--current-ma": options.current_ma is not None}
        why = "a display has neither a curve nor a resistance"
    if given := [flag for flag, value in unfit.items() if value]:
        raise BadInput(f"{why}; leave out {' and '.join(given)}")


def _display_warnings(rows: Sequence[Point]) -> Iterator[str]:
    shown = [(row, row.indicated_c) for row in rows if row.indicated_c is not None]
    if far := [row for row, indicated_c in shown if abs(indicated_c - row.t90_c) > _FAR_OFF_K]:
        yield f"{far[0].place}: the indication is over {_FAR_OFF_K:g} K off; check it, and that it is in °C"
    step_k = next((10**-digits for digits in (1, 2) if all(c == round(c, digits) for _, c in shown)), 0.0)
    for row, _ in shown:
        if not row.resolution_k and row.expanded_u_mk and row.expanded_u_mk < 2e3 * step_k / math.sqrt(12):
            yield (
                f"{row.place}: its U is too small to hold a display's step of {step_k:g} K; "
                "give the step in a column resolution_k, and t90 adds it"
            )
            return


def _with_gaps(row: Point) -> Point:
    """Mark a logged display that lacks its step. A typed U is the laboratory's whole statement."""
    if row.indicated_c is not None and row.contributions and not row.resolution_k:
        return row._replace(unstated=(*row.unstated, _RESOLUTION))
    return row


def _spread(rows: list[Point], notes: list[str]) -> _Spread:
    """Find the limits that repeats show. The largest that is seen at any temperature holds for all."""
    inferred = approaches([row.t90_k for row in rows])
    sides = [row.approach for row in rows] if any(row.approach for row in rows) else inferred
    r_ohm = [row.r_ohm for row in rows if row.r_ohm]
    slopes = slopes_ohm_per_k([row.t90_c for row in rows], r_ohm) if len(r_ohm) == len(rows) else None
    span_mk, excess_mk, loops_mk = 0.0, 0.0, []
    for repeats in by_temperature([row.t90_k for row in rows]):
        first = rows[repeats[0]]
        group = [index for index in repeats if bool(rows[index].r_ohm) == bool(first.r_ohm)]
        errors_mk = [_excess_mk(rows[index], first, slopes[group[0]] if slopes else None) for index in group]
        step_mk = 1e3 * max(rows[index].resolution_k or 0.0 for index in group)
        where = f"{first.t90_c:z.1f} °C" + (f", {first.adjustment}" if first.adjustment else "")
        width_mk = loop_width_mk(zip((sides[index] for index in group), errors_mk, strict=True))
        if width_mk is not None and not first.cell:
            notes.append(f"hysteresis at {where}: falling less rising is {width_mk:+z.2f} mK")
            loops_mk.append(round(abs(width_mk), 4))
            excess_mk = max(excess_mk, abs(width_mk) - step_mk)
            errors_mk = [
                without_loop(error, sides[i], width_mk) for i, error in zip(group, errors_mk, strict=True)
            ]
        if (seen_mk := max(errors_mk) - min(errors_mk)) > 1e-6:
            notes.append(f"the {len(group)} values at {where} span {seen_mk:.2f} mK")
            span_mk = max(span_mk, seen_mk - step_mk)
    share = one_sidedness([(side, row.t90_k) for side, row in zip(sides, rows, strict=True)])
    return _Spread(span_mk / 2, share * excess_mk, max(loops_mk, default=None))


def _excess_mk(row: Point, first: Point, slope_ohm_per_k: float | None) -> float:
    """Give how much higher a repeat reads than the first, at the same temperature."""
    if row.indicated_c is not None and first.indicated_c is not None:
        read_k = row.indicated_c - first.indicated_c
    elif row.r_ohm and first.r_ohm:
        read_k = (row.r_ohm - first.r_ohm) / (slope_ohm_per_k or 1e3 * first.r_ohm / first.mk_per_relative)
    else:
        read_k = ((row.w or 1.0) - (first.w or 1.0)) / float(reference_slope_per_k(first.t90_k))
    return 1e3 * (read_k - (row.t90_k - first.t90_k))


def _result(row: Point, spread: _Spread) -> Table:
    limits_mk = {
        "resolution": 1e3 * (row.resolution_k or 0.0) / 2,  # GUM F.2.2.1
        "repeatability": spread.repeatability_mk,
        "hysteresis": spread.hysteresis_mk,
    }
    added = [
        Contribution(source=Source("component", name), u_mk=limit / math.sqrt(3), distribution="rectangular")
        for name, limit in limits_mk.items()
    ]
    budget = combination((1, [*row.budget(), *added]))
    known = row.expanded_u_mk and not any_major(row.unstated)
    return {
        **{
            key: getattr(row, key)
            for key in ("r_ohm", "w", "indicated_c", "resolution_k", "adjustment", "approach")
        },
        "t90_c": round(row.t90_c, 8),
        "fixed_point": row.cell,
        "time": row.moment,
        "expanded_u_mk": round(2 * combined_u_mk(budget), 5) if known else None,
        "budget": budget,
    }
