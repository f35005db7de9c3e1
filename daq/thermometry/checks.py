"""Whether a certificate agrees with itself."""

import math
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from daq.scale import FIXED_POINTS, nonuniqueness_mk
from daq.scale.numbers import half_digit
from daq.thermometry.curve_points import CurvePoint
from daq.thermometry.curves import Curve
from daq.thermometry.purity import LEAST_W_GA, MOST_W_HG, criteria
from daq.thermometry.thermometer import Thermometer

_MOST_FOR_WR_MK = 0.05
_OF_MISFIT = ("hysteresis", "certificate")  # terms that say by how much a fit may miss its points
_USUAL_CVD = {"a": (3.5e-3, 4.2e-3), "b": (-1.5e-6, 0.0), "c": (-5e-11, 5e-11)}


class Findings(NamedTuple):
    errors: list[str]
    warnings: list[str]
    notes: list[str]


def check_thermometer(thermometer: Thermometer, today: date) -> Findings:
    """Check a certificate against itself and the date. Errors are contradictions within it."""
    findings = Findings([], list(_date_warnings(thermometer, today)), [])
    for curve in thermometer.curves:
        _check_points(thermometer, curve, findings)
    findings.warnings.extend(
        [*_unusual_cvd(thermometer), *_unchecked(thermometer), *_earlier_comparison(thermometer)]
    )
    water = thermometer.water_cell_point
    if water and water.w and not thermometer.certificate.cvd:
        _judge(thermometer, thermometer.curves[0], water, findings.errors, "r_tpw_ohm: it is at odds with")
    findings.notes.extend(purity(thermometer))
    if (record := thermometer.certificate.calibration) and record.simulated:
        findings.notes.append("it was calibrated from simulated readings")
    if (cvd := thermometer.certificate.cvd) and (limits_c := cvd.class_limits_c()):
        findings.notes.append(f"class {cvd.tolerance_class} holds from {limits_c[0]} to {limits_c[1]} °C")
    if thermometer.water_points:
        last = thermometer.water_points[-1]
        shift_mk = thermometer.shift_mk(last.r_ohm)
        findings.notes.append(f"R_tpw on {last.time.date()} is {shift_mk:+z.2f} mK from the calibration's")
        k = thermometer.certificate.uncertainty.coverage_factor
        if warning := shift_warning(thermometer, last.r_ohm, 2 * (last.expanded_u_mk or 0.0) / k):
            findings.warnings.append(f"water_point: {warning}")
    return findings


def shift_warning(thermometer: Thermometer, r_tpw_ohm: float, expanded_u_mk: float) -> str | None:
    if not (shift_mk := thermometer.doubtful_shift_mk(r_tpw_ohm, expanded_u_mk)):
        return None
    return (
        f"R_tpw has moved by {shift_mk:+z.2f} mK since the calibration, which is more than the uncertainties "
        "explain, so the coefficients are in doubt too; the budget's r_tpw_shift allows for that "
        "until you calibrate again"
    )


def _unusual_cvd(thermometer: Thermometer) -> Iterator[str]:
    if cvd := thermometer.certificate.cvd:
        for name, value in cvd.equation()._asdict().items():
            low, high = _USUAL_CVD[name]
            if not low < value <= high:
                yield (
                    f"cvd: {name} = {value:.4g} is unusual, as most sensors have {low:g} to {high:g}; "
                    "check it, and keep to the calibrated range"
                )


def _unchecked(thermometer: Thermometer) -> Iterator[str]:
    keys = thermometer.certificate.thermistor
    if keys and not keys.check_points and not thermometer.points:
        yield (
            "thermistor: a wrong digit or power still gives plausible temperatures; copy a line of the "
            "certificate's table, as in check_points = [{ r_ohm = 10000, t90_c = 25.002 }]"
        )


def _earlier_comparison(thermometer: Thermometer) -> Iterator[str]:
    """Warn of a file that has keys which t90's own fit writes, but no record of its calibration."""
    certificate = thermometer.certificate
    fitted_by_t90 = certificate.r_tpw_fitted or "fit" in certificate.uncertainty.terms
    if fitted_by_t90 and certificate.comparison_point and not certificate.calibration:
        yield (
            "comparison_point: an earlier t90 calibrate seems to have written this file, and its points' "
            "uncertainties may lack the readout and the resistor; its temperatures hold, but make it again: "
            "t90 report LOGS --points new.csv, then t90 calibrate new.csv"
        )


def residual_mk(curve: Curve, w: float | None, t90_k: float) -> float:
    """Return what the curve reads at a point's measured W, less the point's temperature."""
    return float(1e3 * (curve.solve_near(w, t90_k).t90_k - t90_k))


def purity(thermometer: Thermometer) -> list[str]:
    found = criteria(thermometer)
    notes = list(map(str, found))
    if found and not any(each.is_met for each in found):
        notes.append("this is not an SPRT by the ITS-90: it may interpolate worse than its budget allows")
    return notes


