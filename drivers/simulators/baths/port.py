"""A simulated bath's interface, for a server on loopback or a pty, or for a link with no I/O at all."""

import asyncio
from collections import deque
from collections.abc import Callable

from drivers.links.link import ByteStream
from drivers.simulators.baths.bath import SimulatedBath
from drivers.simulators.faults import Faults, Kind
from drivers.simulators.port import Send
from drivers.trouble import LinkDown

LINK_FAULTS: tuple[Kind, ...] = (
    "late",
    "split",
    "garbled",
    "fragment",
    "unterminated",
    "padded",
    "echoed",
    "doubled",
    "endless",
    "missing",
    "hang_up",
)
_LONGEST_REQUEST = 1024


class BathPort:
    def __init__(self, bath: SimulatedBath, faults: Faults, send: Send, hang_up: Callable[[], None]) -> None:
        self._bath, self._faults, self._send, self._hang_up = bath, faults, send, hang_up
        self._received = b""
        self._pieces: deque[tuple[float, bytes]] = deque()
        self._timer: asyncio.Handle | None = None

    def receive(self, data: bytes) -> None:
        self._received = (self._received + data)[-_LONGEST_REQUEST:]
        while found := self._bath.request_form.search(self._received):
            self._received, request = self._received[found.end() :], found[1]
            fault = self._faults.draw(request.decode("latin-1"))
            if fault == "hang_up":
                self.clear()
                self._hang_up()
            elif reply := self._bath.receive(request):
                end = self._bath.reply_end
                self._pieces += (
                    self._faults.spoil(fault, request, reply, end) if fault else [(0, reply + end)]
                )
        self._work()

    def clear(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._received = None, b""
        self._pieces.clear()

    def _work(self) -> None:
        while self._pieces and not self._timer:
            delay_s, data = self._pieces.popleft()
            if delay_s:
                self._timer = asyncio.get_running_loop().call_later(delay_s, self._resume, data)
            elif data:
                self._send(data)

    def _resume(self, data: bytes) -> None:
        self._timer = None
        self._pieces.appendleft((0, data))
        self._work()


class DirectLink(ByteStream):
    """A link like a serial line: a late reply still comes after it was closed and opened again."""

    def __init__(self, bath: SimulatedBath, faults: Faults | None = None) -> None:
        super().__init__()
        self.plugged_in = True
        self._port = BathPort(bath, faults or Faults(), self._feed, lambda: self._break("the bath hung up"))

    async def open(self) -> None:
        if not self.plugged_in:
            raise LinkDown("the simulated bath is unplugged")
        self._begin()

    async def _send(self, data: bytes) -> None:
        if self.plugged_in:
            self._port.receive(data)

    async def close(self) -> None:
        self._break("the link is closed")
