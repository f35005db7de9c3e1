"""Cutting a stream of readings into blocks, less its spikes, and noticing its gaps."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from daq.monitors.blocks import Array, Block, Blocks, Rows, Summary, T
from daq.monitors.pace import Pace
from daq.monitors.series import Series, eventful, leading

_SPIKE_FLOOR_K = 1e-3
_SPIKE_STEPS = 8  # times the third largest of the recent steps
_RECENT_STEPS = 10
_SPIKE_DIGITS = 2.5  # a last digit that flickers is no spike, and leaving it out would bias the mean
_FINEST_DIGIT_K, _COARSEST_DIGIT_K = 1e-9, 0.5
_LONGEST_SPIKE = 3
_FEW = 48

_Point = tuple[float, float, float, float, float, float]  # the arguments of `_take`


class Gap(NamedTuple):
    time: float  # when it was noticed


class Stretch(NamedTuple):
    """The blocks up to a gap, or up to the end of a series. Rows are positions in that series."""

    blocks: Blocks
    rows: Rows  # of the reading that closed each block
    gap: Gap | None
    gap_row: int


class BlockBuilder:
    """A maker of blocks. They are aligned to the clock, so a replay gives those that were seen live."""

    def __init__(self, block_s: float, gap_s: float | None, interval_s: float) -> None:
        self._block_s = block_s
        self.pace = Pace(block_s, gap_s, interval_s, self._interrupt)
        self.ended: list[Block | Gap] = []  # in their order, until the owner clears them
        self._steps: deque[float] = deque(maxlen=_RECENT_STEPS)
        self._held: list[_Point] = []
        self._last = self._slope = 0.0
        self._digit_k = _COARSEST_DIGIT_K  # the smallest step so far
        self._n = self._run = 0
        self._open(0.0, 0.0)
        self.spikes = 0

    def add(
        self, time: float, value: float, r_ohm: float = 0.0, u_mk: float = 0.0, reference_c: float = 0.0
    ) -> None:
        """Take in a reading. One that jumps is held back, and was a spike if the next ones come back."""
        time, covered_s = self.pace.add(time, True)
        held, jump = self._held, abs(value - self._last)
        if self._digit_k > jump > _FINEST_DIGIT_K:
            self._digit_k = jump
        if (
            jump > _SPIKE_FLOOR_K
            and jump > _SPIKE_DIGITS * self._digit_k
            and self._run > _RECENT_STEPS
            and jump > _SPIKE_STEPS * sorted(self._steps)[-3]
        ):
            held.append((time, value, r_ohm, u_mk, reference_c, covered_s))
            if len(held) > _LONGEST_SPIKE or (len(held) > 1 and time - held[0][0] > 2 * self._block_s):
                for real in held:
                    self._take(*real)
                held.clear()
            return
        if held:
            self.spikes += len(held)
            held.clear()
        self._take(time, value, r_ohm, u_mk, reference_c, covered_s)

    def extend(self, series: Series) -> tuple[list[Stretch], Array]:
        """Return what has ended within these readings, and the pace's `gap_s` at each invalid one."""
        stretches: list[Stretch] = []
        closed: list[ArrayLike] = []  # a line for each block, with the row that closed it at its end
        gap_s = np.full(len(series.time), np.inf)

        def collect(row: int) -> None:
            for each in self.ended:
                if isinstance(each, Gap):
                    stretches.append(_stretch(closed, each, row))
                    closed.clear()
                else:
                    closed.append([(*each, row)])
            self.ended.clear()

        def skip(span: slice) -> int:
            part = series.take(span)
            if count := self._ordinary(part):
                closed.append(self._skip(part.take(slice(count)), span.start))
            return count

        for span in eventful(len(series.time), skip, _FEW):
            for row, point in enumerate(series.take(span).points(), span.start):
                if math.isnan(point[1]):
                    self.pace.add(point[0], False)
                    gap_s[row] = self.pace.gap_s
                else:
                    self.add(*point)
                if self.ended:
                    collect(row)
        return [*stretches, _stretch(closed, None, 0)], gap_s

    def flush(self) -> None:
        """Close the open block. Held readings are left out: nothing will tell whether they were real."""
        self._held.clear()
        self._close()

    def _interrupt(self, now: float) -> None:
        self.flush()
        self._run = 0
        self.ended.append(Gap(now))

    def _open(self, time: float, value: float) -> None:
        self._index: float = time // self._block_s
        self._start = time
        self._first = self._low = self._high = value
        self._sum = self._squares = self._times = self._curvature = 0.0
        self._r_ohm = self._u_mk = self._reference_c = self._covered_s = 0.0

    def _take(
        self, time: float, value: float, r_ohm: float, u_mk: float, reference_c: float, covered_s: float
    ) -> None:
        if self._n and time // self._block_s != self._index:
            self._close()
        if not self._n:
            self._open(time, value)
        step = value - self._last if self._run else 0.0
        if self._run > 1:
            self._curvature += (step - self._slope) ** 2
        self._steps.append(abs(step))
        self._last, self._slope, self._end = value, step, time
        self._run += 1
        self._n += 1
        offset = value - self._first
        self._sum += offset
        self._squares += offset * offset
        self._times += time - self._start
        self._r_ohm += r_ohm
        self._u_mk += u_mk
        self._reference_c += reference_c
        self._covered_s += covered_s
        if value < self._low:
            self._low = value
        elif value > self._high:
            self._high = value

    def _close(self) -> None:
        if self._n:
            self.ended.append(_summary(*self._open_sums()))
            self._n = 0

    def _open_sums(self) -> tuple[float, ...]:
        return (
            *(self._start, self._first, self._end, self._low, self._high, self._n),
            *(self._sum, self._squares, self._times, self._curvature),
            *(self._covered_s, self._r_ohm, self._u_mk, self._reference_c),
        )

    def _ordinary(self, series: Series) -> int:
        """Count the readings that come before the first gap, jump or invalid one."""
        if self._held or self._run <= _RECENT_STEPS or not self._n:
            return 0
        count = self.pace.unbroken(series.time[: leading(~np.isnan(series.value))])
        jump = np.abs(np.diff(series.value[:count], prepend=self._last))
        digit_k = np.minimum.accumulate(self._digits_k(jump))
        if len(large := np.flatnonzero(jump > np.maximum(_SPIKE_FLOOR_K, _SPIKE_DIGITS * digit_k))):
            recent = sliding_window_view(np.append(self._steps, jump), _RECENT_STEPS)[large]
            if len(held := large[jump[large] > _SPIKE_STEPS * np.sort(recent)[:, -3]]):
                return int(held[0])
        return count

    def _digits_k(self, jump: Array) -> Array:
        return np.where(jump > _FINEST_DIGIT_K, np.minimum(jump, self._digit_k), self._digit_k)

    def _skip(self, series: Series, first_row: int) -> Array:
        """Do `_take` for ordinary readings. Give the blocks that they close, each with the row that does."""
        time, value = series.time, series.value
        step = np.diff(value, prepend=self._last)
        index = time // self._block_s
        opening = np.flatnonzero(np.diff(index, prepend=self._index))
        # Place 0 stands for what the open block holds already.
        start, first, end, low, high, *sums = self._open_sums()
        edges = np.append(0, opening + 1)
        sizes = np.diff(np.concatenate([[0], opening, [len(time)]]))
        starts, firsts = np.append(start, time[opening]), np.append(first, value[opening])
        offset = value - np.repeat(firsts, sizes)
        terms = np.empty((len(sums), len(time) + 1))
        terms[:, 0] = sums
        terms[0, 1:] = 1
        terms[1:, 1:] = (
            *(offset, offset * offset, time - np.repeat(starts, sizes)),
            np.diff(step, prepend=self._slope) ** 2,
            *(self.pace.skip(time), series.r_ohm, series.u_mk, series.reference_c),
        )
        totals = np.vstack(
            [
                starts,
                firsts,
                np.append(end, time)[np.append(opening, len(time))],
                np.minimum.reduceat(np.append(low, value), edges),
                np.maximum.reduceat(np.append(high, value), edges),
                np.add.reduceat(terms, edges, axis=1),
            ]
        )
        self._start, self._first, self._end, self._low, self._high, n, *sums = totals[:, -1].tolist()
        self._sum, self._squares, self._times, self._curvature = sums[:4]
        self._covered_s, self._r_ohm, self._u_mk, self._reference_c = sums[4:]
        self._n, self._index, self._run = int(n), float(index[-1]), self._run + len(time)
        self._last, self._slope = float(value[-1]), float(step[-1])
        self._digit_k = float(self._digits_k(np.abs(step)).min())
        self._steps.extend(np.abs(step[-_RECENT_STEPS:]).tolist())
        return np.column_stack([*_summary(*totals[:, :-1]), first_row + opening])


def _summary(*sums: T) -> Summary[T]:
    start, first, end, low, high, n, total, squares, times, curvature, covered_s, r_ohm, u_mk, reference = (
        sums
    )
    return Summary(
        start=start,
        end=end,
        n=n,
        time=start + times / n,
        mean=first + total / n,
        squares=abs(squares - total**2 / n),  # rounding can take it below zero
        low=low,
        high=high,
        noise_variance=curvature / (6 * n),
        covered_s=covered_s,
        r_ohm=r_ohm / n,
        u_mk=u_mk / n,
        reference_c=reference / n,
    )


def _stretch(closed: list[ArrayLike], gap: Gap | None, gap_row: int) -> Stretch:
    *columns, rows = np.concatenate([np.empty((0, len(Summary._fields) + 1)), *closed]).T
    return Stretch(Summary(*columns), rows.astype(np.intp), gap, gap_row)
