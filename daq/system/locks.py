"""Locks between processes. The system releases a lock when its process ends, however it ends."""

import hashlib
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

from daq.system.files import LOCK_SUFFIX

if sys.platform == "win32":
    from daq.system.windows import locks as _side
else:
    from daq.system.posix import locks as _side

_RETRY_S = 0.02


class Lock:
    """A lock that is held, until `release` or the end of a `with` block."""

    def __init__(self, path: Path, take: Callable[[Path], int], wait_s: float) -> None:
        self._path = path
        self._descriptor: int | None = None
        for _ in range(round(wait_s / _RETRY_S)):
            try:
                self._descriptor = take(path)
                return
            except BlockingIOError:
                threading.Event().wait(_RETRY_S)  # `time.sleep` fails under libfaketime
        self._descriptor = take(path)

    def is_in_place(self) -> bool:
        """Tell whether what was locked still has its name: a folder may be moved away."""
        return self._descriptor is not None and _side.is_in_place(self._path, self._descriptor)

    def release(self) -> None:
        if self._descriptor is not None:
            descriptor, self._descriptor = self._descriptor, None
            _side.release(self._path, descriptor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def lock_folder(folder: Path) -> Lock:
    """Create a folder if need be, and have it alone. Raises BlockingIOError where another process has it."""
    folder.mkdir(parents=True, exist_ok=True)
    # It waits a little, as the other may be no more than a look by `is_locked`.
    return Lock(_side.lock_of_folder(folder), _side.take_folder, wait_s=0.1)


def is_locked(folder: Path) -> bool:
    """Tell whether this process or another holds `lock_folder` on a folder. It changes nothing."""
    try:
        _side.look(_side.lock_of_folder(folder))
    except BlockingIOError:
        return True
    except (FileNotFoundError, NotADirectoryError):
        pass
    return False


def lock_file(path: Path, wait_s: float = 10.0) -> Lock:
    """Have a file alone, to read, change and replace it. Raises BlockingIOError after waiting in vain.

    The file need not exist. The lock is on another beside it, so it keeps out only those who ask for it.
    """
    path = Path(os.path.realpath(path))
    return Lock(path.with_name(f".{path.name}{LOCK_SUFFIX}"), _side.take_file, wait_s)


def lock_name(name: str) -> Lock:
    """Have something, such as a bath's address, alone among all the users of this computer.

    Raises BlockingIOError where another process has it.
    """
    return lock_file(_side.COMMON_FOLDER / f"t90-{hashlib.sha256(name.encode()).hexdigest()[:32]}", wait_s=0)
