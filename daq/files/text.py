"""From a user's file to its text: opening it, and telling its encoding."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path

from daq.batches import polars_trouble
from daq.errors import BadInput

HEAD_BYTES = 65_536
ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Outside a comment. The code pages agree on digits, dashes, quotes, ° ± and µ, but not on letters.
_LETTER = re.compile(rb"^[^#\n]*[^\x00-\x7f\x91-\x97\xa0\xb0\xb1\xb5]", re.MULTILINE)
_NOT_TEXT = {
    ZIP: "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted workbook, or a Word document",
    GZIP: "a gzip archive",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich text document",
}


_said: ContextVar[set[str] | None] = ContextVar("said", default=None)
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting_remarks(remarks: list[str]) -> Iterator[None]:
    """Have `warn` add to the list and print nothing, within the block. No progress is shown either."""
    token = _collected.set(remarks)
    try:
        yield
    finally:
        _collected.reset(token)


def shows_progress() -> bool:
    """Tell whether long work may say on standard error how far it is."""
    return _collected.get() is None


@contextmanager
def reading_again() -> Iterator[None]:
    """Have `tell` say each thing once, though a file is opened many times within the block."""
    token = _said.set(set())
    try:
        yield
    finally:
        _said.reset(token)


def tell(message: str) -> None:
    """Tell the user what was assumed of a whole file."""
    said = _said.get()
    if said is None or message not in said:
        warn(message)
    if said is not None:
        said.add(message)


def warn(message: str) -> None:
    """Tell the user of something in a file that does not stop the work."""
    if (remarks := _collected.get()) is None:
        print(message, file=sys.stderr)
    else:
        remarks.append(message)


@cache  # it is said once
def reads_in_batches() -> bool:
    """Say whether polars can read long tables here. If not, the user is told how to make that faster."""
    if trouble := polars_trouble():
        warn(f"Tables are read row by row, which is slower: {trouble}")
    return not trouble


def open_bytes(path: Path) -> io.BufferedReader:
    try:
        return io.BufferedReader(io.FileIO(path), HEAD_BYTES)
    except FileNotFoundError:
        raise BadInput(f"{path}: there is no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(path):  # noqa: PTH112 (pathlib raises for a name that is too long)
            raise BadInput(f"{path}: this is a folder; name a file in it") from None
        cause = error.strerror if isinstance(error, OSError) else error
        cure = "check its name and permissions, and close any program that has it open"
        raise BadInput(f"{path}: cannot be read ({cause}); {cure}") from None


@lru_cache(maxsize=1)  # a file that is opened twice is remarked on once
def encoding_of(head: bytes, path: Path) -> str:
    """Return the encoding of a file that starts with these bytes: Unicode, or else Windows-1252."""
    for signature, kind in _NOT_TEXT.items():
        if head.startswith(signature):
            raise BadInput(f"{path}: this is {kind}, not plain text; unpack it, or save it as text or CSV")
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if abs(even - odd) > len(head[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        if _LETTER.search(head):
            warn(f"{path}: read as Windows-1252; if its letters look wrong, save it as UTF-8")
        return "cp1252"
    return "utf-8"
