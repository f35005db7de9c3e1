"""Telling systemd how the daemon is (sd_notify), and where its unit lets it write.

Outside systemd this does nothing.
"""

import contextlib
import logging
import os
import socket
import sys
import time
from pathlib import Path

_TEMPORARY = ("/tmp", "/var/tmp", "/dev/shm")  # emptied by PrivateTmp= and RemoveIPC=
_HOMES = ("/home", "/root", "/run/user")  # hidden by ProtectHome=
_SYSLOG_PRIORITY = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4}


def is_listening() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


def notify(*assignments: str) -> None:
    if sys.platform != "win32" and (address := os.environ.get("NOTIFY_SOCKET")):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, contextlib.suppress(OSError):
            sender.setblocking(False)
            abstract = address.startswith("@")
            message = "\n".join(assignments).encode(errors="replace")
            sender.sendto(message, "\0" + address[1:] if abstract else address)


def notify_reloading() -> None:
    notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


def watchdog_period_s() -> float | None:
    """Say how often to send WATCHDOG=1, or None where nobody is watching this process."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    if microseconds.isdecimal() and os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid()):
        return int(microseconds) / 2e6 or None
    return None


class JournalFormatter(logging.Formatter):
    """A formatter for the journal, which keeps its own time, and takes a line's priority from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        priority = _SYSLOG_PRIORITY.get(record.levelno, 6)
        return "\n".join(f"<{priority}>{line}" for line in super().format(record).splitlines())


def stderr_is_journal() -> bool:
    with contextlib.suppress(OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False


def is_emptied_at_stop(folder: Path) -> bool:
    """Tell whether a folder is one of the temporary ones, which t90's unit has for itself until it stops."""
    folder, own = folder.resolve(), _own_folders()
    inside = any(folder.is_relative_to(each) for each in _TEMPORARY)
    return bool(own) and inside and not any(folder.is_relative_to(each) for each in own)


def cure_for_read_only(folder: Path) -> str | None:
    """Say how the unit can be allowed to write in a folder. None where no unit stands in the way."""
    if not (own := _own_folders()) or any(folder.resolve().is_relative_to(each) for each in own):
        return None
    hidden = any(folder.resolve().is_relative_to(each) for each in _HOMES)
    lines = f"ReadWritePaths={folder}" + " and ProtectHome=read-only" * hidden
    return f"the service may write only in {own[0]}; log there, or add {lines} with `systemctl edit`"


def _own_folders() -> list[Path]:
    """List the folders of the unit's StateDirectory=. There are none outside a service."""
    return [Path(each).resolve() for each in os.environ.get("STATE_DIRECTORY", "").split(":") if each]
