"""From a file to the lines of its table: text in any encoding, gzip, a workbook or LabVIEW's format."""

import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from daq.errors import BadInput
from daq.files.tables.labview import is_labview, labview_lines
from daq.files.tables.lines import JOINT, Lines
from daq.files.tables.workbook import workbook_lines
from daq.files.text import GZIP, HEAD_BYTES, ZIP, encoding_of, open_bytes, shows_progress

MAX_LINE = 65_536
_LONG_FILE_BYTES = 2_000_000


@contextmanager
def open_lines(path: Path, encoding: str | None, progress: bool, sheet: str | None = None) -> Iterator[Lines]:
    with ExitStack() as stack:
        file = stack.enter_context(open_bytes(path))
        head, size = file.peek(), os.fstat(file.fileno()).st_size
        long = progress and size > _LONG_FILE_BYTES and shows_progress() and sys.stderr.isatty()
        source = stack.enter_context(_with_bar(file, size, path.name)) if long else file
        if head.startswith(ZIP):
            yield stack.enter_context(workbook_lines(source, path, sheet, MAX_LINE))
            return
        if sheet:
            raise BadInput(f"{path}: this is not a workbook; leave --sheet out")
        if head.startswith(GZIP):
            source = unpacked = io.BufferedReader(gzip.GzipFile(fileobj=source), HEAD_BYTES)
            with _decoding(path):
                head = unpacked.peek()
        try:
            # A byte that cannot be decoded spoils its own cell only.
            text = io.TextIOWrapper(source, encoding or encoding_of(head, path), errors="replace")
        except LookupError:
            raise BadInput(f"--encoding: {encoding!r} is unknown; try utf-8, cp1252 or cp932") from None
        pieces = _pieces(text, path)
        first = next(pieces, "")
        lines = Lines(chain([first], pieces))
        yield Lines(labview_lines(lines, path)) if is_labview(first) else lines


@contextmanager
def _with_bar(file: BinaryIO, size: int, name: str) -> Iterator[BinaryIO]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield bar.wrap_file(file, size, description=escape(name))


def _pieces(text: io.TextIOWrapper, path: Path) -> Iterator[str]:
    """Yield whole lines. A piece starts out within the limit, so only its last line can be too long."""
    ended = 0
    with _decoding(path):
        while start := text.read(MAX_LINE // 2):
            whole, end, last = start.rpartition("\n")
            last += text.readline(MAX_LINE + 1)
            ended += start.count("\n") + 1
            if len(last) > MAX_LINE:
                raise BadInput(
                    f"{path}: line {ended} is longer than the limit of {MAX_LINE} characters; "
                    "a table has one row on each line"
                )
            piece = (whole + end + last).replace(JOINT, "\ufffd")
            # Files that were joined keep their byte-order marks.
            yield re.sub("(?m)^\ufeff+", "", piece) if "\ufeff" in piece else piece


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        raise BadInput(f"{path}: cannot be decoded ({error}); check --encoding") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise BadInput(f"{path}: this gzip file is damaged ({error}); restore it from a copy") from None
