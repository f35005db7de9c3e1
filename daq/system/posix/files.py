"""Files on POSIX, where no program can keep another from writing or renaming one."""

import errno
import os
import sys
from pathlib import Path

assert sys.platform != "win32"

# What network shares, and folders that may be written but not listed, answer to a sync.
_NOT_OFFERED = {errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM}


def open_to_write(path: Path, append: bool) -> int:
    return os.open(path, os.O_WRONLY | os.O_CREAT | (os.O_APPEND if append else 0), 0o666)


def is_held(path: Path) -> bool:
    return False


def write_at(descriptor: int, content: bytes, offset: int) -> int:
    return os.pwrite(descriptor, content, offset)


def move(source: Path, target: Path) -> None:
    source.replace(target)


def sync(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _NOT_OFFERED or not path.is_dir():
            raise


def copy_owner(source: Path, target: Path) -> None:
    owner = source.stat()
    os.chown(target, owner.st_uid, owner.st_gid)


def is_reserved(name: str) -> bool:
    return False


def usual_state_folder() -> str:
    return os.path.expanduser("~/.local/state")  # noqa: PTH111 (pathlib fails for a user who has no home)
