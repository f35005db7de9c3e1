"""Whose turn it is on one instrument. Readings fall on a fixed grid, so the schedule does not drift."""

from collections.abc import Mapping


class Schedule:
    def __init__(self) -> None:
        self._intervals_s: Mapping[str, float] = {}
        self._due: dict[str, float] = {}

    def set_intervals(self, intervals_s: Mapping[str, float], now: float) -> None:
        """Take up the channels' intervals. One that is unchanged keeps its place on its grid."""
        self._due = {
            name: self._due[name] if self._intervals_s.get(name) == interval_s else now
            for name, interval_s in intervals_s.items()
        }
        self._intervals_s = intervals_s

    def next(self) -> tuple[str, float]:
        """Return the channel that has waited longest, and when it is due."""
        name = min(self._due, key=self._due.__getitem__)
        return name, self._due[name]

    def done(self, name: str, now: float) -> None:
        """Note that a channel was read. Slots missed meanwhile are skipped, with no burst to catch up."""
        if interval_s := self._intervals_s[name]:
            late_s = now - self._due[name]
            self._due[name] += max(interval_s, late_s - late_s % interval_s)
        else:
            self._due[name] = now
