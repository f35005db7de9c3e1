"""Locks on one byte of an empty file. Windows cannot lock a folder, so such a file stands in it."""

import errno
import msvcrt
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

assert sys.platform == "win32"

COMMON_FOLDER = Path(os.environ.get("PROGRAMDATA", r"C:\ProgramData"))
_BYTE = 1 << 30  # far past the end, so that a backup can still read the file


def lock_of_folder(folder: Path) -> Path:
    return folder / ".t90.lock"


def take_file(path: Path) -> int:
    for _ in range(10):
        with suppress(PermissionError):  # also the answer while its last holder is removing it
            return _locked(os.open(path, os.O_RDONLY | os.O_CREAT))
        time.sleep(0.02)
    return _locked(os.open(path, os.O_RDONLY | os.O_CREAT))


take_folder = take_file


def look(path: Path) -> None:
    _unlock(_locked(os.open(path, os.O_RDONLY)))


def is_in_place(path: Path, descriptor: int) -> bool:
    return path.exists()  # while it is open, Windows lets no other file take its name


def release(path: Path, descriptor: int) -> None:
    _unlock(descriptor)
    with suppress(OSError):  # which is refused if the next holder has opened it already
        path.unlink()


def _locked(descriptor: int) -> int:
    try:
        os.lseek(descriptor, _BYTE, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    except OSError as error:
        os.close(descriptor)
        if error.errno == errno.EACCES:
            raise BlockingIOError(errno.EAGAIN, "another process has the lock") from None
        raise
    return descriptor


def _unlock(descriptor: int) -> None:
    with suppress(OSError):  # closing unlocks too, but Windows does not say how soon
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
    os.close(descriptor)
