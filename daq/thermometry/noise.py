"""The noise of single readings, told apart from real changes of temperature."""

from bisect import bisect_left, insort
from collections import deque
from statistics import NormalDist

WINDOW = 100
FEWEST = 8
LONGEST_STEP_S = 900.0

_MEDIAN_OF_MAGNITUDE = NormalDist().inv_cdf(0.75)


class Noise:
    """How far each value lies from the line through its two neighbours.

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
            (first_time, first), (middle_time, middle) = previous
            late = (middle_time - first_time) / (time - first_time)
            off_line = middle - first - late * (value - first)
            self._keep(abs(off_line) / (1 + late * late + (1 - late) ** 2) ** 0.5)
        previous.append((time, value))

    @property
    def deviation(self) -> float | None:
        """The standard deviation, once there are enough values."""
        count = len(self._sorted)
        if count < FEWEST:
            return None
        return (self._sorted[count // 2] + self._sorted[(count - 1) // 2]) / (2 * _MEDIAN_OF_MAGNITUDE)

    @property
    def dof(self) -> float:
        """A median of overlapping distances is worth about a quarter of their number."""
        return len(self._sorted) / 4

    def _keep(self, distance: float) -> None:
        self._distances.append(distance)
        insort(self._sorted, distance)
        if len(self._distances) > WINDOW:
            del self._sorted[bisect_left(self._sorted, self._distances.popleft())]
