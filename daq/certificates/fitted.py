"""What a certificate reports of a thermometer with a curve: points, a table, and U across the range."""

import math

import numpy as np

from daq.calibration.results import CurveReadings, PointResult, point_results, ratio_u_mk
from daq.certificates.coefficients import as_printed
from daq.certificates.equations import equations_of
from daq.certificates.reported import (
    HYSTERESIS,
    CurveValue,
    Least,
    ReportedCurve,
    ReportedPoint,
    Results,
    coverage_probability,
    round_step,
)
from daq.certificates.working_current import at_working_current
from daq.errors import BadInput
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.reference import MARGIN_K
from daq.thermometry import Thermometer

MOST_ROWS = 2000
_USUAL_ROWS = 80  # one sheet
_LEAST_PRINTED_MK = 0.01  # the U of W falls to nothing at the water point


def fitted_results(calibrated: Thermometer, step_k: float | None, least_u_mk: Least) -> Results:
    thermometer = as_printed(calibrated)
    certificate, (low_c, high_c) = thermometer.certificate, thermometer.limits_c
    probability = coverage_probability(certificate.calibration)
    points = [_point(thermometer, each, least_u_mk) for each in point_results(thermometer, probability)]
    if not any(point.fixed_point != "H2O" for point in points):
        raise BadInput(
            f"{thermometer.serial} has no measured points, so there is nothing to certify; "
            "give a file that t90 calibrate wrote"
        )
    readings = CurveReadings(thermometer)
    corners_c = [each for each in (0.01, *(point.t90_c for point in points)) if low_c < each < high_c]
    lacking = [each for t90_c in (low_c, *corners_c, high_c) for each in readings.lacking(t90_c)]
    in_cells = certificate.subrange and not certificate.r_tpw_fitted and all(p.fixed_point for p in points)
    sources = {each.source for point in thermometer.points for each in point.budget}
    return Results(
        thermometer.serial,
        "platinum" if thermometer.has_w else "thermistor",
        thermometer.current_ma,
        points,
        not in_cells,
        _curve(thermometer, readings, corners_c, step_k, least_u_mk),
        probability,
        list(dict.fromkeys(lacking)),
        HYSTERESIS.name in certificate.uncertainty.terms or HYSTERESIS in sources,
        at_working_current(calibrated),
    )


def slope_w_per_k(thermometer: Thermometer, t90_c: float) -> float:
    """Give the slope, also a little outside the range, where a calibration's points may lie."""
    t90_k = t90_c + ZERO_CELSIUS_K
    curve = min(thermometer.curves, key=lambda each: max(each.limits_k[0] - t90_k, t90_k - each.limits_k[1]))
    return float(1 / curve.solve_near(curve.w(t90_k), t90_k).k_per_w)


def _point(thermometer: Thermometer, point: PointResult, least_u_mk: Least) -> ReportedPoint:
    certificate = thermometer.certificate
    asked = certificate.calibration and certificate.calibration.coverage_probability
    k = point.coverage_factor if asked else max(point.coverage_factor, 2.0)
    least_mk, slope = float(least_u_mk(point.t90_c)), slope_w_per_k(thermometer, point.t90_c)
    reported = ReportedPoint(
        point.point,
        point.approach,
        point.t90_c,
        max(k * point.u_mk, least_mk) if point.u_mk else None,
        k,
        point.r_ohm,
        slope * thermometer.r_tpw_ohm,
        residual_mk=point.residual_mk,
    )
    if not certificate.subrange:
        return reported
    w_u_mk = ratio_u_mk(thermometer, point)
    w_expanded_u_mk = None if w_u_mk is None else max(k * w_u_mk, least_mk, _LEAST_PRINTED_MK)
    return reported._replace(w=point.w, slope_w_per_k=slope, w_expanded_u_mk=w_expanded_u_mk)


def _curve(
    thermometer: Thermometer,
    readings: CurveReadings,
    corners_c: list[float],
    step_k: float | None,
    least_u_mk: Least,
) -> ReportedCurve:
    certificate, (low_c, high_c) = thermometer.certificate, thermometer.limits_c
    own = CurveReadings(thermometer, own_r_tpw=True) if certificate.subrange else None

    def value(t90_c: float) -> CurveValue:
        reading, least_mk = readings.at(t90_c), float(least_u_mk(t90_c))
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

    if total_ohm := certificate.r_tpw_expanded_u_ohm:
        least_ohm = 1e-3 * float(least_u_mk(0.01)) * slope_w_per_k(thermometer, 0.01) * thermometer.r_tpw_ohm
        total_ohm = max(2 * total_ohm / certificate.uncertainty.coverage_factor, least_ohm)
    return ReportedCurve(
        thermometer,
        equations_of(thermometer),
        total_ohm,
        list(map(value, _table_c(low_c, high_c, step_k))),
        list(map(value, np.unique(np.r_[np.linspace(low_c, high_c, 201), corners_c]).tolist())),
    )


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
