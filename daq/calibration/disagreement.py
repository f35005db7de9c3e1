"""What the points say against each other, as terms of the budget and as messages.

A limit taken from the span of repeats is rectangular (GUM 4.3.7). Unlike a standard deviation of the mean,
it does not shrink when a value is entered again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np

from daq.calibration.hysteresis import approaches, loop_width_mk, one_sidedness, without_loop
from daq.calibration.point import Point
from daq.calibration.reduction import merged
from daq.errors import BadInput
from daq.scale.fixed_points import WATER_POINT_K, ZERO_CELSIUS_K
from daq.thermometry.checks import residual_mk
from daq.thermometry.curves import Curve
from daq.thermometry.thermometer import Thermometer, mk_per_relative
from daq.uncertainty.contributions import SAME_TEMPERATURE_K, Contribution, by_temperature, combination
from daq.uncertainty.sources import Source

OF_SENSOR = ("hysteresis", "repeatability", "zero_shift")  # these hold for each point as for the curve
_MOST_APART_MK = 500  # more is a typing error or another thermometer


@dataclass
class Disagreement:
    terms: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hysteresis_mk: float | None = None  # the widest loop; None where none was measured

    def limit(self, name: str, half_width_mk: float) -> None:
        """Add a limit as a term. The largest that is seen anywhere holds across the range."""
        if round(half_width_mk, 4) > self.terms.get(name, {}).get("half_width_mk", 0):
            self.terms[name] = {"half_width_mk": round(half_width_mk, 4)}


def disagreement(rows: Sequence[Point], thermometer: Thermometer) -> Disagreement:
    """Compare rows that have their W, and are in the order in which they were measured."""
    found = Disagreement()
    _scatter_of_fit(found, thermometer)
    if not any(row.approach for row in rows):
        sides = approaches([row.t90_k for row in rows])
        rows = [row._replace(approach=side) for row, side in zip(rows, sides, strict=True)]
    at_zero = [row for row in rows if abs(row.t90_k - WATER_POINT_K) <= SAME_TEMPERATURE_K]
    others = [row for row in rows if row not in at_zero and _curve_at(thermometer, row.t90_k)]
    # A water point's W is formed with itself, so its resistance is what tells.
    at_zero = [
        row._replace(w=row.r_ohm / thermometer.r_tpw_ohm) if row.r_ohm else row
        for row in at_zero
        if row.r_ohm or row.name != "H2O"
    ]
    if len(at_zero) > 1 and _curve_at(thermometer, WATER_POINT_K):
        _zero_shift(found, at_zero, thermometer)
    for group in by_temperature([row.t90_k for row in others]):
        if len(group) > 1:
            _repeats(found, [others[index] for index in sorted(group)], thermometer)
    if found.hysteresis_mk:
        share = one_sidedness([(row.approach, row.t90_k) for row in rows])
        found.limit("hysteresis", share * found.hysteresis_mk)
    return found


def merged_with_spread(repeats: Sequence[Point], thermometer: Thermometer | None) -> Point:
    """Average a fixed point. Given a first fit, which turns W into mK, the budget includes the spread."""
    mean = merged(repeats)
    if len(repeats) == 1 or thermometer is None or not _curve_at(thermometer, mean.t90_k):
        return mean
    u_mk = float(np.ptp(_errors_mk(repeats, thermometer))) / math.sqrt(12)
    spread = Contribution(source=Source("repeats", mean.name or ""), u_mk=u_mk, distribution="rectangular")
    return mean.with_budget(combination((1, [*mean.budget(), spread])))


def _repeats(found: Disagreement, repeats: list[Point], thermometer: Thermometer) -> None:
    errors_mk = _errors_mk(repeats, thermometer)
    width_mk = loop_width_mk(zip((row.approach for row in repeats), errors_mk, strict=True))
    if width_mk is not None and not any(row.name or row.cell for row in repeats):
        found.notes.append(f"hysteresis at {_label(repeats[0])}: falling less rising is {width_mk:+z.2f} mK")
        found.hysteresis_mk = max(found.hysteresis_mk or 0.0, round(abs(width_mk), 4))
        errors_mk = [
            without_loop(error, row.approach, width_mk) for row, error in zip(repeats, errors_mk, strict=True)
        ]
        if len(repeats) == 2:
            return
    span_mk = _tell_span(found, repeats, errors_mk, "check both, and measure the point again")
    if len({row.name for row in repeats}) > 1 or repeats[0].name is None:  # else it is in that point's budget
        found.limit("repeatability", span_mk / 2)


def _zero_shift(found: Disagreement, rows: list[Point], thermometer: Thermometer) -> None:
    """Add the shift at 0 °C, which came at some time during the calibration. Platinum's is relative."""
    errors_mk = _errors_mk(rows, thermometer)
    limit_mk = _tell_span(found, rows, errors_mk, "the thermometer may have changed during the calibration")
    found.notes.append(
        f"the last value at {_label(rows[-1])} less the first is {errors_mk[-1] - errors_mk[0]:+z.2f} mK"
    )
    if not thermometer.certificate.comparison_point:
        limit_mk /= 2  # each W has its own water point, which follows the shift
    if not thermometer.has_w:  # a thermistor drifts by about the same at all temperatures
        found.limit("zero_shift", limit_mk)
    elif limit_mk > 1e-4:
        low_c, high_c = thermometer.reach_c
        at_c = sorted({math.floor(low_c), 0, math.ceil(high_c)})
        t90_k = np.clip(at_c, 0, 961) + ZERO_CELSIUS_K
        scales = [mk_per_relative(t) / mk_per_relative(ZERO_CELSIUS_K) for t in t90_k.tolist()]
        found.terms["zero_shift"] = {"half_width_mk": [round(limit_mk * s, 4) for s in scales], "at_c": at_c}


