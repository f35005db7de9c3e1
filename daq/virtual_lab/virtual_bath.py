"""A bath that follows the set points that it is given, for a comparison run."""

import math
from collections.abc import Callable

from daq.virtual_lab.settings import VirtualBathSettings

ROOM_C = 23.0
_COOLING_S = 3600.0  # towards the room, with the control off
_MOST_OVERSHOOT = 0.25  # of the step


class VirtualBath:
    """A bath that slews to its set point, overshoots once, settles, and cycles about it."""

    def __init__(self, settings: VirtualBathSettings, clock: Callable[[], float]) -> None:
        self.settings, self._clock = settings, clock
        self._from_c = ROOM_C if settings.start_c is None else settings.start_c
        self._to_c: float | None = self._from_c
        self._since_s = clock()

    def steer(self, setpoint_c: float | None) -> None:
        """Take a set point. None switches heating and cooling off."""
        to_c = None if setpoint_c is None else setpoint_c - self.settings.display_error_k
        if to_c != self._to_c:
            now_s = self._clock()
            self._from_c, self._to_c, self._since_s = self._mean_c(now_s), to_c, now_s

    def control_sensor_c(self) -> float:
        return self.t90_c() + self.settings.display_error_k

    def t90_c(self, place: float = 0.0) -> float:
        """Return the true temperature. `place` runs from −1 to 1 across the working space."""
        return self.at(place)(self._clock())

    def at(self, place: float) -> Callable[[float], float]:
        """Return the true temperature there, at any time since the last set point."""
        return lambda time_s: self._middle_c(time_s) + 1e-3 * place * self.settings.gradient_mk

    def _middle_c(self, now_s: float) -> float:
        settings = self.settings
        cycle_mk = settings.cycle_mk * math.sin(math.tau * now_s / settings.cycle_s)
        return self._mean_c(now_s) + 1e-3 * cycle_mk

    def _mean_c(self, now_s: float) -> float:
        settings, elapsed_s = self.settings, max(now_s - self._since_s, 0)
        if self._to_c is None:
            return ROOM_C + (self._from_c - ROOM_C) * math.exp(-elapsed_s / _COOLING_S)
        step_k = self._to_c - self._from_c
        slewing_s = 60 * abs(step_k) / settings.slew_k_per_min
        if elapsed_s < slewing_s:
            return self._from_c + step_k * elapsed_s / slewing_s
        # As a critically damped controller that arrives at speed: the peak comes after `settling_s`.
        peak_k = math.copysign(min(settings.overshoot_k, _MOST_OVERSHOOT * abs(step_k)), step_k)
        x = (elapsed_s - slewing_s) / settings.settling_s
        return self._to_c + peak_k * x * math.exp(1 - x)
