"""Self-heating: a reading is referred to the current that its calibration holds for."""

import math
from typing import NamedTuple

from daq.thermometry.curves import Curve
from daq.thermometry.settings import ConversionSettings
from daq.uncertainty import unstated
from daq.uncertainty.unstated import Unstated


class Heating(NamedTuple):
    """A correction to subtract, and its uncertainty: in ohms where measured, in mK where stated.

    What is in mK is still to be multiplied by the curve's `heating_factor`.
    """

    correction_ohm: float | None = None
    u_ohm: float | None = None
    correction_mk: float | None = None
    u_mk: float | None = None
    missing: Unstated | None = None


class Coefficient(NamedTuple):
    """A channel's stated self-heating, under the key that its kind of sensor takes."""

    key: str
    value: float | None
    u: float | None

    @classmethod
    def of(cls, settings: ConversionSettings, curve: Curve) -> "Coefficient":
        key = curve.key("self_heating_mk_per_ma2")
        return cls(key, getattr(settings, key), getattr(settings, f"u_{key}"))


def same_current(one_ma: float | None, other_ma: float | None) -> bool:
    """Tell whether two currents agree as well as an instrument's setting does, or one is not known."""
    return one_ma is None or other_ma is None or math.isclose(one_ma, other_ma, rel_tol=0.01)


def measured_heating(
    stated: Coefficient,
    heating_ohm: float,
    u_ohm: float | None,
    current_ma: float | None,
    calibration_ma: float | None,
) -> Heating:
    """Find the correction from a zero-power cycle, which found `heating_ohm` at `current_ma`."""
    if calibration_ma is None:
        return Heating(u_ohm=math.hypot(heating_ohm, u_ohm or 0.0) or None, missing=unstated.UNKNOWN_CURRENT)
    if calibration_ma == 0:
        return Heating(heating_ohm, u_ohm, missing=unstated.ZERO_POWER if u_ohm is None else None)
    # The certificate's values include the heating of its own current, which must stay in the reading.
    as_calibrated = stated_heating(stated, calibration_ma, calibration_ma)
    if current_ma is None or current_ma < 1e-6 or same_current(current_ma, calibration_ma):
        return as_calibrated
    share = 1 - (calibration_ma / current_ma) ** 2
    if u_ohm is None:
        return as_calibrated._replace(correction_ohm=share * heating_ohm, missing=unstated.ZERO_POWER)
    return as_calibrated._replace(correction_ohm=share * heating_ohm, u_ohm=abs(share) * u_ohm)


def stated_heating(stated: Coefficient, calibration_ma: float | None, current_ma: float | None) -> Heating:
    """Find the correction from the channel's coefficient."""
    key, coefficient, u_coefficient = stated
    known = [current * current for current in (current_ma, calibration_ma) if current is not None]
    u_mk = u_coefficient * max(known) if u_coefficient is not None and known else None
    if current_ma is None and calibration_ma is not None:
        return Heating(u_mk=u_mk or None, missing=unstated.MEASURING_CURRENT)
    if same_current(current_ma, calibration_ma):
        is_lacking = u_mk is None and known != [0, 0]
        return Heating(u_mk=u_mk, missing=unstated.self_heating(key) if is_lacking else None)
    correction_mk = None if coefficient is None else coefficient * (known[0] - known[1])
    return Heating(
        correction_mk=correction_mk, u_mk=u_mk, missing=unstated.other_current(key) if u_mk is None else None
    )
