"""A table's rows, many at a time and as columns. This needs polars.

Nothing here decides against a row. Rows that are plainly sound are passed, and every other one is put to
the same code that reads a table row by row.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from daq.batches import Array
from daq.files.tables.columns import Column
from daq.files.tables.lines import JOINT, MAX_LINES_IN_A_CELL, Lines, Row, rows, split_lines
from daq.files.tables.screen import LIKELY_VALUE, NEIGHBOURS, SURE_VALUE, Screen
from daq.files.tables.table import Table

CHARACTERS = 500_000
_SHORTEST_ROW = 25  # characters that a row counts for, since each becomes a reading however short it is
_FEWEST_ROWS = 1000


class RowBatch:
    """Some rows of a table, with the numbers of their lines."""

    def __init__(self, table: Table, lines: Array, texts: pl.Series, separator: str, ended: bool) -> None:
        self.table, self.lines, self.ended = table, lines, ended
        self._texts, self._separator = texts, separator
        # The last holds whatever a row has beyond the table's columns.
        self._cells = texts.str.splitn(separator, len(table.columns) + 1).struct.unnest().get_columns()
        self._columns: dict[int, pl.Series] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> Row:
        cells = list(map(str.strip, self._texts[index].split(self._separator)))
        return Row(int(self.lines[index]), cells, self.ended)

    def rows(self, mask: Array) -> Iterator[tuple[int, Row]]:
        return ((index, self.row(index)) for index in np.flatnonzero(mask).tolist())

    @contextmanager
    def skipping(self, row: Row) -> Iterator[None]:
        """Report a ValueError as the cause for which the row is left out."""
        try:
            yield
        except ValueError as cause:
            self.table.skip(row, cause)

    def take(self, mask: Array) -> "RowBatch":
        if mask.all():
            return self
        return RowBatch(self.table, self.lines[mask], self._texts.filter(mask), self._separator, self.ended)

    def cells(self, index: int) -> pl.Series:
        """Return a column's cells, with any spaces around them; empty where a row ends before the column."""
        return self._cells[index].fill_null("") if self._cells[index].has_nulls() else self._cells[index]

    def has_cells(self, count: int) -> Array:
        return self._cells[count - 1].is_not_null().to_numpy()

    def fits(self) -> Array:
        """Say which rows have nothing beyond the table's columns."""
        beyond = self.cells(-1)
        if (beyond != "").any():
            beyond = beyond.str.strip_chars(" " + self._separator)
        return (beyond == "").to_numpy()

    def text(self, column: Column) -> pl.Series:
        if column.index not in self._columns:
            self._columns[column.index] = self.cells(column.index).str.strip_chars()
        return self._columns[column.index]

    def mapped(self, column: Column, function: Callable[[str], Any]) -> Array:
        """Apply the function to each cell. It is called once for each different text."""
        cells = self.text(column)
        different = cells.unique()
        results = np.array([function(cell.strip()) for cell in different])
        return np.take(results, cells.replace_strict(different, np.arange(len(different))).to_numpy())

    def plain_numbers(self, column: Column) -> Array:
        """Return the column's numbers, with NaN wherever `Table.number` has to be asked."""
        cells = self.text(column)
        if column.unit:
            cells = cells.str.strip_suffix(column.unit).str.strip_chars_end(" ")
        if self.table._mark(column) == ",":
            cells = cells.str.replace(".", "x", literal=True).str.replace(",", ".", literal=True)
        values = cells.cast(pl.Float64, strict=False).to_numpy()
        return np.where(np.isfinite(values) & ~self.may_be_torn(), values, np.nan)

    def may_be_torn(self) -> Array:
        return np.asarray((self.lines == 1) | (not self.ended))


def row_batches(table: Table, size: int | None = None, large: bool = False) -> Iterator[RowBatch]:
    """Yield `Table.chosen_rows`, about `size` characters at a time. No batch is empty."""
    screen, lines, where = table._screen, table._lines, table._where()
    assert isinstance(lines, Lines)
    size = size or CHARACTERS * (4 if large else 1)
    while batch := _next_batch(table, lines, screen.layout.separator, size):
        with table._reporting_in_order():
            chosen = batch = batch.take(_accepted(batch, screen))
            if where and batch:
                chosen = batch.take(batch.mapped(*where))
            if chosen:
                yield chosen
        screen.recent.extend(map(batch.row, range(len(batch))[-NEIGHBOURS:]))


