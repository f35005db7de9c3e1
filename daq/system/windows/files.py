"""Renaming and syncing files on Windows, where a file that is open cannot be renamed."""

import os
import sys
import time
from pathlib import Path

assert sys.platform == "win32"

_HOLD_S = 2.0  # a virus scanner or a reader lets go within this


def move(source: Path, target: Path) -> None:
    deadline = time.monotonic() + _HOLD_S
    while True:
        try:
            source.replace(target)
            return
        except PermissionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def sync(path: Path) -> None:
    if path.is_dir():
        return  # NTFS keeps a journal of names, which the sync of a file writes out
    with path.open("r+b", buffering=0) as file:  # only a file that is open for writing can be synced
        os.fsync(file.fileno())


def copy_owner(source: Path, target: Path) -> None:
    """Do nothing: a new file takes its permissions from its folder."""
