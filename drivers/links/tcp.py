"""A raw TCP socket."""

import asyncio
import contextlib
import socket

from drivers.links.link import OPEN_S, ByteStream
from drivers.system import network_cause
from drivers.trouble import LinkDown

_KEEP_ALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


class TcpLink(ByteStream):
    advice = "check the port number and the terminator, and that no other program is connected"

    def __init__(self, host: str, port: int) -> None:
        super().__init__()
        self._host, self._port = host, port
        self._name = f"{host}:{port}"
        self._transport: asyncio.Transport | None = None

    async def open(self) -> None:
        self._begin()
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(OPEN_S):
                await loop.create_connection(lambda: _Connection(self), self._host, self._port)
        except OSError as error:
            raise LinkDown(self._diagnosis(error)) from error

    def _diagnosis(self, error: OSError) -> str:
        if isinstance(error, socket.gaierror):
            return f"the host name {self._host} is not known; check its spelling, or give the IP address"
        if isinstance(error, TimeoutError):
            return f"{self._name} does not answer; check the address, the cable and that it is switched on"
        if isinstance(error, ConnectionRefusedError):
            return f"{self._name} refuses the connection; check the port, and that no other program has it"
        return f"{self._name} cannot be reached ({network_cause(error)}); check the address and the network"

    async def _send(self, data: bytes) -> None:
        if self._transport:
            self._transport.write(data)

    async def close(self) -> None:
        self._break("the link is closed")
        if transport := self._transport:
            self._transport = None
            transport.abort()  # what was written is with the kernel, which still sends it
            await asyncio.sleep(0)


class _Connection(asyncio.BufferedProtocol):
    """One connection of a link. What an earlier connection still delivers is ignored."""

    def __init__(self, link: TcpLink) -> None:
        self._link = link
        self._buffer = memoryview(bytearray(1024))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = self._link._transport = transport
        connection = transport.get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEP_ALIVE.items():
            with contextlib.suppress(AttributeError, OSError):  # not every system has each
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        if self._link._transport is self._transport:
            self._link._feed(bytes(self._buffer[:nbytes]))

    def connection_lost(self, exc: Exception | None) -> None:
        if self._link._transport is self._transport:
            self._link._break(f"{self._link._name} closed the connection")
