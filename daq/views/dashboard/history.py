"""A channel's last day, in a fixed amount of memory at any reading rate."""

import math
from array import array
from collections.abc import Iterator
from typing import NamedTuple

SPANS_S = (300, 3600, 6 * 3600, 24 * 3600)
SLOTS = 300


class Point(NamedTuple):
    time: float
    t90_c: float | None  # None breaks the line
    expanded_u_mk: float = 0


class _Slot(NamedTuple):
    """The extremes of a stretch of time: so spikes are kept, and neither order nor repeats matter."""

    number: float
    low_time: float
    low_c: float = math.inf
    high_time: float = 0
    high_c: float = -math.inf
    expanded_u_mk: float = 0


_WIDTH = len(_Slot._fields)


class _Ring:
    def __init__(self, span_s: float) -> None:
        self.span_s = span_s
        self.slot_s = span_s / SLOTS
        self._values = array("d", _Slot(-math.inf, 0)) * SLOTS

    def _slot(self, number: int) -> _Slot:
        start = number % SLOTS * _WIDTH
        return _Slot(*self._values[start : start + _WIDTH])

    def add(self, time: float, t90_c: float, expanded_u_mk: float) -> None:
        number = int(time // self.slot_s)
        slot = self._slot(number)
        if slot.number > number:
            return
        if slot.number < number:
            slot = _Slot(number, time)
        low = (time, t90_c) if t90_c < slot.low_c else (slot.low_time, slot.low_c)
        high = (time, t90_c) if t90_c > slot.high_c else (slot.high_time, slot.high_c)
        start = number % SLOTS * _WIDTH
        values = (number, *low, *high, max(slot.expanded_u_mk, expanded_u_mk))
        self._values[start : start + _WIDTH] = array("d", values)

    def points(self, end: float) -> Iterator[Point]:
        last = int(end // self.slot_s)
        for number in range(last - SLOTS + 1, last + 1):
            slot = self._slot(number)
            if slot.number == number:
                for time, t90_c in sorted({(slot.low_time, slot.low_c), (slot.high_time, slot.high_c)}):
                    yield Point(time, t90_c, slot.expanded_u_mk)


class History:
    def __init__(self) -> None:
        self._rings = [_Ring(span_s) for span_s in SPANS_S]
        self._oldest = math.inf

    def add(self, time: float, t90_c: float, expanded_u_mk: float) -> None:
        self._oldest = min(self._oldest, time)
        for ring in self._rings:
            ring.add(time, t90_c, expanded_u_mk)

    def points(self, span_s: float, end: float, gap_s: float) -> list[Point]:
        """The trace over a span, broken where there is no temperature for longer than `gap_s`."""
        # Soon after the start, a finer ring still holds all there is.
        ring = next(r for r in self._rings if r.span_s >= span_s or end - self._oldest < r.span_s - r.slot_s)
        points: list[Point] = []
        for point in ring.points(end):
            if points and point.time - points[-1].time > gap_s + 2 * ring.slot_s:
                points.append(Point(points[-1].time, None))
            points.append(point)
        return points
