"""Hearing that the process is to stop or to reload, and asking another process to reload."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager

from daq.system.stop import Stop

if sys.platform == "win32":
    from daq.system.windows import signals as _side
else:
    from daq.system.posix import signals as _side


def listening(
    stop: Callable[[Stop], None], reload: Callable[[], None] | None = None, *, guarding: bool = False
) -> AbstractContextManager[None]:
    """Have what would end the process call `stop` instead, on the running event loop.

    `reload` is called for `t90 reload`. On POSIX that is SIGHUP, which a terminal also sends as it closes,
    so a process that reloads outlives its terminal. One that is `guarding` a bath does not, and cannot
    be suspended either.
    """
    return _side.listening(stop, reload, guarding)


def ignore_reloads() -> None:
    """Keep a reload that comes before `listening` from ending the process."""
    _side.ignore_reloads()


def ask_to_reload(pid: int) -> None:
    """Ask a process to reload. Raises PermissionError for all but its own user and an administrator."""
    _side.ask_to_reload(pid)
