"""Fluke 1594A/1595A, 1590 and 1529: readouts that run by themselves.

A real one measures whether it is asked or not. These measure only when a client is waiting for a new
reading, so that a replay loses no row however fast or slowly it is read.
"""

import math
import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import ClassVar, NamedTuple

from drivers.simulators.device import Device, NoData, State, finite
from drivers.simulators.scpi import Refused, ScpiDevice, boolean, command, keyword

_CURRENT_MA = 1.0
_THERMOCOUPLE_MV = 25.7514


class Held(NamedTuple):
    input: str
    ohms: float
    time: datetime


def shown_c(ohms: float) -> float:
    """Return something for the display. It is no calibration, and no driver may use it."""
    return (ohms / 25.5 - 1) * 250


class Scanning(Device):
    polls_before_new = 0  # lets a client first discard what it has not read
    open_inputs: Sequence[str] = ()  # in its scan, with nothing connected

    def power_up(self) -> None:
        super().power_up()
        self.enabled = [*self.open_inputs, *self.wiring.sensors]
        self.held: dict[str, Held] = {}
        self.latest: Held | None = None
        self.frozen_until = 0.0
        self._polls: dict[str | None, int] = {}
        self._due: float | None = None
        self._clock = getattr(self, "_clock", 0)

    def enable(self, name: str) -> str:
        """Add an input that a client has named to the scan, where every input has a sensor."""
        if self.wiring.other_inputs and name not in self.enabled:
            self.enabled.append(name)
        return name

    def poll(self, name: str | None = None) -> bool:
        """Say whether there is a new reading by now: of this input, or else of the next in the scan."""
        self._polls[name] = self._polls.get(name, 0) + 1
        now = time.monotonic()
        self._due = self._due or now + self.reading_s
        if self._polls[name] <= self.polls_before_new or now < max(self._due, self.frozen_until):
            return False
        self._polls[name] = 0
        self._due += self.reading_s * (1 + (now - self._due) // self.reading_s) if self.reading_s else 0
        return self.take(name)

    def take(self, name: str | None) -> bool:
        if name is None:
            self.enabled = self.enabled or ["1"]
            self.enabled.append(name := self.enabled.pop(0))
        try:
            ohms = self.sense(name, _CURRENT_MA)
        except NoData:
            return False
        self._clock = max(self._clock + 1, int(time.time()))  # no two readings share a stamp
        self.latest = self.held[name] = Held(name, ohms, datetime.fromtimestamp(self._clock, UTC))
        return True


class SuperThermometer(Scanning, ScpiDevice):
    reply_end = "\r\n"
    takes_compound_lines = False
    is_silent_when_open = False  # the manual leaves open whether such an input has a value
    panel_touches = ({"type": "TEMP"}, {"type": "RAT"}, {"type": "RES"})
    other_programs_queries = ("STAT:OPER:COND?", "CALC1:TYPE?")

    def power_up(self) -> None:
        super().power_up()
        self.identity = f"FLUKE,{self.model.upper()},SIMULATED,1.0"
        self._is_polled = False

    @command("STATus:OPERation[:EVENt]?")
    def has_new(self) -> str:
        self._is_polled = True
        return "16" if self.poll() else "0"

    @command("STATus:OPERation:CONDition?")
    def is_running(self) -> str:
        return "16"

    @command("STATus:QUEStionable:CONDition?", "STATus:QUEStionable[:EVENt]?")
    def is_questionable(self) -> str:
        return "16" if self.latest and math.isinf(self.latest.ohms) else "0"

    @command("CALCulate#:TYPE")
    def set_type(self, name: str, kind: str) -> None:
        self.state[self.enable(name)] = keyword(kind, "TEMPerature", "RESistance", "RATio")

    @command("CALCulate#:TYPE?")
    def type_of(self, name: str) -> str:
        return str(
            self.state.get(name) or self.state.get("type") or ("RAT" if self.resistor_ohm(name) else "RES")
        )

    def touch_panel(self, touch: State) -> None:
        self.state.clear()
        super().touch_panel(touch)

    @command("FETCh?")
    def fetch(self, name: str | None = None) -> str:
        held = self._held(name)
        kind = self.type_of(held.input)
        value = shown_c(held.ohms) if kind == "TEMP" else self._data(held)
        unit = {"TEMP": "C", "RES": "O", "RAT": "R"}[kind]
        return f"{_trimmed(value)},{unit},{held.input},{held.time:%Y-%m-%d %H:%M:%S}"

    @command("SENSe#:DATA?")
    def data(self, name: str) -> str:
        return _trimmed(self._data(self._held(name)))

    def _data(self, held: Held) -> float:
        is_ratio = self.type_of(held.input) == "RAT"
        return held.ohms / ((self.resistor_ohm(held.input) or 100) if is_ratio else 1)

    def _held(self, name: str | None) -> Held:
        if not self._is_polled and (not name or self.enable(name) in self.enabled):
            self.poll(name)  # for a client that only ever fetches
        held = self.held.get(name) if name else self.latest
        if not held or (self.is_silent_when_open and math.isinf(held.ohms)):
            raise Refused(-230, "Data corrupt or stale")
        return held


def _trimmed(value: float) -> str:
    decimals = 9 if abs(value) < 10 else 8
    return f"{value:.{decimals}f}".rstrip("0").rstrip(".") if math.isfinite(value) else "0"


_TERMINATORS_1590 = {"ter=lf": "\n", "ter=cr": "\r", "ter=cl": "\r\n"}


class Hart1590(Scanning):
    polls_before_new = 1
    other_programs_queries = ("v",)

    def answer(self, line: str) -> str | None:
        replies = [reply for part in line.lower().split("&") if (reply := self._answer(part.strip()))]
        return self.reply_end.join(replies) or None

    def _answer(self, line: str) -> str | None:
        if line == "v":
            return "VER: 1590,1.10"
        if line in _TERMINATORS_1590:
            self.reply_end = _TERMINATORS_1590[line]
            return None
        if line == "new":
            return f"NEW: {int(self.poll())}"
        if not (asked := re.fullmatch(r"tem|tc\((\d+)\)", line)):
            return None
        name = asked[1] and self.enable(asked[1])
        if not (self.held.get(name) if name else self.latest):
            self.take(name)
        if not (held := self.held.get(name) if name else self.latest):
            return None
        when = held.time
        stamp = f"{when.hour}:{when:%M:%S}    {when.month}-{when.day}-{when:%y}"
        return f"{held.input}: {finite(held.ohms):.6f} O  {stamp}  "


class Hart1529(Scanning, ScpiDevice):
    reply_end = "\r\n"
    identity = "HART,1529,SIMULATED,1.11"
    takes_compound_lines = False
    polls_before_new = 4
    junction_c = 23.1
    power_up_state: ClassVar[State] = {"stamped": False, "unit": "O", "high_range": False}
    panel_touches = ({"unit": "C"}, {"unit": "O"}, {"high_range": True}, {"high_range": False})
    other_programs_queries = ("FORM:STAM?",)

    @command("FORMat:STAMp")
    def set_stamped(self, on: str) -> None:
        self.state["stamped"] = boolean(on)

    @command("FORMat:STAMp?")
    def is_stamped(self) -> str:
        return str(int(self.state["stamped"]))

    @command("FETCh?", "MEASure?", "READ?")
    def fetch(self, name: str = "1") -> str:
        name = keyword(name, "1", "2", "3", "4")
        is_new = self.poll(name) if self.state["stamped"] else self.take(name)
        held = self.held.get(name) or Held(name, math.inf, datetime.now(UTC))
        if self.state["unit"] == "C" or name in self.thermocouples:
            value, unit = f"{shown_c(held.ohms):.4f}", "C"
        elif self.state["stamped"] and self._shows_kilohms(name):
            value, unit = f"{held.ohms / 1000:.8f}", "KO"
        else:
            value, unit = f"{held.ohms:.5f}", "O"
        value = value if math.isfinite(held.ohms) else "........"
        when = held.time
        stamp = f"{when.hour},{when.minute},{when.second},{when.year},{when.month},{when.day}"
        return f"{int(is_new)},{name},{value},{unit},{stamp}" if self.state["stamped"] else value

    def _shows_kilohms(self, name: str) -> bool:
        return self.state["high_range"] or name in self.wiring.thermistors_ma

    @command("SENSe#:DATA?")
    def data(self, name: str) -> str:
        if name not in self.held and not self.take(name):
            raise NoData
        if name in self.thermocouples:
            return f"{_THERMOCOUPLE_MV}, {self.junction_c:.4f}"
        ohms = finite(self.held[name].ohms)
        return f"{ohms / 1000:.8f}, 0.0000" if self._shows_kilohms(name) else f"{ohms:.5f}, 0.0000"

    @command("CALibrate#:PARameter:LINearity#?")
    def linearity(self, name: str, resistance_range: str) -> str:
        if name in self.thermocouples:
            raise Refused(-294, "Incompatible type")
        return "0"

    @command("INITiate")
    def initiate(self) -> None:
        """Do nothing, as the instrument does."""
