"""All that differs between systems for the drivers: serial ports, ptys, and what to tell the user to do."""

import asyncio
import contextlib
import errno
import os
import socket
import struct
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import serial

from drivers.address import Address

if sys.platform == "win32":
    USUAL_PORT = "COM3"
    FINDING_A_PORT = "find its name in Device Manager, under Ports (COM & LPT)"
    PORT_TAKERS = "a terminal, the maker's software, t90"
    GETTING_GPIB = "install the VISA library and the GPIB driver of your card's maker (NI or Keysight)"
    GETTING_USB = "install NI's or Keysight's VISA library"
    WRITE_TIMEOUT_S = 3
else:
    USUAL_PORT = "/dev/ttyUSB0"
    FINDING_A_PORT = "find its name in " + ("/dev/serial/by-id" if sys.platform == "linux" else "/dev/cu.*")
    PORT_TAKERS = "a terminal, ModemManager, t90"
    GETTING_GPIB = "install linux-gpib with its Python binding or your card's VISA"
    GETTING_USB = "install libusb and the Python package pyusb"
    WRITE_TIMEOUT_S = 0

GETTING_ACCESS = "add this user to the port's group (often dialout)"  # Windows never asks for it
_PROC = Path("/proc")
_ESTABLISHED = "01"


def real_port(name: str) -> str:
    """Name a serial port so that all its spellings are the same."""
    return name if sys.platform == "win32" else os.path.realpath(name)


def is_pty(name: str) -> bool:
    return real_port(name).startswith(("/dev/pts/", "/dev/ttys"))


def open_port(port: serial.Serial) -> None:
    """Open a port for this process alone. An error's number says whether it is absent, busy or forbidden."""
    try:
        port.open()
    except serial.SerialException:
        if sys.platform == "win32":  # where pyserial drops the number
            try:
                os.close(os.open("\\\\.\\" + str(port.port), os.O_RDWR))
            except PermissionError:
                raise OSError(errno.EBUSY, "it is open already") from None
            except OSError:
                raise OSError(errno.ENOENT, "there is no such port") from None
        raise
    set_exclusive(port, True)


def set_exclusive(port: serial.Serial, exclusive: bool) -> None:
    """Make the kernel refuse other openers, save root. pyserial's own lock is only advisory."""
    if sys.platform != "win32":  # where every port is exclusive
        import fcntl
        import termios

        fcntl.ioctl(port.fileno(), termios.TIOCEXCL if exclusive else termios.TIOCNXCL)


class Sender:
    """What writes to one serial port, and never holds up the event loop."""

    def __init__(self, port: serial.Serial) -> None:
        self._port, self._thread = port, ThreadPoolExecutor(1)  # which starts when it is first used

    async def send(self, data: bytes) -> int | None:
        """Return how many bytes the port has taken."""
        if sys.platform == "win32":
            # pyserial has room for one write at a time, and does not say when one that never waits is done.
            return await asyncio.get_running_loop().run_in_executor(self._thread, self._port.write, data)
        # pyserial's own write either spins on a full buffer or times out a write that went.
        return os.write(self._port.fileno(), data)


def open_pty() -> tuple[int, int, str]:
    """Return our end of a new pty, which never blocks, and the other end with its name."""
    if sys.platform == "win32":
        raise OSError("Windows has no ptys; serve the simulator on a TCP port")
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    return ours, theirs, os.ttyname(theirs)


def network_cause(error: OSError) -> str:
    """Say why a connection failed, in the system's words and not in asyncio's."""
    if sys.platform == "win32" and error.errno:
        import ctypes

        return ctypes.FormatError(error.errno).rstrip(". ")
    return os.strerror(error.errno) if error.errno else str(error)


def port_users(address: Address) -> list[str]:
    """List the other programs that have an instrument's port open, each as "minicom (process 812)".

    Only Linux tells, and only root sees the programs of other users.
    """
    if sys.platform != "linux":
        return []
    if address.kind == "serial":
        port = real_port(address.place)
        return _programs(lambda files: port in files.values() and not _serves_pty(port, files))
    if address.kind == "tcp" and (sockets := set(_sockets_to(address))):
        return _programs(lambda files: not sockets.isdisjoint(files.values()))
    return []


def _programs(uses: Callable[[dict[Path, str]], bool]) -> list[str]:
    found = []
    for process in _PROC.glob("[0-9]*"):
        with contextlib.suppress(OSError):  # it has ended, or is another user's
            if int(process.name) != os.getpid() and uses(dict(_open_files(process))):
                name = (process / "comm").read_text("utf-8", errors="replace").strip()
                found.append(f"{name if name.isprintable() else ascii(name)} (process {process.name})")
    return found


def _open_files(process: Path) -> Iterator[tuple[Path, str]]:
    for descriptor in (process / "fd").iterdir():
        with contextlib.suppress(OSError):
            yield descriptor, str(descriptor.readlink())


def _serves_pty(port: str, files: dict[Path, str]) -> bool:
    """Tell a simulator or socat, which holds both ends of its pty, and reads only its own."""
    index = f"tty-index:\t{port.removeprefix('/dev/pts/')}\n"
    return any(
        index in (descriptor.parent.with_name("fdinfo") / descriptor.name).read_text("utf-8")
        for descriptor, target in files.items()
        if target.endswith("/ptmx")
    )


def _sockets_to(address: Address) -> Iterator[str]:
    try:
        found = socket.getaddrinfo(address.place, address.port, type=socket.SOCK_STREAM)
    except OSError:
        return
    peers = set()
    for family, *_, (host, *_) in found:
        packed = socket.inet_pton(family, str(host).partition("%")[0])
        words = struct.unpack(f"={len(packed) // 4}I", packed)  # as the kernel prints them
        peers.add("".join(f"{word:08X}" for word in words) + f":{address.port:04X}")
    for table in _PROC.glob("net/tcp*"):
        for row in map(str.split, table.read_text("utf-8").splitlines()[1:]):
            if row[2] in peers and row[3] == _ESTABLISHED:
                yield f"socket:[{row[9]}]"
