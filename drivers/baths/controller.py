"""A bath as a comparison run sees it: in °C, within its limits, and with every write read back.

Most of these protocols have no checksum, and a number that has lost a digit still parses. So whatever a
decision rests on is believed only if it is what was expected, or comes several times running.
"""

import contextlib
import math
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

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
_SAME_K = 0.006  # over half of the last digit that is written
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
    changed: bool = False  # the set point is no longer the one that was written


class Description(NamedTuple):
    identity: str
    state: BathState
    limits_c: Limits
    tells_unit: bool
    tells_alarms: bool
    has_watchdog: bool
    tells_standby: bool = True


class SetpointChanged(Exception):
    """Someone else has moved the set point, so it is not written again."""


class Controller:
    """Its methods raise Trouble where the bath cannot be reached, and may then be called again."""

    def __init__(
        self,
        settings: ControllerSettings,
        allowed_c: tuple[float, float] = (-math.inf, math.inf),
        link: Link | None = None,
        pace: float = 1,
    ) -> None:
        """`allowed_c` narrows the limits in the settings. Raises Impossible."""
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
        self._held_c: float | None = None  # our set point, as it was read back
        self._sent_c: float | None = None  # written, and not yet read back

    async def describe(self) -> Description:
        """Writes nothing, and must come before anything is written. Raises Impossible for an unknown unit."""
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
            return _Setting(state.unit, state.setpoint_c), state.running, bool(state.alarm)

        state = await self._agreed(self._read_state, (self._expected, self._was_running, False), gist)
        self._was_running = state.running
        return state._replace(changed=self._note(_Setting(state.unit, state.setpoint_c)))

    async def set(self, t_c: float, despite_change: bool = False) -> None:
        """Write the set point, unless the bath has it already, and read it back.

        It is written again only where the link broke and the write is seen not to have arrived. Nothing
        else is read, so that a bath with a failed sensor can still be parked.
        """
        if self._nature is None:
            raise Refused("the bath's identity is not known yet")
        if not self._allows(t_c):
            raise Refused(f"{t_c:g} °C is outside the limits, {self._low_c:g} to {self._high_c:g} °C")
        written_on = None
        for attempt in range(_TRIES + 1):
            unit, now_c = setting = await self._agreed(self._read_setting, self._expected)
            changed = self._note(setting)
            if abs(now_c - t_c) <= (READ_BACK_K if self._sent_c == t_c else _SAME_K):
                self._held_c, self._sent_c = now_c, None
                return
            if written_on == self._connections:
                self._held_c, self._sent_c = now_c, None
                raise Refused(f"the set point {t_c:g} °C was written, and reads back as {now_c:g} °C")
            if changed and not despite_change:
                raise SetpointChanged
            if attempt < _TRIES:
                value = self._as_written(t_c, unit)
                self._sent_c, written_on = t_c, self._connections
                self._expected = _Setting(unit, to_celsius(value, unit))
                with contextlib.suppress(Trouble):
                    await self._once(self._model.write_setpoint(value))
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
        """Where the bath has one. Armed, it acts once nothing has been sent for WATCHDOG_S."""
        if not (self._nature and self._nature.has_watchdog):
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

    def _note(self, setting: _Setting) -> bool:
        """Take in what the bath is believed to have. Returns whether someone else has set that."""
        self._expected, now_c = setting, setting.setpoint_c
        # Beyond the limits, just after a write, it is taken for that write spoilt on its way.
        if self._sent_c is not None and (abs(now_c - self._sent_c) <= READ_BACK_K or not self._allows(now_c)):
            self._held_c = now_c
        return self._held_c is not None and abs(now_c - self._held_c) > _SAME_K

    def _as_written(self, t_c: float, unit: Unit) -> float:
        """Two decimal places, rounded so as to stay within the limits."""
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

    async def _read_state(self) -> BathState:
        model = self._model
        unit, setpoint_c = await self._read_setting()
        running, alarm = await model.running(), await model.alarm()
        # The alarm may be that its sensor has failed.
        temperature_c = None if alarm else to_celsius(await model.temperature(), unit)
        return BathState(unit, setpoint_c, running, alarm, temperature_c)

    async def _agreed(
        self,
        read: Callable[[], Awaitable[Result]],
        expected: object = None,
        gist: Callable[[Result], object] = lambda it: it,
    ) -> Result:
        gists = []
        for _ in range(_TRIES * _COPIES):
            gists.append(last := gist(fresh := await self._retried(read)))
            if last == expected or gists[-_COPIES:] == [last] * _COPIES:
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
        """Trouble or a cancellation leaves it out of step."""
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
