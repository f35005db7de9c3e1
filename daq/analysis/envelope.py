"""A channel's whole record, for plots and the Allan deviation, in bounded memory."""

from typing import NamedTuple

import numpy as np

from daq.monitors.blocks import Array, Mask

_CAPACITY = 2**19
_HALVED_AT_ONCE = 2**14  # which needs no second copy of the whole
_SPIKE_STEPS = 4.5


class Envelope(NamedTuple):
    time: Array
    mean: Array
    low: Array
    high: Array
    expanded_u_mk: Array

    def between(self, start: float, end: float) -> "Envelope":
        inside = slice(self.time.searchsorted(start), self.time.searchsorted(end, side="right"))
        return Envelope(*(column[inside] for column in self))

    def where(self, kept: Mask) -> "Envelope":
        return self if kept.all() else Envelope(*(column[kept] for column in self))

    def without_outliers(self) -> "Envelope":
        """Return a flat stretch without its spikes, or the times when the thermometer was out."""
        level, spread = np.median(self.mean), np.median(self.high - self.low)
        fence_k = 1e-3 + spread + 10 * np.median(np.abs(self.mean - level))
        inside = (self.low >= level - fence_k) & (self.high <= level + fence_k)
        return self.where(inside) if inside.any() else self

    def longest_run(self) -> tuple[float, float]:
        """Return the start and end of the longest stretch that lacks no more than a spike's few readings."""
        steps = np.diff(self.time, append=self.time[-1])
        runs = np.split(self.time, np.flatnonzero(steps > _SPIKE_STEPS * steps.mean()) + 1)
        longest = max(runs, key=len)
        return float(longest[0]), float(longest[-1])

    def thinned(self, buckets: int) -> "Envelope":
        """Return at most so many points, evenly in time. Each keeps its extremes, and so the spikes."""
        if len(self.time) <= buckets:
            return self
        bucket = (self.time - self.time[0]) * (buckets / (self.time[-1] - self.time[0] + 1e-3)) // 1
        return _grouped(self, np.flatnonzero(np.diff(bucket, prepend=-1)))


def _grouped(columns: Envelope, first: np.ndarray) -> Envelope:
    sizes = np.diff(first, append=len(columns.time))
    return Envelope(
        time=columns.time[first],
        mean=np.add.reduceat(columns.mean, first) / sizes,
        low=np.minimum.reduceat(columns.low, first),
        high=np.maximum.reduceat(columns.high, first),
        expanded_u_mk=np.add.reduceat(columns.expanded_u_mk, first) / sizes,
    )


class Recorder:
    """A store of every reading, until there are too many; from then on of groups of 2, of 4, and so on."""

    def __init__(self, capacity: int = _CAPACITY) -> None:
        self._kept = np.empty((len(Envelope._fields), capacity))
        self._size, self._group = 0, 1
        self._rest = self._kept[:, :0]  # too few yet for a group

    def add(self, time: Array, t90_c: Array, expanded_u_mk: Array) -> None:
        self._rest = np.hstack([self._rest, [time, t90_c, t90_c, t90_c, expanded_u_mk]])
        self._absorb(whole_groups=True)

    def columns(self) -> Envelope:
        """Return the envelope in the order of time, which a stepped clock can upset."""
        self._absorb(whole_groups=False)
        kept = self._kept[:, : self._size]
        if (kept[0, 1:] < kept[0, :-1]).any():
            order = np.argsort(kept[0], kind="stable")
            for column in kept:
                column[:] = column[order]
        return Envelope(*kept)

    def _absorb(self, whole_groups: bool) -> None:
        while count := self._rest.shape[1] - whole_groups * (self._rest.shape[1] % self._group):
            if room := self._kept.shape[1] - self._size:
                new, self._rest = np.hsplit(self._rest, [min(count, room * self._group)])
                self._keep(new, self._group)
            else:
                self._size, self._group = 0, 2 * self._group
                for start in range(0, self._kept.shape[1], _HALVED_AT_ONCE):
                    self._keep(self._kept[:, start : start + _HALVED_AT_ONCE], 2)

    def _keep(self, columns: Array, group: int) -> None:
        grouped = Envelope(*columns)
        if group > 1:
            grouped = _grouped(grouped, np.arange(0, columns.shape[1], group))
        self._kept[:, self._size : self._size + len(grouped.time)] = grouped
        self._size += len(grouped.time)
