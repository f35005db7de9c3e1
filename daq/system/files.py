"""Writing files so that neither a power cut nor another program finds half of one."""

import os
import secrets
import shutil
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    from daq.system.windows import files as _side
else:
    from daq.system.posix import files as _side

_DRAFT, LOCK_SUFFIX = ".new", ".lock"


def replace_file(path: Path, content: str | bytes, *, durable: bool = True) -> None:
    """Write a whole file at once: it is either as it was, or as it is meant to be.

    Text is written as UTF-8, with the line ends that it has. A file that exists keeps its permissions and
    its owner, and a link is followed. Without `durable`, it is for the caller to `sync` file and folder.
    """
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}{_DRAFT}")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):  # there is no file yet, or the disk knows no permissions
                shutil.copymode(path, draft)
                _side.copy_owner(path, draft)
            file.write(content.encode() if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        move(draft, path)
    except OSError as error:
        error.filename, error.filename2 = str(path), None  # the draft's name means nothing to the user
        raise
    finally:
        with suppress(OSError):
            draft.unlink()
    if durable:
        sync(path.parent)


def move(source: Path, target: Path) -> None:
    """Rename a file, over any that has the name. It waits a moment for a program that holds either open."""
    _side.move(source, target)


def sync(path: Path) -> None:
    """Make a file, or a folder's list of names, safe from a power cut.

    A folder that cannot be synced, as on some network shares, is no error.
    """
    _side.sync(path)


def contents(folder: Path) -> list[Path]:
    """List what a folder holds, apart from the drafts and locks that a crash may have left in it."""
    return sorted(path for path in folder.iterdir() if path.suffix not in (_DRAFT, LOCK_SUFFIX))
