"""A serial port, read by a thread of its own."""

import asyncio
import contextlib
import errno
import threading

import serial

from drivers import system
from drivers.links.link import OPEN_S, ByteStream, Framing
from drivers.links.worker import Worker
from drivers.trouble import LinkDown

_CLOSE_S = 0.4


def release(port: serial.Serial) -> None:
    """Close a port. A pty would otherwise stay exclusive."""
    with contextlib.suppress(OSError):  # unplugged, or never opened
        system.set_exclusive(port, False)
    port.close()


class SerialLink(ByteStream):
    longest_line = 100  # the input buffer of a 34401A, whose handshake POSIX cannot follow

    def __init__(self, path: str, framing: Framing) -> None:
        super().__init__()
        self._path, self._framing = path, framing
        self.character_s = 11 / (framing.baud or 9600)
        self._port = serial.Serial()
        self._worker: Worker | None = None
        self._closing = threading.Event()
        self.advice = (
            f"check the baud rate and framing ({framing} here), the terminator, "
            "and whether it needs a null-modem cable"
        )

    async def open(self) -> None:
        if self._worker and self._worker.alive and self._port.is_open:
            raise LinkDown(f"{self._path} is still closing; if this lasts, unplug its adapter")
        self._begin()
        self._closing = closing = threading.Event()
        self._worker = worker = Worker(self._path)
        try:
            self._port = port = self._unopened_port()
            self._sender = system.Sender(port)
            async with asyncio.timeout(OPEN_S):
                await worker.call(lambda: self._open(port))
        except Exception as error:  # termios.error is no OSError
            raise LinkDown(self._diagnosis(error)) from error
        worker.call(lambda: self._listen(port, worker, closing))

    def _open(self, port: serial.Serial) -> None:
        system.open_port(port)
        if self._framing.flow_control == "xonxoff":  # opening without it has undone any stray XOFF
            port.xonxoff = True

    def _unopened_port(self) -> serial.Serial:
        framing = self._framing
        if system.is_pty(self._path):  # a pty refuses any other framing
            framing = framing._replace(data_bits=8, parity="none")
        port = serial.Serial(
            baudrate=framing.baud or 9600,
            bytesize=framing.data_bits,
            parity=framing.parity[0].upper(),
            stopbits=framing.stop_bits,
            rtscts=framing.flow_control == "rtscts",
            timeout=1,
            write_timeout=system.WRITE_TIMEOUT_S,
            exclusive=True,
        )
        port.port = self._path
        return port

    def _diagnosis(self, error: Exception) -> str:
        number = getattr(error, "errno", None)
        if number == errno.ENOENT:
            return f"there is no port {self._path}; plug it in, or {system.FINDING_A_PORT}"
        if number in (errno.EACCES, errno.EPERM):
            return f"no permission to open {self._path}; {system.GETTING_ACCESS}"
        if number in (errno.EBUSY, errno.EAGAIN):
            return f"{self._path} is in use by another program; close it ({system.PORT_TAKERS})"
        return f"{self._path} cannot be opened as a serial port at {self._framing} ({error or 'it hangs'})"

    def _listen(self, port: serial.Serial, worker: Worker, closing: threading.Event) -> None:
        def deliver(data: bytes | None) -> None:
            if closing.is_set():
                return
            if data is None:
                self._break(f"{self._path} was unplugged, or another program is reading from it")
            else:
                self._feed(data)

        try:
            while not closing.is_set():
                if first := port.read(1):
                    worker.to_loop(deliver, first + port.read(port.in_waiting))
        except Exception:
            worker.to_loop(deliver, None)

    async def _send(self, data: bytes) -> None:
        try:
            written = await self._sender.send(data)
        except (BlockingIOError, serial.SerialTimeoutException):
            written = 0
        except Exception as error:
            raise LinkDown(f"{self._path} was unplugged") from error
        if written != len(data):
            raise LinkDown(f"{self._path} takes no more data; check flow_control and the cable")

    async def close(self) -> None:
        self._break("the link is closed")
        if self._worker and not self._closing.is_set():
            self._closing.set()
            if (port := self._port).is_open:
                port.cancel_read()
            await self._worker.end(lambda: release(port), _CLOSE_S)
