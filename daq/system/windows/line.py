"""The line as a named pipe that only sends. Any user may read it, and it refuses the network."""

import _winapi
import asyncio
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from ctypes import wintypes

from daq.system.windows import api

assert sys.platform == "win32"

_PIPE_ACCESS_OUTBOUND, _PIPE_REJECT_REMOTE_CLIENTS = 2, 8
_STAY_ANONYMOUS = 0x10_0000  # SECURITY_SQOS_PRESENT: whoever has the pipe cannot act as its caller
_BUFFER = 1 << 20


def _address(name: str) -> str:
    return rf"\\.\pipe\{name}"


@asynccontextmanager
async def answering(name: str, answer: Callable[[], bytes], timeout_s: float) -> AsyncIterator[None]:
    loop = asyncio.get_running_loop()

    def answer_in_time() -> bytes:
        answered: Future[bytes] = Future()
        loop.call_soon_threadsafe(lambda: answered.set_result(answer()))
        return answered.result(timeout_s)

    pipe, closing = _new_pipe(name, first=True), api.CreateEvent(None, True, False, None)
    arguments = (name, pipe, closing, answer_in_time, timeout_s)
    serving = threading.Thread(target=_serve, args=arguments, name="t90-line", daemon=True)
    serving.start()
    try:
        yield
    finally:
        api.SetEvent(closing)
        await asyncio.to_thread(serving.join)
        _winapi.CloseHandle(closing)


def _new_pipe(name: str, first: bool = False) -> int:
    mode = _PIPE_ACCESS_OUTBOUND | _winapi.FILE_FLAG_OVERLAPPED
    mode |= _winapi.FILE_FLAG_FIRST_PIPE_INSTANCE if first else 0
    most = _winapi.PIPE_UNLIMITED_INSTANCES
    return _winapi.CreateNamedPipe(_address(name), mode, _PIPE_REJECT_REMOTE_CLIENTS, most, _BUFFER, 0, 0, 0)


def _serve(name: str, pipe: int, closing: int, answer: Callable[[], bytes], timeout_s: float) -> None:
    while _winapi.WaitForSingleObject(closing, 0) == _winapi.WAIT_TIMEOUT:
        with suppress(OSError):  # the caller has hung up or does not listen, or the event loop hangs
            _finish(_winapi.ConnectNamedPipe(pipe, overlapped=True), None, closing)
            _finish(_winapi.WriteFile(pipe, answer(), overlapped=True)[0], timeout_s, closing)
        # The next is made first, so that the name never goes. What was written can still be read.
        used, pipe = pipe, _new_pipe(name)
        _winapi.CloseHandle(used)
    _winapi.CloseHandle(pipe)


def ask(name: str, timeout_s: float) -> tuple[bytes, int]:
    pipe, pid, content = _call(_address(name), timeout_s), wintypes.ULONG(), b""
    try:
        api.GetNamedPipeServerProcessId(pipe, pid)
        with suppress(BrokenPipeError):  # which is its end
            while True:
                reading, _ = _winapi.ReadFile(pipe, _BUFFER, overlapped=True)
                _finish(reading, timeout_s)
                content += reading.getbuffer() or b""
    finally:
        _winapi.CloseHandle(pipe)
    return content, pid.value


def _call(address: str, timeout_s: float) -> int:
    deadline, flags = time.monotonic() + timeout_s, _winapi.FILE_FLAG_OVERLAPPED | _STAY_ANONYMOUS
    while True:
        try:
            return _winapi.CreateFile(address, _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, flags, 0)
        except OSError as error:
            if error.winerror != _winapi.ERROR_PIPE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.01)


def _finish(operation: "_winapi.Overlapped", timeout_s: float | None, *interruptions: int) -> None:
    """Wait for an operation on a pipe. Raises TimeoutError where the time or an interruption comes first."""
    wait_ms = _winapi.INFINITE if timeout_s is None else round(1000 * timeout_s)
    if _winapi.WaitForMultipleObjects([operation.event, *interruptions], False, wait_ms) != 0:
        operation.cancel()
        operation.GetOverlappedResult(True)
        raise TimeoutError
    operation.GetOverlappedResult(True)
