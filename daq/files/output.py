"""Writing results into new files: t90 overwrites nothing."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, count
from pathlib import Path

from daq.errors import BadInput

_OF_WINDOWS = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")  # devices, which no file may be named after


def write_new(lines: Iterable[str], path: Path | None) -> None:
    """Write to a new file, or without a path to standard output."""
    if path is None:
        sys.stdout.writelines(lines)
        return
    with (
        created(path, lambda: path.touch(exist_ok=False), path.unlink),
        path.open("w", encoding="utf-8", newline="") as file,
    ):
        file.writelines(lines)


@contextmanager
def created(path: Path, create: Callable[[], None], remove: Callable[[], None]) -> Iterator[None]:
    """Create a result for the block to fill. A failure removes it, as half could pass for the whole."""
    try:
        create()
    except FileExistsError:
        raise BadInput(f"{path}: it exists already, and nothing is overwritten; choose a new name") from None
    except OSError as error:
        raise BadInput(f"{path}: cannot be created ({error.strerror}); choose another --output") from None
    try:
        yield
    except BaseException:
        remove()
        raise


@contextmanager
def all_or_none(paths: Iterable[Path]) -> Iterator[None]:
    """Create these files, empty, for the block to fill. If anything fails, none of them is left."""
    with ExitStack() as stack:
        for path in paths:
            stack.enter_context(created(path, partial(path.touch, exist_ok=False), path.unlink))
        yield


def make_folder(path: Path) -> None:
    """Make sure that there is a folder for the results of a batch."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{path}: cannot be a folder ({error.strerror}); choose another --output") from None


def file_stem(serial: str, taken: set[str]) -> str:
    """Return a name for a thermometer's files that every system allows, and add it to those taken."""
    plain = re.sub(r"[^\w-]+", "_", serial).strip("_-")[:50] or "thermometer"
    plain += "_" * bool(_OF_WINDOWS.fullmatch(plain))
    stems = chain([plain], (f"{plain}_{n}" for n in count(2)))
    stem = next(stem for stem in stems if stem.casefold() not in taken)
    taken.add(stem.casefold())
    return stem
