"""Steps of the clock that stamped a log, and the readings whose times they put in doubt."""

from collections.abc import Iterator
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from daq.log import layout
from daq.monitors.blocks import Array
from daq.monitors.findings import Json, duration_text
from daq.reading import posix_time, time_text

_JITTER_S = 1.0  # by which stamps may be out of order with no step
_MOST_SEEN = 1000


class ClockStep(NamedTuple):
    """The clock ran from `since` to `before`, and then read `after`.

    A clock is mostly stepped because it was wrong, so the doubt falls on the times from `since` to `before`.
    """

    since: float
    before: float
    after: float
    logged: bool  # by the station; otherwise it shows only in the readings' times

    def touches(self, start: float, end: float) -> bool:
        return self.since <= end and start <= self.before

    def repeats(self, time: Array) -> Any:
        """Say which of these times the clock has shown twice."""
        return (time >= max(self.since, self.after)) & (time <= self.before)

    def record(self) -> Json:
        return {
            "time": time_text(self.after),
            "step_s": round(self.after - self.before, 3),
            "doubtful_from": time_text(self.since),
            "doubtful_to": time_text(self.before),
            "logged": self.logged,
        }

    def note(self) -> str:
        since, before = (f"{time_text(time)[:19]}Z" for time in (self.since, self.before))
        way, size = "forward" if self.after > self.before else "back", abs(self.after - self.before)
        doubt = f"{way} by {duration_text(size)}, so the times from {since} to {before} are in doubt."
        if self.logged:
            return f"The clock was stepped {doubt} If it was right until then, the later times are wrong."
        return f"The log's times go {doubt}"


class ClockSteps:
    """The steps of a log's clock: those that the station logged, and those back that the readings show."""

    def __init__(self, directory: Path | None) -> None:
        self._logged = list(_logged(directory)) if directory else []
        self._seen: list[ClockStep] = []
        self._last = -inf

    def add(self, time: Array) -> None:
        previous, self._last = np.append(self._last, time[:-1]), time.item(-1)
        for row in np.flatnonzero(time < previous - _JITTER_S):
            before, after = previous.item(row), time.item(row)
            if any(s.after - _JITTER_S <= after and before <= s.before + _JITTER_S for s in self._logged):
                continue
            if len(self._seen) == _MOST_SEEN:  # the last one then stands for all the rest
                last = self._seen.pop()
                before, after = max(before, last.before), min(after, last.after)
            self._seen.append(ClockStep(after, before, after, logged=False))

    def between(self, start: float, end: float) -> list[ClockStep]:
        """List the steps that put any of this period in doubt, or lead into it."""
        steps = sorted(self._logged + self._seen)
        return [step for step in steps if step.touches(start, end) or start - 60 <= step.after <= end]


def _logged(directory: Path) -> Iterator[ClockStep]:
    """Find the logged steps in all events, as one can be logged long after the readings that it affects."""
    events = [
        event
        for event in layout.events(directory)
        if event.get("kind") in ("started", "clock_stepped") and isinstance(event.get("seq"), int)
    ]
    starts: list[float] = []  # of each run, and of each stretch between steps
    for event in sorted(events, key=lambda event: event["seq"]):
        if event["kind"] == "started":
            starts.append(posix_time(event["time"]))
            continue
        try:
            since, before, after = (posix_time(event["data"][key]) for key in ("since", "before", "after"))
        except (KeyError, TypeError, ValueError):
            continue
        if since == after:  # set back between runs: what the run before has dated ahead is in doubt
            since = max([after, *starts[-2:]])
        yield ClockStep(min(since, before), before, after, logged=True)
        starts.append(after)
