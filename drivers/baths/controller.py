"""A bath as a comparison run sees it: in °C, within its limits, and with every write read back.

Most of these protocols have no checksum, and a number that has lost a digit still parses. So whatever a
decision rests on is believed only if it is what was expected, or comes several times running.
"""

import contextlib
import math
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import groupby, pairwise
from typing import Any, NamedTuple, TypeVar

from drivers.baths.catalogue import BATH_MODELS
from drivers.baths.model import Limits, Refused, Watchdog
from drivers.baths.settings import ControllerSettings, Unit
from drivers.links.buses import Buses
from drivers.links.link import Link
from drivers.trouble import BadReply, Impossible, Trouble

Result = TypeVar("Result")

WATCHDOG_S = 90
_TRIES = 3
_COPIES = 4  # on a bad line, two replies in a row are sometimes cut at the same place
_LARGEST_STRIDE_K = 5.0  # of a ramping set point, from one reply to the next
SAME_K = 0.006  # over half of the last digit that is written
READ_BACK_K = 0.051  # some displays have one decimal place
_SCALES: dict[Unit, tuple[float, float]] = {"C": (1, 0), "F": (1.8, 32), "K": (1, 273.15)}


def to_celsius(value: float, unit: Unit) -> float:
    factor, zero = _SCALES[unit]
    return round((value - zero) / factor, 6)


def from_celsius(t_c: float, unit: Unit) -> float:
    factor, zero = _SCALES[unit]
    return round(t_c * factor + zero, 6)


class _Setting(NamedTuple):
    unit: Unit
    setpoint_c: float


class _Nature(NamedTuple):
    """What does not change during a run. The limits are in the unit shown."""

    identity: str
    unit: Unit | None
    limits: Limits
    has_watchdog: bool


class BathState(NamedTuple):
    unit: Unit
    setpoint_c: float
    running: bool
    alarm: str | None
    temperature_c: float | None  # read once only, since it moves; not at all during an alarm


class Description(NamedTuple):
    identity: str
    state: BathState
    limits_c: Limits
    tells_unit: bool
    tells_alarms: bool
    has_watchdog: bool
    tells_standby: bool = True


def _is_ramp(settings: list[_Setting]) -> bool:
    """Tell whether the last few different replies move one way in short strides, as spoilt ones do not."""
    last = [setting for setting, _ in groupby(settings)][-_COPIES:]
    strides_k = [after.setpoint_c - before.setpoint_c for before, after in pairwise(last)]
    one_way = any(all(0 < sign * stride_k <= _LARGEST_STRIDE_K for stride_k in strides_k) for sign in (1, -1))
    return len(last) == _COPIES and len({setting.unit for setting in last}) == 1 and one_way


