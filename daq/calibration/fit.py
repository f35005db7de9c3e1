"""From measurements at fixed points, or against a reference, to a certificate."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from daq.calibration import thermistor
from daq.calibration.disagreement import disagreement, merged_with_spread
from daq.calibration.heading import FitOptions as FitOptions
from daq.calibration.heading import Table, heading, prepared
from daq.calibration.point import Point
from daq.calibration.reduction import merged, with_ratios
from daq.calibration.soundness import INTERPOLATION
from daq.calibration.subranges import require_points, subranges_for
from daq.errors import BadInput
from daq.scale import FIXED_POINTS, CallendarVanDusen, callendar, reference_slope_per_k, reference_wr
from daq.scale.fixed_points import PLATINUM_POINTS, WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.interpolation import estimator
from daq.scale.numbers import within
from daq.scale.reference import MARGIN_K
from daq.thermometry.certificate import Certificate
from daq.thermometry.checks import residual_mk
from daq.thermometry.curves import Curve, SubrangeCurve, r_tpw_estimator
from daq.thermometry.industrial import cvd_coefficient_count
from daq.thermometry.thermometer import Thermometer, is_platinum
from daq.uncertainty.contributions import by_temperature


class Residual(NamedTuple):
    subrange: int | None
    point: str | None
    t90_c: float
    w: float | None  # None for a thermistor
    residual_mk: float  # what the thermometer reads, less the point's temperature
    expanded_u_mk: float | None
    fitted: bool  # False for a point that only checks the result


class Calibration(NamedTuple):
    thermometer: Thermometer
    residuals: list[Residual]
    notes: list[str]
    warnings: list[str]


def calibrate(given: Sequence[Point], options: FitOptions) -> Calibration:
    if options.cvd and (options.subranges or options.r_tpw_ohm):
        raise BadInput("--cvd has neither sub-ranges nor R_tpw; leave out --subrange and --r-tpw-ohm")
    if options.thermistor and (options.cvd or options.subranges or options.r_tpw_ohm):
        raise BadInput("--thermistor is an equation of its own; leave out --cvd, --subrange and --r-tpw-ohm")
    if options.powers and not options.thermistor:
        raise BadInput("--powers is for a thermistor's series; add --thermistor")
    if options.r_tpw_ohm and any(row.is_water for row in given):
        raise BadInput("R_tpw is given both as an option and as an H2O point; keep one")
    if len({row.adjustment for row in given} - {None}) > 1:
        raise BadInput(
            "the points are from before and after an adjustment, and one curve cannot hold for both; "
            "give --no-fit, or choose one state with --where"
        )
    if not options.thermistor and thermistor.falls_like_one(given):
        raise BadInput("the resistance falls as the temperature rises; for a thermistor, give --thermistor")
    notes: list[str] = []
    warnings: list[str] = []
    rows = prepared(thermistor.with_slopes(given) if options.thermistor else given, options, notes, warnings)
    head = heading(rows, options)
    fit = _standard if options.fits_its_90 else _industrial if options.cvd else _thermistor
    rows, thermometer = fit(rows, head, options)
    seen = disagreement(rows, thermometer)
    if options.interpolation_u_mk is not None:
        seen.terms[INTERPOLATION] = {"expanded_u_mk": options.interpolation_u_mk}
    record = head["calibration"] | {"hysteresis_mk": seen.hysteresis_mk}
    thermometer = _built(
        _completed(thermometer) | {"uncertainty": {"terms": seen.terms}, "calibration": record}
    )
    residuals = [residual for curve in thermometer.curves for residual in _residuals(curve, rows)]
    return Calibration(thermometer, residuals, notes + seen.notes, warnings + seen.warnings)


def unused(rows: Sequence[Point], residuals: Sequence[Residual]) -> list[Point]:
    used_c = {residual.t90_c for residual in residuals}
    return [row for row in rows if row.name != "H2O" and round(row.t90_k - ZERO_CELSIUS_K, 7) not in used_c]


def _standard(rows: list[Point], head: Table, options: FitOptions) -> tuple[list[Point], Thermometer]:
    """Fit the ITS-90. The sub-ranges are left empty, so that the Thermometer solves them."""
    r_tpw_ohm = options.r_tpw_ohm
    fitted = r_tpw_ohm is None and not any(row.is_water for row in rows)
    if fitted and not all(row.r_ohm or row.name == "H2O" for row in rows):
        raise BadInput("there is no R_tpw; add an H2O point with its r_ohm, or give --r-tpw-ohm")
    if options.least_squares or fitted:
        rows = [row if row.name == "H2O" else row._replace(name=None) for row in rows]
    numbers = sorted(set(options.subranges)) or subranges_for(rows, fitted)
    require_points(rows, numbers, fitted)
    head = {**head, "r_tpw_fitted": fitted, "subrange": {number: {} for number in numbers}}
    if fitted:
        r_tpw_ohm = _rough_r_tpw_ohm(rows)
    # Each pass gives the next its slopes, and a better value for a fitted R_tpw.
    thermometer, k_per_w = None, 1 / reference_slope_per_k(WATER_POINT_K)
    for _ in range(20 if fitted else 2):
        reduced, water = with_ratios(rows, r_tpw_ohm, k_per_w)
        thermometer = _built(head | _ratios(reduced, water, r_tpw_ohm, thermometer))
        k_per_w = thermometer.curves[-1].solve(1.0).k_per_w
        if fitted:
            if abs(error := _r_tpw_error(thermometer)) < 2e-11:
                break
            r_tpw_ohm = thermometer.r_tpw_ohm * (1 + float(np.clip(error, -0.05, 0.05)))
    assert thermometer
    return reduced, thermometer


def _ratios(
    rows: list[Point], water: Point | None, r_tpw_ohm: float | None, first: Thermometer | None
) -> Table:
    if strays := [row for row in rows if not is_platinum(row.w or 0.0, row.t90_k)]:
        raise BadInput(
            *(
                f"{row.place}: W = {row.w:.6g}, where platinum has about {reference_wr(row.t90_k):.4g}; "
                "check the value, the temperature's unit and R_tpw"
                for row in strays
            )
        )
    r_tpw_ohm = (water.r_ohm if water else r_tpw_ohm) or 0.0
    table: Table = {"r_tpw_ohm": _digits(r_tpw_ohm), "fixed_points": {}}
    for name in PLATINUM_POINTS:
        if not (repeats := [row for row in rows if row.name == name]):
            continue
        if name != "H2O":
            table["fixed_points"][name] = _point(merged_with_spread(repeats, first))
        elif water and all(row.contributions for row in repeats):
            table["fixed_points"][name] = _uncertainty(water)
            if water.expanded_u_mk is not None and any(s.kind == "readout" for s in water.standards):
                ohm_per_mk = 1e-3 * r_tpw_ohm * reference_slope_per_k(WATER_POINT_K)
                table["r_tpw_expanded_u_ohm"] = float(f"{water.expanded_u_mk * ohm_per_mk:.4g}")
        else:
            table["fixed_points"][name] = _uncertainty(merged(repeats))
        if name == "H2O" and not repeats[-1].cell:
            table["fixed_points"][name] |= _bath_at_water(rows, r_tpw_ohm)
    return table | {"comparison_point": [_point(row) for row in rows if row.name is None]}


def _bath_at_water(rows: Sequence[Point], r_tpw_ohm: float) -> Table:
    """Give what was measured in the bath near 0.01 °C that R_tpw is derived from."""
    runs = [list(run) for near, run in groupby(rows, key=lambda row: row.name == "H2O") if near]
    mean = merged(runs[-1])
    w = mean.r_ohm / r_tpw_ohm if mean.r_ohm and all(row.r_ohm for row in runs[-1]) else mean.w
    return {
        "compared": True,
        "t90_c": round(mean.t90_c, 8),
        "w": _digits(w or 1.0),
        "approach": mean.approach,
    }


def _rough_r_tpw_ohm(rows: Sequence[Point]) -> float:
    """Estimate R_tpw. R is nearly a parabola in Wr, whatever the sub-range."""
    r_ohm, t90_k = np.array([(row.r_ohm, row.t90_k) for row in rows if row.r_ohm]).T
    degree = min(len(by_temperature(t90_k.tolist())) - 1, 2)
    return float(np.polyfit(reference_wr(t90_k) - 1, r_ohm, degree)[-1])


def _r_tpw_error(thermometer: Thermometer) -> float:
    """Return the relative error of a fitted R_tpw, which is the constant term left in the deviation."""
    points, weights = r_tpw_estimator(thermometer.curves)
    residuals_mk = {p: residual_mk(curve, p.w, p.t90_k) for curve in thermometer.curves for p in curve.points}
    return float(weights @ [residuals_mk[point] for point in points])


def _industrial(rows: list[Point], head: Table, _: FitOptions) -> tuple[list[Point], Thermometer]:
    if lacking := [row.place for row in rows if not row.r_ohm]:
        raise BadInput(f"{lacking[0]}: the Callendar-Van Dusen equation is fitted to resistances; give r_ohm")
    r_ohm, t90_k, stated_mk = np.array([(row.r_ohm, row.t90_k, row.expanded_u_mk or 0.0) for row in rows]).T
    t90_c, standard = t90_k - ZERO_CELSIUS_K, CallendarVanDusen()
    *basis, of_c = callendar.basis(within(t90_c, *callendar.LIMITS_C, "t90", " °C"))
    fits_c = cvd_coefficient_count(t90_k.tolist()) == 4
    basis = [*basis, of_c] if fits_c else [1 + standard.c * of_c, *basis[1:]]
    weights = stated_mk if stated_mk.min() > 2e-6 else 1.0
    r0_ohm, *products = estimator(basis, weights * standard.slope_per_k(t90_c)) @ r_ohm
    cvd = {name: _digits(product / r0_ohm) for name, product in zip("abc", products, strict=False)}
    if not fits_c and t90_c.min() < -MARGIN_K:
        cvd["c"] = standard.c
    return _by_resistance(rows, head | {"cvd": {"r0_ohm": _digits(r0_ohm), **cvd}})


def _thermistor(rows: list[Point], head: Table, options: FitOptions) -> tuple[list[Point], Thermometer]:
    return _by_resistance(rows, head | {"thermistor": thermistor.series(rows, options.powers)})


def _by_resistance(rows: list[Point], head: Table) -> tuple[list[Point], Thermometer]:
    """Complete the file of an equation that was fitted to resistances. It holds only where it was fitted."""
    rows = [row._replace(name=None) for row in rows]
    points = [_point(row) | {"w": None, "r_ohm": row.r_ohm} for row in rows]
    t90_c = [row.t90_c for row in rows]
    span = {"min_c": round(min(t90_c), 2), "max_c": round(max(t90_c), 2)}
    thermometer = _built(head | span | {"comparison_point": points})
    return [row._replace(w=(row.r_ohm or 0.0) / thermometer.r_tpw_ohm) for row in rows], thermometer


def _completed(thermometer: Thermometer) -> Table:
    """Give the certificate with its coefficients, and the range that its points span."""
    table: Table = dict(thermometer.certificate)
    table["subrange"] = {
        curve.number: {name: _digits(value) for name, value in curve.interpolation.coefficients.items()}
        for curve in thermometer.curves
        if isinstance(curve, SubrangeCurve)
    }
    used_c = [point.t90_k - ZERO_CELSIUS_K for curve in thermometer.curves for point in curve.points]
    used_c += [] if thermometer.curves[0].fits_r_tpw else [0.0, 0.01]
    if table["comparison_point"] and table["subrange"]:
        low_c, high_c = thermometer.limits_c
        table["min_c"] = round(min(used_c), 2) if min(used_c) > low_c + MARGIN_K else None
        table["max_c"] = round(max(used_c), 2) if max(used_c) < high_c - MARGIN_K else None
    return table


def _residuals(curve: Curve, rows: Sequence[Point]) -> list[Residual]:
    names, temperatures = {p.name for p in curve.points} - {None}, [p.t90_k for p in curve.points]
    residuals = []
    for row in sorted(rows, key=lambda row: row.t90_k):
        fitted = row.name in names or any(abs(row.t90_k - t90_k) < 1e-6 for t90_k in temperatures)
        inside = curve.limits_k[0] - MARGIN_K <= row.t90_k <= curve.limits_k[1] + MARGIN_K
        if row.w and (fitted or (inside and row.name != "H2O")):
            missed_mk = residual_mk(curve, row.w, row.t90_k)
            w = round(row.w, 12) if curve.has_w else None
            values = round(row.t90_k - ZERO_CELSIUS_K, 7), w, round(missed_mk, 4) + 0.0
            residuals.append(Residual(curve.number, row.cell, *values, row.expanded_u_mk, fitted))
    return residuals


def _built(table: Table) -> Thermometer:
    try:
        return Thermometer(Certificate.model_validate(table))
    except ValidationError as failure:
        problems = [
            f"{'.'.join(map(str, e['loc']))} = {e['input']!r:.60}: {e['msg']}" for e in failure.errors()
        ]
    except BadInput as error:
        problems = list(error.problems)
    raise BadInput(*(f"the points give no usable calibration: {problem}" for problem in problems))


def _point(row: Point) -> Table:
    defined = row.name and abs(row.t90_k - FIXED_POINTS[row.name].t90_k) < 1e-8
    t90_c = None if defined else round(row.t90_k - ZERO_CELSIUS_K, 8)
    cell = {"compared": not row.cell} if row.name else {"fixed_point": row.cell}
    return {"w": _digits(row.w or 0.0), "t90_c": t90_c, "approach": row.approach, **cell, **_uncertainty(row)}


def _uncertainty(row: Point) -> Table:
    return {
        "expanded_u_mk": row.expanded_u_mk,
        "expanded_u_shared_mk": row.expanded_u_shared_mk
        if row.expanded_u_mk and not row.contributions
        else None,
        "time": row.moment,
        "self_heating": row.two_currents,
        "budget": row.budget() if row.contributions else (),
    }


def _digits(value: float) -> float:
    """Keep twelve significant digits, which the terms of sub-range 1 need, since they nearly cancel."""
    return float(f"{value:.11e}")
