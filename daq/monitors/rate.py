"""How fast the temperature changes, for the alarm."""

from collections import deque
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.monitors.blocks import Array
from daq.monitors.series import eventful, leading

_STEPS = 10  # in a window
_FEW = 32


class Rate:
    """The slope of a line through the last `window_s`, kept as a few averages."""

    def __init__(self, window_s: float) -> None:
        self._window_s, self._step_s = window_s, window_s / _STEPS
        self._steps: deque[tuple[float, float]] = deque(maxlen=_STEPS + 1)
        self._open: list[float] = []  # first time, count, Σ(time − first time), Σ temperature

    def add(self, time: float, t90_c: float) -> float | None:
        """Return the rate in mK/min, whenever a step closes and the window is at least half full."""
        rate = None
        if self._open and not self._open[0] <= time < self._open[0] + self._step_s:
            first, count, times, total = self._open
            self._steps.append((first + times / count, total / count))
            if time < first:
                self._steps.clear()
            self._open, rate = [], self._rate()
        first, count, times, total = self._open or (time, 0, 0, 0)
        self._open = [first, count + 1, times + (time - first), total + t90_c]
        return rate

    def extend(self, time: Array, t90_c: Array) -> Array:
        """Return what `add` gives for each reading, with NaN for None."""
        rates = np.full(len(time), np.nan)
        for span in eventful(len(time), lambda span: self._skip(time[span], t90_c[span], rates[span]), _FEW):
            rates[span] = list(map(self.add, time[span].tolist(), t90_c[span].tolist()))
        return rates

    def _rate(self) -> float | None:
        steps = self._steps
        while len(steps) > 2 and steps[-1][0] - steps[1][0] >= self._window_s:
            steps.popleft()
        if not steps or steps[-1][0] - steps[0][0] < self._window_s / 2:
            return None
        now, level = steps[-1]
        return float(_slope([(time - now, t90_c - level) for time, t90_c in steps], len(steps)))

    def _skip(self, time: Array, t90_c: Array, rates: Array) -> int:
        """Take in the readings up to the first that steps back, and leave a new step open."""
        if not self._open or not self._steps:
            return 0
        first, count, times, total = self._open
        time = time[: leading(np.diff(time, prepend=first) >= 0)]
        following, edges = time.searchsorted(time + self._step_s).tolist(), []
        at = int(time.searchsorted(first + self._step_s))
        while at < len(following):
            edges.append(at)
            at = following[at]
        if not edges:
            return 0
        # Place 0 stands for what the open step holds already.
        opening, last = np.array(edges), edges[-1]
        sizes, firsts = np.diff(opening, prepend=0), np.append(first, time[opening[:-1]])
        terms = np.append(times, time[:last] - np.repeat(firsts, sizes)), np.append(total, t90_c[:last])
        sums = np.add.reduceat(terms, np.append(0, opening[:-1] + 1), axis=1)
        sizes[0] += count
        means = np.hstack([np.transpose(self._steps), [firsts + sums[0] / sizes, sums[1] / sizes]])
        if (np.diff(means[0]) < 0).any():
            return 0
        rates[opening] = self._rates(means)
        self._open = [time.item(last), 1, 0.0, t90_c.item(last)]
        return last + 1

    def _rates(self, means: Array) -> Array:
        """Return `_rate` after each new step. `means` has the times and temperatures of old and new ones."""
        new = len(means[0]) - len(self._steps)
        padded = np.hstack([np.full((2, _STEPS), np.nan), means])
        time, t90_c = (each.T - each[:, -1] for each in sliding_window_view(padded, _STEPS + 1, 1)[:, -new:])
        used = ~np.isnan(time)
        used[:-2] &= -time[1:-1] < self._window_s
        time, t90_c, size = np.where(used, time, 0), np.where(used, t90_c, 0), used.sum(axis=0)
        self._steps = deque(map(tuple, means.T[-size[-1] :].tolist()), maxlen=_STEPS + 1)
        return np.where(
            -time.min(axis=0) < self._window_s / 2, np.nan, _slope(zip(time, t90_c, strict=True), size)
        )


def _slope(points: Any, size: Any) -> Any:
    """Return the least-squares slope of (seconds, K) in mK/min. The points can be numbers or columns."""
    x = y = xx = xy = 0.0
    for time, offset in points:
        x, y, xx, xy = x + time, y + offset, xx + time * time, xy + time * offset
    slope = 6e4 * (xy - x * y / size) / (xx - x * x / size)
    # Rounded readings give slopes such as 3.75, which the order of a sum must not tip either way.
    return (1e4 * slope + 0.5) // 1 / 1e4
