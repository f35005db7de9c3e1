"""The signals that would end the process stop the run instead, so that the bath is parked first."""

import asyncio
import contextlib
import os
import signal
from collections.abc import Callable, Iterator

_STOPPING = {signal.SIGINT: "Ctrl-C", signal.SIGTERM: "SIGTERM", signal.SIGQUIT: "SIGQUIT"}
_STDERR = 2


@contextlib.contextmanager
def stopping_on_signals(stop: Callable[[str], None], reload: Callable[[], None]) -> Iterator[None]:
    loop, had_terminal = asyncio.get_running_loop(), os.isatty(_STDERR)

    def hang_up() -> None:
        """`t90 reload` sends SIGHUP too."""
        if had_terminal and not os.isatty(_STDERR):
            stop("the closing of its terminal")
        else:
            reload()

    for number, name in _STOPPING.items():
        loop.add_signal_handler(number, stop, name)
    loop.add_signal_handler(signal.SIGHUP, hang_up)
    loop.add_signal_handler(signal.SIGTSTP, lambda: None)  # after Ctrl-Z nothing would guard the bath
    try:
        yield
    finally:
        for number in (*_STOPPING, signal.SIGHUP, signal.SIGTSTP):
            loop.remove_signal_handler(number)
