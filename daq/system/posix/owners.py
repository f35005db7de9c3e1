"""Owners and groups on POSIX."""

import os
import shlex
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

assert sys.platform != "win32"


def hand_over(top: Path, like: Path, since: float) -> None:
    if os.geteuid():
        return
    with suppress(OSError):
        if not (owner := like.stat()).st_uid:
            return
        # The owner can change the folder meanwhile, so no link is followed: each file is judged once open.
        for _, _, names, folder in os.fwalk(top.resolve() if top == like else top):
            for name in (".", *names):
                with suppress(OSError):
                    _give(name, folder, owner, since)


def _give(name: str, folder: int, owner: os.stat_result, since: float) -> None:
    def is_due(found: os.stat_result) -> bool:
        plain = stat.S_ISDIR(found.st_mode) or (stat.S_ISREG(found.st_mode) and found.st_nlink == 1)
        return plain and not found.st_uid and found.st_mtime >= since

    if is_due(os.stat(name, dir_fd=folder, follow_symlinks=False)):
        file = os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
        try:
            if is_due(os.fstat(file)):
                os.fchown(file, owner.st_uid, owner.st_gid)
        finally:
            os.close(file)


def how_to_write(path: Path) -> str:
    if (owner := path.stat().st_uid) == os.geteuid():
        return f"allow it with: chmod -R u+w {shlex.quote(str(path))}"
    command = shlex.join([os.path.abspath(sys.argv[0]), *sys.argv[1:]])  # noqa: PTH100
    return f"it is user {_name(path.owner, owner)}'s, so run: sudo {command}"


def how_to_read(path: Path) -> str:
    found = path.stat()
    if found.st_gid and found.st_mode & stat.S_IRGRP:
        group = _name(path.group, found.st_gid)
        return f"join its group with `sudo usermod -aG {group} $USER`, and log in again"
    return f"ask its owner, user {_name(path.owner, found.st_uid)}, or use sudo"


def _name(look_up: Callable[[], str], number: int) -> str:
    try:
        return look_up()
    except KeyError:
        return str(number)
