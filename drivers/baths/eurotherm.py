"""What Eurotherm's two protocols share: the parameters of the Series 2000 handbook (HA026230, chapter 5).

Only the stated `device_address` is ever spoken to, since an over-temperature limiter may be on the same line.
"""

import asyncio
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from drivers.baths.model import BathModel, Limits
from drivers.baths.settings import Unit
from drivers.trouble import BadReply, Silence, shown

Reply = TypeVar("Reply")


class Parameter(NamedTuple):
    register: int
    mnemonic: str
    is_temperature: bool = False


TEMPERATURE = Parameter(1, "PV", True)
SETPOINT = Parameter(2, "SL", True)
HIGHEST = Parameter(111, "HS", True)
LOWEST = Parameter(112, "LS", True)
STATUS = Parameter(75, "SO")
IDENTITY = Parameter(122, "II")
UNIT = Parameter(516, "Q1")

_UNITS: dict[float | None, Unit] = {0: "C", 1: "F", 2: "K"}
_STATUS_BITS = {
    **{bit: f"alarm {bit + 1}" for bit in range(4)},
    4: "manual mode",
    5: "a sensor break",
    6: "a loop break",
    7: "a heater fault",
    10: "a temperature out of range",
}
# HA026230, page 5-21: the higher bits differ by series, which the identity's first two digits name.
_STATUS_BITS_OF_SERIES = {
    0x22: {8: "a load failure", 11: "a failed solid-state relay"},
    0x24: {11: "a fault in its DC control module", 14: "a fault at its sensor's input"},
}
_LONGEST_REPLY = 64
_TURN_ROUND_S = 0.02  # RTU frames are parted by silence, and a converter has to turn the line round


class Eurotherm(BathModel):
    title = "Eurotherm controller"

    _has_asked = False
    _tells_status = True
    _series = 0

    @abstractmethod
    async def read(self, parameter: Parameter) -> float | None:
        """Read a parameter. Return None where the controller says that it has no such one."""

    async def exchange(self, request: bytes, decode: Callable[[bytes], Reply | None]) -> Reply:
        """Send a request, and return its reply. `decode` gives None until it has a whole frame."""
        await asyncio.sleep(_TURN_ROUND_S * self.pace)
        self.link.unread()
        self._has_asked, received = True, b""
        await self.link.write(request)
        while len(received) < _LONGEST_REPLY and (more := await self.link.receive(self.timeout_s)):
            received += more
            if (reply := decode(received)) is not None:
                return reply
        if received:
            raise BadReply(f"{shown(received)} is no valid frame; {self.link.advice}")
        raise Silence(
            f"no controller answers at device_address {self.settings.device_address}; "
            f"check that and its protocol, and {self.link.advice}"
        )

    async def connect(self) -> str:
        await self.link.open()
        # A Modbus reply does not name its register, so a late one must not meet the next question.
        for _ in range(_LONGEST_REPLY if self._has_asked else 0):
            if not await self.link.receive(2 * self.timeout_s):
                break
        return await self.identify()

    async def identify(self) -> str:
        if not (identity := int(await self._needed(IDENTITY))):
            raise BadReply("wrong model: its identity is 0, which no Eurotherm has; check device_address")
        self._series = identity >> 8
        return f"Eurotherm {identity:04X} at device address {self.settings.device_address}"

    async def _needed(self, parameter: Parameter) -> float:
        if (value := await self.read(parameter)) is None:
            raise BadReply(f"wrong model: it has no parameter {parameter.mnemonic} ({parameter.register})")
        return value

    async def unit(self) -> Unit | None:
        return _UNITS.get(await self.read(UNIT))

    async def setpoint(self) -> float:
        return await self._needed(SETPOINT)

    async def temperature(self) -> float:
        return await self._needed(TEMPERATURE)

    async def limits(self) -> Limits:
        return Limits(await self.read(LOWEST), await self.read(HIGHEST))

    async def alarm(self) -> str | None:
        status = await self.read(STATUS)
        self._tells_status = status is not None
        bits = _STATUS_BITS | _STATUS_BITS_OF_SERIES.get(self._series, {})
        raised = [meaning for bit, meaning in bits.items() if int(status or 0) >> bit & 1]
        return f"it reports {' and '.join(raised)}" if raised else None

    @property
    def tells_alarms(self) -> bool:
        return self._tells_status
