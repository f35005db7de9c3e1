"""A calibration as a certificate reports it: points, coefficients, a table, and U across the range."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from daq.calibration.results import CurveReadings, PointResult, point_results, ratio_u_mk
from daq.certificates.coefficients import as_printed
from daq.errors import BadInput
from daq.scale import FIXED_POINTS, CallendarVanDusen
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.reference import MARGIN_K
from daq.thermometry import Certificate, Thermometer
from daq.thermometry.curves import Curve
from daq.uncertainty.coverage import USUAL_PROBABILITY
from daq.uncertainty.sources import Source
from daq.uncertainty.unstated import Unstated

MOST_ROWS = 2000
_LEAST_PRINTED_MK = 0.01  # the U of W falls to nothing at the water point
_USUAL_ROWS = 80  # one sheet

HYSTERESIS = Source("component", "hysteresis")

Least = Callable[[Any], Any]  # the U in mK below which none is printed, by the temperature in °C


class ReportedPoint(NamedTuple):
    fixed_point: str | None
    approach: str | None
    t90_c: float
    defined: bool  # it is the temperature that the ITS-90 assigns
    r_ohm: float | None  # None where only W is reported
    w: float | None  # None for the Callendar-Van Dusen equation
    expanded_u_mk: float | None
    coverage_factor: float
    residual_mk: float
    slope_w_per_k: float
    slope_ohm_per_k: float
    w_expanded_u_mk: float | None  # with the water point's share


class CurveValue(NamedTuple):
    t90_c: float
    r_ohm: float
    slope_ohm_per_k: float
    expanded_u_mk: float
    coverage_factor: float
    subrange: int | None
    w_expanded_u_mk: float | None  # for a user who measures R_tpw


class Equation(NamedTuple):
    subrange: int | None
    limits_c: tuple[float, float]
    coefficients: dict[str, float]
    w_al: float | None = None  # where the term in d begins
    nominal_c: bool = False  # C is that of IEC 60751, as the points could not give it


class Results(NamedTuple):
    thermometer: Thermometer  # as calibrated, with the coefficients as they are printed
    points: list[ReportedPoint]
    equations: list[Equation]
    r_tpw_expanded_u_ohm: float | None  # k = 2
    table: list[CurveValue]
    across: list[CurveValue]  # closely spaced, from one limit to the other
    coverage_probability: float
    unstated: list[Unstated]
    allows_for_hysteresis: bool


def results_of(calibrated: Thermometer, step_k: float | None, least_u_mk: Least) -> Results:
    thermometer = as_printed(calibrated)
    certificate, (low_c, high_c) = thermometer.certificate, thermometer.limits_c
    probability = _asked_probability(thermometer) or USUAL_PROBABILITY
    if probability < USUAL_PROBABILITY:
        raise BadInput(
            f"a certificate needs a coverage probability of 0.95 or more, not {probability:g}; "
            "run t90 calibrate again with another"
        )
    points = _points(thermometer, least_u_mk)
    if not any(point.fixed_point != "H2O" for point in points):
        raise BadInput(
            f"{thermometer.serial} has no measured points, so there is nothing to certify; "
            "give a file that t90 calibrate wrote"
        )
    certified = CurveReadings(thermometer)
    own = None if certificate.cvd else CurveReadings(thermometer, own_r_tpw=True)

    def value(t90_c: float) -> CurveValue:
        reading, least_mk = certified.at(t90_c), float(least_u_mk(t90_c))
        if reading.r_ohm is None or reading.expanded_u_mk is None:
            raise BadInput(f"{thermometer.serial} has no sub-range for {t90_c:g} °C; fit one that covers it")
        return CurveValue(
            t90_c,
            reading.r_ohm,
            float(thermometer.slope_ohm_per_k(t90_c)),
            max(reading.expanded_u_mk, least_mk),
            reading.coverage_factor or 2.0,
            reading.subrange,
            max(own.at(t90_c).expanded_u_mk or 0.0, least_mk, _LEAST_PRINTED_MK) if own else None,
        )

    corners_c = [each for each in (0.01, *(point.t90_c for point in points)) if low_c < each < high_c]
    across_c = np.unique(np.r_[np.linspace(low_c, high_c, 201), corners_c]).tolist()
    lacking = [each for t90_c in (low_c, *corners_c, high_c) for each in certified.lacking(t90_c)]
    total_ohm = certificate.r_tpw_expanded_u_ohm
    least_ohm = 1e-3 * float(least_u_mk(0.01)) * slope_w_per_k(thermometer, 0.01) * thermometer.r_tpw_ohm
    return Results(
        thermometer,
        points,
        [_equation(certificate, curve) for curve in thermometer.curves],
        total_ohm and max(2 * total_ohm / certificate.uncertainty.coverage_factor, least_ohm),
        list(map(value, _table_c(low_c, high_c, step_k))),
        list(map(value, across_c)),
        probability,
        list(dict.fromkeys(lacking)),
        HYSTERESIS.name in certificate.uncertainty.terms
        or any(each.source == HYSTERESIS for point in thermometer.points for each in point.budget),
    )


def slope_w_per_k(thermometer: Thermometer, t90_c: float) -> float:
    """Give the slope, also a little outside the range, where a calibration's points may lie."""
    t90_k = t90_c + ZERO_CELSIUS_K
    curve = min(thermometer.curves, key=lambda each: max(each.limits_k[0] - t90_k, t90_k - each.limits_k[1]))
    return float(1 / curve.solve_near(curve.w(t90_k), t90_k).k_per_w)


