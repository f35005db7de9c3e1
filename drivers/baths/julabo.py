"""Julabo circulators. They obey only after remote control has been chosen on the panel."""

import re

from drivers.baths.model import ZERO_OR_ONE, Limits, LineModel
from drivers.baths.settings import Unit
from drivers.links.link import Framing

_STATUS = re.compile(r"(?P<code>-\d{1,4})\b.*|.*[A-Za-z].*")
_ABOUT_A_COMMAND = {-8, -9, -10, -11, -13}  # these say nothing of the bath; reading back shows a refusal
# On these, IN_SP_06 is missing, or is the watchdog's set point and would pass for a unit.
_UNIT_NOT_TOLD = re.compile("PRESTO|MAGIO|DYNEO|CORIO", re.IGNORECASE)
_UNITS: dict[float | None, Unit] = {0: "C", 1: "F"}


class Julabo(LineModel):
    title = "Julabo circulator"
    framing = Framing(4800, 7, "even", 1, "rtscts")
    gap_s = 0.3
    identity_query = "VERSION"
    identity_form = "^JULABO"

    async def unit(self) -> Unit | None:
        if _UNIT_NOT_TOLD.search(self.identity):
            return None
        return _UNITS.get(await self.number_if_known("IN_SP_06"))

    async def setpoint(self) -> float:
        return await self.number("IN_SP_00")

    async def temperature(self) -> float:
        return await self.number("IN_PV_00")

    async def limits(self) -> Limits:
        """Read the limits. The first two only warn, so the bath would take a set point beyond them."""
        return Limits(*[await self.number_if_known(query) for query in ("IN_SP_04", "IN_SP_03", "IN_PV_04")])

    async def alarm(self) -> str | None:
        status = await self.wire.ask("STATUS", _STATUS)
        if status["code"] and int(status["code"]) not in _ABOUT_A_COMMAND:
            return f"it reports {status[0]}"
        if "MANUAL" in status[0].upper():
            return "it is not under remote control, which is chosen on its panel"
        if await self.number_if_known("IN_MODE_01"):
            return "it is not using its first set point, which is chosen on its panel"
        return None

    async def running(self) -> bool:
        return (await self.wire.ask("IN_MODE_05", ZERO_OR_ONE))[0] == "1"

    async def write_setpoint(self, value: float) -> None:
        await self.wire.send(f"OUT_SP_00 {value:.2f}")

    async def start(self) -> None:
        await self.wire.send("OUT_MODE_05 1")
