"""Renaming and syncing files on POSIX."""

import errno
import os
import sys
from pathlib import Path

assert sys.platform != "win32"

# What network shares, and folders that may be written but not listed, answer to a sync.
_NOT_OFFERED = {errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM}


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
