"""What `t90 convert --file` writes for a long table: CSV or JSON lines, a batch at a time."""

import json
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import groupby

import numpy as np
import polars as pl

from daq.batches import Array, ReadingBatch
from daq.reading import FIELDS, INTEGER_FIELDS, Value, csv_line
from daq.thermometry.batches import BatchConverter, ComponentColumns
from daq.views.readings import component_names, csv_header, remark


def table_text(
    batches: Iterable[tuple[ReadingBatch, ComponentColumns]],
    converter: BatchConverter,
    budgeted: bool,
    as_json: bool,
) -> Iterator[str]:
    """Yield the rows of `csv_lines` or `json_lines`, and then make the remarks of `with_remarks`."""
    names = component_names(converter) if budgeted else []
    count = beyond = 0
    written: Future[str] | None = None
    with ThreadPoolExecutor(1) as writer:  # one batch is written while the next is read
        for batch, budget in batches:
            before = written
            if as_json:
                written = writer.submit(_json_rows, batch, budget if budgeted else None)
            else:
                columns = [(name, batch.columns[name]) for name in FIELDS]
                columns += [("", budget.get(name)) for name in names]
                written = writer.submit(_csv_rows, columns, len(batch))
            yield before.result() if before else "" if as_json else csv_header(FIELDS, names)
            count += len(batch)
            beyond += int(np.sum(batch["status"][batch["valid"] == 0] == "out_of_range"))
        if not written:
            return
        yield written.result()
    remark(converter, count, beyond, next(iter(batch.take(slice(-1, None)))), converter.lacking())


def _json_rows(batch: ReadingBatch, budget: ComponentColumns | None) -> str:
    parts: list[str | pl.Expr] = []
    for name in FIELDS:
        parts += [f'{", " if parts else "{"}"{name}": ', _json_value(name, batch.columns[name])]
    if budget is not None:
        # A reading has only some of the components, and a missing one makes its whole entry null.
        entries = [
            pl.concat_str(
                pl.lit(f"{json.dumps(name)}: "), pl.lit(_cells("", u_mk) if np.ndim(u_mk) else str(u_mk))
            )
            for name, u_mk in budget.items()
        ]
        inside = pl.concat_str(entries or [pl.lit("")], separator=", ", ignore_nulls=True)
        whole = pl.concat_str(pl.lit("{"), inside, pl.lit("}"))
        valid = pl.lit(pl.Series(batch["valid"] == 1))
        parts += [', "budget_mk": ', pl.when(valid).then(whole).otherwise(pl.lit("null"))]
    joined: list[pl.Expr] = []
    for constant, group in groupby([*parts, "}"], key=lambda part: isinstance(part, str)):
        run = list(group)
        joined += [pl.lit("".join(map(str, run)))] if constant else [p for p in run if isinstance(p, pl.Expr)]
    return pl.select(pl.concat_str(joined)).write_csv(include_header=False, quote_style="never")


def _json_value(name: str, values: Array | Value) -> str | pl.Expr:
    if not isinstance(values, np.ndarray):
        return json.dumps(values, allow_nan=False)
    cells = _cells(name, values)
    quote = pl.lit('"')
    text = (
        pl.concat_str(quote, pl.lit(cells), quote)
        if cells.dtype == pl.String
        else pl.lit(cells.cast(pl.String))
    )
    return text.fill_null("null")


def _csv_rows(columns: list[tuple[str, Array | Value]], size: int) -> str:
    """Write the rows as CSV. Neighbours that are the same in every row are written as one text."""
    parts: list[pl.Series] = []
    for varying, run in groupby(columns, key=lambda column: isinstance(column[1], np.ndarray)):
        if varying:
            parts += [_cells(name, np.asarray(values)) for name, values in run]
        else:
            text = csv_line(value for _, value in run)[:-1]  # type: ignore[misc]
            parts.append(pl.Series([text]).new_from_index(0, size))
    table = pl.DataFrame({str(index): part for index, part in enumerate(parts)})
    return table.write_csv(include_header=False, quote_style="never")


def _cells(name: str, values: Array) -> pl.Series:
    if name == "time":
        return _times(values)
    if values.dtype == object:  # statuses and hashes, which need no quotes
        return pl.Series(values.tolist(), dtype=pl.String)
    numbers = pl.Series(values, nan_to_null=True)
    return numbers.cast(pl.Int64) if name in INTEGER_FIELDS else numbers


def _times(seconds: Array) -> pl.Series:
    """Write the times as `time_text` does."""
    whole = np.floor(seconds)
    microseconds = whole.astype(np.int64) * 1_000_000 + np.rint((seconds - whole) * 1e6).astype(np.int64)
    return pl.Series(microseconds).cast(pl.Datetime("us")).dt.to_string("%Y-%m-%dT%H:%M:%S%.6fZ")
