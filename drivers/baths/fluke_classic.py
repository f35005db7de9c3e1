"""Fluke and Hart baths and wells with the two-letter commands: 6020, 7037, 7341, 7381, 9141 and others.

`s=` takes its number in the unit on the display. Echo, line feeds and periodic printing are left as they are.
"""

import re

from drivers.baths.model import DECIMAL, Limits, LineModel, value_of
from drivers.baths.settings import Unit
from drivers.links.link import Framing
from drivers.trouble import BadReply

_DEGREES = rf": *(?P<value>{DECIMAL}) *(?P<unit>[CF])"
_UNIT = re.compile(r"u: *(?P<unit>[CF])", re.IGNORECASE)
_SETPOINT = re.compile(rf"set{_DEGREES}", re.IGNORECASE)
_TEMPERATURE = re.compile(rf"t{_DEGREES}", re.IGNORECASE)
_CUTOUT = re.compile(rf"cu?{_DEGREES}, *(?P<state>in|out)", re.IGNORECASE)
_HIGH_LIMIT = re.compile(rf"hl: *(?P<value>{DECIMAL})(?: *[CF])?", re.IGNORECASE)


class FlukeClassic(LineModel):
    title = "Fluke or Hart bath"
    framing = Framing(2400)
    identity_query = "*ver"
    # Some baths name their controller, such as the 2100. The readouts, 15xx, answer *ver too.
    identity_form = r"^ver\. *[2679]\d{3}\w*, *\d+\.\d+$"
    chatter = _TEMPERATURE

    _unit: Unit = "C"

    async def unit(self) -> Unit:
        self._unit = "F" if (await self.wire.ask("u", _UNIT))["unit"] in "fF" else "C"
        return self._unit

    def _degrees(self, reply: re.Match[str]) -> float:
        if reply["unit"].upper() != self._unit:
            raise BadReply(f"the bath says that it shows °{self._unit}, and then answers {reply[0]!r}")
        return value_of(reply)

    async def setpoint(self) -> float:
        return self._degrees(await self.wire.ask("s", _SETPOINT))

    async def temperature(self) -> float:
        return self._degrees(await self.wire.ask("t", _TEMPERATURE))

    async def limits(self) -> Limits:
        cutout = await self.wire.ask_if_known("c", _CUTOUT)
        high = await self.number_if_known("hl", _HIGH_LIMIT)
        return Limits(None, high, self._degrees(cutout) if cutout else None)

    async def alarm(self) -> str | None:
        cutout = await self.wire.ask_if_known("c", _CUTOUT)
        return "its cutout has tripped" if cutout and cutout["state"].lower() == "out" else None

    @property
    def tells_alarms(self) -> bool:
        return self.wire.known.get("c", False)

    async def write_setpoint(self, value: float) -> None:
        await self.wire.send(f"s={value:.2f}")
