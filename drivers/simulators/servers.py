"""Where a simulator listens: a loopback socket, or a pty."""

import asyncio
import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from drivers.simulators.port import Send
from drivers.system import open_pty

LOOPBACK = "127.0.0.1"
_MOST_UNSENT_BYTES = 65_536


class Listener(Protocol):
    def receive(self, data: bytes) -> None: ...

    def clear(self) -> None:
        """Note that the connection has ended."""


Answering = Callable[[Send, Callable[[], None]], Listener]  # from how to send and how to hang up


class TcpServer:
    def __init__(self, answering: Answering, port: int = 0) -> None:
        self.answering, self.port = answering, port
        self.connections: set[asyncio.Transport] = set()

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    async def start(self) -> None:
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(lambda: _Connection(self), LOOPBACK, self.port)
        self.port = self._server.sockets[0].getsockname()[1]

    async def stop(self) -> None:
        self._server.close()
        for connection in list(self.connections):
            connection.abort()
        await asyncio.sleep(0)


class _Connection(asyncio.BufferedProtocol):
    def __init__(self, server: TcpServer) -> None:
        self._server = server
        self._buffer = memoryview(bytearray(1024))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        self._server.connections.add(transport)
        self._listener = self._server.answering(self._send, transport.abort)

    def _send(self, data: bytes) -> None:
        if not self._transport.is_closing() and self._transport.get_write_buffer_size() < _MOST_UNSENT_BYTES:
            self._transport.write(data)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._listener.receive(bytes(self._buffer[:nbytes]))

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self._transport)
        self._listener.clear()


class PtyServer:
    """A serial line: replies keep coming after a client has closed the port and opened it again."""

    def __init__(self, answering: Answering, link: Path | None = None) -> None:
        """Serve on a pty. `link` is a name that outlasts an unplugging, as those in /dev/serial/by-id do."""
        self._listener = answering(self._send, self._replug)
        self._link = link
        self._ends: tuple[int, int] | None = None

    async def start(self) -> None:
        self._plug()

    async def stop(self) -> None:
        self._unplug()

    def _plug(self) -> None:
        ours, theirs, name = open_pty()
        self._ends = ours, theirs  # holding theirs keeps it alive between clients
        self.address = str(self._link or name)
        if self._link:
            self._link.symlink_to(name)
        asyncio.get_running_loop().add_reader(ours, self._read, ours)

    def _unplug(self) -> None:
        self._listener.clear()
        if self._link:
            self._link.unlink(missing_ok=True)
        if ends := self._ends:
            self._ends = None
            asyncio.get_running_loop().remove_reader(ends[0])
            for end in ends:
                os.close(end)

    def _replug(self) -> None:
        self._unplug()
        self._plug()

    def _read(self, ours: int) -> None:
        with contextlib.suppress(BlockingIOError):
            self._listener.receive(os.read(ours, 1024))

    def _send(self, data: bytes) -> None:
        if self._ends:
            with contextlib.suppress(BlockingIOError):  # nobody is reading
                os.write(self._ends[0], data)
