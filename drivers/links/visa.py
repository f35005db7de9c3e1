"""VXI-11, HiSLIP, GPIB cards and USB, through pyvisa on one thread per link."""

import asyncio
import contextlib
import logging
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import serial

from drivers.links.link import OPEN_S, Framing, Link
from drivers.links.serial import release
from drivers.links.worker import Worker
from drivers.system import GETTING_GPIB, GETTING_USB, set_exclusive
from drivers.trouble import LinkDown

T = TypeVar("T")

_CLOSE_S = 0.2
_GRACE_S = 2.0  # pyvisa-py overruns its own timeout by a second
_IMPORT_S = 20.0
_MOST_HUNG_THREADS = 4
_MOST_BYTES = 2048
_FIRST_USE = threading.Lock()  # pyvisa's cache of libraries and managers is not thread-safe


class VisaLink(Link):
    advice = "check the address, and that the instrument is switched on and set to this interface"

    def __init__(self, name: str, library: str, framing: Framing) -> None:
        self._name, self._library, self._framing = name, library, framing
        self.is_bus = not (name.upper().startswith("ASRL") or name.upper().endswith("::SOCKET"))
        self._worker: Worker | None = None
        self._ending: list[Worker] = []
        self._session = _Session()

    async def open(self) -> None:
        self._ending = [worker for worker in self._ending if worker.alive]
        if len(self._ending) >= _MOST_HUNG_THREADS:
            raise LinkDown(f"VISA calls to {self._name} hang; the instrument may need a power cycle")
        self._worker, self._session = Worker(self._name), _Session()
        session = self._session
        await self._call(lambda: session.open(self._name, self._library, self._framing), _IMPORT_S)
        if self.is_bus:  # on a closed socket, pyvisa-py's clear() never returns
            await self._call(session.clear, OPEN_S)

    async def write(self, data: bytes) -> None:
        if self.trace:
            self.trace(">", data)
        session, timeout_s = self._session, max(OPEN_S, self.patience_s)  # a busy meter may hold the bus
        await self._call(lambda: session.write(data, timeout_s), timeout_s)

    async def receive(self, timeout_s: float) -> bytes:
        read = self._session.read_message if self.is_bus else self._session.read_line
        data = await self._call(lambda: read(timeout_s), timeout_s)
        if data and self.trace:
            self.trace("<", data)
        # On a bus, END closes a message that has no terminator.
        return data + b"\n" if data and self.is_bus else data

    async def go_to_local(self) -> None:
        if self.is_bus:
            await self._call(self._session.go_to_local, OPEN_S)

    async def close(self) -> None:
        if worker := self._worker:
            self._worker = None
            self._ending.append(worker)
            await worker.end(self._session.close, _CLOSE_S)

    async def _call(self, function: Callable[[], T], timeout_s: float) -> T:
        if not self._worker:
            raise LinkDown("the link is closed")
        try:
            async with asyncio.timeout(timeout_s + _GRACE_S):
                return await self._worker.call(function)
        except Exception as error:  # the backends raise every kind, bare Exception too
            raise LinkDown(self._diagnosis(error)) from error

    def _diagnosis(self, error: Exception) -> str:
        text = " ".join(str(error).split())[:200]
        # pyvisa-py gives the first where it can tell what is missing, and else the second.
        lacks_library = "install" in text.lower() or "no class registered" in text.lower()
        if lacks_library and self._name.upper().startswith("GPIB"):
            return (
                f"there is no GPIB library; {GETTING_GPIB}, "
                "or for a Prologix adapter give its own address and set gpib_address"
            )
        if lacks_library and self._name.upper().startswith("USB"):
            return f"there is no USB library; {GETTING_USB}"
        if isinstance(error, PermissionError):
            return f"no permission to open {self._name}; give this user access to the device"
        if isinstance(error, ConnectionRefusedError):
            return f"{self._name} refuses the connection; {self.advice}"
        return f"VISA fails on {self._name} ({text or 'the call hangs'}); {self.advice}"


