"""Additel 286. It scans by itself; t90 only asks, and waits for a channel's next record."""

import math
import re
import time
from collections.abc import Sequence

from drivers.dialogue.wire import Polling, Wire
from drivers.model import DECIMAL, FRESH_S, InputPlan, Model, Number, number, one_of, smallest_range
from drivers.settings import Input
from drivers.trouble import NoValue

_LATEST = "SCAN:DATA:Last? 2"  # 2 asks for each record's time, in steps of 100 ns
_RECORDS = re.compile(r'"[ !#-~]*"')
# Channel, unit, count, time, raw value, filtered value, and for a thermometer its temperature.
_RECORD = re.compile(
    rf'(?<=[";])(?P<input>[\w-]+),(?P<unit>\d{{4}}),1,(?P<time>\d{{18}}),(?P<value>{DECIMAL}|-+),[^;"]*;'
)
_OHMS = "1281"
# After name, enabled and label: the function, and after four more fields the wires.
_RESISTANCE = r"2(?:,\d+){4},4,[01]"
_PLATINUM = r"(?:3|102|106)(?:,\d+){4},4(?:,[^,]*){3},0,\d+"  # the 0 is for no √2 current
_THERMISTOR = r"4(?:,\d+){4},[24],.*"


class Additel286(Model):
    title = "Additel 286"
    links = "TCP 8000"
    example_address = "127.0.0.1:8000"
    example_input = "REF1"
    inputs = (
        "ref1",
        "ref2",
        *(f"ch{box}-{n:02}{side}" for box in range(1, 5) for n in range(1, 11) for side in "ab"),
    )
    inputs_in_words = '"REF1", "REF2", or a name on its display such as "CH1-01A"'
    terminator = "crlf"
    identity = r"^'?\w+'?,\s*TAU-HOST"  # it gives no maker and no model
    longest_reply = 16_384  # 82 channels on one line
    reading_s = 120  # it may scan other channels first

    _asked = -math.inf
    _records: dict[str, re.Match[str]]

    def thermistor_plan(self, channel: Input) -> InputPlan:
        """Plan a thermistor's input, up to 120 kΩ. Above that the current changes, unseen by t90."""
        smallest_range(channel, (120_000,), self.title)
        plan = self.plan(channel)
        return plan._replace(current_ma=one_of("current_ma", plan.current_ma or 0.01, (0.01,), self.title))

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        self._asked, self._records = -math.inf, {}

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        name = plan.input.upper()
        await _require_set_up(wire, plan)
        record = await self._next_record(wire, name)
        await _require_set_up(wire, plan)
        if record["unit"] != _OHMS:
            raise NoValue("bad_reply", f"{name} is not in ohms (unit {record['unit']}); set it on the panel")
        if record["value"].endswith("-"):
            raise NoValue("overload", "the instrument has no valid value; check the thermometer's leads")
        return number(record["value"])

    async def _next_record(self, wire: Wire, name: str) -> re.Match[str]:
        """Wait for a record that is new, and comes twice alike. An unscanned channel keeps its old one."""
        copy = self._records.get(name) if time.monotonic() - self._asked < FRESH_S else None
        stale_time = copy and copy["time"]
        polling = Polling(wire, f"enable {name} and start scanning, on the panel")
        while True:
            await polling.turn()
            await self._ask(wire)
            if record := self._records.get(name):
                stale_time = stale_time or record["time"]
                if record["time"] != stale_time and copy and record[0] == copy[0]:
                    return record
            copy = record

    async def _ask(self, wire: Wire) -> None:
        reply = await wire.ask(_LATEST, _RECORDS)
        self._asked = time.monotonic()
        self._records = {record["input"]: record for record in _RECORD.finditer(reply[0])}


async def _require_set_up(wire: Wire, plan: InputPlan) -> None:
    name = plan.input.upper()
    form, kind = (
        (_THERMISTOR, "a thermistor")
        if plan.is_thermistor
        else (f"{_RESISTANCE}|{_PLATINUM}", "a four-wire PRT at the normal current")
    )
    reply = await wire.ask(f'CHANnel:CONFig? "{name}"', re.compile(rf"{name},[01],[^,]*,(?P<set_up>.+)"))
    if not re.fullmatch(form, reply["set_up"]):
        raise NoValue("bad_reply", f"{name} is not set to {kind}; set it up on the panel")
