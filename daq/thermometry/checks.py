"""Whether a certificate agrees with itself, and whether a channel suits its certificate."""

import math
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from daq.scale import FIXED_POINTS, nonuniqueness_mk
from daq.thermometry.budget import Setup
from daq.thermometry.curves import CalibrationPoint, Curve, SubrangeCurve
from daq.thermometry.heating import same_current
from daq.thermometry.settings import midnight_s
from daq.thermometry.thermometer import Thermometer

_DAY_S = 86400
_MOST_FOR_WR_MK = 0.05
_TABLE_1_ROUNDING = 1e-8  # certificates are solved with Wr to 8 decimals, and that is 1e-8 off at water


class Findings(NamedTuple):
    errors: list[str]
    warnings: list[str]
    notes: list[str]


def check_thermometer(thermometer: Thermometer, today: date) -> Findings:
    """Errors are contradictions within the certificate."""
    findings = Findings([], list(_date_warnings(thermometer, today)), [])
    for curve in thermometer.curves:
        _check_points(thermometer, curve, findings)
    water = next((point for point in thermometer.points if point.name == "H2O"), None)
    if water and water.w and not thermometer.certificate.cvd:
        _judge(thermometer, thermometer.curves[0], water, findings.errors, "r_tpw_ohm: it is at odds with")
    findings.notes.extend(purity(thermometer))
    if (cvd := thermometer.certificate.cvd) and (limits_c := cvd.class_limits_c()):
        findings.notes.append(f"class {cvd.tolerance_class} holds from {limits_c[0]} to {limits_c[1]} °C")
    if thermometer.water_points:
        last = thermometer.water_points[-1]
        shift_mk = 1e3 * (last.r_ohm / thermometer.r_tpw_ohm - 1) * thermometer.curves[0].solve(1.0).k_per_w
        findings.notes.append(f"R_tpw on {last.time.date()} is {shift_mk:+.2f} mK from the calibration's")
    return findings


def residual_mk(curve: Curve, point: CalibrationPoint) -> float:
    """What the curve reads at the point's measured W, less the point's temperature."""
    return float(1e3 * (curve.solve_near(point.w, point.t90_k).t90_k - point.t90_k))


def purity(thermometer: Thermometer) -> list[str]:
    """The criteria 8a to 8c of the ITS-90, for the points that the calibration covers."""
    notes = []
    verdicts = []
    for equation, name, sign, limit in (
        ("8a", "Ga", "≥", 1.11807),
        ("8b", "Hg", "≤", 0.844235),
        ("8c", "Ag", "≥", 4.2844),
    ):
        t90_k = FIXED_POINTS[name].t90_k
        covering = [c for c in thermometer.curves if c.number and c.reach_k[0] <= t90_k <= c.reach_k[1]]
        if covering:
            measured = next((point.w for point in thermometer.points if point.name == name), None)
            w = measured or covering[-1].w(t90_k)
            verdicts.append(w >= limit if sign == "≥" else w <= limit)
            verdict = "is met" if verdicts[-1] else "is not met"
            notes.append(f"purity criterion {equation}, W({name}) {sign} {limit}, {verdict}: W = {w:.8f}")
    if verdicts and not any(verdicts):
        notes.append("this is not an SPRT by the ITS-90: it may interpolate worse than its budget allows")
    return notes


def _check_points(thermometer: Thermometer, curve: Curve, findings: Findings) -> None:
    scatter = _is_least_squares(thermometer, curve)
    for point in curve.points:
        if point.w is None:
            continue
        if not scatter:
            _judge(thermometer, curve, point, findings.errors, f"{curve.name}: the coefficients miss")
        elif point.u_mk is not None:  # a least-squares fit is not meant to pass through its points
            _judge(thermometer, curve, point, findings.warnings, f"{curve.name}: the fit misses")
    for point in thermometer.points:
        inside = curve.limits_k[0] <= point.t90_k <= curve.limits_k[1]
        if curve.number and inside and point.w and point.name != "H2O" and point not in curve.points:
            # Two sub-ranges may differ by their non-uniqueness, taken here at k = 3.
            scale_mk = 3 * math.hypot(*nonuniqueness_mk(point.t90_k, curve.number))
            _judge(thermometer, curve, point, findings.warnings, f"{curve.name}: it misses", scale_mk)


def _is_least_squares(thermometer: Thermometer, curve: Curve) -> bool:
    """Whether a new fit would move the curve by less than the points scatter, or than they may miss it."""
    if not curve.spare_points or any(point.w is None for point in curve.points):
        return False
    residuals_mk = np.array([residual_mk(curve, point) for point in curve.points])
    moves_mk = residuals_mk @ np.array(curve.point_sensitivities(curve.at_points(), own_r_tpw=False))
    allowed_mk = [_allowed_mk(thermometer, curve, point)[0] for point in curve.points]
    return bool(np.all(abs(moves_mk) <= np.maximum(allowed_mk, np.std(residuals_mk - moves_mk))))


def _judge(
    thermometer: Thermometer,
    curve: Curve,
    point: CalibrationPoint,
    found: list[str],
    opening: str,
    scale_mk: float = 0.0,
) -> None:
    missed_mk = residual_mk(curve, point)
    allowed_mk, reason = _allowed_mk(thermometer, curve, point)
    if abs(missed_mk) > allowed_mk + scale_mk:
        what = f"the {FIXED_POINTS[point.name].substance} point ({point.name})" if point.name else None
        found.append(
            f"{opening} {what or f'the point at {point.label}'} by {missed_mk:+.3f} mK, where {reason}; "
            "check the typing, then ask the calibrating laboratory"
        )


