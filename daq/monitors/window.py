"""The latest unbroken stretch of a series, long enough to be judged.

Each function takes one window, or the columns of many.
"""

from typing import Any

import numpy as np

from daq.monitors.blocks import Array, Blocks

_FEWEST_BLOCKS = 5
_COVERAGE = 0.9

Figure = Any  # a number, or an array with one for each window


def window_start(blocks: Blocks, window_s: float, last: Figure) -> Figure:
    """Return where the window that ends at block `last` begins. With slow readings it reaches further."""
    index = blocks.start.searchsorted(blocks.end[last] - window_s, side="right") - 1
    return np.maximum(np.minimum(index, last + 1 - _FEWEST_BLOCKS), 0)


def is_full(size: Figure, span_s: Figure, window_s: float) -> Figure:
    # A window of 1,800 readings a second apart spans 1,799 s.
    return (span_s >= 0.99 * window_s) & (size >= _FEWEST_BLOCKS)


def is_covered(covered_s: Figure, span_s: Figure, hysteresis: float = 1.0) -> Figure:
    """Say whether valid readings fill the window."""
    return span_s - covered_s <= (1 - _COVERAGE) * hysteresis * span_s


def running_sums(terms: list[Array]) -> Array:
    """Return running sums. A term's sum over a window is column `stop` less column `first`."""
    sums = np.zeros((len(terms), len(terms[0]) + 1))
    np.array(terms).cumsum(axis=1, out=sums[:, 1:])
    return sums


def extreme(which: np.ufunc, values: Array, first: Figure, stop: Figure) -> Figure:
    """Return the `np.maximum` or `np.minimum` over a window."""
    edges = np.ravel([first, stop], order="F")
    return which.reduceat(np.append(values, 0), edges)[::2].reshape(np.shape(first))
