"""What every link offers."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from drivers.settings import FlowControl, Parity
from drivers.trouble import LinkDown

Trace = Callable[[str, bytes], None]  # ">" for bytes sent, "<" for bytes received

OPEN_S = 5.0
_MOST_UNREAD_BYTES = 65_536


class Framing(NamedTuple):
    baud: int | None  # None where no source confirms a factory setting
    data_bits: int = 8
    parity: Parity = "none"
    stop_bits: int = 1
    flow_control: FlowControl = "none"

    def __str__(self) -> str:
        return f"{self.baud} baud {self.data_bits}{self.parity[0].upper()}{self.stop_bits}"


class Link(ABC):
    """A way to an instrument. It has one owner, can be opened again, and fails only with LinkDown."""

    is_bus = False  # as on GPIB: a reply waits in the instrument until it is fetched
    trace: Trace | None = None
    advice = ""  # what to check when nothing sensible comes back
    patience_s = 0.0  # how long a busy instrument may keep a write waiting
    character_s = 0.0  # the time that one character takes on the line
    longest_line = 250  # for joined queries

    @abstractmethod
    async def open(self) -> None: ...

    @abstractmethod
    async def write(self, data: bytes) -> None: ...

    @abstractmethod
    async def receive(self, timeout_s: float) -> bytes:
        """Return the next bytes to arrive, or none if the time runs out."""

    @abstractmethod
    async def close(self) -> None: ...

    def unread(self) -> bytes:
        """Return the bytes that have arrived already."""
        return b""

    async def go_to_local(self) -> None:  # noqa: B027 (only a bus has such a message)
        """Give the front panel back."""


class ByteStream(Link):
    """A link on which bytes arrive whether they are fetched or not."""

    def __init__(self) -> None:
        self._waiter: asyncio.Future[None] | None = None
        self._arrived = b""
        self._broken: str | None = "the link is closed"

    def _begin(self) -> None:
        self._arrived, self._broken = b"", None

    def _feed(self, data: bytes) -> None:
        if self.trace:
            self.trace("<", data)
        if len(self._arrived) < _MOST_UNREAD_BYTES:
            self._arrived += data
        self._wake()

    def _break(self, reason: str) -> None:
        self._broken = self._broken or reason
        self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    @abstractmethod
    async def _send(self, data: bytes) -> None: ...

    async def write(self, data: bytes) -> None:
        if self._broken:
            raise LinkDown(self._broken)
        if self.trace:
            self.trace(">", data)
        await self._send(data)

    def unread(self) -> bytes:
        data, self._arrived = self._arrived, b""
        return data

    async def receive(self, timeout_s: float) -> bytes:
        if not self._arrived and not self._broken:
            loop = asyncio.get_running_loop()
            self._waiter = loop.create_future()
            timer = loop.call_later(timeout_s, self._wake)
            try:
                await self._waiter
            finally:
                timer.cancel()
        if self._broken and not self._arrived:
            raise LinkDown(self._broken)
        return self.unread()
