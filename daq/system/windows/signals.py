"""Stopping and reloading on Windows, which has no signals.

The console tells of Ctrl-C, Ctrl-Break and its own closing. Logging off and shutting down are told only
to a window, once a process has loaded user32.dll, as Python has. A named event stands for SIGHUP.
"""

import _winapi
import asyncio
import ctypes
import functools
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from ctypes import wintypes

from daq.system.stop import Stop
from daq.system.windows import api

assert sys.platform == "win32"

logger = logging.getLogger("t90")

_LOGGING_OFF, _SHUTTING_DOWN = Stop("logging off", urgent=True), Stop("the shutdown", urgent=True)
_CONSOLE_EVENTS = {
    0: Stop("Ctrl-C"),
    1: Stop("Ctrl-Break"),
    2: Stop("the closing of its console", urgent=True),
    5: _LOGGING_OFF,
    6: _SHUTTING_DOWN,
}
_WM_CLOSE, _WM_ENDSESSION, _ENDSESSION_LOGOFF = 0x10, 0x16, 0x8000_0000
_FIRST_TO_SHUT_DOWN = 0x3FF  # before t90.exe, which only starts Python, and takes it along as it ends
_OWNER_AND_ADMINISTRATORS = "D:P(A;;GA;;;OW)(A;;GA;;;BA)(A;;GA;;;SY)"
_EVENT_MODIFY_STATE = 2

_listeners: list[Callable[[Stop], object]] = []
_ending = threading.Event()  # Windows is waiting for the process to end


@contextmanager
def listening(
    stop: Callable[[Stop], None], reload: Callable[[], None] | None, guarding: bool
) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    _install()
    with ExitStack() as stack:
        _listeners.append(lambda request: loop.call_soon_threadsafe(stop, request))
        stack.callback(_listeners.remove, _listeners[-1])
        if reload:
            try:
                stack.enter_context(_reload_event(lambda: loop.call_soon_threadsafe(reload)))
            except OSError as error:
                logger.warning("t90 reload cannot reach this process (%s)", error)
        yield


def ignore_reloads() -> None:
    """Do nothing: until the event exists, nobody can ask."""


def ask_to_reload(pid: int) -> None:
    event = api.OpenEvent(_EVENT_MODIFY_STATE, False, _event_name(pid))
    api.SetEvent(event)
    _winapi.CloseHandle(event)


def _tell(stop: Stop) -> bool:
    """Pass a request on, from a thread that Windows has called. Returns whether anyone was listening."""
    listeners = list(_listeners)
    for listener in listeners:
        with suppress(RuntimeError):  # its loop has just closed
            listener(stop)
    if stop.urgent and (listeners or _ending.is_set()):
        _ending.set()
        threading.Event().wait()  # to return is to be ended at once; our own exit ends this thread
    return bool(listeners)


def _on_console_event(event: int) -> bool:
    stop = _CONSOLE_EVENTS.get(event)
    if stop is _LOGGING_OFF and _is_service():
        return True  # a service hears of every user who logs off
    return stop is not None and _tell(stop)


def _on_message(window: int, message: int, first: int, second: int) -> int:
    if message == _WM_ENDSESSION and first:
        _tell(_LOGGING_OFF if second & _ENDSESSION_LOGOFF else _SHUTTING_DOWN)
    elif message == _WM_CLOSE:
        _tell(Stop("taskkill"))
    else:
        return int(api.DefWindowProc(window, message, first, second))
    return 0


def _is_service() -> bool:
    session = wintypes.DWORD()
    api.ProcessIdToSessionId(os.getpid(), session)
    return session.value == 0


_console_handler = api.ConsoleHandler(_on_console_event)
_window_class = api.WindowClass(procedure=api.WindowProcedure(_on_message), name="t90")


@functools.cache
def _install() -> None:
    """Listen for the rest of the process's life, as removing a handler waits for one that is running."""
    api.SetConsoleCtrlHandler(_console_handler, True)
    api.SetConsoleCtrlHandler(api.ConsoleHandler(), False)  # whoever started us may have switched Ctrl-C off
    api.SetProcessShutdownParameters(_FIRST_TO_SHUT_DOWN, 0)
    threading.Thread(target=_keep_a_hidden_window, name="t90-window", daemon=True).start()


def _keep_a_hidden_window() -> None:
    try:
        api.RegisterClass(ctypes.byref(_window_class))
        api.CreateWindow(0, _window_class.name, f"t90 {os.getpid()}", 0, 0, 0, 0, 0, None, None, None, None)
    except OSError as error:
        logger.warning("logging off or shutting down may end t90 without a clean stop (%s)", error)
        return
    message = wintypes.MSG()
    while api.GetMessage(message, None, 0, 0) > 0:
        api.DispatchMessage(message)


def _event_name(pid: int) -> str:
    return rf"Global\t90-reload-{pid}"


@contextmanager
def _reload_event(reload: Callable[[], object]) -> Iterator[None]:
    event, closing = _private_event(_event_name(os.getpid())), threading.Event()

    def wait() -> None:
        while _winapi.WaitForSingleObject(event, _winapi.INFINITE) == 0 and not closing.is_set():
            reload()

    waiting = threading.Thread(target=wait, name="t90-reload", daemon=True)
    waiting.start()
    try:
        yield
    finally:
        closing.set()
        api.SetEvent(event)
        waiting.join()
        _winapi.CloseHandle(event)


def _private_event(name: str) -> int:
    descriptor = wintypes.LPVOID()
    api.ParseSecurityDescriptor(_OWNER_AND_ADMINISTRATORS, 1, ctypes.byref(descriptor), None)
    try:
        security = api.SecurityAttributes(ctypes.sizeof(api.SecurityAttributes), descriptor, False)
        event: int = api.CreateEvent(ctypes.byref(security), False, False, name)
        if ctypes.get_last_error() == _winapi.ERROR_ALREADY_EXISTS:  # with another's permissions
            _winapi.CloseHandle(event)
            raise ctypes.WinError(_winapi.ERROR_ALREADY_EXISTS)
    finally:
        api.LocalFree(descriptor)
    return event
