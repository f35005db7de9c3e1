"""Noticing that the computer's clock has been stepped."""

import time
from collections.abc import Callable
from typing import NamedTuple

from daq.monitors.findings import duration_text
from daq.reading import Event, time_text
from daq.system import clock

LEAST_STEP_S = 1.0


class ClockStep(NamedTuple):
    since: float  # when the clock was last stepped, or the run started
    before: float
    after: float

    @property
    def step_s(self) -> float:
        return round(self.after - self.before, 3)

    @property
    def message(self) -> str:
        way = "forward" if self.step_s > 0 else "back"
        return (
            f"the clock was stepped {way} by {duration_text(abs(self.step_s))}, "
            f"so the times of readings before or after {time_text(self.after)[:19]}Z are wrong by that much"
        )

    def event(self) -> Event:
        times = {name: time_text(value) for name, value in self._asdict().items()}
        return Event(self.after, "clock_stepped", self.message, data={"step_s": self.step_s, **times})


class ClockWatch:
    def __init__(
        self, wall: Callable[[], float] = lambda: time.time(), elapsed: Callable[[], float] = clock.elapsed
    ) -> None:
        self._wall, self._elapsed = wall, elapsed
        self._offset: float | None = None
        self._since = wall()
        self.check()

    def check(self) -> ClockStep | None:
        """Return the step since the last call. Call it often, so that slewing never adds up to one."""
        elapsed, now = self._elapsed(), self._wall()
        if self._offset is not None and abs(now - elapsed - self._offset) < LEAST_STEP_S:
            self._offset = now - elapsed
            return None
        if self._elapsed() - elapsed > LEAST_STEP_S / 10:
            return self.check()  # we were held up between the two clocks
        offset, self._offset = self._offset, now - elapsed
        if offset is None:
            return None
        step, self._since = ClockStep(self._since, elapsed + offset, now), now
        return step
