"""A text as a stream of numbered lines, and lines as cells."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

MAX_LINES_IN_A_CELL = 20
JOINT = "\x1f"  # a separator that no table holds, since it is replaced as the file is read

Line = tuple[int, str]


class Row(NamedTuple):
    line: int
    cells: list[str]
    ended: bool  # false for a last line with no line end


class Lines(Iterator[Line]):
    """Numbered lines, to be taken one at a time or many at once. Each of `pieces` holds whole lines."""

    def __init__(self, pieces: Iterable[str], days_from: int = 1900) -> None:
        self.days_from = days_from  # the year from which the spreadsheet that wrote them counts its dates
        self._pieces = filter(None, pieces)
        self._text, self._start = "", 0  # what has been read, and where its next line starts
        self._number = 1

    def __next__(self) -> Line:
        if self._start == len(self._text):
            self._text, self._start = next(self._pieces), 0
        start, self._start = self._start, self._text.find("\n", self._start) + 1 or len(self._text)
        self._number += 1
        return self._number - 1, self._text[start : self._start]

    def take(self, characters: int) -> tuple[int, str]:
        """Return the next line's number, and the lines from there that make about so many characters."""
        parts = [self._text[self._start :]]
        length = len(parts[0])
        while length < characters and (piece := next(self._pieces, "")):
            parts.append(piece)
            length += len(piece)
        self._text = "".join(parts)
        self._start = self._text.find("\n", characters - 1) + 1 or length
        first, taken = self._number, self._text[: self._start]
        self._number += taken.count("\n") + (taken[-1:] not in "\n")
        return first, taken

    def put_back(self, number: int, text: str) -> None:
        """Put back the lines that were taken last, of which the first has this number."""
        self._number, self._text, self._start = number, text + self._text[self._start :], 0


def split_lines(text: str) -> list[str]:
    """Return the lines, with their ends. `str.splitlines` would also split at form feeds and the like."""
    *ended, rest = text.split("\n")
    return [line + "\n" for line in ended] + ([rest] if rest else [])


def rows(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """Yield rows without the spaces around their cells. A separator " " stands for any run of spaces."""
    source = iter(lines)
    ahead: deque[Line] = deque()
    opening = rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*+$'
    while item := ahead.popleft() if ahead else next(source, None):
        number, line = item
        quoted = '"' in line
        if quoted and line.count('"') % 2 and re.search(opening, line):
            ahead.extend(islice(source, MAX_LINES_IN_A_CELL - len(ahead)))
            whole = _with_continuation(line, ahead, separator)
            # A quote that is never closed stays in its cell, which is then no number.
            line, quoted = whole or line, bool(whole)
        if quoted:
            cells = _quoted_cells(line, separator, strict=False)
        else:
            cells = re.split("[ \t]+", line.strip()) if separator == " " else line.split(separator)
        yield Row(number, list(map(str.strip, cells)), line[-1:] == "\n")


def _with_continuation(line: str, ahead: deque[Line], separator: str) -> str:
    """Return the whole row where a quoted cell holds line breaks; else nothing, and use up no line."""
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
