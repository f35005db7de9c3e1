"""Fluke 1594A and 1595A. They scan by themselves; t90 waits for each new reading."""

import math
import re
import time
from collections import deque
from collections.abc import Sequence

from drivers.dialogue.wire import NUMBER, Polling, Wire
from drivers.links.link import Framing
from drivers.model import FRESH_S, INTEGER, InputPlan, Model, Number, number, numbered
from drivers.saved_settings import Setting
from drivers.settings import Input, InstrumentSettings
from drivers.trouble import BadReply, NoValue

_READING = re.compile(
    rf"(?P<value>{NUMBER}), ?(?P<unit>[CFKOR]), ?(?P<input>\d\d?), ?"
    rf"(?P<time>\d{{4}}-\d\d-\d\d \d\d:\d\d:\d\d)"
)
_DATA = re.compile(NUMBER)
_NEW_READING = 16
_TOO_FAST = 3  # overtaken so often in a row, no reading will ever be there for a second copy
_DIGITS = 8  # at least, as in the manual's examples


class SuperThermometer(Model):
    title = "Fluke 1594A/1595A"
    links = "serial, GPIB, TCP"
    inputs = numbered((1, 24))
    inputs_in_words = "1 to 4, or 5 to 24 with scanners"
    framing = Framing(9600)
    identity = r"^FLUKE(?!,\s*(?!159[45])\d{4})"  # only the maker's name is attested
    reading_s = 60  # it may scan other inputs first

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._fetched = -math.inf
        self._ahead: re.Match[str] | None = None  # a newer reading, met while confirming one
        self._overtaken: deque[str] = deque(maxlen=_TOO_FAST)  # unconfirmed readings, all different
        self._last: dict[str, str] = {}
        self._resolutions: dict[str, float] = {}

    def plan(self, channel: Input) -> InputPlan:
        settings = channel.settings
        return InputPlan(
            self.input_name(settings.input), settings.current_ma, channel.reference_ohm is not None
        )

    def thermistor_plan(self, channel: Input) -> InputPlan:
        return self.plan(channel)  # range and current are set on the panel

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        self._fetched = -math.inf

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        if time.monotonic() - self._fetched > FRESH_S:
            self._ahead = None
            await wire.send("*CLS")
        polling = Polling(wire, f"enable channel {plan.input} and start measuring, on the panel")
        held = None  # by this input, when the last questionable reading came
        while True:
            await polling.turn()
            reading, self._ahead = self._ahead, None
            if not reading:
                if not int((await wire.ask("STAT:OPER?", INTEGER))[0]) & _NEW_READING:
                    continue
                if await _is_questionable(wire):
                    held = await _unchanged_reading(wire, plan.input, held)
                    continue
                reading = await wire.ask_or_silence("FETC?", _READING)
            if not reading or reading["input"] != plan.input or reading[0] == self._last.get(plan.input):
                continue
            held = reading[0]
            if (reading["unit"] == "R") != plan.is_ratio:
                await self._calculate(wire, plan.input, "RAT" if plan.is_ratio else "RES")
                held = None
            # Again, as the reading may be newer than the status was.
            elif not await _is_questionable(wire) and (text := await self._confirmed_value(wire, reading)):
                self._last[plan.input], self._fetched = reading[0], time.monotonic()
                return self._with_resolution(plan, number(text))

    async def _calculate(self, wire: Wire, name: str, kind: str) -> None:
        command = f"CALC{name}:TYPE"
        own = Setting(f"{command}?", "(TEMP|RES|RAT)[A-Z]*", command + " {}", kind, optional=True)
        await self.saved.save(wire, own)
        await wire.send(f"{command} {kind}", "*CLS")

    async def _confirmed_value(self, wire: Wire, reading: re.Match[str]) -> str | None:
        """Return the value if a second copy agrees. Trailing zeros are dropped, which hides a lost digit."""
        name, text, shows_temperature = reading["input"], reading["value"], reading["unit"] in "CFK"
        if shows_temperature:
            text = (await wire.ask(f"SENS{name}:DATA?", _DATA))[0]
            if text != (await wire.ask(f"SENS{name}:DATA?", _DATA))[0]:
                return None
        again = await wire.ask(f"FETC? {name}", _READING)
        if again[0] == reading[0]:
            self._overtaken.clear()
            return text
        if again["input"] != name or again["time"] < reading["time"]:
            raise BadReply("two copies of one reading differ")
        self._ahead = again
        if again[0] in self._overtaken:  # it is the line that changes readings, not the instrument
            self._overtaken.clear()
        else:
            self._overtaken.append(reading[0])
        if len(self._overtaken) < _TOO_FAST or shows_temperature:
            return None
        # There will be no second copy, so it must have as many digits as the readings around it.
        return text if all(len(text) >= other.index(",") for other in (*self._overtaken, again[0])) else None

    def _with_resolution(self, plan: InputPlan, read: Number) -> Number:
        coarsest = 10.0 ** (math.floor(math.log10(abs(read.value) or 1)) + 1 - _DIGITS)
        finest = min(read.resolution, coarsest, self._resolutions.get(plan.input, math.inf))
        self._resolutions[plan.input] = finest
        return Number(read.value, finest)


async def _is_questionable(wire: Wire) -> bool:
    """Say whether the latest reading, of whichever input, is questionable."""
    return bool(int((await wire.ask("STAT:QUES:COND?", INTEGER))[0]))


async def _unchanged_reading(wire: Wire, name: str, before: str | None) -> str:
    """Return the input's reading. Raises NoValue if it is the questionable one, or there is none."""
    reading = await wire.ask_or_silence(f"FETC? {name}", _READING)
    if not reading or before not in (None, reading[0]):
        raise NoValue("overload", "the instrument calls it questionable; see its display")
    return reading[0]
