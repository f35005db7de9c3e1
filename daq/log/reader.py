"""t90's own logs, as it wrote them or as a spreadsheet saved them again."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import islice
from math import isfinite
from pathlib import Path
from typing import Any

from daq.batches import ROWS_WITHOUT_POLARS, ReadingBatch
from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.tables import Row, Table, TableOptions, open_table
from daq.files.tables.clock import clock
from daq.files.tables.columns import key
from daq.files.tables.sources import open_lines
from daq.files.tables.table import HEAD_LINES, tell_what_is_read
from daq.files.text import reads_in_batches, warn
from daq.reading import FIELDS, INTEGER_FIELDS, STATUSES, TEXT_FIELDS, Reading

_TELLING_FIELDS = ("seq", "status", "valid", "t90_c", "calibration")
_FEW_LINES = 12


def is_log(path: Path, options: TableOptions | None = None) -> bool:
    """Say whether the file has the header of one of t90's logs."""
    return bool(_from_the_header(path, options))


def read_readings(
    path: Path, options: TableOptions | None = None, *, progress: bool = True
) -> Iterator[Reading]:
    """Yield the readings of one file. A damaged row is reported and left out."""
    if not (head_lines := _lines_for_layout(path, options)):
        return
    with open_table(path, options, progress=progress, head_lines=head_lines) as table:
        reading = _RowReader(table)
        for row in table.chosen_rows():
            try:
                yield reading(row)
            except ValueError as cause:
                table.skip(row, cause)


def read_batches(
    path: Path, options: TableOptions | None = None, *, progress: bool = True
) -> Iterator[ReadingBatch]:
    """Yield what `read_readings` does, many at a time. No batch is empty."""
    if not reads_in_batches():
        readings = read_readings(path, options, progress=progress)
        while some := list(islice(readings, ROWS_WITHOUT_POLARS)):
            yield ReadingBatch.of(some)
        return
    from daq.log.batches import log_batches

    if head_lines := _lines_for_layout(path, options):
        with open_table(path, options, progress=progress, head_lines=head_lines) as table:
            reading = _RowReader(table)
            yield from log_batches(table, reading.names, reading)


def _lines_for_layout(path: Path, options: TableOptions | None) -> int:
    """Say how many lines it takes to tell the file's layout; 0 if it has no rows."""
    # A crash can leave a day's file empty, or with only the start of its first row.
    if path.is_file() and not path.stat().st_size:
        return 0
    if not (lines := _from_the_header(path, options)):
        raise BadInput(f"{path}: not one of t90's logs, whose header names {', '.join(_TELLING_FIELDS)}")
    header, *below = lines
    if len(below) == 1 and not re.search("[,;\t]", below[0]):
        warn(f"{path}: line 2 skipped: it is cut short")
        return 0
    # A year has many files, and one that is as the daemon wrote it needs little study.
    as_written = header.startswith(",".join(FIELDS)) and all(
        line.count(",") == header.count(",") and line.partition(",")[0].endswith("Z") for line in below
    )
    return 0 if not below else _FEW_LINES if as_written and len(lines) == _FEW_LINES else HEAD_LINES


def _from_the_header(path: Path, options: TableOptions | None) -> list[str]:
    """Return the header of a log and a few lines below it; nothing for any other file."""
    # A pipe can be read only once.
    if path.exists() and not path.is_file():
        return []
    options = options or TableOptions()
    with open_lines(path, options.encoding, False, options.sheet) as lines:
        head = [line for _, line in islice(lines, _FEW_LINES)]
    for index, line in enumerate(head[:10]):
        if all(f"_{field}_" in f"_{key(line)}_" for field in _TELLING_FIELDS):
            return [line for line in head[index:] if line.strip()]
    return []


class _RowReader:
    def __init__(self, table: Table) -> None:
        self._table = table
        known = {column.index: name for name in FIELDS if (column := table.find(name))}
        self.names = [known.get(c.index) or key(c.name) for c in table.columns]
        self._extra = [
            (c.index, self.names[c.index]) for c in table.columns if c.index not in known and c.labels
        ]
        self._plain = [_plain_reader(name) for name in self.names]
        self._in_order = tuple(self.names[: len(FIELDS)]) == FIELDS
        times = table.find("time")
        self._clock = clock(table, times) if times and times.examples else None
        if (
            times
            and self._clock
            and not all(cell.endswith("Z") for cell in times.examples[1:2] or times.examples)
        ):
            tell_what_is_read(table, [str(self._clock)])  # a spreadsheet has rewritten them

    def __call__(self, row: Row) -> Reading:
        if len(row.cells) < len(self.names):
            raise ValueError("it is cut short")
        try:
            values = self._as_written(row)
        except ValueError:
            values = [self._respelt(row, index) for index in range(len(self.names))]
        extra = {name: values[index] for index, name in self._extra}
        if self._in_order:
            reading = Reading._make((*values[: len(FIELDS)], extra))
        else:
            reading = Reading(
                **{n: v for n, v in zip(self.names, values, strict=True) if n in FIELDS}, extra=extra
            )
        if reading.status not in STATUSES:
            raise ValueError(f"{shown(reading.status or '')} is not a status")
        if reading.valid != (reading.t90_c is not None):
            raise ValueError("its valid and t90_c do not agree")
        return reading

    def _as_written(self, row: Row) -> list[Any]:
        """Read quickly a row that is just as the daemon wrote it."""
        if not row.ended:
            raise ValueError
        return [read(cell) if cell else None for read, cell in zip(self._plain, row.cells, strict=False)]

    def _respelt(self, row: Row, index: int) -> Any:
        name, column, cell = self.names[index], self._table.columns[index], row.cells[index]
        if name == "time" and self._clock and cell:
            return self._clock(row)
        if name in TEXT_FIELDS:
            return _text(cell) or None
        cut = not row.ended and index == len(row.cells) - 1 and column.examples
        if not cell and not cut:
            return None
        try:
            value = self._table.number(row, column)
        except ValueError:
            # A column that the user has added, of notes perhaps, does not spoil the reading.
            if name in FIELDS or cut:
                raise
            return None
        return int(value) if name in INTEGER_FIELDS else value


def _plain_reader(name: str) -> Callable[[str], Any]:
    if name == "time":
        return _time
    return _text if name in TEXT_FIELDS else int if name in INTEGER_FIELDS else _finite


def _time(cell: str) -> float:
    if cell[-1] != "Z":
        raise ValueError
    return datetime.fromisoformat(cell).timestamp()


def _text(cell: str) -> str:
    return cell.removeprefix("'")


def _finite(cell: str) -> float:
    if isfinite(value := float(cell)):
        return value
    raise ValueError