def _tell_span(found: Disagreement, rows: list[Point], errors_mk: list[float], cure: str) -> float:
    span_mk = max(errors_mk) - min(errors_mk)
    told = f"the {len(rows)} values at {_label(rows[0])} span {span_mk:.2f} mK"
    found.notes.append(told)
    stated_mk = [row.expanded_u_mk for row in rows if row.expanded_u_mk is not None]
    if stated_mk and span_mk > math.sqrt(2) * max(stated_mk):  # U of a difference of two
        found.warnings.append(f"{told}, though each has U ≤ {max(stated_mk):.3g} mK; {cure}. U allows for it")
    return span_mk


def _scatter_of_fit(found: Disagreement, thermometer: Thermometer) -> None:
    """Add the residuals' scatter. Each temperature counts once, as its repeats have terms of their own."""
    curves = thermometer.curves
    spare = [curve for curve in curves if curve.spare_points or thermometer.certificate.r_tpw_fitted]
    residuals_mk = {
        point: residual_mk(curve, point.w, point.t90_k) for curve in spare for point in curve.points
    }
    points = list(residuals_mk)
    groups = by_temperature([point.t90_k for point in points])
    common = thermometer.certificate.r_tpw_fitted and len(curves) > 1
    dof = len(groups) - sum(len(curve.matrix) for curve in spare) - common
    if dof > 0:
        squares = sum(fmean(residuals_mk[points[index]] for index in group) ** 2 for group in groups)
        found.terms["fit"] = {"u_mk": round(math.sqrt(squares / dof), 4), "dof": dof}
    for curve in curves:
        for point in thermometer.points:
            inside = curve.limits_k[0] <= point.t90_k <= curve.limits_k[1]
            if inside and point.w and point.name != "H2O" and point not in curve.points:
                missed_mk = abs(residual_mk(curve, point.w, point.t90_k))
                found.limit("check_points", missed_mk if missed_mk > 2 * (point.u_mk or 0.0) else 0.0)


def _errors_mk(repeats: Sequence[Point], thermometer: Thermometer) -> list[float]:
    true_k = np.array([row.t90_k for row in repeats])
    curve = _curve_at(thermometer, true_k[0]) or thermometer.curves[0]
    errors_mk = 1e3 * (curve.solve_near(np.array([row.w for row in repeats]), true_k).t90_k - true_k)
    if (span_mk := np.ptp(errors_mk)) > _MOST_APART_MK:
        high, low = repeats[errors_mk.argmax()], repeats[errors_mk.argmin()]
        raise BadInput(
            f"{high.place}: {_label(high)} is {span_mk / 1e3:.1f} K from its value in {low.place}; "
            "check both values"
        )
    return [float(error) for error in errors_mk]


def _curve_at(thermometer: Thermometer, t90_k: float) -> Curve | None:
    return next((c for c in thermometer.curves if c.reach_k[0] <= t90_k <= c.reach_k[1]), None)


def _label(row: Point) -> str:
    return row.cell or f"{row.t90_k - ZERO_CELSIUS_K:z.1f} °C"
