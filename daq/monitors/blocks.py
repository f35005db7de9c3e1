"""Readings summarised over short stretches of time, so that cost and memory do not depend on their rate."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]  # positions in a column
T = TypeVar("T", float, Array)


class Summary(NamedTuple, Generic[T]):
    """One block of readings, or the columns of many. Times are POSIX seconds; the rest is in °C or K."""

    start: T
    end: T
    n: T
    time: T
    mean: T
    squares: T  # Σ(x − mean)²
    low: T
    high: T
    noise_variance: T  # of one reading, from second differences, which are blind to drift
    covered_s: T  # the time between consecutive valid readings
    r_ohm: T
    u_mk: T  # the part of a reading's uncertainty that does not average down
    reference_c: T  # where the values are differences, the temperature that they are taken from


Block = Summary[float]
Blocks = Summary[Array]


def select(blocks: Blocks, which: slice | Mask | Rows) -> Blocks:
    return Summary(*(column[which] for column in blocks))


def _merged(rows: Array, bins: Array) -> Array:
    """Return one row for each run of rows in the same bin."""
    is_edge = np.ones(len(rows) + 1, bool)
    is_edge[1:-1] = bins[1:] != bins[:-1]
    edges = np.flatnonzero(is_edge)
    first, sizes = edges[:-1], edges[1:] - edges[:-1]
    parts: Blocks = Summary(*rows.T)
    n = np.add.reduceat(parts.n, first)

    def average(column: Array) -> Array:
        return np.add.reduceat(column * parts.n, first) / n

    mean = average(parts.mean)
    between = parts.n * (parts.mean - np.repeat(mean, sizes)) ** 2
    merged = Summary(
        start=parts.start[first],
        end=parts.end[first + sizes - 1],
        n=n,
        time=average(parts.time),
        mean=mean,
        squares=np.add.reduceat(parts.squares + between, first),
        low=np.minimum.reduceat(parts.low, first),
        high=np.maximum.reduceat(parts.high, first),
        noise_variance=average(parts.noise_variance),
        covered_s=np.add.reduceat(parts.covered_s, first),
        r_ohm=average(parts.r_ohm),
        u_mk=average(parts.u_mk),
        reference_c=average(parts.reference_c),
    )
    return np.column_stack(merged)


class Queue:
    """Blocks in their order. It grows where its capacity is not enough."""

    def __init__(self, capacity: int) -> None:
        self._rows = np.empty((capacity, len(Summary._fields)))
        self._size = 0

    def __len__(self) -> int:
        return self._size

    @property
    def blocks(self) -> Blocks:
        """A view of the blocks, which holds until the next change."""
        return Summary(*self._rows[: self._size].T)

    def row(self, index: int) -> Block:
        return Summary(*self._rows[: self._size][index].tolist())

    def add(self, block: Block) -> None:
        if self._size == len(self._rows):
            self._make_room()
        self._rows[self._size] = block
        self._size += 1

    def extend(self, blocks: Blocks) -> None:
        self._append(np.array(blocks).T)

    def drop(self, count: int, into: "Queue | None" = None) -> None:
        """Forget the oldest `count` blocks, or hand them on."""
        if count:
            if into is not None:
                into._append(self._rows[:count])
            self._size -= count
            self._rows[: self._size] = self._rows[count : count + self._size]

    def _append(self, rows: Array) -> None:
        while len(rows):
            if self._size == len(self._rows):
                self._make_room()
            count = min(len(rows), len(self._rows) - self._size)
            self._rows[self._size : self._size + count], rows = rows[:count], rows[count:]
            self._size += count

    def _make_room(self) -> None:
        self._rows = np.vstack([self._rows, self._rows])


class BlockHistory(Queue):
    """A stretch of any length in a fixed number of blocks, which widen as it grows."""

    def __init__(self, capacity: int, block_s: float) -> None:
        super().__init__(capacity)
        self._block_s = block_s

    def even(self, more: Blocks | None = None) -> Blocks:
        """Return a copy in blocks of equal width, with `more` at its end."""
        rows = self._rows[: self._size]
        return Summary(*self._binned(rows if more is None else np.vstack([rows, np.column_stack(more)])).T)

    def _binned(self, rows: Array) -> Array:
        return _merged(rows, rows[:, 0] // self._block_s)

    def _make_room(self) -> None:
        while len(rows := self._binned(self._rows)) > 0.9 * len(self._rows):
            self._block_s *= 2
        self._size = len(rows)
        self._rows[: self._size] = rows
