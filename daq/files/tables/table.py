"""A table that is being read: its columns, its rows, and the numbers in them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from math import isfinite
from pathlib import Path

from daq.errors import BadInput
from daq.files.numbers import decimal_marks, parse_number, shown
from daq.files.settings import suggestion
from daq.files.tables.cells import cell_at
from daq.files.tables.columns import Column, key
from daq.files.tables.header import DoubtfulHeaderError
from daq.files.tables.layout import find_layout
from daq.files.tables.lines import Line, Lines, rows
from daq.files.tables.lines import Row as Row
from daq.files.tables.options import TableOptions
from daq.files.tables.screen import NEIGHBOURS, Screen
from daq.files.tables.sources import open_lines
from daq.files.tables.torn import lost_its_end, lost_its_start
from daq.files.text import tell, warn

HEAD_LINES = 200
_HEAD_CHARACTERS = 200_000


class BadTable(BadInput):
    """A problem of the whole table that one of its rows has brought to light. It names its own place."""


@contextmanager
def open_table(
    path: Path, options: TableOptions | None = None, *, progress: bool = True, head_lines: int = HEAD_LINES
) -> Iterator["Table"]:
    options = options or TableOptions()
    with open_lines(path, options.encoding, progress, options.sheet) as lines:
        table = Table(path, lines, options, head_lines)
        try:
            yield table
        finally:
            table._report_held()


class Table:
    """An open table. Its layout comes from the first lines, and its rows can then be gone through once."""

    def __init__(
        self, path: Path, lines: Iterator[Line], options: TableOptions, head_lines: int = HEAD_LINES
    ) -> None:
        head = _head(lines, head_lines)
        try:
            layout = find_layout(head, options.header_line)
        except DoubtfulHeaderError as doubt:
            raise BadInput(f"{path}: {doubt}") from None
        if layout is None:
            if not any(line.strip() for _, line in head):
                raise BadInput(f"{path}: the file is empty; save or export it again")
            raise BadInput(
                f"{path}: no rows of numbers; a table's values must start within {HEAD_LINES} lines"
            )
        if options.header_line and not (
            layout.header_line and layout.data[-1:] and layout.data[-1].line > layout.header_line
        ):
            raise BadInput(
                f"{path}: line {options.header_line} has no values below it, or is empty; check --header-line"
            )
        self.path = path
        self.options = options
        self.columns = layout.columns
        self._layout = layout
        if isinstance(lines, Lines):
            lines.put_back(head[0][0], "".join(line for _, line in head))
        self._lines = lines if isinstance(lines, Lines) else chain(head, lines)
        self._where_parts = [part.strip() for part in (options.where or "").partition("=")]
        self._screen = Screen(layout, self.skip, label=self._where_parts[-1])
        self._held: list[tuple[int, str]] | None = None
        self._marks: dict[int, str] = {}
        self._days_from = lines.days_from if isinstance(lines, Lines) else 1900

    def find(self, *names: str) -> Column | None:
        """Return the column headed by the first of these names, whatever its case and punctuation."""
        for name in names:
            if found := [column for column in self.columns if key(name) in column.keys]:
                return self._only(found, name)
        return None

    def column(self, name: str) -> Column:
        """Return the column that the user asks for, by its heading or by its number counted from 1."""
        if (number := re.fullmatch(r"#?([0-9]{1,6})", name)) and 1 <= int(number[1]) <= len(self.columns):
            column = self.columns[int(number[1]) - 1]
            if name.isdigit() and (other := self.find(name)) not in (None, column):
                raise BadInput(
                    f"{self.path}: {name} may mean {column} or {other}; write '#{name}' for the first, "
                    f"or '[{name}]' for the second"
                )
            return column
        if headed := self.find(name):
            return headed
        if found := [column for column in self.columns if key(name) in column.stems]:
            return self._only(found, name)
        meant = suggestion(name, (label for column in self.columns for label in column.labels))
        hint = f"did you mean {shown(meant)}? " if meant else ""
        raise BadInput(f"{self.path}: there is no column {shown(name)}; {hint}{self.contents()}")

    def _only(self, found: list[Column], name: str) -> Column:
        if len(found) > 1:
            numbers = " and ".join(str(column.index + 1) for column in found)
            raise BadInput(f"{self.path}: columns {numbers} are all headed {shown(name)}; give one's number")
        return found[0]

    def contents(self) -> str:
        """Return the columns, listed for a message."""
        shown_columns = (
            f"\n  {c}: {shown(c.examples[-1]) if c.examples else 'empty'}" for c in self.columns[:40]
        )
        return "the columns, each with one of its values, are:" + "".join(shown_columns)

    def rows(self) -> Iterator[Row]:
        """Yield the rows of data. Empty rows pass in silence, and damaged ones are reported."""
        for row in filter(self._screen.accepts, rows(self._lines, self._layout.separator)):
            yield row
            self._screen.recent.append(row)

    def chosen_rows(self) -> Iterator[Row]:
        """Yield the rows that --where asks for."""
        if not (where := self._where()):
            return self.rows()
        column, is_wanted = where
        return (row for row in self.rows() if is_wanted(self.text(row, column)))

    def _first_chosen_lines(self) -> list[int]:
        where, layout = self._where(), self._layout
        below = (row for row in layout.data if row.line > layout.header_line)
        return [row.line for row in below if not where or where[1](self.text(row, where[0]))]

    def _where(self) -> tuple[Column, Callable[[str], bool]] | None:
        if not self.options.where:
            return None
        name, equals, text = self._where_parts
        if not equals:
            raise BadInput(f"--where: {shown(name)} has no =; write it like --where channel=2")
        return self.column(name), lambda cell: cell.removeprefix("'").casefold() == text.casefold()

    def skip(self, row: Row, cause: str | ValueError) -> None:
        """Report a row that is left out. A BadInput is about the whole table, and is raised instead."""
        if isinstance(cause, BadInput):
            raise cause
        self._remark(row, f"{self.path}: line {row.line} skipped: {cause}")

    def _remark(self, row: Row, message: str) -> None:
        if self._held is None:
            warn(message)
        else:
            self._held.append((row.line, message))

    @contextmanager
    def _reporting_in_order(self) -> Iterator[None]:
        """Hold messages back and sort them by line, since a batch is checked column by column."""
        self._held = []
        try:
            yield
        finally:
            self._report_held()

    def _report_held(self) -> None:
        held, self._held = self._held, None
        if held:
            warn("\n".join(message for _, message in sorted(held)))

    def text(self, row: Row, column: Column) -> str:
        """Return the cell as it is written; empty where the row ends before it."""
        return cell_at(row, column.index)

    def number(self, row: Row, column: Column) -> float:
        """Return the cell's number. It raises ValueError with the cause, for an empty cell too."""
        parse = partial(self.parse, column=column)
        return parse(self.whole(row, column, parse))

    def whole(self, row: Row, column: Column, parse: Callable[[str], float]) -> str:
        """Return the cell, unless it is empty or what is left of a torn line, which `parse` helps to tell."""
        cell = self.text(row, column)
        last = not row.ended and column.index == len(row.cells) - 1
        if last and lost_its_end(cell, [self.text(above, column) for above in self._screen.recent]):
            raise ValueError(f"{shown(cell)} looks cut short; if it is whole, add a line end after it")
        first = row.line == 1 and column.index == 0
        if first and lost_its_start(column.examples[: NEIGHBOURS + 1], parse):
            raise ValueError(f"{shown(cell)} looks like the end of a value; if it is whole, add a header")
        if not cell:
            raise ValueError(f"{column} is empty")
        return cell

    def parse(self, cell: str, column: Column) -> float:
        """Read a number, with the column's decimal mark."""
        mark = self._mark(column)
        # The quick way, for a number with nothing unusual about it.
        if "_" not in cell and (mark == "." or "." not in cell):
            try:
                if isfinite(value := float(cell.replace(mark, "."))):
                    return value
            except ValueError:
                pass
        cell = cell.removesuffix(column.unit)
        fits = self.options.decimal or mark in decimal_marks(cell)
        return parse_number(cell, mark if fits else None)

    def _mark(self, column: Column) -> str:
        if column.index not in self._marks:
            self._marks[column.index] = self._decimal_mark(column)
        return self._marks[column.index]

    def _decimal_mark(self, column: Column) -> str:
        if self.options.decimal_mark:
            return self.options.decimal_mark
        if own := _telling_marks(column):
            return own.most_common(1)[0][0]
        others = {mark for other in self.columns for mark in _telling_marks(other)}
        if not others and self._layout.separator == ";" and any("," in cell for cell in column.examples):
            others = {","}  # semicolons are there because the comma is taken
        for cell in column.examples:
            cell = cell.removesuffix(column.unit)
            if decimal_marks(cell) and (("," in cell and others != {","}) or ("." in cell and "," in others)):
                raise BadTable(
                    f"{self.path}: {column}: the mark in {shown(cell)} may be a decimal mark or separate "
                    "thousands; give --decimal point or --decimal comma"
                )
        return "," if others == {","} or any("," in cell for cell in column.examples) else "."

    def splits_decimals(self, column: Column) -> bool:
        """Say whether the column and the next look like the halves of numbers with decimal commas."""
        pair = self.columns[column.index : column.index + 2]
        unnamed = self._layout.separator == "," and len(pair) == 2 and not pair[1].labels
        return unnamed and all(c.examples and all(map(str.isdigit, c.examples)) for c in pair)


def tell_what_is_read(table: Table, columns: Sequence[str]) -> None:
    """Say on standard error which columns were taken for what, so that a wrong guess can be seen."""
    tell(f"{table.path}: reading {'; '.join(columns)}")


def _head(lines: Iterator[Line], count: int) -> list[Line]:
    head: list[Line] = []
    characters = 0
    for line in islice(lines, count):
        head.append(line)
        if (characters := characters + len(line[1])) > _HEAD_CHARACTERS:
            break
    return head


def _telling_marks(column: Column) -> Counter[str]:
    """Count the cells that can be read with one decimal mark only, by mark."""
    marks = (decimal_marks(cell.removesuffix(column.unit)) for cell in column.examples)
    return Counter(min(fitting) for fitting in marks if len(fitting) == 1)
