"""The error of a file that another program holds open."""

import errno
from pathlib import Path


class Held(PermissionError):
    """The error of a file that another program, such as Excel, shares with nobody. Windows only."""

    def __init__(self, path: Path) -> None:
        super().__init__(errno.EACCES, "another program holds it open", str(path))
