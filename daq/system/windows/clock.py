"""The clock on Windows, whose time service is asked through w32tm."""

import logging
import math
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from daq.system.windows import api

assert sys.platform == "win32"

logger = logging.getLogger("t90")

_ES_SYSTEM_REQUIRED, _ES_CONTINUOUS = 1, 0x8000_0000
_ASK_EVERY_S = 600.0
# The first line, in any language, as in "Leap Indicator: 0(no warning)". 3 is NTP's "unsynchronised".
_LEAP_INDICATOR = re.compile(rb"[^\n]*?([0-3]) ?\(")


class _TimeService:
    """What the service said last. It is asked in a thread, since that may take seconds."""

    def __init__(self) -> None:
        self._said: bool | None = None
        self._asked_at = -math.inf

    def is_synchronised(self) -> bool | None:
        if elapsed() - self._asked_at > _ASK_EVERY_S:
            self._asked_at = elapsed()
            threading.Thread(target=self._ask, name="t90-clock", daemon=True).start()
        return self._said

    def _ask(self) -> None:
        found = _LEAP_INDICATOR.match(_status())
        self._said = found[1] != b"3" if found else None


def _status() -> bytes:
    """Return nothing where the service is not running, as is usual outside a domain."""
    program = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "w32tm.exe")
    try:
        return subprocess.check_output(
            [program, "/query", "/status"],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=30,
            creationflags=subprocess.CREATE_NO_WINDOW,
        )
    except (OSError, subprocess.SubprocessError):
        return b""


is_synchronised = _TimeService().is_synchronised


def elapsed() -> float:
    return time.monotonic()


def give_way() -> None:
    time.sleep(0)


@contextmanager
def staying_awake() -> Iterator[None]:
    try:
        api.SetThreadExecutionState(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED)
    except OSError as error:
        logger.warning("the computer cannot be kept awake (%s); switch sleep off in its settings", error)
    try:
        yield
    finally:
        with suppress(OSError):
            api.SetThreadExecutionState(_ES_CONTINUOUS)
