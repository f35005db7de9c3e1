"""Self-heating from readings at a normal current, a raised one, and the normal one again."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

Step = Sequence[tuple[float, float]]  # (time in seconds, ohms or ratio)


class SelfHeating(NamedTuple):
    """The self-heating at the normal current, in the unit of the readings."""

    value: float
    u: float


def self_heating(
    steps: tuple[Step, Step, Step], current_ratio: float, u_current: float, resolution: float
) -> SelfHeating:
    """Work out the self-heating. `u_current` is the relative standard uncertainty of each current.

    BIPM Guide to the Realization of the ITS-90, Platinum Resistance Thermometry: the rise between the
    two currents, divided by (I2/I1)² − 1.
    """
    before, raised, after = steps
    rise, u_rise = _rise([*before, *after], raised)
    excess = current_ratio**2 - 1
    value = rise / excess
    u_rounding = resolution / math.sqrt(6)  # of both levels; it does not average down without noise
    u_currents = 2 * math.sqrt(2) * current_ratio**2 / excess * u_current * value
    return SelfHeating(value, math.hypot(u_rise / excess, u_rounding / excess, u_currents))


def _rise(normal: Step, raised: Step) -> tuple[float, float]:
    """Return the gap between two parallel fitted lines, so that a steady drift drops out at any timing."""
    centres = [(fmean(t for t, _ in step), fmean(x for _, x in step)) for step in (normal, raised)]
    centred = [
        (t - t0, x - x0) for step, (t0, x0) in zip((normal, raised), centres, strict=True) for t, x in step
    ]
    spread = sum(t * t for t, _ in centred) or math.inf
    drift = sum(t * x for t, x in centred) / spread
    offset_s = centres[1][0] - centres[0][0]
    degrees_of_freedom = len(centred) - 3
    # Dividing by ν − 2 gives the variance of Student's t (JCGM 101, 6.4.9), as the readings are few.
    variance = sum((x - drift * t) ** 2 for t, x in centred) / (degrees_of_freedom - 2)
    u_rise = math.sqrt(variance * (1 / len(normal) + 1 / len(raised) + offset_s**2 / spread))
    return centres[1][1] - centres[0][1] - drift * offset_s, u_rise
