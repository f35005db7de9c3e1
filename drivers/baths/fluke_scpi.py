"""Fluke wells and portable baths that speak SCPI: 914X, 917X, 9190A, 6109A and 7109A.

Numbers carry no unit, and the output is off after power-up.
"""

import re

from drivers.baths.model import ZERO_OR_ONE, Limits, LineModel
from drivers.baths.settings import Unit
from drivers.dialogue.wire import NUMBER
from drivers.links.link import Framing

RANGES_C = {
    "9142": (-25, 150),
    "9143": (33, 350),
    "9144": (50, 660),
    "9170": (-45, 140),
    "9171": (-30, 155),
    "9172": (35, 425),
    "9173": (50, 700),
    "9190": (-95, 140),
    "6109": (35, 250),
    "7109": (-25, 140),
}
_NUMBER = re.compile(rf"(?P<value>{NUMBER})")
_UNIT = re.compile("[CF]")
_TRIPPED = "SOUR:PROT:TRIP?"


class FlukeScpi(LineModel):
    title = "Fluke well or portable bath"
    framing = Framing(9600)
    gap_s = 0.1
    identity_query = "*IDN?"
    identity_form = rf"^(?:FLUKE|HART)[^,]*, *({'|'.join(RANGES_C)})"

    _unit: Unit = "C"

    @property
    def _model(self) -> str:
        return self.identity.split(",")[1].strip()[:4]

    async def unit(self) -> Unit:
        self._unit = "F" if (await self.wire.ask("UNIT:TEMP?", _UNIT))[0] == "F" else "C"
        return self._unit

    async def setpoint(self) -> float:
        return await self.number("SOUR:SPO?", _NUMBER)

    async def temperature(self) -> float:
        queries = {"917": "SOUR:SENS:DAT? TEMP", "914": "SOUR:SENS:DATA? TEMP"}
        return await self.number(queries.get(self._model[:3], "SOUR:SENS:DATA?"), _NUMBER)

    async def limits(self) -> Limits:
        low, high = (1.8 * t_c + 32 if self._unit == "F" else t_c for t_c in RANGES_C[self._model])
        return Limits(low, high, await self.number_if_known("SOUR:PROT:SCUT:LEV?", _NUMBER))

    async def alarm(self) -> str | None:
        tripped = await self.wire.ask_if_known(_TRIPPED, ZERO_OR_ONE)
        return "its cutout has tripped" if tripped and tripped[0] == "1" else None

    @property
    def tells_alarms(self) -> bool:
        return self.wire.known.get(_TRIPPED, False)

    async def running(self) -> bool:
        return (await self.wire.ask("OUTP:STAT?", ZERO_OR_ONE))[0] == "1"

    async def write_setpoint(self, value: float) -> None:
        await self.wire.send(f"SOUR:SPO {value:.2f}")

    async def start(self) -> None:
        await self.wire.send("OUTP:STAT 1")
