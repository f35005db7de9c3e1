"""The line as a Unix socket. Linux's needs no disk, so it works when the disk is the trouble."""

import asyncio
import socket
import struct
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from typing import Any

assert sys.platform != "win32"

_IS_ABSTRACT = sys.platform == "linux"
_SOL_LOCAL, _LOCAL_PEERPID = 0, 2  # macOS, sys/un.h


def _address(name: str) -> str:
    return f"\0{name}" if _IS_ABSTRACT else f"/tmp/{name}.socket"


@asynccontextmanager
async def answering(name: str, answer: Callable[[], bytes], timeout_s: float) -> AsyncIterator[None]:
    class Call(asyncio.Protocol):
        def connection_made(self, transport: Any) -> None:
            transport.write(answer())
            transport.close()
            loop.call_later(timeout_s, transport.abort)  # for a caller who does not listen

    loop, address = asyncio.get_running_loop(), _address(name)
    with ExitStack() as stack:
        stack.callback((await loop.create_unix_server(Call, address)).close)
        if not _IS_ABSTRACT:
            stack.callback(Path(address).unlink, missing_ok=True)
            Path(address).chmod(0o666)
        yield


def ask(name: str, timeout_s: float) -> tuple[bytes, int]:
    with socket.socket(socket.AF_UNIX) as daemon:
        daemon.settimeout(timeout_s)
        daemon.connect(_address(name))
        pid = _peer(daemon)
        return b"".join(iter(lambda: daemon.recv(1 << 16), b"")), pid


def _peer(daemon: socket.socket) -> int:
    if sys.platform == "linux":
        pid, _, _ = struct.unpack("3i", daemon.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        return int(pid)
    return daemon.getsockopt(_SOL_LOCAL, _LOCAL_PEERPID)
