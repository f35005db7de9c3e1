"""Whether this user may read or write a log, and what to do if not."""

import os
from collections.abc import Iterable
from pathlib import Path

from daq.errors import BadInput
from daq.log import layout
from daq.system import owners


def require_readable(folder: Path) -> None:
    """Refuse a folder that cannot be listed, which would otherwise pass for an empty one."""
    try:
        if folder.is_dir():
            os.scandir(folder).close()
    except PermissionError:
        raise unreadable(folder) from None


def unreadable(path: Path) -> BadInput:
    return BadInput(f"{path}: you may not read it; {owners.how_to_read(owners.nearest_existing(path))}")


def require_writable(directory: Path, channels: Iterable[str]) -> None:
    """Refuse a log in which a daemon that this user starts could not write the readings of these channels."""
    for folder in (
        directory,
        *(directory / name for name in (layout.EVENTS, layout.CALIBRATIONS, *channels)),
    ):
        existing = owners.nearest_existing(folder)
        newest = layout.day_files(folder)[-1:] if os.access(folder, os.R_OK | os.X_OK) else []
        for path in (existing, *newest):
            if not os.access(path, os.W_OK):
                raise BadInput(
                    f"{path}: you may not write the station's log here; {owners.how_to_write(path)}"
                )
