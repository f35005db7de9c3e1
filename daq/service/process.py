"""The daemon as a process: signals, the journal, systemd, and an end that comes on time."""

import asyncio
import contextlib
import logging
import logging.handlers
import os
import sys
import threading
from collections.abc import Callable, Coroutine, Iterator
from queue import SimpleQueue
from typing import Any, NoReturn

from daq.errors import BadInput
from daq.service.daemon import Daemon
from daq.service.health import summary
from daq.system import clock, loop, signals, systemd

_LINGER_S = 1.5


def run(job: Coroutine[Any, Any, None], level: int = logging.INFO) -> None:
    """Run a daemon's event loop, with its messages on standard error."""
    last_resorts: list[threading.Timer] = []

    async def main() -> None:
        status = 1
        try:
            await job
            status = 0
        except BadInput:
            status = 2
            raise
        finally:
            # By now all is written. A thread that hangs in a TLS handshake may not delay the exit.
            last_resorts.append(timer := threading.Timer(_LINGER_S, os._exit, [status]))
            timer.daemon = True
            timer.start()

    try:
        with _journal(level), clock.staying_awake():
            loop.run(main())
    finally:
        for timer in last_resorts:
            timer.cancel()


async def serve(
    daemon: Daemon, duration_s: float | None, show: Callable[[], None] | None, reloads: bool = True
) -> None:
    """Run until it is stopped, or to the end of the duration. `show` is called twice a second.

    Without `reloads`, the closing of its terminal ends it on every system.
    """
    reload_asked = asyncio.Event()
    status_line = ""

    def stop() -> None:
        systemd.notify("STOPPING=1")
        daemon.stop()

    def tell_systemd(*news: str) -> None:
        nonlocal status_line
        before, status_line = status_line, summary(daemon.health(), len(daemon.channels))
        if news or status_line != before:
            systemd.notify(*news, f"STATUS={status_line}")

    def ready() -> None:
        tell_systemd("READY=1")
        if systemd.is_listening():
            daemon.spawn(_every(1, tell_systemd))
        if duration_s:
            asyncio.get_running_loop().call_later(duration_s, stop)
        daemon.spawn(_reload_when(reload_asked, daemon))
        if period_s := systemd.watchdog_period_s():
            daemon.spawn(_every(period_s, reassure))
        if show:
            daemon.spawn(_every(0.5, show))

    def reassure() -> None:
        if daemon.progressing:
            systemd.notify("WATCHDOG=1")

    with signals.listening(lambda _: stop(), reload_asked.set if reloads else None):
        await daemon.run(ready)


async def _reload_when(asked: asyncio.Event, daemon: Daemon) -> NoReturn:
    while True:
        await asked.wait()
        asked.clear()
        systemd.notify_reloading()
        await daemon.reload()
        systemd.notify("READY=1")  # after a refusal too: the old settings are running


async def _every(period_s: float, action: Callable[[], None]) -> NoReturn:
    while True:
        action()
        await asyncio.sleep(period_s)


class _Stderr(logging.Handler):
    """A handler that looks standard error up each time, since the live table replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError, ValueError):
            print(self.format(record), file=sys.stderr, flush=True)


@contextlib.contextmanager
def _journal(level: int) -> Iterator[None]:
    """Send messages out through a thread, so that a blocked terminal or journal stalls no reading."""
    handler = _Stderr()
    plain = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
    handler.setFormatter(systemd.JournalFormatter() if systemd.stderr_is_journal() else plain)
    queue: SimpleQueue[logging.LogRecord] = SimpleQueue()
    logger, into_queue = logging.getLogger("t90"), logging.handlers.QueueHandler(queue)
    listener = logging.handlers.QueueListener(queue, handler)
    logger.setLevel(level)
    logger.addHandler(into_queue)
    listener.start()
    try:
        yield
    finally:
        logger.removeHandler(into_queue)
        listener.stop()
