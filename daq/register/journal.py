"""A text file that only grows: one JSON object to a line."""

import codecs
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from daq.errors import BadInput
from daq.files.text import open_bytes, warn
from daq.system.files import sync
from daq.system.locks import Lock, lock_file

_CUT_SHORT = b" # cut short"  # closes a line that a crash left unfinished
_LONGEST_LINE = 1_000_000
_LONGEST_WAIT_S = 600.0  # another command may be printing a large batch


class Line(BaseModel):
    """One line of a journal. Fields that a later release adds are passed over."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


Kind = TypeVar("Kind", bound=Line)


def read(
    path: Path, kind: type[Kind], cut_short: Callable[[int, bytes], None] = lambda *_: None
) -> Iterator[Kind]:
    """Yield the lines of a journal, which need not exist yet. A damaged line is bad input.

    A line that was cut short is no damage: `cut_short` gets its number and what there is of it.
    """
    if not os.path.lexists(path):
        return
    with open_bytes(path) as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
            if not (text := line.removeprefix(codecs.BOM_UTF8).strip()):
                continue
            try:
                yield kind.model_validate_json(text)
            except ValidationError as failure:
                error = failure.errors()[0]
                is_last = not line.endswith(b"\n") and not file.peek(1)
                if error["type"] != "json_invalid" or not (is_last or text.endswith(_CUT_SHORT.strip())):
                    cause = ": ".join([*map(str, error["loc"]), error["msg"]])
                    raise BadInput(
                        f"{path}: line {number} is damaged ({cause}); "
                        "restore it from a backup, and keep the file as UTF-8"
                    ) from None
                cut_short(number, text)


def locked(path: Path) -> Lock:
    """Keep other commands from adding to the journal."""
    try:
        return lock_file(path, wait_s=2)
    except BlockingIOError:
        warn(f"{path}: waiting for another command that is adding to it")
    try:
        return lock_file(path, _LONGEST_WAIT_S)
    except BlockingIOError:
        raise OSError(f"{path}: another command still holds it; try again when that has ended") from None


def append(path: Path, line: Line) -> None:
    """Add a line, and make it safe from a power cut. The caller holds the lock."""
    with path.open("a+b") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_LINE, 0))
        unfinished = file.read().rpartition(b"\n")[2].removeprefix(codecs.BOM_UTF8)
        file.write(_ending(unfinished) + line.model_dump_json(exclude_none=True).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())
    sync(path.parent)


def _ending(last_line: bytes) -> bytes:
    """Return what closes the file's last line. An editor may have left a whole one without its line end."""
    if not last_line.strip():
        return b""
    try:
        Line.model_validate_json(last_line)
    except ValidationError:
        return _CUT_SHORT + b"\n"
    return b"\n"
