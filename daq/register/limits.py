"""The limits of a control chart, and the patterns within them that earn a warning.

The equations are those of the NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2.2 and 6.3.2.4.
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from itertools import accumulate, pairwise
from statistics import fmean, stdev
from typing import NamedTuple

_D2 = 1.128  # the mean range of two normal values, in standard deviations
_ONE_SIDED_95 = 1.645
_EWMA_WEIGHT = 0.3
_RUN = 8


class Limits(NamedTuple):
    """The centre line of a chart of individual values, and the limits 3σ to each side of it."""

    centre: float
    sigma: float
    correlated: bool = False  # so σ is the baseline's standard deviation, and not from its moving range

    @property
    def low(self) -> float:
        return self.centre - 3 * self.sigma

    @property
    def high(self) -> float:
        return self.centre + 3 * self.sigma

    def exclude(self, value: float) -> bool:
        """Tell whether a value is beyond the limits. One that is on a limit, but for rounding, is not."""
        return abs(value - self.centre) > 3 * self.sigma * (1 + 1e-6)


class Pattern(StrEnum):
    """A sign that the latest values have moved, though they may be within the limits."""

    RUN = "run"  # eight in a row on one side of the centre
    NEAR_LIMIT = "near_limit"  # two of three beyond 2σ, on one side
    TREND = "trend"  # the EWMA is beyond its own limits


def limits_between(low: float, high: float) -> Limits:
    return Limits((low + high) / 2, (high - low) / 6)


def limits_of(baseline: Sequence[float]) -> Limits:
    """Work out the limits from three or more values.

    Where neighbours correlate, the moving range misses the slow part of the scatter, and its limits would
    reject sound values. The standard deviation holds all of the scatter.
    """
    if _neighbours_correlate(baseline):
        return Limits(fmean(baseline), stdev(baseline), correlated=True)
    return Limits(fmean(baseline), fmean(abs(b - a) for a, b in pairwise(baseline)) / _D2)


def _neighbours_correlate(values: Sequence[float]) -> bool:
    """Apply von Neumann's test of the mean square successive difference, at the 5 % level."""
    n, spread = len(values), stdev(values)
    if not spread:
        return False
    ratio = fmean((b - a) ** 2 for a, b in pairwise(values)) / spread**2
    return 1 - ratio / 2 > _ONE_SIDED_95 * math.sqrt((n - 2) / (n * n - 1))


def ewma(values: Sequence[float], target: float) -> list[float]:
    """Return the exponentially weighted moving average after each value."""
    return list(accumulate(values, lambda z, x: z + _EWMA_WEIGHT * (x - z), initial=target))[1:]


def ewma_half_width(sigma: float, count: int) -> float:
    """Return the distance from the target to the EWMA's limits, after so many values."""
    settled = 1 - (1 - _EWMA_WEIGHT) ** (2 * count)
    return 3 * sigma * math.sqrt(_EWMA_WEIGHT / (2 - _EWMA_WEIGHT) * settled)


def patterns(values: Sequence[float], limits: Limits) -> list[Pattern]:
    """Return the patterns that hold at the last of the values."""
    if not values:
        return []
    side = math.copysign(1, values[-1] - limits.centre)
    sigmas = [side * (value - limits.centre) / limits.sigma for value in values]
    smoothed = ewma(values, limits.centre)[-1]
    holds = {
        Pattern.RUN: len(sigmas) >= _RUN and min(sigmas[-_RUN:]) > 0,
        Pattern.NEAR_LIMIT: sigmas[-1] > 2 and any(each > 2 for each in sigmas[-3:-1]),
        Pattern.TREND: abs(smoothed - limits.centre) > ewma_half_width(limits.sigma, len(values)),
    }
    return [pattern for pattern, found in holds.items() if found]
