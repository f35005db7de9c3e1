"""What a calibration states: each point with its budget, and the uncertainty of the curve."""

import math
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daq.calibration.disagreement import OF_SENSOR
from daq.reading import Reading
from daq.scale.fixed_points import WATER_POINT_K, ZERO_CELSIUS_K
from daq.thermometry import Accuracy, ConversionSettings, Converter, Sample, Thermometer
from daq.thermometry.certificate import WaterPoint
from daq.thermometry.checks import residual_mk
from daq.thermometry.curve_points import CurvePoint
from daq.thermometry.curves import Curve
from daq.thermometry.record import Approach
from daq.thermometry.statement import Statement
from daq.thermometry.thermometer import mk_per_relative
from daq.uncertainty.contributions import Contribution, Contributions, by_temperature, combined_u_mk
from daq.uncertainty.coverage import USUAL_PROBABILITY, coverage_factor_of
from daq.uncertainty.sources import Source
from daq.uncertainty.unstated import Unstated, any_major

_MOST_KNOTS = 13
_OF_USE = ("drift", "noise", "self_heating", "leads.resistance")  # what only a reading can lack


class PointResult(NamedTuple):
    point: str | None  # None for a comparison point
    t90_c: float
    r_ohm: float
    w: float | None  # None for a thermistor
    residual_mk: float  # what the curve reads, less the point's temperature
    u_mk: float | None  # None, as is U, where a major input is not stated
    coverage_factor: float
    expanded_u_mk: float | None
    time: datetime | None
    current_ma: float | None
    approach: Approach | None
    budget: Contributions


def point_results(thermometer: Thermometer, probability: float | None = None) -> list[PointResult]:
    """List the points from the coldest up. The coverage probability is by default the calibration's own."""
    measured = [point for point in thermometer.points if point.w or point.name == "H2O"]
    fitted = {curve: {id(point) for point in curve.points} for curve in thermometer.curves}
    return [
        _result(thermometer, point, [c for c in fitted if id(point) in fitted[c]], probability)
        for point in sorted(measured, key=lambda point: point.t90_k)
    ]


def curve_budgets(thermometer: Thermometer) -> list[Statement]:
    """Give the budget at each point, at the ends of the range, and halfway between them."""
    low_c, high_c = thermometer.limits_c
    at_c = [point.t90_k - ZERO_CELSIUS_K for point in thermometer.points]
    at_c = [low_c, high_c, *(t90_c for t90_c in at_c if low_c < t90_c < high_c)]
    knots_c = [at_c[min(group)] for group in by_temperature(at_c)]
    if len(knots_c) > _MOST_KNOTS:
        knots_c = np.linspace(low_c, high_c, _MOST_KNOTS).round(4).tolist()
    between_c = [round((low + high) / 2, 0 if high - low > 4 else 2) for low, high in pairwise(knots_c)]
    covered = [t90_c for t90_c in sorted([*knots_c, *between_c]) if np.isfinite(thermometer.r_ohm(t90_c))]
    budget_at = budget_along(thermometer)
    return [budget_at(t90_c) for t90_c in covered]


class CurveReadings:
    """What a perfect readout gives along the curve, so that a certificate and its thermometer file agree."""

    def __init__(self, thermometer: Thermometer, own_r_tpw: bool = False) -> None:
        self._converter = _as_calibrated(thermometer, own_r_tpw)

    def at(self, t90_c: float) -> Reading:
        thermometer = self._converter.thermometer
        sample = Sample(None, r_ohm=float(thermometer.r_ohm(t90_c)), current_ma=thermometer.current_ma)
        return self._converter.reading(sample)

    def lacking(self, t90_c: float) -> list[Unstated]:
        self.at(t90_c)
        return [missing for missing in self._converter.lacking() if missing.name not in _OF_USE]


