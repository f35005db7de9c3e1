"""The Hart (now Fluke) readouts that run by themselves: 1590, 1529 and 1502A."""

import math
import re
import time
from collections.abc import Sequence

from drivers.dialogue.wire import NUMBER, Polling, Wire
from drivers.links.link import Framing
from drivers.model import DECIMAL, FRESH_S, InputPlan, Model, Number, number, numbered, one_of
from drivers.read_back import Check
from drivers.saved_settings import Setting
from drivers.settings import Input
from drivers.trouble import BadReply, NoValue, Silence, shown

_NEW_1590 = re.compile(r"NEW: *(\d{1,9})", re.IGNORECASE)
_READING_1590 = re.compile(
    rf"(?P<input>\d\d?): *(?P<value>{DECIMAL}) +(?P<unit>[A-Z]+)(?P<time>(?: +[\d:-]+)*)"
)
_READING_1529 = re.compile(
    rf"(?P<new>[01]), *(?P<input>[1-4]), *(?:(?P<value>{DECIMAL})|\.+), *(?P<unit>[A-Za-z]+)(?:, *\d+){{6}}"
)
_DATA_1529 = re.compile(rf"(?P<value>{DECIMAL}), *(?P<junction>{DECIMAL})")
_STAMPS_1529 = Setting("FORM:STAM?", "([01]|ON|OFF)", "FORM:STAM {}", "1|ON", optional=True)
_INCOMPATIBLE_TYPE = "-294"
_ERROR = re.compile(r"([+-]?\d+),.*")
_OHMS_1529 = re.compile(r"(K?)O(?:HMS?)?", re.IGNORECASE)
_READING_1502A = re.compile(rf"t: *(?P<value>{DECIMAL}) +(?P<unit>[CFKO])(?: +\d\d:\d\d:\d\d)?")

_SERIAL_1502A = {
    "SA=0": Setting("SA", r"[a-z ]+: *([\d:]+)", "SA={}", "[0:]+", optional=True),  # no readings unasked
    "DU=H": Setting("DU", r"[a-z ]+: *([FH])[a-z]*", "DU={}", "H", optional=True),  # no echo
}
_UNIT_1502A = Setting("T", r"t: *[\d.+-]+ +([CFKO])[ \d:]*", "U={}", "O")
_CURRENT_1502A = Setting("CU", r"[a-z: ]*0?(1|\.5)[.0]*[a-z ]*", "CU={}", ".*", optional=True)


class Hart1590(Model):
    title = "Fluke 1590"
    links = "GPIB, serial"
    example_address = "GPIB0::22::INSTR"
    inputs = numbered((1, 50))
    inputs_in_words = "the number that its display shows"
    identity_query = "v"
    identity = r"^VER:\D*1590"
    gap_s = 0.2
    reading_s = 60

    _fetched = -math.inf
    _last = ""

    def thermistor_plan(self, channel: Input) -> InputPlan:
        return self.plan(channel)  # range and current are set on the panel

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        self._fetched = -math.inf

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        if time.monotonic() - self._fetched > FRESH_S and await self._has_new(wire):
            await wire.ask("tem")
        polling = Polling(wire, f"select channel {plan.input} and start sampling, on the panel")
        while True:
            await polling.turn()
            if not await self._has_new(wire):
                continue
            reading = await wire.ask("tem", _READING_1590)
            if reading["input"] != plan.input or (reading["time"] and reading[0] == self._last):
                continue
            again = await wire.ask(f"tc({plan.input})", _READING_1590)
            if again.group("input", "value", "unit") == reading.group("input", "value", "unit"):
                if reading["unit"] != "O":
                    raise NoValue("bad_reply", f"it shows {shown(reading[0])}; choose ohms on the panel")
                self._fetched, self._last = time.monotonic(), reading[0]
                return number(reading["value"])

    async def _has_new(self, wire: Wire) -> bool:
        return int((await wire.ask("new", _NEW_1590))[1]) > 0


