"""A simulated instrument's interface: bytes in, and replies out in order and in their time."""

import asyncio
import contextlib
import re
import time
from collections import deque
from collections.abc import Callable

from drivers.simulators.device import Device, NoData
from drivers.simulators.faults import Faults, Kind, Pieces
from drivers.simulators.scanning import Scanning

Send = Callable[[bytes], None]

_LINE_END = re.compile(rb"[\r\n]+")
_LONGEST_LINE, _MOST_LINES = 1024, 1024
_TIMER_S = 0.001  # the event loop wakes up to this much late


class Port:
    def __init__(self, device: Device, faults: Faults, send: Send, hang_up: Callable[[], None]) -> None:
        self.device = device
        self._faults, self._send, self._hang_up = faults, send, hang_up
        self._partial = b""
        self._lines: deque[bytes] = deque(maxlen=_MOST_LINES)
        self._pieces: deque[tuple[float, bytes]] = deque()
        self._timer: asyncio.Handle | None = None
        self._deaf_until = 0.0
        self.idle = asyncio.Event()
        self.idle.set()

    def receive(self, data: bytes) -> None:
        *lines, partial = _LINE_END.split(self._partial + data)
        self._partial = partial[:_LONGEST_LINE]
        self._lines.extend(line[:_LONGEST_LINE] for line in lines if line.strip())
        self._work()

    def clear(self) -> None:
        """Abandon the reading in hand, as a device clear does."""
        if self._timer:
            self._timer.cancel()
        self._timer, self._partial = None, b""
        self._lines.clear()
        self._pieces.clear()
        self.idle.set()

    def _work(self) -> None:
        while not self._timer and (self._pieces or self._lines):
            if not self._pieces:
                self._execute(self._lines.popleft())
                continue
            delay_s, data = self._pieces.popleft()
            if delay_s:
                self._send_at(time.monotonic() + delay_s, data)
            elif data:
                self._send(data)
        if self._timer:
            self.idle.clear()
        else:
            self.idle.set()

    def _send_at(self, due: float, data: bytes) -> None:
        """Send on time, so that a benchmark can take `reading_s` for the instrument's own pace."""
        if (left_s := due - time.monotonic()) > 0:
            self._timer = asyncio.get_running_loop().call_later(
                max(left_s - _TIMER_S, 0), self._send_at, due, data
            )
        elif self._timer:
            self._timer = None
            self._pieces.appendleft((0, data))
            self._work()
        else:
            self._pieces.appendleft((0, data))

    def _execute(self, line: bytes) -> None:
        device, command = self.device, line.decode("latin-1").strip()
        if device.least_gap_s:
            if time.monotonic() < self._deaf_until:
                return
            self._deaf_until = time.monotonic() + device.least_gap_s
        if fault := self._faults.draw(command):
            if fault == "hang_up":
                self.clear()
                self._hang_up()
                return
            self._disturb(fault)
        try:
            reply = device.answer(command)
            if reply and fault == "swapped" and device.other_programs_queries:
                reply = device.answer(self._faults.random.choice(device.other_programs_queries))
        except NoData:
            reply = None
        pieces: Pieces = [(device.busy_s, b"")] if device.busy_s else []
        device.busy_s = 0
        if reply:
            data, end = reply.encode("latin-1"), device.reply_end.encode()
            pieces += self._faults.spoil(fault, line, data, end) if fault else [(0, data + end)]
        self._pieces.extend(pieces)

    def _disturb(self, fault: Kind) -> None:
        device = self.device
        device.open_lead |= fault == "overload"
        device.unbalanced |= fault == "unbalanced"
        device.stuck |= fault == "stuck"
        if fault == "power_cycle":
            device.power_cycle()
        elif fault == "panel" and device.panel_touches:
            device.touch_panel(self._faults.random.choice(device.panel_touches))
        elif fault == "frozen" and isinstance(device, Scanning):
            device.frozen_until = time.monotonic() + 2 * self._faults.slow_s


class BusPort:
    """An instrument's interface on GPIB, where a reply waits until it is fetched."""

    def __init__(self, device: Device, faults: Faults, hang_up: Callable[[], None]) -> None:
        self.device = device
        self._port = Port(device, faults, self._hold, hang_up)
        self._output = b""
        self._ready = asyncio.Event()
        self._messages = 0

    def _hold(self, data: bytes) -> None:
        self._output = (self._output + data)[-4 * _LONGEST_LINE :]
        self._ready.set()

    def write(self, message: bytes) -> None:
        self.device.remote = True  # being addressed to listen does that
        self._output = b""  # IEEE 488.2: a new message interrupts an unread reply
        self._messages += 1
        self._port.receive(message + b"\n")

    async def released(self, timeout_s: float | None = None) -> bool:
        """Say whether the last write ends in that time."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                return not self.device.holds_bus or await self._port.idle.wait()
        return False

    async def read(self, timeout_s: float) -> tuple[bytes, bool]:
        """Return what comes in that time, and whether EOI ended it."""
        if not self._output:
            self._ready.clear()
            messages = self._messages
            try:
                async with asyncio.timeout(timeout_s):
                    await self._ready.wait()
            except TimeoutError:
                return b"", False
            if messages != self._messages:  # a read left over from an earlier connection
                return b"", False
        data, self._output = self._output, b""
        if data.endswith(b"\r"):  # GPIB replies end in LF
            data = data[:-1] + b"\n"
        return data, data.endswith(b"\n")

    @property
    def status_byte(self) -> int:
        return 16 if self._output else 0

    def clear(self) -> None:
        self._port.clear()
        self._output = b""
