"""Many readings at once, for old logs.

Each part of a monitor defines its behaviour one step at a time, as live readings need it. Given columns, it
skips with numpy over the stretches in which nothing happens, and takes that same single step everywhere else.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.batches import ReadingBatch
from daq.monitors.blocks import Array, Mask, Rows


class Series(NamedTuple):
    """What a monitor needs of its readings. An invalid one has NaN for its value."""

    time: Array
    value: Array
    r_ohm: Array
    u_mk: Array
    reference_c: Array

    @classmethod
    def of(cls, readings: ReadingBatch) -> "Series":
        def number(name: str) -> Array:
            return np.where(np.isnan(column := readings[name]), 0.0, column)

        return cls(
            time=readings["time"],
            value=np.where(number("valid"), readings["t90_c"], np.nan),
            r_ohm=number("r_ohm") - number("self_heating_ohm"),
            u_mk=systematic_mk(number("u_mk"), number("u_noise_mk")),
            reference_c=np.zeros(len(readings)),
        )

    def take(self, which: slice | Mask | Rows) -> "Series":
        return Series(*(column[which] for column in self))

    def points(self) -> Iterator[tuple[float, ...]]:
        return zip(*(column.tolist() for column in self), strict=True)


def changes(readings: ReadingBatch, rows: Rows, *fields: str) -> Mask:
    """Say whether each of these rows after the first differs from the one before in any field."""
    changed = np.zeros(len(rows) - 1, bool)
    for field in fields:
        if isinstance(column := readings.columns[field], np.ndarray):
            changed |= column[rows[1:]] != column[rows[:-1]]
    return changed


def systematic_mk(u_mk: Any, u_noise_mk: Any) -> Any:
    """Return what is left of a reading's uncertainty without its noise. Of numbers or of columns."""
    return abs((u_mk * u_mk - u_noise_mk * u_noise_mk) * (u_mk > u_noise_mk)) ** 0.5


def leading(holds: NDArray[np.bool_]) -> int:
    """Count those that are true before the first that is not."""
    return len(holds) if holds.all() else int(holds.argmin())


def eventful(count: int, skip: Callable[[slice], int], few: int) -> Iterator[slice]:
    """Yield the spans of `count` steps that have to be taken one by one.

    `skip` is offered a span. It takes in the uneventful steps at its start, and says how many those were.
    Skipping costs as much as `few` single steps, so it is tried less often where it achieves little.
    """
    at, skipped = 0, 0
    while at < count:
        stop = min(at + max(4 * skipped, 16 * few), count)
        skipped = skip(slice(at, stop)) if stop - at >= few else 0
        at += skipped
        if at < stop:
            stop = min(at + (1 if skipped >= few else few), count)
            yield slice(at, stop)
            at = stop
