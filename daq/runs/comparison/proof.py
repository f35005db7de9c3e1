"""The proof of a point: the reference is seen to leave it. One that is stuck looks stable."""

from daq.runs.comparison.guard import Guard
from daq.runs.comparison.record import PointRecord
from daq.runs.halt import Halt


class Proof:
    """The proof of a record's points, kept in step with what the guard has seen."""

    def __init__(self, points: list[PointRecord], guard: Guard) -> None:
        self._points, self._guard = points, guard
        for point in points:
            self._watch(point)

    def add(self, point: PointRecord) -> None:
        self._clear_the_proven()
        point.unproven = int(point.t90_c is not None)
        self._points.append(point)
        self._watch(point)

    def _watch(self, point: PointRecord) -> None:
        if point.unproven and point.t90_c is not None:
            self._guard.last_point = point.setpoint_c, point.t90_c

    def _clear_the_proven(self) -> None:
        if not self._guard.last_point:
            for point in self._points:
                point.unproven = 0

    def _unproven(self) -> list[PointRecord]:
        self._clear_the_proven()
        return [point for point in self._points if point.unproven]

    def contradiction(self) -> Halt | None:
        """Return what the sensors have to say against an unproven point."""
        for point in self._unproven():
            if point.sensors_moved_mk:
                return Halt(
                    f"at point {point.number} every sensor moved by {point.sensors_moved_mk:g} mK or more "
                    "while the reference stood still; is its readout stuck, or are the sensors slow?"
                )
        return None

    def withdraw(self) -> str:
        """Take out the unproven points, to be measured again on resuming. Return a sentence on that."""
        if not (points := self._unproven()):
            return ""
        first, last = points[0].number, len(self._points)
        del self._points[first - 1 :]
        which = f"Point {first} is" if first == last else f"Points {first} to {last} are"
        return f" {which} withdrawn, since the reference may have been stuck."
