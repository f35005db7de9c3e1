"""Whether a channel suits its thermometer's certificate."""

import math

from daq.thermometry.budget import Setup
from daq.thermometry.heating import Coefficient, same_current
from daq.thermometry.thermistor import ThermistorCurve
from daq.thermometry.thermometer import Thermometer

_THERMISTOR_UW = 5  # below it, reference probes have been seen to stay within 1 mK


def channel_problems(setup: Setup) -> list[str]:
    """List the settings that this thermometer makes impossible."""
    thermometer, settings = setup.thermometer, setup.settings
    problems = []
    numbers = [curve.number for curve in thermometer.curves if curve.number]
    if settings.subrange and settings.subrange not in numbers:
        cure = f"choose from {', '.join(map(str, numbers))}" if numbers else "remove this key"
        problems.append(f"subrange: {thermometer.serial} has no sub-range {settings.subrange}; {cure}")
    if not numbers and "its20xx" in settings.extra_fields:
        problems.append("extra_fields: its20xx needs a thermometer with ITS-90 sub-ranges; remove it")
    curve = thermometer.curves[0]
    problems += [
        f"{key}: the self-heating of {thermometer.serial} is stated as {curve.key(usual)}; give that instead"
        for usual, by_power in ThermistorCurve.keys.items()
        for key in settings.given(usual, by_power)
        if key != curve.key(usual)
    ]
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


def r_tpw_warning(thermometer: Thermometer, time: float | None) -> str | None:
    """Warn if the R_tpw that is in force at this time is for another current than the calibration."""
    held_ma = thermometer.r_tpw_at(time).current_ma
    if same_current(held_ma, thermometer.current_ma):
        return None
    return (
        f"R_tpw was measured at {held_ma:g} mA and the calibration holds for "
        f"{thermometer.current_ma:g} mA, so some self-heating is left in W"
    )


def current_warning(
    setup: Setup, now_ma: float | None, time: float | None, zero_power: bool = False
) -> str | None:
    """Warn if a channel does not measure at the current that its calibration holds for at this time."""
    held_ma = setup.thermometer.r_tpw_at(time).current_ma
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
    stated = Coefficient.of(setup.settings, setup.thermometer.curves[0])
    if stated.value is not None:
        return f"the measuring current is {now_ma:g} mA and {holds}; {stated.key} corrects for it"
    return (
        f"the measuring current is {now_ma:g} mA but {holds}, so readings are off by the difference in "
        f"self-heating; match the current, measure at zero power, or give {stated.key}"
    )


def power_warning(thermometer: Thermometer, current_ma: float | None) -> str | None:
    """Warn of a current that heats a thermistor too much. The power is greatest where it is coldest."""
    if thermometer.has_w:
        return None
    coldest_c = thermometer.limits_c[0]
    r_ohm = thermometer.r_ohm(coldest_c)
    most_ma = math.sqrt(_THERMISTOR_UW / r_ohm)
    if current_ma is None:
        return f"the measuring current is not known, and over {most_ma:.2g} mA would heat it; give current_ma"
    if current_ma <= most_ma:
        return None
    return (
        f"{current_ma:g} mA puts {current_ma**2 * r_ohm:.2g} µW into the thermistor at {coldest_c:g} °C, "
        f"which may heat it by over 1 mK; use {most_ma:.2g} mA or less, or state its self-heating"
    )
