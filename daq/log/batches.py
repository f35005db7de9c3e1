"""The rows of one of t90's logs as columns. This loads polars, which the daemon does without."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from daq.batches import Array, ReadingBatch
from daq.files.tables import Row, Table
from daq.files.tables.batches import RowBatch, row_batches
from daq.reading import INTEGER_FIELDS, STATUSES, TEXT_FIELDS, Reading

_CHARACTERS = 3_000_000  # a log's rows are long
_TIME = r"^2[0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-5][0-9]\.[0-9]{6}Z$"
_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S.%6fZ"  # polars reads this four times as fast as %S%.6f


def log_batches(
    table: Table, names: Sequence[str], reading: Callable[[Row], Reading]
) -> Iterator[ReadingBatch]:
    """Yield a log's readings. `reading` is asked about any row that is not as the daemon wrote it."""
    for rows in row_batches(table, _CHARACTERS):
        columns, sound = _as_written(rows, names)
        batch = ReadingBatch(len(rows), columns)
        if not sound.all():
            batch = batch.replace(**{name: batch[name].copy() for name in columns})
            for index, row in rows.rows(~sound):
                with rows.skipping(row):
                    found = reading(row)
                    for name in columns:
                        batch.columns[name][index] = found.extra.get(name, getattr(found, name, None))
                    sound[index] = True
            batch = batch.take(sound)
        if batch:
            yield batch


def _as_written(rows: RowBatch, names: Sequence[str]) -> tuple[dict[str, Any], Array]:
    """Return the columns, and which rows they hold rightly."""
    sound = rows.has_cells(len(names)) & rows.ended
    columns: dict[str, Any] = {}
    for index, name in enumerate(names):
        cells = rows.cells(index)
        if constant := (cells == cells[0]).all():
            cells = cells[:1]
        if name in TEXT_FIELDS and name != "time":
            texts = cells.str.strip_chars().str.strip_prefix("'")
            if name == "status":
                sound &= texts.is_in(STATUSES).to_numpy()
            values = texts.replace("", None).to_numpy()
        else:
            values = _numbers(cells, name)
            sound &= np.isfinite(values) | (cells == "").to_numpy()
        if name:
            columns[name] = values[:1].tolist()[0] if constant else values
    batch = ReadingBatch(len(rows), columns)
    return columns, sound & (batch["valid"] == ~np.isnan(batch["t90_c"]))


def _numbers(cells: pl.Series, name: str) -> Array:
    if name == "time":
        times = cells.str.to_datetime(_TIME_FORMAT, time_unit="us", strict=False, cache=False)
        return np.where(cells.str.contains(_TIME).to_numpy(), times.cast(pl.Float64).to_numpy() / 1e6, np.nan)
    numbers = cells.cast(pl.Int64, strict=False) if name in INTEGER_FIELDS else cells
    return numbers.cast(pl.Float64, strict=False).to_numpy()
