"""Which curve converts a value, and whether it has to extrapolate."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from daq.scale import SUBRANGES
from daq.scale.numbers import Numbers
from daq.scale.reference import MARGIN_K
from daq.thermometry.curves import Curve

BLOCK = 16_384  # values at a time: a block's intermediate arrays then stay in the processor's cache

Choice = tuple[Curve | None, str]
_NOWHERE: Choice = (None, "out_of_range")


class Ranges:
    """Adjoining intervals of a quantity, each with its curve and status.

    Choosing by W, before any polynomial is evaluated, is what keeps a nonsense resistance from
    folding back to a plausible temperature.
    """

    def __init__(self, curves: Sequence[Curve], quantity: Callable[[Curve, float], float]) -> None:
        bounds = {curve: sorted(quantity(curve, t90_k) for t90_k in _bounds_k(curve)) for curve in curves}
        edges = sorted({edge for four in bounds.values() for edge in four})
        self._edges = edges
        self._choices = [_NOWHERE, *(_choose(bounds, (a + b) / 2) for a, b in pairwise(edges)), _NOWHERE]
        self._spans: list[tuple[Curve, float, float]] = []
        for curve, run in groupby(range(1, len(edges)), key=lambda i: self._choices[i][0]):
            indices = list(run)
            if curve:
                self._spans.append((curve, edges[indices[0] - 1], edges[indices[-1]]))

    def find(self, x: float) -> Choice:
        return self._choices[bisect_right(self._edges, x)]  # NaN sorts past the last edge

    def groups(self, x: Numbers) -> Iterator[tuple[Curve, str, Numbers]]:
        """Find each curve and status of an array, with the positions of its values."""
        found = np.searchsorted(self._edges, x, side="right")
        for index in np.flatnonzero(np.bincount(found)):
            curve, status = self._choices[index]
            if curve:
                yield curve, status, np.flatnonzero(found == index)

    def apply(
        self, function: Callable[[Curve, Numbers], Sequence[Numbers]], x: Numbers, count: int
    ) -> Numbers:
        """Give the function's `count` results for each value, by its curve; NaN where there is none."""
        if isinstance(x, float):
            curve, _ = self.find(x)
            return function(curve, x) if curve else [np.nan] * count
        flat = x.ravel()
        results = np.empty((count, flat.size))
        for start in range(0, flat.size, BLOCK):
            block, rows = flat[start : start + BLOCK], results[:, start : start + BLOCK]
            parts = list(self._split(block))
            if not (parts and isinstance(parts[0][1], slice)):
                rows[:] = np.nan
            for curve, where in parts:
                for row, values in zip(rows, function(curve, block[where]), strict=True):
                    row[where] = values
        return results.reshape(count, *x.shape)

    def _split(self, block: Numbers) -> Iterator[tuple[Curve, Numbers]]:
        least, most = block.min(), block.max()
        for curve, low, high in self._spans:
            if low <= least and most < high:
                yield curve, slice(None)
            elif (where := np.flatnonzero((low <= block) & (block < high))).size:
                yield curve, where


def _bounds_k(curve: Curve) -> tuple[float, float, float, float]:
    (low, high), (lowest, highest) = curve.limits_k, curve.reach_k
    return lowest, max(low - MARGIN_K, lowest), min(high + MARGIN_K, highest), highest


def _choose(bounds: dict[Curve, list[float]], x: float) -> Choice:
    """Choose the narrowest curve that covers x, or else the one that ends nearest to it."""
    ranked = []
    for curve, (lowest, low, high, highest) in bounds.items():
        if lowest <= x <= highest:
            covers = low <= x <= high
            nearness = 0.0 if covers else curve.limits_k[0] if x < low else -curve.limits_k[1]
            subrange = SUBRANGES[curve.number or 1]
            ranked.append(((not covers, nearness, subrange.high_k - subrange.low_k), curve))
    if not ranked:
        return _NOWHERE
    (extrapolates, _, _), curve = min(ranked, key=lambda entry: entry[0])
    return curve, "extrapolated" if extrapolates else "ok"
