"""Alarms: each gives one event when it starts and one when it clears."""

import math
from collections import deque
from datetime import date
from statistics import linear_regression

from daq.monitors.bath import Emit
from daq.monitors.findings import duration_text
from daq.monitors.settings import AlarmSettings

_RATE_CLEARS_AT = 0.8  # of its limit
_RATE_STEPS = 10


class Alarms:
    def __init__(self, settings: AlarmSettings, expires: date | None, emit: Emit) -> None:
        self._settings, self._emit = settings, emit
        self.active: list[str] = []
        self._pending: dict[str, float] = {}  # since when each has been otherwise than `active` says
        self._expires = expires if settings.calibration_expired else None
        self._expiry = math.inf
        if self._expires:  # the calibration holds through its last day
            self._expiry = (self._expires - date(1970, 1, 1)).days * 86400 + 86400
        self._rate = _Rate(settings.rate_window_s) if settings.rate_mk_per_min else None

    def judge(self, name: str, wrong: bool, now: float) -> bool:
        """Note the condition. True when it has held for its delay, and `switch` is due."""
        if wrong == (name in self.active):
            if self._pending:
                self._pending.pop(name, None)
            return False
        since = self._pending[name] = min(self._pending.get(name, now), now)
        return now - since >= (self._settings.delay_s if wrong else self._settings.clear_delay_s)

    def switch(self, name: str, now: float, cause: str) -> None:
        del self._pending[name]
        if name in self.active:
            self.active.remove(name)
            self._emit(now, "alarm_cleared", f"alarm {name} cleared", {"alarm": name})
        else:
            self.active.append(name)
            self._emit(now, "alarm", f"alarm {name}: {cause}", {"alarm": name})

    def check_temperature(self, now: float, t90_c: float) -> None:
        limits = self._settings
        margin_k = 1e-3 * limits.hysteresis_mk
        if limits.low_c is not None:
            low = t90_c < limits.low_c + margin_k * ("low" in self.active)
            if self.judge("low", low, now):
                self.switch("low", now, f"{t90_c:.4f} °C is below {limits.low_c} °C")
        if limits.high_c is not None:
            high = t90_c > limits.high_c - margin_k * ("high" in self.active)
            if self.judge("high", high, now):
                self.switch("high", now, f"{t90_c:.4f} °C is above {limits.high_c} °C")
        if self._rate and limits.rate_mk_per_min and (rate := self._rate.add(now, t90_c)) is not None:
            limit = limits.rate_mk_per_min * (_RATE_CLEARS_AT if "rate" in self.active else 1)
            if self.judge("rate", abs(rate) > limit, now):
                self.switch("rate", now, f"{rate:+.1f} mK/min is beyond ±{limits.rate_mk_per_min:g} mK/min")

    def check_silence(self, now: float, silent_s: float, usual_limit_s: float) -> None:
        if self.judge("stale", silent_s > (self._settings.stale_s or usual_limit_s), now):
            self.switch("stale", now, f"no valid reading for {duration_text(silent_s)}")

    def check_expiry(self, now: float) -> None:
        if self.judge("calibration_expired", now >= self._expiry, now):
            self.switch("calibration_expired", now, f"the calibration was valid until {self._expires}")


class _Rate:
    """The slope of a line through the last `window_s`, kept as a few averages."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._steps: deque[tuple[float, float]] = deque(maxlen=_RATE_STEPS + 1)
        self._open: list[float] = []  # first time, count, Σ(time − first time), Σ temperature

    def add(self, time: float, t90_c: float) -> float | None:
        """The rate in mK/min, whenever a step closes and the window is at least half full."""
        rate = None
        if self._open and not 0 <= time - self._open[0] < self._window_s / _RATE_STEPS:
            first, count, times, total = self._open
            self._steps.append((first + times / count, total / count))
            if time < first:
                self._steps.clear()
            self._open, rate = [], self._slope()
        first, count, times, total = self._open or (time, 0, 0, 0)
        self._open = [first, count + 1, times + time - first, total + t90_c]
        return rate

    def _slope(self) -> float | None:
        steps = self._steps
        while len(steps) > 2 and steps[-1][0] - steps[1][0] >= self._window_s:
            steps.popleft()
        if not steps or steps[-1][0] - steps[0][0] < self._window_s / 2:
            return None
        return 6e4 * linear_regression(*zip(*steps, strict=True)).slope
