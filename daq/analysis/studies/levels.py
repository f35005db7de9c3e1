"""The temperatures of places that one thermometer visits in turn, with a common drift taken off.

Each visit gives its place's level plus a straight line in time, and these are fitted by weighted least
squares. Only differences between the levels mean anything: the thermometer's own error is in them all.
"""

import math
from collections.abc import Hashable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from daq.batches import Array
from daq.monitors.statistics import student_95

_LEAST_U_MK = 1e-4


class Visit(NamedTuple):
    place: Hashable
    time: float
    value_mk: float
    u_mk: float  # from the scatter of its readings


class Result(NamedTuple):
    value_mk: float
    expanded_u_mk: float


class Levels:
    """The fitted level of each place. With `drifts`, a drift is taken off wherever the visits show it."""

    def __init__(self, visits: Sequence[Visit], drifts: bool) -> None:
        self.places = list(dict.fromkeys(visit.place for visit in visits))
        # Only a return to a place, after another, tells the drift from the differences.
        self.has_return = len(list(groupby(visit.place for visit in visits))) > len(self.places)
        time, values_mk, u_mk = np.array([visit[1:] for visit in visits]).T
        self._values_mk, self._u_mk = values_mk, np.maximum(u_mk, _LEAST_U_MK)
        elapsed = (time - time.min()) / (np.ptp(time) or 1.0)
        columns = [[float(visit.place == place) for visit in visits] for place in self.places]
        design = np.array([*columns, *([elapsed] * (drifts and self.has_return))]).T
        self._solution = np.linalg.pinv(design / self._u_mk[:, None]) / self._u_mk
        fitted = self._solution @ values_mk
        drift_mk = float(fitted[len(self.places) :].sum())
        self.drift_mk_per_h = 3600 * drift_mk / float(np.ptp(time)) if drifts and self.has_return else None
        # A drift that starts or ends flat leaves its straight line by this parabola, taken as a limit.
        self._bend_mk = drift_mk * elapsed * (1 - elapsed) / math.sqrt(3)
        self.freedom = len(visits) - design.shape[1]
        self._widening = _widening((values_mk - design @ fitted) / self._u_mk, self.freedom)

    def combined(self, weights: Sequence[float] | Array) -> Result:
        """Give a weighted sum of the levels, with one weight for each of `places`. They must add up to 0."""
        of_visits = np.asarray(weights) @ self._solution[: len(self.places)]
        scatter_mk = self._widening * float(np.linalg.norm(of_visits * self._u_mk))
        return Result(
            float(of_visits @ self._values_mk), 2 * math.hypot(scatter_mk, of_visits @ self._bend_mk)
        )

    def difference(self, place: Hashable, less: Hashable) -> Result:
        return self.combined([(each == place) - (each == less) for each in self.places])


def _widening(residuals: Array, freedom: int) -> float:
    """Give the Birge ratio, by which repeated visits disagree more than their readings' scatter explains."""
    if not freedom:
        return 1.0
    ratio = float(np.linalg.norm(residuals)) / math.sqrt(freedom)
    # Student's t for one degree of freedom is 12.7, which would make every return a penalty.
    return max(1.0, ratio * (student_95(freedom) / 2 if freedom > 1 else 1))
