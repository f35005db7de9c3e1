"""What a calibration states: each point with its budget, and the uncertainty of the curve."""

from collections.abc import Callable
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daq.calibration.disagreement import OF_SENSOR
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry import Accuracy, ConversionSettings, Converter, Sample, Thermometer
from daq.thermometry.checks import residual_mk
from daq.thermometry.curve_points import CurvePoint
from daq.thermometry.record import Approach
from daq.thermometry.statement import Statement
from daq.uncertainty import unstated
from daq.uncertainty.contributions import Contribution, Contributions, by_temperature, combined_u_mk
from daq.uncertainty.coverage import coverage_factor_of
from daq.uncertainty.sources import Source
from daq.uncertainty.unstated import any_major

_MOST_KNOTS = 13
_OF_USE = (unstated.DRIFT, unstated.NOISE, unstated.SELF_HEATING)


class PointResult(NamedTuple):
    point: str | None  # None for a comparison point
    t90_c: float
    r_ohm: float
    w: float
    residual_mk: float  # what the curve reads, less the point's temperature
    u_mk: float | None  # None, as is U, where a major input is not stated
    coverage_factor: float
    expanded_u_mk: float | None
    time: datetime | None
    current_ma: float | None
    approach: Approach | None
    budget: Contributions


def point_results(thermometer: Thermometer, probability: float | None = None) -> list[PointResult]:
    """From the coldest up. The coverage probability is by default the calibration's own."""
    measured = [point for point in thermometer.points if point.w or point.name == "H2O"]
    return [
        _result(thermometer, point, probability) for point in sorted(measured, key=lambda point: point.t90_k)
    ]


def curve_budgets(thermometer: Thermometer) -> list[Statement]:
    """At each point, at the ends of the range, and halfway between them."""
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


def budget_along(thermometer: Thermometer) -> Callable[[float], Statement]:
    """Of the calibration alone, as on its day: without a user's readout, drift or later water points."""
    certificate, record = thermometer.certificate, thermometer.certificate.calibration
    if certificate.water_point or certificate.uncertainty.given("drift_mk", "drift_mk_per_year"):
        undrifted = certificate.uncertainty.model_copy(update={"drift_mk": None, "drift_mk_per_year": None})
        thermometer = Thermometer(
            certificate.model_copy(update={"water_point": (), "uncertainty": undrifted})
        )
    settings = ConversionSettings(coverage_probability=record and record.coverage_probability)
    perfect = Converter(thermometer, settings, Accuracy(offset_ohm=0))

    def budget_at(t90_c: float) -> Statement:
        table = perfect.budget_at(t90_c, Sample(None, current_ma=certificate.current_ma))
        return table._replace(
            components=[line for line in table.components if line.name != "instrument"],
            lacking=[missing for missing in table.lacking if missing not in _OF_USE],
        )

    return budget_at


def _result(thermometer: Thermometer, point: CurvePoint, probability: float | None) -> PointResult:
    stated, record = thermometer.certificate.uncertainty, thermometer.certificate.calibration
    t90_c, w = point.t90_k - ZERO_CELSIUS_K, point.w or 1.0
    budget = list(point.budget)
    for name in OF_SENSOR:
        if term := stated.terms.get(name):
            sizes_mk = term.standard_mk(stated.coverage_factor)
            u_mk = float(np.interp(t90_c, term.at_c, sizes_mk)) if term.at_c else sizes_mk
            budget.append(
                Contribution(
                    source=Source("component", name), u_mk=u_mk, distribution=term.shape, dof=term.dof
                )
            )
    k = point.certified.coverage_factor or stated.coverage_factor
    if probability := probability or (record.coverage_probability if record else None):
        k = coverage_factor_of(probability, budget)
    lacking = record and any_major(record.unstated)
    total_mk = None if lacking or point.u_mk is None else combined_u_mk(budget)
    curve = min(
        thermometer.curves,
        key=lambda c: (
            point not in c.points,
            max(c.limits_k[0] - point.t90_k, point.t90_k - c.limits_k[1], 0),
        ),
    )
    return PointResult(
        None if record and record.method == "comparison" else point.fixed_point,
        round(t90_c, 8),
        point.certified.r_ohm or round(w * thermometer.r_tpw_ohm, 10),
        w,
        round(residual_mk(curve, w, point.t90_k), 4) + 0.0 if point.w else 0.0,
        total_mk,
        k,
        None if total_mk is None else k * total_mk,
        point.certified.time,
        thermometer.current_ma,
        point.certified.approach,
        tuple(budget),
    )