class Hart1529(Model):
    title = "Fluke 1529"
    links = "serial, GPIB"
    inputs = numbered((1, 4))
    inputs_in_words = "1 to 4"
    framing = Framing(9600)
    terminator = "cr"
    chatter = r"[1-4] +\S+ +[A-Za-z]+ +\d+:\d\d:\d\d\b"
    reading_s = 30

    def thermistor_plan(self, channel: Input) -> InputPlan:
        return self.plan(channel)  # range and current are set on the panel

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        self._fetched = {plan.input: -math.inf for plan in plans}
        self._resistive: set[str] = set()
        await self.saved.save(wire, _STAMPS_1529)
        await wire.send("FORM:STAM ON")  # lost at power-up, and then no reply has the right form

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        query = f"FETC? {plan.input}"
        if time.monotonic() - self._fetched[plan.input] > FRESH_S:
            await wire.ask(query, _READING_1529)
        polling = Polling(wire, f"enable channel {plan.input} on the panel")
        while (reading := await wire.ask(query, _READING_1529))["new"] == "0":
            await polling.turn()
        reading = await wire.whole(reading, query, plan.input)
        self._fetched[plan.input] = time.monotonic()
        if reading["input"] != plan.input:
            raise BadReply(f"{query} is answered for channel {reading['input']}")
        if not reading["value"]:
            raise NoValue("overload", "the instrument has no valid value; check the thermometer's leads")
        if ohms := _OHMS_1529.fullmatch(reading["unit"]):
            return _within_limits(plan, reading["value"], kilohms=bool(ohms[1]))
        if reading["unit"] not in ("C", "F", "K"):
            raise NoValue(
                "bad_reply", f"channel {plan.input} shows {reading['unit']}; set it up for this sensor"
            )
        data = await wire.reading(f"SENS{plan.input}:DATA?", _DATA_1529, f"data {plan.input}")
        await wire.ask(query, _READING_1529)  # the data may be a newer reading's, which is then no longer new
        if float(data["junction"]) or not await self._takes_resistors(wire, plan.input):
            raise NoValue("bad_reply", f"input {plan.input} is for a thermocouple; use one for resistances")
        return _within_limits(plan, data["value"], kilohms=None)

    async def _takes_resistors(self, wire: Wire, name: str) -> bool:
        """Say whether an input is for resistances: only those have a linearity parameter."""
        query = f"CAL{name}:PAR:LIN1?"  # User's Guide, 8.4.5.10
        if name in self._resistive or not wire.support.is_worth_asking(query):
            return True
        for _ in range(3):
            await wire.send("*CLS")
            answer = await wire.ask_or_silence(query, re.compile(NUMBER))
            error = await wire.ask_or_silence("SYST:ERR?", _ERROR)
            if error and error[1] == _INCOMPATIBLE_TYPE:
                wire.support.note(query, answered=True)
                return False
            if answer and error:
                wire.support.note(query, answered=True)
                self._resistive.add(name)
                return True
        if wire.known.get(query):
            raise Silence(f"no reply to {query}")
        wire.support.note(query, answered=False)
        return True


def _within_limits(plan: InputPlan, text: str, kilohms: bool | None) -> Number:
    """Return a value in ohms. If the 1529 names no unit, it is Ω or kΩ, whichever alone suits the sensor."""
    as_ohms = number(text)
    as_kilohms = Number(round(as_ohms.value * 1000, 9), as_ohms.resolution * 1000)
    if kilohms is not None:
        return as_kilohms if kilohms else as_ohms
    low, high = plan.limits_ohm
    suiting = [read for read in (as_ohms, as_kilohms) if low / 2 <= read.value <= high * 2]
    if len(suiting) != 1:
        raise NoValue("bad_reply", f"{text} could be Ω or kΩ; let the channel show resistance, on the panel")
    return suiting[0]


class Hart1502A(Model):
    title = "Fluke 1502A"
    links = "serial, GPIB"
    example_input = None
    framing = Framing(2400, flow_control="rtscts")
    terminator = "cr"
    update_s = 2

    def plan(self, channel: Input) -> InputPlan:
        plan = super().plan(channel)
        return plan._replace(current_ma=one_of("current_ma", plan.current_ma or 1, (0.5, 1.0), self.title))

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        for command, setting in () if wire.link.is_bus else _SERIAL_1502A.items():
            await self.saved.save(wire, setting)
            await wire.send(command)
        await wire.synchronise()  # a last reading may have been on its way
        await self.saved.save(wire, _UNIT_1502A)
        await self.saved.save(wire, _CURRENT_1502A)

    async def select(self, wire: Wire, plan: InputPlan) -> None:
        await wire.send("U=O", "CU=1" if plan.current_ma == 1 else "CU=.5")

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        value = r"1(\.0*)?" if plan.current_ma == 1 else r"0?\.50*"
        return [Check("current", "CU", rf"[a-z: ]*{value}[a-z ]*", r"[a-z: ]*[\d.]+[a-z ]*")]

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        reading = await wire.reading("T", _READING_1502A, plan.input)
        if reading["unit"] != "O":
            raise BadReply(f"wrong unit in {shown(reading[0])}; t90 sets the instrument up again")
        return number(reading["value"])
