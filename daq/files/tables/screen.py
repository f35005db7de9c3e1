"""Which of a table's rows are data, and which are headers, settings, comments, summaries or damage."""

import re
from collections import deque
from collections.abc import Callable

from daq.files.numbers import shown
from daq.files.tables.cells import cell_at, is_comment, is_value
from daq.files.tables.columns import holds_times, key
from daq.files.tables.header import heads_another_table
from daq.files.tables.layout import Layout
from daq.files.tables.lines import Row
from daq.files.tables.times import time_kind
from daq.files.tables.units import Meaning, StatedUnit, stated_unit, unit_meaning

NEIGHBOURS = 5
# These two are also used by polars, so they keep to what its expressions and Python's have in common.
SURE_VALUE = r"^[-+]?[.,]?[0-9][-+0-9.,:/ TZEe]*$"
LIKELY_VALUE = r"^[-+]?[.,]?[0-9]|^[A-Za-z]{3}.* [0-9]?[0-9]:[0-9][0-9]"

_LABELS = {"label", "name", "id", "serial"}
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|mean|average|avg|mittelwert|moyenne|median"
    r"|min|max|(min|max)imum|std?\.? ?dev):?",
    re.IGNORECASE,
)


def is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row.cells), "")))


class Screen:
    """The test that tells rows of data from all others. Give it the rows in their order.

    While it is not `wary`, a whole row that starts harmlessly and has a sure value is accepted and changes
    nothing here. Batches rely on that to spare most rows the questions.
    """

    def __init__(self, layout: Layout, skip: Callable[[Row, str], None], label: str = "") -> None:
        """Begin at the top of a table. `label` is the text that --where looks for."""
        self.layout, self._skip, self._label = layout, skip, label.casefold()
        columns = layout.columns
        self.left = next(column for column in columns if column.examples or column is columns[-1])
        self.probes = [columns[index] for index in {min(layout.value_columns), max(layout.value_columns)}]
        self.recent: deque[Row] = deque(maxlen=NEIGHBOURS)
        self.labelled = self.left.index not in layout.value_columns or bool(self.left.keys & _LABELS)
        self._others = layout.value_columns - {self.left.index}
        self._times = [i for i in self._others if holds_times(columns[i])]
        self._settings = {row.cells[0] for row in layout.preamble} - {""}
        self._timed_settings = {row.cells[0] for row in layout.preamble if self._has_time_and_values(row)}
        used = {cell for cell in columns[0].examples if columns[0].examples.count(cell) > 1}
        self._setting_names = {name for name in self._settings - used if not re.match(LIKELY_VALUE, name)}
        self._units = [unit for row in layout.preamble if (unit := stated_unit(row.cells))]
        self._in_settings = False
        self._other_header = self._other_unit = 0

    @property
    def wary(self) -> bool:
        return bool(self._in_settings or self._other_header or self._other_unit)

    def accepts(self, row: Row) -> bool:
        """Say whether a row is data. One that is not is reported, unless it is empty or above the data."""
        layout = self.layout
        if not any(row.cells):
            return False
        if row.line <= layout.header_line:
            if row in layout.data:
                self._skip(row, "it is above the header")
            return False
        repeats = self._follow_headers(row)
        if is_comment(row) and row.line <= (layout.data[0].line if layout.data else 0):
            return False
        if cause := "it repeats the header" if repeats else self._cause(row):
            self._skip(row, cause)
        return not cause

    def starts_harmlessly(self, cell: str) -> bool:
        """Say whether a row can start with this cell and be data."""
        return not (
            is_comment(Row(0, [cell], True)) or cell in self._setting_names or self._start_cause(cell)
        )

    def is_header(self, row: Row) -> bool:
        return key(" ".join(row.cells)) in self.layout.header_keys

    def _follow_headers(self, row: Row) -> bool:
        """Say whether the row repeats the table's header."""
        layout, first = self.layout, row.cells[0]
        # A setting that looks like data is known by its place among the others.
        named = first in (self._settings if self._in_settings else self._setting_names)
        self._in_settings = named and (first in self._timed_settings or not self._has_time_and_values(row))
        if row.cells not in layout.numbered and any(
            re.match(SURE_VALUE, cell_at(row, probe.index).removesuffix(probe.unit)) for probe in self.probes
        ):
            return False
        if self.is_header(row):
            self._other_header = 0
            return True
        if unit := stated_unit(row.cells):
            self._other_unit = 0 if self._is_known(unit) else row.line
        elif not self._in_settings and heads_another_table(row, layout.columns):
            self._other_header = row.line
        return False

    def _is_known(self, stated: StatedUnit) -> bool:
        if self._units:
            return stated in self._units
        known = {None, *(column.meaning or Meaning("ohm") for column in self.layout.columns)}
        return not stated.general or known.issuperset(map(unit_meaning, stated.units))

    def _has_time_and_values(self, row: Row) -> bool:
        """Say whether a row has a time and all its values, and so is a reading whatever its label."""
        timed = any(time_kind(cell_at(row, index)) for index in self._times)
        return timed and all(is_value(cell_at(row, index)) for index in self._others)

    def _cause(self, row: Row) -> str | None:
        cells, width = row.cells, len(self.layout.columns)
        if self._other_header:
            return f"line {self._other_header} starts a table with other columns"
        if self._other_unit:
            return f"line {self._other_unit} states another unit"
        if is_comment(row):
            return "it is a comment"
        if self._in_settings:
            return "it repeats the settings above the header"
        start = cell_at(row, self.left.index)
        if _SUMMARY.fullmatch(cells[0] or start):
            return "it is a summary"
        if (cause := self._start_cause(start)) and not self._has_time_and_values(row):
            return cause
        if len(cells) < self.layout.least_cells or any(cells[width:]):
            return f"it has {len(cells)} cells, where the table has {width} columns"
        if not row.ended and self.recent and len(cells) < min(len(above.cells) for above in self.recent):
            return "it is cut short"
        return None

    def _start_cause(self, cell: str) -> str | None:
        if _SUMMARY.fullmatch(cell):
            return "it is a summary"
        if self.labelled or cell.casefold() in ("", self._label) or re.match(LIKELY_VALUE, cell):
            return None
        return None if is_value(cell) else f"{shown(cell)} is not a value"
