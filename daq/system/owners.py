"""Who owns a folder, and leaving it theirs when root works in it. On Windows, files follow their folder."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

if sys.platform == "win32":
    from daq.system.windows import owners as _side
else:
    from daq.system.posix import owners as _side


def keeping_owner(folder: Path) -> Callable[[], None]:
    """Return a function that gives whatever root has made in a folder from now on to the folder's owner.

    A folder that does not exist yet is meant for the owner of the one that it will be made in. For any
    user but root, the function does nothing.
    """
    existing = nearest_existing(folder)
    made = folder.absolute().relative_to(existing).parts
    top, since = existing.joinpath(*made[:1]), time.time() - 2  # some disks keep times to two seconds
    return lambda: _side.hand_over(top, existing, since)


def nearest_existing(path: Path) -> Path:
    """Return the path itself, or the first folder above it that can be seen."""
    for each in (path := path.absolute(), *path.parents):
        try:
            each.stat()
        except OSError:
            continue
        return each
    return path


def how_to_write(path: Path) -> str:
    """Say how a user who may not write here can run the present command so that it may."""
    return _side.how_to_write(path)


def how_to_read(path: Path) -> str:
    """Say how a user who may not read here can get to."""
    return _side.how_to_read(path)