def _next_batch(table: Table, lines: Lines, separator: str, size: int) -> RowBatch | None:
    first, text = lines.take(size)
    if not text:
        return None
    # A last line with no end is kept for a batch of its own.
    end = text.rfind("\n") + 1
    if text.count("\n") > (most := max(size // _SHORTEST_ROW, _FEWEST_ROWS)):
        end = len(text) - len(text.split("\n", most)[-1])
    if 0 < end < len(text):
        lines.put_back(first + text.count("\n", 0, end), text[end:])
        text = text[:end]
    if end and (simple := _without_quotes(text, separator)):
        texts = pl.Series([simple[0]]).str.split("\n").explode()[:-1]
        return RowBatch(table, first + np.arange(len(texts)), texts, simple[1], True)
    found = _taken_apart(list(enumerate(split_lines(text), first)), lines, separator)
    texts = pl.Series([JOINT.join(row.cells) for row in found])
    return RowBatch(table, np.array([row.line for row in found]), texts, JOINT, found[-1].ended)


def _without_quotes(text: str, separator: str) -> tuple[str, str] | None:
    """Return a text and a separator at which it can simply be split, if there are such."""
    if '"' not in text and separator != " ":
        return text, separator
    column = pl.Series([text])
    if column.str.contains(r"[\x00\x0b\x0c\x1c-\x1f]").item():
        return None
    if separator == " ":
        plain = text.isascii() and '"' not in text
        return ("\n".join(map(JOINT.join, map(str.split, text.split("\n")))), JOINT) if plain else None
    mark = rf"\x{ord(separator):02x}"
    cell = rf'(?: *"[^"\n]*" *|[^"\n{mark}]*)'
    if not column.str.contains(rf"^(?:{cell}(?:{mark}{cell})*\n)*$").item():
        return None
    parts = text.split('"')
    parts[::2] = [outside.replace(separator, JOINT) for outside in parts[::2]]
    return "".join(parts), JOINT


def _taken_apart(own: list[tuple[int, str]], lines: Lines, separator: str) -> list[Row]:
    """Return the rows that start in these lines. A quoted cell may go on in those that follow."""
    ahead = list(islice(lines, MAX_LINES_IN_A_CELL))
    found: list[Row] = []
    for row in rows(own + ahead, separator):
        if row.line > own[-1][0] or (found and not row.ended):
            lines.put_back(row.line, "".join(line for number, line in own + ahead if number >= row.line))
            break
        found.append(row)
    return found


def _accepted(batch: RowBatch, screen: Screen) -> Array:
    accepted = _plainly_data(batch, screen)
    asked = 0
    for start in [0] * screen.wary + np.flatnonzero(~accepted).tolist():
        for index in range(start, len(batch)) if start >= asked else ():
            accepted[index], asked = screen.accepts(batch.row(index)), index + 1
            if not screen.wary:
                break
    return accepted


def _plainly_data(batch: RowBatch, screen: Screen) -> Array:
    layout = screen.layout
    plain: Array = (batch.lines > layout.header_line) & batch.has_cells(layout.least_cells) & batch.ended
    plain &= batch.fits()
    if screen.left.index:
        plain &= (batch.text(layout.columns[0]) == "").to_numpy()
    if screen.labelled:
        plain &= batch.mapped(screen.left, screen.starts_harmlessly)
    else:
        plain &= batch.text(screen.left).str.contains(LIKELY_VALUE).to_numpy()
    for cells in layout.numbered:
        last = max(screen.probes, key=lambda probe: probe.index)
        plain &= ~batch.text(last).is_in(cells).to_numpy()
    valued = np.zeros(len(batch), bool)
    for probe in screen.probes:
        if not valued.all():
            valued |= batch.text(probe).str.strip_suffix(probe.unit).str.contains(SURE_VALUE).to_numpy()
    return plain & valued
