"""Lake Shore 218, 224 and 336. t90 only asks: a control loop, alarm or relay may depend on any setting."""

import math
import re
import time
from abc import abstractmethod
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.links.link import Framing
from drivers.model import BARE_NUMBER, DECIMAL, InputPlan, Model, Number, number, numbered, smallest_range
from drivers.settings import Input, InstrumentSettings
from drivers.trouble import BadReply, NoValue

_STATUS, _DIGIT = re.compile(r"\d{1,3}"), re.compile(r"\d")
_READING_224 = re.compile(rf"(?P<value>{DECIMAL}); *(?P<status>\d{{1,3}}); *(?P<type>\d)(?:, *\d\d?){{4}}")
_NO_RESISTANCE = 1 | 64 | 128  # invalid, under range, over range; 16 and 32 concern its own curve only
_LARGEST_STEP = 0.01  # relative, between two values a tenth of a second apart
_UPDATE_S = 1.0  # no flag names the input that has a new reading; the 218 scans all eight in 0.5 s


def _five_of(letter: str) -> tuple[str, ...]:
    return tuple(f"{letter}{n}" for n in range(1, 6))


class _Monitor(Model):
    gap_s = 0.05

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._next_update: dict[str, float] = {}

    @abstractmethod
    async def latest(self, wire: Wire, plan: InputPlan) -> tuple[str, str]:
        """Return the input's value and its status, if the input is set up for this kind of sensor."""

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        await wire.pause(self._next_update.get(plan.input, 0) - time.monotonic())
        name = plan.input.upper()
        try:
            text, flags = await self.latest(wire, plan)
        finally:
            self._next_update[plan.input] = time.monotonic() + _UPDATE_S
        status = int(flags)
        if len(flags) < 3:  # either it sends no leading zeros, or a digit was lost
            status |= int((await wire.ask(f"RDGST? {name}", _STATUS))[0])
        if status & _NO_RESISTANCE:
            raise NoValue("overload", f"the input is open, shorted or off its range (status {status})")
        return number(text)


def _wrong_type(plan: InputPlan) -> NoValue:
    """Make the error for an input of another type, whose volts would look just like ohms."""
    name, kind = plan.input.upper(), "NTC" if plan.is_thermistor else "platinum"
    return NoValue("bad_reply", f"input {name} is off or not set to {kind}; set it up on the panel")


class LakeShore218(_Monitor):
    title = "Lake Shore 218"
    links = "serial, GPIB"
    inputs = numbered((1, 8))
    inputs_in_words = "1 to 8"
    framing = Framing(9600, 7, "odd")
    terminator = "crlf"
    identity = r"^LSCI,\s*MODEL218"

    async def latest(self, wire: Wire, plan: InputPlan) -> tuple[str, str]:
        """Ask for the input's kind on both sides of its value, as the 218 takes one query a line."""
        name = plan.input
        await self._require_platinum(wire, plan)
        reading = await wire.reading(f"SRDG? {name}", BARE_NUMBER, name)
        status = await wire.ask(f"RDGST? {name}", _STATUS)
        # The kelvins that another program asked for would look just like ohms.
        again = await wire.ask(f"SRDG? {name}", BARE_NUMBER)
        if not math.isclose(float(reading[0]), float(again[0]), rel_tol=_LARGEST_STEP):
            raise BadReply(
                f"{reading[0]} was followed at once by {again[0]}; is another program on the port?"
            )
        await self._require_platinum(wire, plan)
        return reading["value"], status[0]

    async def _require_platinum(self, wire: Wire, plan: InputPlan) -> None:
        name = plan.input
        kind = await wire.ask(f"INTYPE? {'A' if int(name) <= 4 else 'B'}", _DIGIT)
        if kind[0] not in "234" or (await wire.ask(f"INPUT? {name}", _DIGIT))[0] != "1":
            raise _wrong_type(plan)


class LakeShore224(_Monitor):
    title = "Lake Shore 224"
    links = "TCP 7777, serial, GPIB"
    example_address = "127.0.0.1:7777"
    example_input = "A"
    inputs: ClassVar[tuple[str, ...]] = ("a", "b", *_five_of("c"), *_five_of("d"))
    inputs_in_words = '"A", "B", "C1" to "C5" or "D1" to "D5"'
    framing = Framing(57_600, 7, "odd")

    def thermistor_plan(self, channel: Input) -> InputPlan:
        smallest_range(channel, (100_000,), self.title)
        return self.plan(channel)

    async def latest(self, wire: Wire, plan: InputPlan) -> tuple[str, str]:
        name = plan.input.upper()
        reading = await wire.reading(f"SRDG? {name};:RDGST? {name};:INTYPE? {name}", _READING_224, name)
        if reading["type"] != ("3" if plan.is_thermistor else "2"):
            raise _wrong_type(plan)
        return reading["value"], reading["status"]


class LakeShore336(LakeShore224):
    title = "Lake Shore 336"
    inputs = ("a", "b", "c", "d", *_five_of("d"))
    inputs_in_words = '"A" to "D", or "D1" to "D5" with a 3062 card'
