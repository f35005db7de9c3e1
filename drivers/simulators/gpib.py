"""The two ways to a simulated GPIB bus: a Prologix adapter or its Arduino copy, and a VXI-11 gateway."""

import asyncio
import re
import struct
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping

from drivers.simulators.port import BusPort, Send

_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)
_MOST_BYTES = 65_536
_VERSION = b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n"
_ARDUINO_VERSION = b"AR488 GPIB controller, ver. 0.51.28, 16/02/2024\r\n"
_ARDUINO_BUFFER = 63


class _InOrder(ABC):
    """A listener that takes one message after another, though some take time."""

    def __init__(self, send: Send) -> None:
        self.send = send
        self.received = b""
        self._messages: deque[bytes] = deque(maxlen=1024)
        self._task: asyncio.Task[None] | None = None

    @abstractmethod
    def next_message(self) -> bytes | None: ...

    @abstractmethod
    async def handle(self, message: bytes) -> None: ...

    def receive(self, data: bytes) -> None:
        self.received = (self.received + data)[-_MOST_BYTES:]
        self._messages.extend(iter(self.next_message, None))
        if self._messages and (not self._task or self._task.done()):
            self._task = asyncio.create_task(self._work())

    async def _work(self) -> None:
        while self._messages:
            await self.handle(self._messages.popleft())

    def clear(self) -> None:
        """End the connection. What has arrived whole is still carried out, but its replies go nowhere."""
        self.received = b""


class Prologix(_InOrder):
    def __init__(self, bus: Mapping[int, BusPort], send: Send) -> None:
        super().__init__(send)
        self._bus = bus
        self._settings = {"addr": min(bus), "auto": 0, "read_tmo_ms": 500, "eot_enable": 0, "eot_char": 0}
        self._settings |= {"mode": 1, "eoi": 1, "eos": 0, "savecfg": 1}

    def next_message(self) -> bytes | None:
        if not (line := _LINE.match(self.received)):
            return None
        self.received = self.received[line.end() :]
        return line[1]

    async def handle(self, message: bytes) -> None:
        port = self._bus.get(self._settings["addr"])
        if message.startswith(b"++"):
            await self._command(port, *message[2:].decode("latin-1").lower().split() or [""])
        elif port and message:
            # The adapter drops a + that is not escaped.
            port.write(re.sub(rb"\x1b(.)|\+", lambda found: found[1] or b"", message, flags=re.DOTALL))
            await port.released()
            if self._settings["auto"]:
                await self._read(port)

    async def _command(self, port: BusPort | None, name: str, *arguments: str) -> None:
        if name in self._settings and not arguments:
            self.send(b"%d\r\n" % self._settings[name])
        elif name in self._settings and re.fullmatch("[0-9]{1,4}", arguments[0]):
            self._settings[name] = min(int(arguments[0]), 3000)
        elif name == "ver":
            self.send(_VERSION)
        elif name == "read":
            await self._read(port)
        elif name not in ("clr", "loc", "spoll", "ifc", "trg"):
            self.send(b"Unrecognized command\r\n")
        elif port and name == "clr":
            port.clear()
        elif port and name == "loc":
            port.device.remote = False
        elif port and name == "spoll":
            self.send(b"%d\r\n" % port.status_byte)

    async def _read(self, port: BusPort | None) -> None:
        """Read until EOI, or until no byte has come for read_tmo_ms; then it says nothing at all."""
        timeout_s = self._settings["read_tmo_ms"] / 1000
        if not port:
            await asyncio.sleep(timeout_s)
        while port:
            data, ended = await port.read(timeout_s)
            marker = (
                bytes([self._settings["eot_char"] % 256]) if ended and self._settings["eot_enable"] else b""
            )
            self.send(data + marker)
            if ended or not data:
                return


class Ar488(Prologix):
    """An Arduino, which restarts when its port is opened, and has little room while it works on a line."""

    def __init__(self, bus: Mapping[int, BusPort], send: Send, restart_s: float = 1.5) -> None:
        super().__init__(bus, send)
        self._deaf_until = time.monotonic() + restart_s
        self.version = _ARDUINO_VERSION  # which its owner can change
        self.lost_bytes = self.eeprom_writes = 0

    def receive(self, data: bytes) -> None:
        if time.monotonic() < self._deaf_until:
            return
        pending = self.received + data
        room = _ARDUINO_BUFFER - sum(len(message) + 1 for message in self._messages)
        if not self._task or self._task.done():  # it takes the first line in as fast as it comes
            room += first.end() if (first := _LINE.match(pending)) else len(pending)
        self.lost_bytes += len(pending[room:])
        super().receive(pending[len(self.received) : room])

    async def _command(self, port: BusPort | None, name: str, *arguments: str) -> None:
        if name == "savecfg":  # whatever its argument
            self.eeprom_writes += 1
        elif name == "ver":
            self.send(self.version)
        else:
            await super()._command(port, name, *arguments)


class Vxi11(_InOrder):
    """The core channel of VXI-11 (ONC RPC, RFC 5531), without a port mapper."""

    _CREATE_LINK, _WRITE, _READ, _READ_STB, _CLEAR, _LOCAL = 10, 11, 12, 13, 15, 17
    _IO_TIMEOUT, _END, _LAST_FRAGMENT = 15, 4, 0x8000_0000

    def __init__(self, port: BusPort, send: Send, hang_up: Callable[[], None]) -> None:
        super().__init__(send)
        self._port, self._hang_up = port, hang_up
        self._unread, self._ended = b"", False

    def next_message(self) -> bytes | None:
        end = 4 + (int.from_bytes(self.received[:4]) & ~self._LAST_FRAGMENT)
        if len(self.received) < end:
            return None
        call, self.received = self.received[4:end], self.received[end:]
        return call

    def clear(self) -> None:
        super().clear()
        if self._task:
            self._task.cancel()

    async def handle(self, message: bytes) -> None:
        try:
            call_id, *_, procedure = struct.unpack_from(">6I", message)
            result = await self._call(procedure, message[40:])  # after an empty credential and verifier
        except struct.error:
            self._hang_up()
        else:
            reply = struct.pack(">6I", call_id, 1, 0, 0, 0, 0) + result
            self.send(struct.pack(">I", self._LAST_FRAGMENT | len(reply)) + reply)

    async def _call(self, procedure: int, arguments: bytes) -> bytes:
        if procedure == self._CREATE_LINK:
            return struct.pack(">4I", 0, 1, 0, 4096)
        if procedure == self._WRITE:
            timeout_ms, _, _, size = struct.unpack_from(">4I", arguments, 4)
            self._unread = b""
            self._port.write(arguments[20 : 20 + size])
            ended = await self._port.released(timeout_ms / 1000)
            return struct.pack(">2I", 0 if ended else self._IO_TIMEOUT, size)
        if procedure == self._READ:
            return await self._read(*struct.unpack_from(">2I", arguments, 4))
        if procedure == self._READ_STB:
            return struct.pack(">2I", 0, self._port.status_byte)
        if procedure == self._CLEAR:
            self._unread = b""
            self._port.clear()
        if procedure == self._LOCAL:
            self._port.device.remote = False
        return struct.pack(">I", 0)

    async def _read(self, size: int, timeout_ms: int) -> bytes:
        if not self._unread:
            self._unread, self._ended = await self._port.read(timeout_ms / 1000)
        data, self._unread = self._unread[:size], self._unread[size:]
        reason = self._END if self._ended and not self._unread else 0
        return (
            struct.pack(">3I", 0 if data else self._IO_TIMEOUT, reason, len(data))
            + data
            + bytes(-len(data) % 4)
        )