def _allowed_mk(thermometer: Thermometer, curve: Curve, point: CalibrationPoint) -> tuple[float, str]:
    certificate, source = thermometer.certificate, point.source
    at = curve.solve_near(point.w, point.t90_k)
    if source.r_ohm is None:
        rounding_w = _half_digit(source.w or 1.0)
    else:
        r0_ohm = certificate.cvd.r0_ohm if certificate.cvd else thermometer.r_tpw_ohm
        rounding_w = (_half_digit(source.r_ohm) + at.w * _half_digit(r0_ohm)) / r0_ohm
    if isinstance(curve, SubrangeCurve):
        values, terms = list(curve.interpolation.coefficients.values()), at.terms
    else:
        values, terms = list(certificate.cvd.equation()) if certificate.cvd else [], at.terms[1:]
    rounding_w += sum(_half_digit(value) * abs(term) for value, term in zip(values, terms, strict=False))
    digits_mk = 1e3 * (rounding_w + _TABLE_1_ROUNDING) * max(at.k_per_w, at.k_per_wr)
    if curve.number:  # some tables evaluate the deviation at Wr, not at W, which an SPRT hardly notices
        digits_mk += min(1e3 * abs((at.w - at.wr) * (at.k_per_w - at.k_per_wr)), _MOST_FOR_WR_MK)
    if source.t90_c is not None:
        digits_mk += 1e3 * min(_half_digit(source.t90_c), 5e-4)
    stated_mk = source.expanded_u_mk
    if stated_mk is None:
        stated_mk = certificate.uncertainty.expanded_u_mk
    if stated_mk is not None and stated_mk >= digits_mk:
        return stated_mk, f"its uncertainty is {stated_mk:g} mK"
    return digits_mk, f"the digits allow {digits_mk:.2g} mK"


def _half_digit(value: float) -> float:
    """Half a unit of the last digit. A float forgets trailing zeros, so five digits are presumed."""
    number = Decimal(repr(value)).normalize()
    return 0.5 * 10.0 ** (number.adjusted() + 1 - max(len(number.as_tuple().digits), 5)) if value else 0.0


def _date_warnings(thermometer: Thermometer, today: date) -> Iterator[str]:
    if thermometer.expires and thermometer.expires < today:
        yield f"expires: the calibration of {thermometer.serial} expired on {thermometer.expires}; renew it"
    for point in thermometer.water_points:
        if point.time.date() > today:
            yield f"water_point: {point.time.date()} is in the future, so it is not in force; check the date"


def channel_problems(setup: Setup) -> list[str]:
    """Settings that this thermometer makes impossible."""
    thermometer, settings = setup.thermometer, setup.settings
    problems = []
    numbers = [curve.number for curve in thermometer.curves if curve.number]
    if settings.subrange and settings.subrange not in numbers:
        cure = f"choose from {', '.join(map(str, numbers))}" if numbers else "remove this key"
        problems.append(f"subrange: {thermometer.serial} has no sub-range {settings.subrange}; {cure}")
    if not numbers and "its20xx" in settings.extra_fields:
        problems.append("extra_fields: its20xx needs a thermometer with ITS-90 sub-ranges; remove it")
    stated = thermometer.certificate.uncertainty
    problems += [
        f"terms.{name}: the thermometer file has a term of this name; choose another"
        for name in settings.terms
        if name in stated.terms
    ]
    # Beyond this the matrix of correlations has a negative eigenvalue.
    count = max(len(curve.points) for curve in thermometer.curves) or 1
    most = math.sqrt(max(1 + (count - 1) * stated.fixed_point_correlation, 0) / count)
    if abs(settings.calibration_correlation) > most + 1e-12:
        problems.append(
            f"calibration_correlation: {count} points that are correlated by "
            f"{stated.fixed_point_correlation:g} allow {math.floor(most * 1000) / 1000} at most; "
            "lower it, or raise the thermometer's fixed_point_correlation"
        )
    return problems


def channel_warnings(setup: Setup, current_ma: float | None, today: date, zero_power: bool) -> list[str]:
    thermometer = setup.thermometer
    findings = check_thermometer(thermometer, today)
    warnings = [*findings.errors, *findings.warnings]
    r_tpw = thermometer.r_tpw_at(midnight_s(today) + _DAY_S)
    held_ma = r_tpw.current_ma
    if not same_current(held_ma, thermometer.current_ma):
        warnings.append(
            f"R_tpw was measured at {held_ma:g} mA and the calibration holds for "
            f"{thermometer.current_ma:g} mA, so some self-heating is left in W"
        )
    if warning := _current_warning(setup, current_ma, held_ma, zero_power):
        warnings.append(warning)
    return warnings


def _current_warning(
    setup: Setup, now_ma: float | None, held_ma: float | None, zero_power: bool
) -> str | None:
    holds = "the calibration holds for " + (f"{held_ma:g} mA" if held_ma else "zero power")
    if zero_power:
        if held_ma is None:
            return (
                "the thermometer file does not say which current it holds for, so the self-heating is "
                "measured but not subtracted; add current_ma there, 0 for zero power"
            )
        return f"{holds}, so readings are referred to that current and not to zero power" if held_ma else None
    if now_ma is None:
        return f"{holds}, but the measuring current is not known; give current_ma" if held_ma == 0 else None
    if same_current(now_ma, held_ma):
        return None
    if setup.settings.self_heating_mk_per_ma2 is not None:
        return f"the measuring current is {now_ma:g} mA and {holds}; self_heating_mk_per_ma2 corrects for it"
    return (
        f"the measuring current is {now_ma:g} mA but {holds}, so readings are off by the difference in "
        "self-heating; match the current, measure at zero power, or give self_heating_mk_per_ma2"
    )