class Controller:
    """A bath's driver. Its methods raise Trouble where it cannot be reached, and may be called again."""

    def __init__(
        self,
        settings: ControllerSettings,
        allowed_c: tuple[float, float] = (-math.inf, math.inf),
        link: Link | None = None,
        pace: float = 1,
    ) -> None:
        """Make the driver. `allowed_c` narrows the limits in the settings. Raises Impossible."""
        model = BATH_MODELS[settings.model]
        self._link = link or Buses().link(settings.link_settings(), model.framing)
        self._model = model(settings, self._link, pace)
        self._settings = settings
        self._low_c, self._high_c = max(settings.min_c, allowed_c[0]), min(settings.max_c, allowed_c[1])
        self._nature: _Nature | None = None
        self._in_step = False
        self._connections = 0
        self._expected: _Setting | None = None  # as it was last believed, or has just been written
        self._was_running: bool | None = None

    @property
    def has_watchdog(self) -> bool:
        return bool(self._nature and self._nature.has_watchdog)

    async def describe(self) -> Description:
        """Find out what the bath is, before anything is written. Raises Impossible for an unknown unit."""
        nature = await self._agreed(self._read_nature)
        if not (unit := nature.unit or self._settings.unit):
            raise Impossible(
                "unit", 'this bath does not tell its unit; look at its display, and add unit = "C" or "F"'
            )
        limits_c = Limits(*[None if limit is None else to_celsius(limit, unit) for limit in nature.limits])
        low_c, high_c, cutout_c = limits_c
        self._low_c = max(self._low_c, -math.inf if low_c is None else low_c)
        self._high_c = min(limit for limit in (self._high_c, high_c, cutout_c) if limit is not None)
        self._nature = nature
        state = await self.state()
        return Description(
            nature.identity,
            state,
            limits_c,
            tells_unit=bool(nature.unit),
            tells_alarms=self._model.tells_alarms,
            has_watchdog=nature.has_watchdog,
            tells_standby=self._model.tells_standby,
        )

    async def state(self) -> BathState:
        def gist(state: BathState) -> object:
            return state.running, bool(state.alarm)

        unit, setpoint_c = await self._setting()
        state = await self._agreed(
            partial(self._read_state, unit, setpoint_c), (self._was_running, False), gist
        )
        self._was_running = state.running
        return state

    async def setpoint_c(self) -> float:
        """Read the set point alone, as a bath whose sensor has failed can still tell it."""
        return (await self._setting()).setpoint_c

    async def set(self, t_c: float) -> float:
        """Write a set point, and return the one that the bath then shows, which may lag or ramp.

        It is written again only where the link broke and the write is not seen to have arrived.
        """
        if self._nature is None:
            raise Refused("the bath's identity is not known yet")
        if not self._allows(t_c):
            raise Refused(f"{t_c:g} °C is outside the limits, {self._low_c:g} to {self._high_c:g} °C")
        for _ in range(_TRIES):
            unit = await self._agreed(self._read_unit, self._expected and self._expected.unit)
            value, written_on = self._as_written(t_c, unit), self._connections
            self._expected = _Setting(unit, to_celsius(value, unit))
            with contextlib.suppress(Trouble):
                await self._once(self._model.write_setpoint(value))
            shown_c = await self.setpoint_c()
            if written_on == self._connections or abs(shown_c - t_c) <= READ_BACK_K:
                return shown_c
        raise BadReply("the link breaks each time that the set point is written")

    async def start(self) -> None:
        """Switch the control on. Call it after `set`, so that the bath never runs to an old set point."""
        for _ in range(_TRIES):
            if (await self.state()).running:
                return
            with contextlib.suppress(Trouble):
                await self._once(self._model.start())
        if not (await self.state()).running:
            raise Refused("the bath does not start")

    async def set_watchdog(self, armed: bool) -> None:
        """Arm or disarm the watchdog, if it has one. It acts once nothing has been sent for WATCHDOG_S."""
        if not self.has_watchdog:
            return
        fallback = self._as_written(self._settings.park_c, await self._retried(self._read_unit))
        wanted = Watchdog(WATCHDOG_S if armed else 0, fallback)
        await self._retried(lambda: self._model.set_watchdog(wanted))
        held = await self._agreed(self._model.watchdog, wanted)
        if not held or held.timeout_s != wanted.timeout_s:
            raise Refused(f"its watchdog does not take a time of {wanted.timeout_s:g} s")
        if armed and held.fallback is not None and abs(held.fallback - fallback) > READ_BACK_K:
            raise Refused(f"its safe set point {fallback:g} was written, and reads back as {held.fallback:g}")

    async def close(self) -> None:
        self._in_step = False
        await self._link.close()

    def _allows(self, t_c: float) -> bool:
        return self._low_c <= t_c <= self._high_c

    def _as_written(self, t_c: float, unit: Unit) -> float:
        """Round to two decimal places, so as to stay within the limits."""
        value = round(from_celsius(t_c, unit), 2)
        back_c = to_celsius(value, unit)
        return round(value + 0.01 * ((back_c < self._low_c) - (back_c > self._high_c)), 2) + 0.0

    async def _read_nature(self) -> _Nature:
        model = self._model
        return _Nature(
            await model.identify(), await model.unit(), await model.limits(), bool(await model.watchdog())
        )

    async def _read_unit(self) -> Unit:
        assert self._nature, "`describe` comes first"
        if not (unit := await self._model.unit() if self._nature.unit else self._settings.unit):
            raise BadReply("the bath no longer tells its unit")
        return unit

    async def _read_setting(self) -> _Setting:
        unit = await self._read_unit()
        return _Setting(unit, to_celsius(await self._model.setpoint(), unit))

    async def _setting(self) -> _Setting:
        self._expected = await self._agreed(self._read_setting, self._expected, is_trend=_is_ramp)
        return self._expected

    async def _read_state(self, unit: Unit, setpoint_c: float) -> BathState:
        model = self._model
        running, alarm = await model.running(), await model.alarm()
        if alarm:  # a line that keeps repeating an earlier reply would pass for one, but fails this
            await model.setpoint()
        # The alarm may be that its sensor has failed.
        temperature_c = None if alarm else to_celsius(await model.temperature(), unit)
        return BathState(unit, setpoint_c, running, alarm, temperature_c)

    async def _agreed(
        self,
        read: Callable[[], Awaitable[Result]],
        expected: object = None,
        gist: Callable[[Result], object] = lambda it: it,
        is_trend: Callable[[list[Any]], bool] = lambda gists: False,
    ) -> Result:
        gists = []
        for _ in range(_TRIES * _COPIES):
            gists.append(last := gist(fresh := await self._retried(read)))
            if last == expected or gists[-_COPIES:] == [last] * _COPIES or is_trend(gists):
                return fresh
        raise BadReply("the bath gives a different answer each time that it is asked")

    async def _retried(self, job: Callable[[], Awaitable[Result]]) -> Result:
        for _ in range(_TRIES - 1):
            with contextlib.suppress(Trouble):
                await self._connect()
                return await self._once(job())
        await self._connect()
        return await self._once(job())

    async def _once(self, job: Awaitable[Result]) -> Result:
        """Do a job once. Trouble or a cancellation leaves the link out of step."""
        self._in_step = False
        result = await job
        self._in_step = True
        return result

    async def _connect(self) -> None:
        if self._in_step:
            return
        self._connections += 1
        await self._link.close()
        identity = await self._model.connect()
        if self._nature and identity != self._nature.identity:
            raise BadReply(f"{identity} answers in place of {self._nature.identity}")
        self._in_step = True