class _Session:
    """The blocking side. Only the worker's thread touches it."""

    _resource: Any = None

    def open(self, name: str, library: str, framing: Framing) -> None:
        with _FIRST_USE:
            import pyvisa
            from pyvisa.constants import ControlFlow, Parity, StopBits

            logging.getLogger("pyvisa").setLevel(logging.CRITICAL)  # it would log every retry
            # All links share this manager, so none may close it.
            manager = pyvisa.ResourceManager(library)
        self._resource = resource = manager.open_resource(name, open_timeout=round(OPEN_S * 1000))
        _notice_closed_peer(resource)
        if port := _serial_port(resource):
            set_exclusive(port, True)
        if isinstance(resource, pyvisa.resources.SerialInstrument):
            resource.baud_rate = framing.baud or 9600
            resource.data_bits = framing.data_bits
            resource.parity = Parity[framing.parity]
            resource.stop_bits = StopBits(10 * framing.stop_bits)
            flows = {"rtscts": ControlFlow.rts_cts, "xonxoff": ControlFlow.xon_xoff}
            resource.flow_control = flows.get(framing.flow_control, ControlFlow.none)

    def clear(self) -> None:
        with contextlib.suppress(Exception):  # USB has none; the identity query then finds the step
            self._resource.clear()

    def write(self, data: bytes, timeout_s: float) -> None:
        self._resource.timeout = timeout_s * 1000
        self._resource.write_raw(data)

    def read_message(self, timeout_s: float) -> bytes:
        return self._read(_MOST_BYTES, timeout_s)

    def read_line(self, timeout_s: float) -> bytes:
        """Read a line byte by byte, as pyvisa knows one terminator only and drops its input at a timeout."""
        deadline, line = time.monotonic() + timeout_s, b""
        while len(line) < _MOST_BYTES and (left_s := deadline - time.monotonic()) > 0:
            line += (byte := self._read(1, left_s))
            if byte in b"\r\n":
                break
        return line

    def _read(self, count: int, timeout_s: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        self._resource.timeout = max(1, timeout_s * 1000)
        try:
            return bytes(self._resource.read_bytes(count, break_on_termchar=True))
        except VisaIOError as error:
            if error.error_code == StatusCode.error_timeout:
                return b""
            raise

    def go_to_local(self) -> None:
        from pyvisa.constants import RENLineOperation

        library, handle = self._resource.visalib, self._resource.session
        with contextlib.suppress(Exception):  # not every backend can
            library.gpib_control_ren(handle, RENLineOperation.address_gtl)
        with contextlib.suppress(Exception):  # pyvisa-py has VXI-11's call for it, but does not use it
            vxi11 = library.sessions[handle]
            vxi11.interface.device_local(vxi11.link, 0, 0, 500)

    def close(self) -> None:
        if (resource := self._resource) is None:
            return
        library, handle = resource.visalib, resource.session
        try:
            if port := _serial_port(resource):
                release(port)
            resource.close()
        finally:  # pyvisa remembers every session that there has been
            for register in ("sessions", "_last_status_in_session", "_ignore_warning_in_session"):
                getattr(library, register, {}).pop(handle, None)


def _serial_port(resource: Any) -> serial.Serial | None:
    """Return the port under one of pyvisa-py's resources."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    port = getattr(session, "interface", None)
    return port if isinstance(port, serial.Serial) else None


class _AlertSocket(socket.socket):
    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if not (data := super().recv(size, flags)):
            raise ConnectionResetError("the instrument closed the connection")
        return data


def _notice_closed_peer(resource: Any) -> None:
    """Make a closed connection an error. pyvisa-py takes it for "nothing yet", and spins on it."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    for owner, name in ((session, "interface"), (getattr(session, "interface", None), "sock")):
        if type(plain := getattr(owner, name, None)) is socket.socket:
            timeout_s, alert = plain.gettimeout(), _AlertSocket(fileno=plain.detach())
            alert.settimeout(timeout_s)
            setattr(owner, name, alert)
