"""Locks by flock(2). A folder's lock is on the folder itself, so it needs no room on the disk."""

import fcntl
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

assert sys.platform != "win32"

COMMON_FOLDER = Path("/tmp")  # not TMPDIR, which differs from user to user


def lock_of_folder(folder: Path) -> Path:
    return folder


def take_folder(folder: Path) -> int:
    return _locked(os.open(folder, os.O_RDONLY | os.O_DIRECTORY), fcntl.LOCK_EX)


def look(folder: Path) -> None:
    os.close(_locked(os.open(folder, os.O_RDONLY | os.O_DIRECTORY), fcntl.LOCK_SH))


def take_file(path: Path) -> int:
    while True:
        descriptor = _locked(_opened(path), fcntl.LOCK_EX)
        if is_in_place(path, descriptor):
            return descriptor
        os.close(descriptor)  # its holder removed it after we had opened it


def is_in_place(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def release(path: Path, descriptor: int) -> None:
    with suppress(OSError):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            path.unlink()
    os.close(descriptor)


def _opened(path: Path) -> int:
    try:
        # NFS locks only what is open for writing.
        return os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    except PermissionError:
        with suppress(FileNotFoundError):
            return os.open(path, os.O_RDONLY | os.O_NOFOLLOW)  # it is another user's
        raise


def _locked(descriptor: int, how: int) -> int:
    try:
        fcntl.flock(descriptor, how | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor
