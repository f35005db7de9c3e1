"""The line on which a daemon tells its status to any user of this computer, and to nobody beyond it.

It is named after the station file. The daemon reads nothing from it.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import NamedTuple

if sys.platform == "win32":
    from daq.system.windows import line as _side
else:
    from daq.system.posix import line as _side

_ANSWER_S = 5.0


class Answer(NamedTuple):
    content: bytes
    pid: int  # 0 where the daemon runs in another container


def answering(station_file: Path, answer: Callable[[], bytes]) -> AbstractAsyncContextManager[None]:
    """Give each caller what `answer` returns on the event loop. Raises OSError where the line is taken."""
    return _side.answering(_name(station_file), answer, _ANSWER_S)


def ask(station_file: Path) -> Answer | None:
    """Call the daemon that was started from this file. None where none answers."""
    try:
        return Answer(*_side.ask(_name(station_file), _ANSWER_S))
    except OSError:
        return None


def _name(station_file: Path) -> str:
    path = os.path.normcase(os.path.realpath(station_file))
    return "t90-" + hashlib.sha256(os.fsencode(path)).hexdigest()[:32]
