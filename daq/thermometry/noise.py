"""The noise of single readings, told apart from real changes of temperature."""

from bisect import bisect_left, insort
from collections import deque
from statistics import NormalDist

import numpy as np

from daq.batches import polars_trouble
from daq.scale.numbers import Numbers

WINDOW = 100
FEWEST = 8
LONGEST_STEP_S = 900.0

_MEDIAN_OF_MAGNITUDE = NormalDist().inv_cdf(0.75)


class Noise:
    """An estimate of noise, from how far each value lies from the line through its two neighbours.

    Drift drops out of that distance, and taking its median ignores steps and spikes.
    """

    def __init__(self) -> None:
        self._previous: deque[tuple[float, float]] = deque(maxlen=2)
        self._distances: deque[float] = deque()
        self._sorted: list[float] = []

    def add(self, time: float, value: float) -> None:
        previous = self._previous
        if previous and not 0 < time - previous[-1][0] <= LONGEST_STEP_S:
            previous.clear()
        if len(previous) == 2:
            self._keep(_distance(*previous[0], *previous[1], time, value))
        previous.append((time, value))

    def add_all(self, times: Numbers, values: Numbers) -> Numbers:
        """Add each value in turn, and give the `deviation` before each is added, with NaN for None."""
        if polars_trouble():
            before = []
            for time, value in zip(times.tolist(), values.tolist(), strict=True):
                before.append(self.deviation)
                self.add(time, value)
            return np.array(before, float)
        import polars as pl

        known = len(self._previous)
        t, x = np.concatenate([np.reshape(self._previous, (known, 2)).T, [times, values]], axis=1)
        steps = np.diff(t)
        joined = (steps > 0) & (steps <= LONGEST_STEP_S)
        last = np.flatnonzero(joined[:-1] & joined[1:]) + 2
        new = _distance(t[last - 2], x[last - 2], t[last - 1], x[last - 1], t[last], x[last])
        distances = np.concatenate([self._distances, new])
        medians = pl.Series(distances).rolling_median(WINDOW, min_samples=FEWEST).to_numpy()
        counts = len(self._distances) + np.searchsorted(last, np.arange(known, len(t)))

        self._distances = deque(distances[-WINDOW:].tolist())
        self._sorted = sorted(self._distances)
        kept = 2 if joined.size and joined[-1] else 1
        self._previous = deque(zip(t[-kept:].tolist(), x[-kept:].tolist(), strict=True), maxlen=2)
        return np.concatenate([[np.nan], medians])[counts] / _MEDIAN_OF_MAGNITUDE

    @property
    def deviation(self) -> float | None:
        """The standard deviation, once there are enough values."""
        count = len(self._sorted)
        if count < FEWEST:
            return None
        return (self._sorted[count // 2] + self._sorted[(count - 1) // 2]) / (2 * _MEDIAN_OF_MAGNITUDE)

    @property
    def dof(self) -> float:
        """The degrees of freedom. A median of overlapping distances is worth a quarter of their number."""
        return len(self._sorted) / 4

    def _keep(self, distance: float) -> None:
        self._distances.append(distance)
        insort(self._sorted, distance)
        if len(self._distances) > WINDOW:
            del self._sorted[bisect_left(self._sorted, self._distances.popleft())]


def _distance(t0: Numbers, x0: Numbers, t1: Numbers, x1: Numbers, t2: Numbers, x2: Numbers) -> Numbers:
    """Give the middle value's distance from the line through the others, scaled to one value's noise."""
    late = (t1 - t0) / (t2 - t0)
    return abs(x1 - x0 - late * (x2 - x0)) / (1 + late * late + (1 - late) ** 2) ** 0.5
