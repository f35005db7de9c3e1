"""Whether a channel suits its thermometer's certificate."""

import math

from daq.thermometry.budget import Setup
from daq.thermometry.heating import same_current
from daq.thermometry.thermometer import Thermometer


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
    if setup.settings.self_heating_mk_per_ma2 is not None:
        return f"the measuring current is {now_ma:g} mA and {holds}; self_heating_mk_per_ma2 corrects for it"
    return (
        f"the measuring current is {now_ma:g} mA but {holds}, so readings are off by the difference in "
        "self-heating; match the current, measure at zero power, or give self_heating_mk_per_ma2"
    )
