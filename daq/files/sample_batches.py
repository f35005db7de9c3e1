"""Another program's log, in batches. The rows that are read and reported are those of `read_samples`."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from daq.batches import ROWS_WITHOUT_POLARS, Array, SampleBatch
from daq.files.measured import measured_column, temperature_column
from daq.files.samples import ForeignLog, WaterPoint, sampler
from daq.files.tables import TableOptions, open_table
from daq.files.tables.units import in_celsius
from daq.files.text import reads_in_batches


def read_sample_batches(
    path: Path, options: TableOptions, r_tpw_ohm: WaterPoint | None, timed: bool, progress: bool
) -> Iterator[SampleBatch]:
    with open_table(path, options, progress=progress) as table:
        column, meaning = measured_column(table)
        sample = sampler(f"{path}: {column}", meaning, options, r_tpw_ohm)
        for time, values, current_ma in _columns(ForeignLog(table, column, meaning, timed), timed):
            with np.errstate(over="ignore"):
                samples = sample(time, values)
            yield SampleBatch(time, samples.r_ohm, samples.ratio, current_ma)  # type: ignore[arg-type]


def read_temperature_batches(
    path: Path, options: TableOptions, timed: bool, progress: bool
) -> Iterator[tuple[Array | None, Array]]:
    """Yield the times, and the temperatures in °C."""
    with open_table(path, options, progress=progress) as table:
        column, meaning = temperature_column(table)
        for time, values, _ in _columns(ForeignLog(table, column, meaning, timed), timed):
            yield time, in_celsius(values, meaning)


def _columns(log: ForeignLog, timed: bool) -> Iterator[tuple[Array | None, Array, Array | None]]:
    """Yield the times, values and currents. No batch is empty."""
    if reads_in_batches():
        from daq.files.sample_columns import value_batches

        # A report, which is what insists on times, writes no rows, so it has the memory for larger batches.
        yield from value_batches(log, large=timed)
        return
    rows = log.values()
    while some := list(islice(rows, ROWS_WITHOUT_POLARS)):
        time, values, current_ma = np.array(some, float).T
        yield time if log.clock else None, values, current_ma if log.currents else None
