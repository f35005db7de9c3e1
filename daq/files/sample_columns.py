"""The values of another program's log, read a column at a time. This needs polars."""

from collections.abc import Iterator

import numpy as np

from daq.batches import Array
from daq.files.samples import ForeignLog, scaled
from daq.files.tables.batch_times import times
from daq.files.tables.batches import RowBatch, row_batches
from daq.files.tables.columns import key


def value_batches(log: ForeignLog, large: bool) -> Iterator[tuple[Array | None, Array, Array | None]]:
    """Yield what `ForeignLog.values` gives, as arrays. No batch is empty."""
    found = False
    for batch in row_batches(log.table, large=large):
        if not (batch := _of_one_channel(batch, log)):
            continue
        values = _values(batch, log)
        if not (batch := batch.take(read := ~np.isnan(values))):
            continue
        values, time = values[read], times(batch, log.clock) if log.clock else None
        current_ma = _currents_ma(batch, log)
        if time is not None and not (read := ~np.isnan(time)).all():
            time, values, current_ma = (
                time[read],
                values[read],
                None if current_ma is None else current_ma[read],
            )
        if values.size:
            found = True
            yield time, values, current_ma
    if not found:
        raise log.no_rows()


def _of_one_channel(batch: RowBatch, log: ForeignLog) -> RowBatch:
    if not log.channels:
        return batch
    known = batch.mapped(log.channels, lambda cell: key(cell) in ("", log.channel))
    for index, row in batch.rows(~known):
        with batch.skipping(row):
            log.check_channel(row)
            known[index] = True
    return batch.take(known)


def _values(batch: RowBatch, log: ForeignLog) -> Array:
    """Return the values, with NaN for a row that is skipped."""
    values = batch.plain_numbers(log.column)
    if log.units:
        powers = batch.mapped(log.units, log.power_of).astype(float)
        values[np.isnan(powers)] = np.nan
        for power in np.unique(powers[~np.isnan(powers)]):
            values[powers == power] = scaled(values[powers == power], int(power))
    else:
        values = scaled(values, log.meaning.power)
    for index, row in batch.rows(np.isnan(values)):
        with batch.skipping(row):
            values[index] = scaled(log.table.number(row, log.column), log.power(row))
    return values


def _currents_ma(batch: RowBatch, log: ForeignLog) -> Array | None:
    if not log.currents:
        return None
    currents_ma = np.abs(batch.plain_numbers(log.currents))
    for index, row in batch.rows(np.isnan(currents_ma) & (batch.text(log.currents) != "").to_numpy()):
        currents_ma[index] = log.current_ma(row)
    return currents_ma
