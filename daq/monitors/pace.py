"""How often a channel is read, and so what counts as a gap in its readings."""

import math
from collections import deque
from collections.abc import Callable
from statistics import median_high

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.monitors.blocks import Array

_GAP_INTERVALS = 3.5
_GAP_BLOCKS = 4
_PACE_KNOWN = 4  # intervals; too few readings yet for a window
_INTERVALS = 7


class Pace:
    def __init__(
        self, block_s: float, gap_s: float | None, interval_s: float, on_gap: Callable[[float], None]
    ) -> None:
        self._stated, self._least_gap_s = bool(gap_s), gap_s or _GAP_BLOCKS * block_s
        self._on_gap = on_gap
        self._intervals = deque([interval_s] if interval_s else [], maxlen=_INTERVALS)
        self._seen = self._valid = -math.inf  # the times of the last reading and the last valid one
        self._running = False
        self.gaps = 0

    @property
    def gap_s(self) -> float:
        """The longest time without a valid reading that does not break the series."""
        if self._stated:
            return self._least_gap_s
        if not self._intervals:
            return math.inf
        return max(self._least_gap_s, _GAP_INTERVALS * median_high(self._intervals))

    def add(self, time: float, valid: bool) -> tuple[float, float]:
        """Note a reading. Return its time, which never steps back a little, and the time that it covers."""
        interval, silence = time - self._seen, abs(time - self._valid)
        if silence > self._least_gap_s and silence > self.gap_s:
            self._interrupt(time)
        elif interval < 0:
            time, interval = self._seen, 0.0
        if 0 < interval < math.inf:
            self._intervals.append(interval)
            # A gap among the very first readings shows only now.
            if len(self._intervals) == _PACE_KNOWN and not self.gaps and max(self._intervals) > self.gap_s:
                self._interrupt(time)
        covered_s = interval if self._running and self._seen == self._valid else 0.0
        self._seen = time
        if valid:
            self._valid, self._running = time, True
        return time, covered_s

    def tick(self, now: float) -> None:
        if self._running and now - self._valid > self.gap_s:
            self._interrupt(now)

    def unbroken(self, time: Array) -> int:
        """Count the valid readings at these times that would follow on, with no gap and no step back."""
        if not self._running or self._seen != self._valid or len(self._intervals) < _INTERVALS:
            return 0
        interval = np.diff(time, prepend=self._seen)
        broken = (interval < 0) | (long := interval > self._least_gap_s)
        if not self._stated and long.any():
            counted = interval > 0
            before = sliding_window_view(np.append(self._intervals, interval[counted]), _INTERVALS)
            usual = np.sort(before[np.flatnonzero(long[counted])])[:, _INTERVALS // 2]
            broken[long] = interval[long] > _GAP_INTERVALS * usual
        return int(broken.argmax()) if broken.any() else len(time)

    def skip(self, time: Array) -> Array:
        """Take in readings that are `unbroken`. Gives the time that each covers."""
        interval = np.diff(time, prepend=self._seen)
        self._intervals.extend(interval[interval > 0][-_INTERVALS:].tolist())
        if len(time):
            self._seen = self._valid = float(time[-1])
        return interval

    def _interrupt(self, now: float) -> None:
        if self._running:
            self._running = False
            self.gaps += 1
            self._on_gap(now)
