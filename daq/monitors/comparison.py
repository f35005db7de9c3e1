"""The difference between a channel and its reference at the same instant."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from daq.batches import ReadingBatch
from daq.monitors.block_builder import BlockBuilder, Gap
from daq.monitors.blocks import BlockHistory, Mask, Queue, select
from daq.monitors.findings import Comparison
from daq.monitors.pace import Pace
from daq.monitors.series import Series, eventful, leading
from daq.monitors.statistics import mean_of
from daq.reading import Reading

_FEWEST_BLOCKS = 5
_COMPARED_BLOCKS = 40
_MOST_WAITING = 64
_FEW = 64


class Differences:
    """A channel less its reference, which is interpolated to the time of each of its readings."""

    def __init__(self, reference: str, block_s: float, window_blocks: int, gap_s: float | None) -> None:
        self.reference = reference
        self._block_s, self._window_blocks = block_s, window_blocks
        self._builder = BlockBuilder(block_s, gap_s, 0)
        self._references: deque[tuple[float, float, float]] = deque(maxlen=8)  # time, °C, u
        self._waiting: deque[tuple[float, float, float]] = deque(maxlen=_MOST_WAITING)  # time, °C, Ω
        self._pace = Pace(block_s, gap_s, 0, self._forget_references)
        self.restart()

    def restart(self) -> None:
        self._window = Queue(self._window_blocks)
        self._earlier = BlockHistory(128, self._block_s)
        self._retired: tuple[float, float | None] = -math.inf, None

    def add_own(self, time: float, t90_c: float, r_ohm: float) -> None:
        self._waiting.append((time, t90_c, r_ohm))
        self._pair()

    def add_reference(self, time: float, t90_c: float | None, u_mk: float) -> None:
        self._pace.add(time, t90_c is not None)
        if t90_c is None:
            self._references.clear()
        else:
            self._references.append((time, t90_c, u_mk))
            self._pair()

    def extend(self, series: Series, is_reference: Mask) -> None:
        """Take in the reference's readings and the channel's valid ones, in the order of their arrival."""
        for span in eventful(
            len(series.time), lambda span: self._skip(series.take(span), is_reference[span]), _FEW
        ):
            points = zip(series.take(span).points(), is_reference[span].tolist(), strict=True)
            for (time, t90_c, r_ohm, u_mk, _), of_reference in points:
                if of_reference:
                    self.add_reference(time, None if math.isnan(t90_c) else t90_c, u_mk)
                else:
                    self.add_own(time, t90_c, r_ohm)

    def _forget_references(self, _: float) -> None:
        self._references.clear()

    def _pair(self) -> None:
        while self._waiting and self._references and self._waiting[0][0] <= self._references[-1][0]:
            time, t90_c, r_ohm = self._waiting.popleft()
            after = self._references[-1]
            for before in reversed(self._references):
                if before[0] <= time:
                    share = (time - before[0]) / (after[0] - before[0]) if after[0] > before[0] else 0.0
                    reference_c = before[1] + share * (after[1] - before[1])
                    self._builder.add(time, t90_c - reference_c, r_ohm, before[2], reference_c)
                    break
                after = before
        if self._builder.ended:
            self._keep_blocks()

    def _skip(self, series: Series, is_reference: Mask) -> int:
        """Do `_pair` for readings that come in the order of time, from a reference with no fault or gap."""
        if not self._references:
            return 0
        waiting = np.reshape(self._waiting, (-1, 3)).T
        times = np.concatenate([[self._references[-1][0]], waiting[0], series.time])
        count = leading(np.diff(times) >= 0) - len(self._waiting)
        places = np.flatnonzero(is_reference[: max(count, 0)])
        queued = np.diff(places, prepend=-1 - len(self._waiting)) - 1
        places = places[: leading(~np.isnan(series.value[places]) & (queued <= _MOST_WAITING))]
        places = places[: self._pace.unbroken(series.time[places])]
        if not len(places):
            return 0
        new, count = series.take(places), int(places[-1]) + 1
        own = series.take(np.flatnonzero(~is_reference[:count]))
        known = np.column_stack([self._references[-1], [new.time, new.value, new.u_mk]])
        time, t90_c, r_ohm = np.hstack([waiting, [own.time, own.value, own.r_ohm]])
        reference_c = np.interp(time, known[0], known[1])
        u_mk = known[2, known[0].searchsorted(time, side="right") - 1]
        self._pace.skip(new.time)
        self._waiting.clear()
        self._references.extend(map(tuple, known[:, 1:].T[-8:].tolist()))
        for stretch in self._builder.extend(Series(time, t90_c - reference_c, r_ohm, u_mk, reference_c))[0]:
            self._window.extend(stretch.blocks)
        return count

    def _keep_blocks(self) -> None:
        for each in self._builder.ended:
            if not isinstance(each, Gap):
                self._window.add(each)
        self._builder.ended.clear()

    def retire(self, before: float, keep_from: float | None) -> None:
        """Follow the channel's window. What leaves it is kept where it belongs to a stable period."""
        self._retired, blocks = (before, keep_from), self._window.blocks
        count = leading(blocks.end < before)
        if keep_from is not None:
            self._earlier.extend(select(blocks, np.flatnonzero(blocks.start[:count] >= keep_from)))
        self._window.drop(count)

    def flush(self) -> None:
        self._builder.flush()
        self._keep_blocks()
        self.retire(*self._retired)  # pairs can come late

    def over(self, start: float, end: float, whole_period: bool) -> Comparison | None:
        blocks = self._window.blocks
        blocks = select(blocks, (blocks.time >= start) & (blocks.time <= end))
        if whole_period and len(self._earlier):
            blocks = self._earlier.even(blocks)
        if len(blocks.n) < _FEWEST_BLOCKS:
            return None
        return Comparison(
            self.reference, mean_of(blocks), float(blocks.n @ blocks.reference_c / blocks.n.sum())
        )


