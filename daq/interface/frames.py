"""Readings and points as polars tables, and a user's table as text for the reader of points."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from daq.batches import ReadingBatch, polars_trouble
from daq.errors import BadInput
from daq.reading import INTEGER_FIELDS, TEXT_FIELDS, csv_line

if TYPE_CHECKING:
    from polars import DataFrame

_HAS_A_UNIT = re.compile(r"_(c|k|mk|ohm|ma|m)$")


def require_polars() -> None:
    """Refuse to go on where importing polars would fail, or would end the process."""
    if trouble := polars_trouble():
        raise BadInput(f"this result is a polars table, but {trouble}")


def readings_frame(batches: Iterable[ReadingBatch]) -> "DataFrame":
    """Join batches into one table. Each field has one type, even where it has no value."""
    import polars as pl

    def column(batch: ReadingBatch, name: str) -> pl.Series:
        if name == "time":
            microseconds = pl.Series(name, np.round(1e6 * batch[name]), nan_to_null=True).cast(pl.Int64)
            return microseconds.cast(pl.Datetime("us", "UTC"))
        if name in TEXT_FIELDS:
            return pl.Series(name, batch[name].tolist(), pl.String)
        numbers = pl.Series(name, batch[name].copy(), nan_to_null=True)
        return numbers.cast(pl.Int64) if name in INTEGER_FIELDS else numbers

    def frame(batch: ReadingBatch) -> pl.DataFrame:
        return pl.DataFrame([column(batch, name) for name in batch.columns])

    return pl.concat([*map(frame, batches)] or [frame(ReadingBatch(0, {}))], how="diagonal")


def points_frame(text: str) -> "DataFrame":
    """Give the columns of a table of points that t90 wrote their types."""
    import polars as pl

    def typed(name: str) -> pl.Expr:
        if name == "time":
            return pl.col(name).str.to_datetime("%Y-%m-%dT%H:%M:%S%.fZ", time_unit="us", time_zone="UTC")
        if name == "simulated":
            return pl.col(name).cast(pl.Int64)
        if name == "w" or _HAS_A_UNIT.search(name):
            return pl.col(name).cast(pl.Float64)
        return pl.col(name).str.strip_prefix("'")

    cells = pl.read_csv(text.encode(), infer_schema=False)
    return cells.select(map(typed, cells.columns))


def records_frame(records: Iterable[Mapping[str, Any]]) -> "DataFrame":
    """Make a table with a row for each record."""
    import polars as pl

    return pl.DataFrame(list(records), infer_schema_length=None)


def csv_text(table: Any) -> str:
    """Write a table of polars or pandas, or a mapping of columns, as CSV. NaN is an empty cell."""
    names = list(table if isinstance(table, Mapping) else table.columns)
    try:
        rows = list(zip(*(table[name] for name in names), strict=True))
    except (TypeError, ValueError):
        raise BadInput(
            "the table's columns are not lists of one length; give each a value in every row"
        ) from None
    return csv_line(names) + "".join(csv_line(x if x == x else None for x in row) for row in rows)
