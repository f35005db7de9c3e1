"""Stopping and reloading by POSIX signals."""

import asyncio
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from daq.system.stop import Stop

assert sys.platform != "win32"

_STDERR = 2


@contextmanager
def listening(
    stop: Callable[[Stop], None], reload: Callable[[], None] | None, guarding: bool
) -> Iterator[None]:
    loop, had_terminal = asyncio.get_running_loop(), os.isatty(_STDERR)

    def hang_up() -> None:
        if reload is None or (guarding and had_terminal and not os.isatty(_STDERR)):
            stop(Stop("the closing of its terminal"))
        else:
            reload()

    actions: dict[int, Callable[[], None]] = {
        signal.SIGINT: partial(stop, Stop("Ctrl-C")),
        signal.SIGTERM: partial(stop, Stop("SIGTERM")),
    }
    if reload or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        actions[signal.SIGHUP] = hang_up
    if guarding:
        actions[signal.SIGQUIT] = partial(stop, Stop("SIGQUIT"))
        actions[signal.SIGTSTP] = lambda: None  # after Ctrl-Z nothing would guard the bath
    before = {number: signal.getsignal(number) for number in actions}
    for number, action in actions.items():
        loop.add_signal_handler(number, action)
    try:
        yield
    finally:
        for number, handler in before.items():
            loop.remove_signal_handler(number)
            signal.signal(number, handler or signal.SIG_DFL)


def ignore_reloads() -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)


def ask_to_reload(pid: int) -> None:
    os.kill(pid, signal.SIGHUP)
