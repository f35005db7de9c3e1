"""Files on Windows, where a program that has one open can keep others from writing or renaming it."""

import _winapi
import msvcrt
import os
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from daq.system.errors import Held

assert sys.platform == "win32"

Result = TypeVar("Result")

_PATIENCE_S = 1.0  # a virus scanner or a reader lets go within this
_ACCESS_DENIED, _SHARING_VIOLATION, _USER_MAPPED_FILE = 5, 32, 1224
_SHARE_ALL, _OPEN_ALWAYS = 7, 4
_DEVICES = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?", re.IGNORECASE)

_lasting: set[Path] = set()  # files that have been waited for in vain, and are not waited for again


def open_to_write(path: Path, append: bool) -> int:
    return _patiently(path, lambda: _open(path, _OPEN_ALWAYS, os.O_APPEND if append else 0))


def is_held(path: Path) -> bool:
    try:
        os.close(_open(path, _winapi.OPEN_EXISTING))
    except OSError as error:
        return isinstance(error, Held)
    _lasting.discard(path)
    return False


def write_at(descriptor: int, content: bytes, offset: int) -> int:
    os.lseek(descriptor, offset, os.SEEK_SET)
    return os.write(descriptor, content)


def move(source: Path, target: Path) -> None:
    def replace() -> None:
        try:
            source.replace(target)
        except PermissionError as error:
            # A target that is open gives the same error as one that is read-only.
            is_open = error.winerror == _ACCESS_DENIED and target.is_file() and os.access(target, os.W_OK)
            if is_open or error.winerror == _SHARING_VIOLATION:
                raise Held(target) from None
            raise

    _patiently(target, replace)


def sync(path: Path) -> None:
    if path.is_dir():
        return  # NTFS keeps a journal of names, which the sync of a file writes out
    # Only a file that is open for writing can be synced.
    descriptor = _patiently(path, lambda: _open(path, _winapi.OPEN_EXISTING))
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def copy_owner(source: Path, target: Path) -> None:
    """Do nothing: a new file takes its permissions from its folder."""


def is_reserved(name: str) -> bool:
    return bool(_DEVICES.fullmatch(name))


def usual_state_folder() -> str:
    return os.environ.get("LOCALAPPDATA") or os.path.expanduser(r"~\AppData\Local")  # noqa: PTH111


def _open(path: Path, how: int, flags: int = 0) -> int:
    """Open for writing bytes. `os.open` cannot tell a file that is held from one that is forbidden."""
    try:
        handle = _winapi.CreateFile(str(path), _winapi.GENERIC_WRITE, _SHARE_ALL, 0, how, 0, 0)
    except OSError as error:
        if error.winerror in (_SHARING_VIOLATION, _USER_MAPPED_FILE):
            raise Held(path) from None
        error.filename = str(path)
        raise
    return msvcrt.open_osfhandle(handle, flags | os.O_NOINHERIT)


def _patiently(path: Path, action: Callable[[], Result]) -> Result:
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        try:
            result = action()
        except Held:
            if path in _lasting or time.monotonic() > deadline:
                _lasting.add(path)
                raise
            time.sleep(0.02)
        else:
            _lasting.discard(path)
            return result
