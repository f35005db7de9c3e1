"""GPIB through a Prologix adapter or an AR488, which several instruments can share."""

import asyncio
import contextlib
import re
import time
from collections.abc import AsyncIterator

from drivers.links.link import ByteStream, Link
from drivers.trouble import LinkDown, shown

_SPECIAL = re.compile(rb"[\r\n\x1b+]")
_ANY_VERSION = re.compile(rb"(?<![^\r\n])[^\r\n]*(?:Prologix|AR488|GPIB|version)[^\r\n]*[\r\n]+", re.I)
# No terminator is added, EOI goes with the last byte, and EOI in a reply is marked by LF.
_SET_UP = (b"++mode 1", b"++auto 0", b"++eos 3", b"++eoi 1", b"++eot_enable 1", b"++eot_char 10")
_ASK_VERSION = b"++ver\n"
_ARDUINO_ROOM = 63 - len(_ASK_VERSION)  # its buffer of 64 bytes holds 63
_DRAIN_S = 0.02
_ASK_AGAIN_S = 0.5
_ANSWER_S = 4.0  # longer than an Arduino's restart, or a ++read that an earlier program left running
_QUIET_S = 0.05
_TURN_ALONE_MS, _TURN_SHARED_MS = 500, 30
_MOST_BYTES = 4096


class Adapter:
    """A GPIB adapter. Each instrument has the bus for one short turn, so a slow one does not hold it.

    The adapter says nothing when a `++read` ends. So each is followed by `++ver`, and only what comes
    before that answer belongs to the instrument that was addressed.
    """

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream
        self._lock = asyncio.Lock()
        self.users: set[Link] = set()
        self._is_open = False
        self.connections = 0
        self._received = b""
        self._version = _ANY_VERSION
        self._versions_owed = 0
        self._reading = False
        self._sent: dict[bytes, int] = {}
        self.is_prologix = False  # any other is taken for an Arduino
        self._unconfirmed = 0  # bytes sent since the adapter last answered

    @contextlib.asynccontextmanager
    async def turn(self, user: Link, gpib_address: int) -> AsyncIterator[None]:
        async with self._lock:
            self._stream.trace = user.trace
            try:
                if not self._is_open:
                    await self._open()
                if self._reading:  # a turn was cancelled half-way
                    await self._end_of_read()
                await self._set(b"addr", gpib_address)
                yield
            except LinkDown:
                await self.close()
                raise

    async def write(self, line: bytes) -> None:
        """Send a line. An Arduino has no handshake, and loses what overflows its buffer while it is busy."""
        if not self.is_prologix:
            if self._unconfirmed and self._unconfirmed + len(line) > _ARDUINO_ROOM:
                await self._end_of_read()
            while len(line) > _ARDUINO_ROOM:  # it is idle, so it takes each piece in at once
                await self._stream.write(line[:_ARDUINO_ROOM])
                await asyncio.sleep(_DRAIN_S)
                line = line[_ARDUINO_ROOM:]
        self._unconfirmed += len(line)
        await self._stream.write(line)

    async def read(self) -> bytes:
        """Return what the addressed instrument has to say within one turn."""
        turn_ms = _TURN_SHARED_MS if len(self.users) > 1 else _TURN_ALONE_MS
        await self._set(b"read_tmo_ms", turn_ms)
        self._stream.unread()
        await self.write(b"++read eoi\n")
        self._received, self._reading = b"", True
        # Some firmware abandons a read when the next command arrives, so let it finish first.
        deadline = time.monotonic() + turn_ms / 1000 + 0.005
        while not self._received.endswith((b"\n", b"\r")) and len(self._received) < _MOST_BYTES:
            if not (data := await self._stream.receive(deadline - time.monotonic())):
                break
            self._received += data
            deadline = time.monotonic() + turn_ms / 1000
        return (await self._end_of_read())[0]

    async def close(self) -> None:
        self._is_open = False
        await self._stream.close()

    async def _open(self) -> None:
        await self._stream.close()
        await self._stream.open()
        self._received, self._versions_owed, self._sent = b"", 0, {}
        self._version = _ANY_VERSION
        _, version = await self._end_of_read(may_be_deaf=True)
        self._version = re.compile(re.escape(version.strip()) + rb"[\r\n]+")  # an instrument may say GPIB too
        for _attempt in range(20):  # answers to an earlier connection
            if not await self._stream.receive(_QUIET_S):
                break
        self.is_prologix = b"Prologix" in version and b"AR488" not in version
        # Without this, each change of address wears a Prologix's EEPROM. To an AR488 it means "save now".
        for command in (b"++savecfg 0", *_SET_UP) if self.is_prologix else _SET_UP:
            await self.write(command + b"\n")
        self._is_open = True
        self.connections += 1

    async def _set(self, name: bytes, value: int) -> None:
        if self._sent.get(name) != value:
            await self.write(b"++%s %d\n" % (name, value))
            self._sent[name] = value

    async def _end_of_read(self, may_be_deaf: bool = False) -> tuple[bytes, bytes]:
        """Return what came before the adapter's version, and the version.

        An Arduino restarts when its port is opened, and hears nothing meanwhile. So it is asked repeatedly.
        """
        self._versions_owed += 1
        await self._stream.write(_ASK_VERSION)
        deadline = time.monotonic() + _ANSWER_S
        while True:
            while version := self._version.search(self._received):
                before, self._received = self._received[: version.start()], self._received[version.end() :]
                self._versions_owed -= 1
                if not self._versions_owed:
                    self._reading, self._unconfirmed = False, 0
                    return before, version[0]
            if time.monotonic() > deadline or len(self._received) > 16 * _MOST_BYTES:
                said = f"answers {shown(self._received)}" if self._received else "does not answer"
                raise LinkDown(f"the Prologix adapter {said}; check that `address` is the adapter's")
            data = await self._stream.receive(_ASK_AGAIN_S if may_be_deaf else deadline - time.monotonic())
            self._received += data
            if may_be_deaf and not data:
                await self._stream.write(_ASK_VERSION)


