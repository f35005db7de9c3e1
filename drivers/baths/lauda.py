"""Lauda thermostats. The wire is in °C whatever the display shows, and every command is answered."""

import re

from drivers.baths.model import DECIMAL, ZERO_OR_ONE, Limits, LineModel, Refused, Watchdog, value_of
from drivers.baths.settings import Unit
from drivers.links.link import Framing

_ERROR = r"ERR_\d{1,4}"
_DONE = re.compile(rf"OK|{_ERROR}")
_NUMBER_OR_ERROR = re.compile(rf"(?P<value>{DECIMAL})|{_ERROR}")
_FLAGS = re.compile("[01]{5,7}")
_UNNAMED_FLAGS = 5  # the Ecoline RE 204 has this many, in an order that we do not know
_MEANINGS = (
    "an error",
    "an alarm",
    "a warning",
    "overtemperature",
    "a low level",
    "a high level",
    "a missing external value",
)


class Lauda(LineModel):
    title = "Lauda thermostat"
    framing = Framing(9600)
    terminator = b"\r\n"
    identity_query = "TYPE"
    identity_form = r"^(?!OK$|ERR_)[A-Z][A-Z0-9_ ]+$"  # the maker's name is not in it

    async def unit(self) -> Unit:
        return "C"

    async def setpoint(self) -> float:
        return await self.number("IN_SP_00")

    async def temperature(self) -> float:
        return await self.number("IN_PV_00")

    async def _optional(self, query: str) -> float | None:
        reply = await self.wire.ask(query, _NUMBER_OR_ERROR)
        return value_of(reply) if reply["value"] else None

    async def limits(self) -> Limits:
        return Limits(*[await self._optional(query) for query in ("IN_SP_05", "IN_SP_04", "IN_SP_03")])

    async def alarm(self) -> str | None:
        flags = (await self.wire.ask("STAT", _FLAGS))[0]
        if len(flags) == _UNNAMED_FLAGS:
            return f"it reports a fault (STAT gives {flags})" if "1" in flags else None
        raised = [meaning for flag, meaning in zip(flags, _MEANINGS, strict=False) if flag == "1"]
        return f"it reports {' and '.join(raised)}" if raised else None

    async def running(self) -> bool:
        mode = await self.wire.ask_if_known("IN_MODE_02", ZERO_OR_ONE)  # Ecoline and Microcool lack it
        return not mode or mode[0] == "0"  # 1 is standby

    @property
    def tells_standby(self) -> bool:
        return self.wire.known.get("IN_MODE_02", False)

    async def _command(self, command: str) -> None:
        if (reply := (await self.wire.ask(command, _DONE))[0]) != "OK":
            raise Refused(f"the bath answers {command} with {reply}")

    async def write_setpoint(self, value: float) -> None:
        await self._command(f"OUT_SP_00_{value:.2f}")

    async def start(self) -> None:
        await self._command("START")

    async def watchdog(self) -> Watchdog | None:
        timeout_s = await self._optional("IN_SP_08")
        return None if timeout_s is None else Watchdog(timeout_s, await self._optional("IN_SP_07"))

    async def set_watchdog(self, watchdog: Watchdog) -> None:
        if watchdog.timeout_s:
            await self._command(f"OUT_SP_07_{watchdog.fallback:.2f}")
        await self._command(f"OUT_SP_08_{watchdog.timeout_s:g}")