def round_step(least: float) -> float:
    """Give the smallest of 1, 2, 5, 10, 20 and so on, or of their decimal fractions, that is no less."""
    power = math.floor(math.log10(least))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{power}")) >= least)


def _asked_probability(thermometer: Thermometer) -> float | None:
    record = thermometer.certificate.calibration
    return record.coverage_probability if record else None


def _points(thermometer: Thermometer, least_u_mk: Least) -> list[ReportedPoint]:
    """Fixed points are reported as W alone. The resistance that each was measured with is not kept."""
    certificate, asked = thermometer.certificate, _asked_probability(thermometer)
    found = point_results(thermometer, asked or USUAL_PROBABILITY)
    has_ohms = certificate.cvd or certificate.r_tpw_fitted or any(point.point is None for point in found)

    def reported(point: PointResult) -> ReportedPoint:
        k = point.coverage_factor if asked else max(point.coverage_factor, 2.0)
        least_mk, slope = float(least_u_mk(point.t90_c)), slope_w_per_k(thermometer, point.t90_c)
        w_u_mk = None if certificate.cvd else ratio_u_mk(thermometer, point)
        return ReportedPoint(
            point.point,
            point.approach,
            point.t90_c,
            point.point is not None and abs(point.t90_c - FIXED_POINTS[point.point].t90_c) < 1e-7,
            point.r_ohm if has_ohms else None,
            None if certificate.cvd else point.w,
            max(k * point.u_mk, least_mk) if point.u_mk else None,
            k,
            point.residual_mk,
            slope,
            slope * thermometer.r_tpw_ohm,
            None if w_u_mk is None else max(k * w_u_mk, least_mk, _LEAST_PRINTED_MK),
        )

    return list(map(reported, found))


def _equation(certificate: Certificate, curve: Curve) -> Equation:
    low_c, high_c = (round(t90_k - ZERO_CELSIUS_K, 7) + 0.0 for t90_k in curve.limits_k)
    if certificate.cvd:
        nominal_c = certificate.cvd.c == CallendarVanDusen().c
        return Equation(None, (low_c, high_c), certificate.cvd.model_dump(exclude_none=True), None, nominal_c)
    w_al = curve.w(FIXED_POINTS["Al"].t90_k) if curve.number == 6 else None
    return Equation(curve.number, (low_c, high_c), certificate.subrange[curve.number or 0].stated(), w_al)


def _table_c(low_c: float, high_c: float, step_k: float | None) -> list[float]:
    """Give whole steps. An end may lie just outside the range, as when a bath gave 99.98 °C for 100 °C."""
    step_k = step_k or round_step((high_c - low_c + 2 * MARGIN_K) / (_USUAL_ROWS - 1))
    near_k = min(0.99 * MARGIN_K, step_k / 2)
    counts = range(math.ceil((low_c - near_k) / step_k), math.floor((high_c + near_k) / step_k) + 1)
    if not 0 < len(counts) <= MOST_ROWS:
        raise BadInput(
            f"table_step_k = {step_k:g} gives {len(counts)} rows from {low_c:g} to {high_c:g} °C; "
            f"choose a step that gives 1 to {MOST_ROWS}"
        )
    return [round(count * step_k, 6) + 0.0 for count in counts]