class PrologixLink(Link):
    is_bus = True

    def __init__(self, adapter: Adapter, gpib_address: int) -> None:
        self._adapter, self._gpib_address = adapter, gpib_address
        self.advice = f"the adapter answers, so check that it is switched on at GPIB address {gpib_address}"
        self._written_on: int | None = None  # the connection, until a reply shows that the commands arrived

    async def open(self) -> None:
        self._written_on = None
        self._adapter.users.add(self)
        await self._send(b"++clr")
        self.longest_line = Link.longest_line if self._adapter.is_prologix else _ARDUINO_ROOM - 3

    async def write(self, data: bytes) -> None:
        await self._send(_SPECIAL.sub(b"\x1b\\g<0>", data))

    async def go_to_local(self) -> None:
        await self._send(b"++loc")

    async def _send(self, line: bytes) -> None:
        async with self._adapter.turn(self, self._gpib_address):
            if not (is_lost := self._written_on not in (None, self._adapter.connections)):
                await self._adapter.write(line + b"\n")
            self._written_on = None if is_lost else self._adapter.connections
        if is_lost:  # outside the turn, which would close the adapter to the other instruments
            raise LinkDown("the connection to the adapter was made again, so a command may have been lost")

    async def receive(self, timeout_s: float) -> bytes:
        start = time.monotonic()
        while True:
            async with self._adapter.turn(self, self._gpib_address):
                data = await self._adapter.read()
                if data and self._written_on == self._adapter.connections:
                    self._written_on = None
            waited_s = time.monotonic() - start
            if data or waited_s >= timeout_s:
                return data
            if len(self._adapter.users) > 1:  # the longer it takes, the less of the bus it gets
                await asyncio.sleep(min(waited_s / 4, 0.5, timeout_s - waited_s))

    async def close(self) -> None:
        self._adapter.users.discard(self)
        if not self._adapter.users:
            await self._adapter.close()
