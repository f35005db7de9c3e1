"""What the system knows of its clock, and keeping the computer from sleeping."""

import sys
from contextlib import AbstractContextManager
from datetime import UTC, date, datetime

if sys.platform == "win32":
    from daq.system.windows import clock as _side
else:
    from daq.system.posix import clock as _side


def elapsed() -> float:
    """Read a clock that is never stepped. It counts a suspend too: that is a gap, and no step."""
    return _side.elapsed()


def today() -> date:
    """Return the laboratory's day, which is that of the computer's time zone."""
    return datetime.now(UTC).astimezone().date()


def give_way() -> None:
    """Let the other threads have the interpreter at once."""
    _side.give_way()


def is_synchronised() -> bool | None:
    """Tell whether NTP or the like keeps the clock. None where the system does not say. It never waits."""
    return _side.is_synchronised()


def staying_awake() -> AbstractContextManager[None]:
    """Keep Windows from going to sleep when nobody touches the computer."""
    return _side.staying_awake()