def is_sprt(thermometer: Thermometer) -> bool:
    """Tell whether it meets criterion 8a or 8b, even if its range ends before gallium or mercury."""
    ga_k, hg_k = FIXED_POINTS["Ga"].t90_k, FIXED_POINTS["Hg"].t90_k
    return any(
        curve.w(hg_k) <= MOST_W_HG if curve.number < 5 else curve.w(ga_k) >= LEAST_W_GA
        for curve in thermometer.curves
        if curve.number
    )


def _check_points(thermometer: Thermometer, curve: Curve, findings: Findings) -> None:
    scatter = _is_least_squares(thermometer, curve)
    terms = thermometer.certificate.uncertainty.terms
    allowed_mk = 2 * math.hypot(*(np.max(terms[name].standard_mk()) for name in _OF_MISFIT if name in terms))
    for point in curve.points:
        if point.w is None:
            continue
        if not scatter:
            _judge(thermometer, curve, point, findings.errors, f"{curve.name}: the coefficients miss")
        elif point.u_mk is not None:  # a least-squares fit is not meant to pass through its points
            _judge(thermometer, curve, point, findings.warnings, f"{curve.name}: the fit misses", allowed_mk)
    for point in thermometer.points:
        inside = curve.limits_k[0] <= point.t90_k <= curve.limits_k[1]
        if curve.number and inside and point.w and point.name != "H2O" and point not in curve.points:
            # Two sub-ranges may differ by their non-uniqueness, taken here at k = 3.
            scale_mk = 3 * math.hypot(*nonuniqueness_mk(point.t90_k, curve.number))
            _judge(thermometer, curve, point, findings.warnings, f"{curve.name}: it misses", scale_mk)


def _is_least_squares(thermometer: Thermometer, curve: Curve) -> bool:
    """Say whether a new fit would move the curve by less than the points scatter, or may miss it."""
    if not curve.spare_points or any(point.w is None for point in curve.points):
        return False
    residuals_mk = np.array([residual_mk(curve, point.w, point.t90_k) for point in curve.points])
    moves_mk = residuals_mk @ np.array(curve.point_sensitivities(curve.at_points(), own_r_tpw=False))
    allowed_mk = [_allowed_mk(thermometer, curve, point)[0] for point in curve.points]
    return bool(np.all(abs(moves_mk) <= np.maximum(allowed_mk, np.std(residuals_mk - moves_mk))))


def _judge(
    thermometer: Thermometer,
    curve: Curve,
    point: CurvePoint,
    found: list[str],
    opening: str,
    scale_mk: float = 0.0,
) -> None:
    missed_mk = residual_mk(curve, point.w, point.t90_k)
    allowed_mk, reason = _allowed_mk(thermometer, curve, point)
    if abs(missed_mk) > allowed_mk + scale_mk:
        what = f"the {FIXED_POINTS[point.name].substance} point ({point.name})" if point.name else None
        found.append(
            f"{opening} {what or f'the point at {point.label}'} by {missed_mk:+.3f} mK, where {reason}; "
            f"{_cure(thermometer)}"
        )


def _cure(thermometer: Thermometer) -> str:
    certificate = thermometer.certificate
    if not (certificate.calibration and certificate.calibration.software):
        return "check the typing, then ask the calibrating laboratory"
    other = "fit the ITS-90, without --cvd" if certificate.cvd else "fit a narrower range"
    return f"check that point and measure it again, or {other}"


def _allowed_mk(thermometer: Thermometer, curve: Curve, point: CurvePoint) -> tuple[float, str]:
    certificate, source = thermometer.certificate, point.certified
    at = curve.solve_near(point.w, point.t90_k)
    if source.r_ohm is None:
        rounding_w = half_digit(source.w or 1.0)
    else:
        r0_ohm = certificate.cvd.r0_ohm if certificate.cvd else thermometer.r_tpw_ohm
        rounding_w = (half_digit(source.r_ohm) + curve.has_w * at.w * half_digit(r0_ohm)) / r0_ohm
    digits_mk = curve.rounding_mk(at, rounding_w)
    if curve.number:  # some tables evaluate the deviation at Wr, not at W, which an SPRT hardly notices
        digits_mk += min(1e3 * abs((at.w - at.wr) * (at.k_per_w - at.k_per_wr)), _MOST_FOR_WR_MK)
    if source.t90_c is not None:
        digits_mk += 1e3 * min(half_digit(source.t90_c), 5e-4)
    stated_mk = source.expanded_u_mk
    if stated_mk is None:
        stated_mk = certificate.uncertainty.expanded_u_mk
    if stated_mk is not None and stated_mk >= digits_mk:
        return stated_mk, f"its uncertainty is {stated_mk:g} mK"
    return digits_mk, f"the digits allow {digits_mk:.2g} mK"


def _date_warnings(thermometer: Thermometer, today: date) -> Iterator[str]:
    if thermometer.expires and thermometer.expires < today:
        yield f"expires: the calibration of {thermometer.serial} expired on {thermometer.expires}; renew it"
    for point in thermometer.water_points:
        if point.time.date() > today:
            yield f"water_point: {point.time.date()} is in the future, so it is not in force; check the date"