class Arrivals:
    """A channel's readings and its reference's, given to `Differences` in the order of their times.

    Of two at the same time the reference's comes first. A clock that steps back reorders neither channel.
    """

    def __init__(self, differences: Differences, own: Series, reference: Series) -> None:
        self._differences = differences
        valid = ~np.isnan(own.value)
        latest = np.maximum.accumulate
        heard = latest(reference.time).searchsorted(latest(own.time), side="right")
        count = int(valid.sum()) + len(reference.time)
        self._places = np.append(heard + np.cumsum(valid) - valid, count)
        self._is_reference = np.ones(count, bool)
        self._is_reference[self._places[:-1][valid]] = False
        self._series = Series(*np.empty((len(own), count)))
        for both, ours, theirs in zip(self._series, own.take(valid), reference, strict=True):
            both[~self._is_reference], both[self._is_reference] = ours, theirs
        self._given = 0

    def up_to(self, row: int) -> None:
        """Give all that came before this row of the channel's."""
        span = slice(self._given, int(self._places[row]))
        self._differences.extend(self._series.take(span), self._is_reference[span])
        self._given = span.stop


def compare(reference: Sequence[Reading], sensor: Sequence[Reading]) -> Comparison | None:
    """Compare exactly these readings, which must have times. Return None if too few can be paired."""
    if not reference or not sensor:
        return None
    own, other = (Series.of(ReadingBatch.of(readings)) for readings in (sensor, reference))
    block_s = float(np.ptp(own.time)) / _COMPARED_BLOCKS or 1.0
    differences = Differences(reference[0].channel or "", block_s, _COMPARED_BLOCKS + 1, None)
    Arrivals(differences, own, other).up_to(len(sensor))
    differences.flush()
    return differences.over(-math.inf, math.inf, whole_period=False)
