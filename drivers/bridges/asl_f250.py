"""ASL F250, and the CTR5000 in its F250 mode.

No source shows a query for the identity or for a setting. So t90 changes no setting, as it could not put one
back, and relies on each reading to name its input and its unit.
"""

import re
from collections.abc import Sequence
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.model import DECIMAL, InputPlan, Model, Number, number
from drivers.trouble import BadReply, NoValue, shown

_READING = re.compile(rf"(?P<input>[A-D]) *(?:(?P<value>{DECIMAL}) *(?P<unit>[A-Z])|E.*)")
_STOP = "M@"


class F250(Model):
    title = "ASL F250"
    links = "serial, GPIB"
    example_keys: ClassVar = {"baud": 9600}
    example_input = "A"
    inputs = ("a", "b")
    inputs_in_words = '"A" or "B"'
    terminator = "crlf"
    identity_query = identity = None
    gap_s = 0.2
    settle_s = 5.5  # as one laboratory allows after switching
    switches_when_measuring = True

    def greeting(self, is_bus: bool) -> Sequence[str]:
        return (_STOP,)

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        """Take one reading. MA selects input A, and sends a line at each update until it is stopped."""
        name = plan.input.upper()
        reading = await wire.reading(f"M{name}", _READING, name)
        await wire.send(_STOP)
        await wire.pause(self.gap_s)
        await wire.synchronise()  # a line may have been on its way
        if reading["input"] != name:
            raise BadReply(f"{shown(reading[0])} is no reading of input {name}")
        if not reading["value"]:
            raise NoValue(
                "overload", f"it shows the error {shown(reading[0])}; check the thermometer's leads"
            )
        if reading["unit"] != "R":
            raise NoValue("bad_reply", f"it shows {shown(reading[0])}; choose ohms on the panel")
        return number(reading["value"])

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return (_STOP,)


class Ctr5000(F250):
    title = "ASL CTR5000"
