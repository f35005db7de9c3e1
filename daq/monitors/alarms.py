"""Alarms: each gives one event when it starts and one when it clears."""

from bisect import bisect_left
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.monitors.bath import Emit
from daq.monitors.blocks import Array
from daq.monitors.findings import duration_text
from daq.monitors.settings import AlarmSettings

_RATE_CLEARS_AT = 0.8  # of its limit


class _Rule(NamedTuple):
    wrong: Callable[[Any, bool], Any]  # of one value or a column, and whether the alarm is active
    cause: Callable[[Any], str]


def _rules(settings: AlarmSettings, expires: date | None, warning: str) -> dict[str, _Rule]:
    """Return the rules that are wanted, by name."""
    margin_k, rules = 1e-3 * settings.hysteresis_mk, {}
    if (low_c := settings.low_c) is not None:
        rules["low"] = _Rule(
            lambda t90_c, active: t90_c < low_c + margin_k * active,
            lambda t90_c: f"{t90_c:.4f} °C is below {low_c} °C",
        )
    if (high_c := settings.high_c) is not None:
        rules["high"] = _Rule(
            lambda t90_c, active: t90_c > high_c - margin_k * active,
            lambda t90_c: f"{t90_c:.4f} °C is above {high_c} °C",
        )
    if limit := settings.rate_mk_per_min:
        rules["rate"] = _Rule(
            lambda rate, active: abs(rate) > limit * (_RATE_CLEARS_AT if active else 1),
            lambda rate: f"{rate:+.1f} mK/min is beyond ±{limit:g} mK/min",
        )
    rules["stale"] = _Rule(  # a silence within its limit is given as 0
        lambda silent_s, _: silent_s > 0, lambda silent_s: f"no valid reading for {duration_text(silent_s)}"
    )
    if expires and settings.calibration_expired:
        expiry = (expires - date(1970, 1, 1)).days * 86400 + 86400  # it holds through its last day
        rules["calibration_expired"] = _Rule(
            lambda now, _: now >= expiry, lambda _: f"the calibration was valid until {expires}"
        )
    if getattr(settings, warning):
        rules[warning] = _Rule(lambda text, _: text != "", str)
    return rules


class Alarms:
    """One channel's alarms. `warning` names the bath's or the cell's. One not wanted is passed over."""

    def __init__(self, settings: AlarmSettings, expires: date | None, warning: str, emit: Emit) -> None:
        self._settings, self._emit = settings, emit
        self._rules = _rules(settings, expires, warning)
        self.active: list[str] = []
        self._pending: dict[str, float] = {}  # since when each has been otherwise than `active` says

    def check(self, name: str, now: float, value: float | str) -> bool:
        """Note the condition. True if it has now held for its delay, so that the alarm starts or clears."""
        rule, active = self._rules.get(name), name in self.active
        if rule is None or rule.wrong(value, active) == active:
            if self._pending:
                self._pending.pop(name, None)
            return False
        since = self._pending[name] = min(self._pending.get(name, now), now)
        if now - since < (self._settings.clear_delay_s if active else self._settings.delay_s):
            return False
        del self._pending[name]
        if active:
            self.active.remove(name)
            self._emit(now, "alarm_cleared", f"alarm {name} cleared", {"alarm": name})
        else:
            self.active.append(name)
            self._emit(now, "alarm", f"alarm {name}: {rule.cause(value)}", {"alarm": name})
        return True

    def check_all(self, name: str, time: Array, values: NDArray[Any]) -> list[int]:
        """Do `check` at each of these times. Give the positions at which the alarm started or cleared."""
        if (rule := self._rules.get(name)) is None:
            return []
        otherwise = [np.flatnonzero(rule.wrong(values, active) != active) for active in (False, True)]
        at, switched = 0, []
        while at < len(time):
            if name not in self._pending:
                places = otherwise[name in self.active]
                if (following := bisect_left(places, at)) == len(places):
                    break
                at = int(places[following])
            if self.check(name, time.item(at), values.item(at)):
                switched.append(at)
            at += 1
        return switched