def ratio_u_mk(thermometer: Thermometer, point: PointResult) -> float | None:
    """Give the u of a point's W, which holds the water point too (CCT/08-19-rev2, C.23).

    It is None for the water point itself, and where R_tpw was not measured with an uncertainty.
    """
    water, t90_k = thermometer.water_cell_point, point.t90_c + ZERO_CELSIUS_K
    if not (point.u_mk and water and water.u_mk is not None) or thermometer.certificate.r_tpw_fitted:
        return None
    if abs(t90_k - water.t90_k) < 1e-7:
        return None
    scale = mk_per_relative(t90_k) / mk_per_relative(WATER_POINT_K)
    variance = point.u_mk**2 + (scale * water.u_mk) ** 2
    of_water = {each.source: each.u_mk for each in water.budget}
    for each in point.budget:
        covariance = each.u_mk * scale * of_water.get(each.source, 0.0)
        variance -= 2 * (covariance if each.correlation == "full" else min(covariance, 0.0))
    return math.sqrt(max(variance, 0.0))


def _as_calibrated(thermometer: Thermometer, own_r_tpw: bool) -> Converter:
    """Leave out a user's readout, drift and water points. With `own_r_tpw`, add one exact water point."""
    certificate, record = thermometer.certificate, thermometer.certificate.calibration
    if own_r_tpw or certificate.water_point or certificate.uncertainty.given("drift_mk", "drift_mk_per_year"):
        exact = WaterPoint(
            time=datetime(2999, 1, 1, tzinfo=UTC), r_ohm=thermometer.r_tpw_ohm, expanded_u_mk=0
        )
        undrifted = certificate.uncertainty.model_copy(update={"drift_mk": None, "drift_mk_per_year": None})
        thermometer = Thermometer(
            certificate.model_copy(update={"water_point": (exact,) * own_r_tpw, "uncertainty": undrifted})
        )
    settings = ConversionSettings(coverage_probability=record and record.coverage_probability)
    return Converter(thermometer, settings, Accuracy(offset_ohm=0))


def budget_along(thermometer: Thermometer) -> Callable[[float], Statement]:
    """Give the budget of the calibration alone, as on its day, as a function of the temperature."""
    perfect = _as_calibrated(thermometer, own_r_tpw=False)

    def budget_at(t90_c: float) -> Statement:
        table = perfect.budget_at(t90_c, Sample(None, current_ma=thermometer.current_ma))
        return table._replace(
            components=[line for line in table.components if line.name != "instrument"],
            lacking=[missing for missing in table.lacking if missing.name not in _OF_USE],
        )

    return budget_at


def _result(
    thermometer: Thermometer, point: CurvePoint, fitted_by: list[Curve], probability: float | None
) -> PointResult:
    stated, record = thermometer.certificate.uncertainty, thermometer.certificate.calibration
    t90_c, w = point.t90_k - ZERO_CELSIUS_K, point.w or 1.0
    budget = list(point.budget)
    for name in OF_SENSOR:
        if term := stated.terms.get(name):
            u_mk = term.standard_mk_at(t90_c, stated.coverage_factor)
            budget.append(
                Contribution(
                    source=Source("component", name), u_mk=u_mk, distribution=term.shape, dof=term.dof
                )
            )
    k = point.certified.coverage_factor or stated.coverage_factor
    if probability := probability or (record.coverage_probability if record else None):
        k = coverage_factor_of(probability, budget)
    elif any(each.dof for each in budget):
        k = max(k, coverage_factor_of(USUAL_PROBABILITY, budget))
    lacking = record and any_major(record.unstated)
    total_mk = None if lacking or point.u_mk is None else combined_u_mk(budget)
    curve = min(
        fitted_by or thermometer.curves,
        key=lambda c: max(c.limits_k[0] - point.t90_k, point.t90_k - c.limits_k[1], 0),
    )
    return PointResult(
        None if record and record.method == "comparison" else point.fixed_point,
        round(t90_c, 8),
        point.certified.r_ohm or round(w * thermometer.r_tpw_ohm, 10),
        w if thermometer.has_w else None,
        round(residual_mk(curve, w, point.t90_k), 4) + 0.0 if point.w else 0.0,
        total_mk,
        k,
        None if total_mk is None else k * total_mk,
        point.certified.time,
        thermometer.current_ma,
        point.certified.approach,
        tuple(budget),
    )
