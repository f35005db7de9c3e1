"""A file as a stream of numbered lines, and lines as cells."""

import csv
import io
import os
import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from daq.errors import BadInput
from daq.files.text import encoding_of, open_bytes

MAX_LINE = 65_536
_MAX_LINES_IN_A_CELL = 20
_LONG_FILE_BYTES = 2_000_000

Line = tuple[int, str]


class Row(NamedTuple):
    line: int
    cells: list[str]
    ended: bool  # false for a last line with no line end


@contextmanager
def open_lines(path: Path, encoding: str | None, progress: bool) -> Iterator[Iterator[Line]]:
    with ExitStack() as stack:
        file = stack.enter_context(open_bytes(path))
        encoding = encoding or encoding_of(file.peek(), path)
        size = os.fstat(file.fileno()).st_size
        long = progress and size > _LONG_FILE_BYTES and sys.stderr.isatty()
        source = stack.enter_context(_with_bar(file, size, path.name)) if long else file
        try:
            # A byte that cannot be decoded spoils its own cell only.
            text = io.TextIOWrapper(source, encoding, errors="replace")
        except LookupError:
            raise BadInput(f"--encoding: {encoding!r} is unknown; try utf-8, cp1252 or cp932") from None
        yield _numbered(text, path)


@contextmanager
def _with_bar(file: BinaryIO, size: int, name: str) -> Iterator[BinaryIO]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield bar.wrap_file(file, size, description=escape(name))


def _numbered(text: io.TextIOWrapper, path: Path) -> Iterator[Line]:
    try:
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
            if len(line) > MAX_LINE:
                raise BadInput(
                    f"{path}: line {number} is longer than the limit of {MAX_LINE} characters; "
                    "a table has one row on each line"
                )
            yield number, line.lstrip("\ufeff")
    except UnicodeError as error:
        raise BadInput(f"{path}: cannot be decoded ({error}); check --encoding") from None


def rows(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """Rows with the spaces around their cells removed. A separator " " stands for any run of spaces."""
    source = iter(lines)
    ahead: deque[Line] = deque()
    opening = rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*+$'
    while item := ahead.popleft() if ahead else next(source, None):
        number, line = item
        quoted = '"' in line
        if quoted and line.count('"') % 2 and re.search(opening, line):
            ahead.extend(islice(source, _MAX_LINES_IN_A_CELL - len(ahead)))
            whole = _with_continuation(line, ahead, separator)
            # A quote that is never closed stays in its cell, which is then no number.
            line, quoted = whole or line, bool(whole)
        if quoted:
            cells = _quoted_cells(line, separator, strict=False)
        else:
            cells = re.split("[ \t]+", line.strip()) if separator == " " else line.split(separator)
        yield Row(number, list(map(str.strip, cells)), line[-1:] == "\n")


def _with_continuation(line: str, ahead: deque[Line], separator: str) -> str:
    """The whole row, where a quoted cell holds line breaks; else nothing, and no line is used up."""
    whole = line
    for count, (_, following) in enumerate(ahead, 1):
        whole += following
        if following.count('"') % 2:
            if not _quoted_cells(whole, separator, strict=True):
                break
            for _ in range(count):
                ahead.popleft()
            return whole
    return ""


def _quoted_cells(line: str, separator: str, strict: bool) -> list[str]:
    # The csv module will not take a space both as the separator and as padding.
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line.strip())]
    try:
        return next(
            csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True, strict=strict)
        )
    except csv.Error:
        return [] if strict else [line]
