"""The latest unbroken stretch of a series, long enough to be judged."""

import numpy as np

from daq.monitors.blocks import Blocks

_FEWEST_BLOCKS = 5
_COVERAGE = 0.9


def window_start(blocks: Blocks, window_s: float) -> int:
    """The index at which the window begins. With slow readings it reaches further back."""
    index = int(np.searchsorted(blocks.start, blocks.end[-1] - window_s, side="right")) - 1
    return max(min(index, len(blocks.n) - _FEWEST_BLOCKS), 0)


def is_full(window: Blocks, window_s: float) -> bool:
    # A window of 1,800 readings a second apart spans 1,799 s.
    return len(window.n) >= _FEWEST_BLOCKS and window.end[-1] - window.start[0] >= 0.99 * window_s


def is_covered(window: Blocks, hysteresis: float = 1.0) -> bool:
    """Whether valid readings fill the window."""
    missing = 1 - float(window.covered_s.sum()) / float(window.end[-1] - window.start[0])
    return missing <= (1 - _COVERAGE) * hysteresis
