"""Writing files so that neither a power cut nor another program finds half of one, and naming them.

On Windows, whatever changes a file raises Held where another program does not let go of it in a second.
"""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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


def append(path: Path, content: bytes) -> None:
    """Add to the end of a file, which is created if need be: all of the content, or none."""
    with opened_to_write(path, append=True) as file:
        written = 0
        try:
            while written < len(content):
                written += os.write(file, content[written:])
        except OSError:
            os.ftruncate(file, os.fstat(file).st_size - written)
            raise


@contextmanager
def opened_to_write(path: Path, *, append: bool = False) -> Iterator[int]:
    """Give a descriptor for writing bytes. The file is created if need be, and is not emptied."""
    descriptor = _side.open_to_write(path, append)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def write_at(descriptor: int, content: bytes, offset: int) -> int:
    """Overwrite part of a file. Returns how many bytes were written."""
    return _side.write_at(descriptor, content, offset)


def is_held(path: Path) -> bool:
    """Tell whether another program keeps us from writing a file just now."""
    return _side.is_held(path)


def move(source: Path, target: Path) -> None:
    """Rename a file, over any that has the name."""
    _side.move(source, target)


def sync(path: Path) -> None:
    """Make a file, or a folder's list of names, safe from a power cut.

    A folder that cannot be synced, as on some network shares, is no error.
    """
    _side.sync(path)


def contents(folder: Path) -> list[Path]:
    """List what a folder holds, apart from the drafts and locks that a crash may have left in it."""
    return sorted(path for path in folder.iterdir() if path.suffix not in (_DRAFT, LOCK_SUFFIX))


def is_reserved(name: str) -> bool:
    """Tell whether the system keeps a name, such as `aux`, for a device, so that no file can have it."""
    return _side.is_reserved(name)


def way_to(path: Path, folder: Path) -> str:
    """Spell the way from a folder to a path so that it can be stored, and followed on any system."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return path.resolve().as_posix()


def state_folder() -> Path:
    """Name the folder for what t90 keeps for this user from one start to the next."""
    return Path(os.environ.get("XDG_STATE_HOME") or _side.usual_state_folder(), "t90")
