"""One visit to a set point: approach, become stable, soak, measure. Readings in, and no I/O."""

from collections import deque
from typing import Literal

from daq.monitors import Monitor
from daq.reading import Reading
from daq.runs.comparison.plan import Plan

Phase = Literal["approaching", "settling", "soaking", "measuring", "done"]

# The monitor judges a little in arrears, so the bath must stay stable for this long after the measuring.
_AFTER_READINGS, _AFTER_WINDOWS = 5, 1 / 40
_ON_ITS_WAY_K = 1.0


class Visit:
    """The course of one visit to a set point. Times are those of the readings."""

    def __init__(self, plan: Plan, setpoint_c: float, from_c: float, set_at: float) -> None:
        self._plan, self.setpoint_c, self.from_c, self.set_at = plan, setpoint_c, from_c, set_at
        reference = plan.reference
        # A new monitor, so that the last point's stability cannot pass for this one's.
        settings = reference.settings.model_copy(update={"compare_to": None})
        self._monitor = Monitor(reference.name, settings, reference.thermometer, settings.interval_s)
        self._stable = False
        self._latest: deque[float] = deque(maxlen=_AFTER_READINGS)  # the times of valid readings
        self.phase: Phase = "approaching"
        self.t90_c, self.time = from_c, set_at
        self.first_near: float | None = None
        self.arrived: float | None = None  # since when it has been both near and stable, until it is done
        self.steady_since: float | None = None  # the same, kept up for the displays that are read then

    def feed(self, reading: Reading) -> None:
        if reading.time is None:
            return
        for event in self._monitor.feed(reading):
            if event.kind in ("stable", "settling"):
                self._stable, self.steady_since = event.kind == "stable", None
        if reading.t90_c is not None:
            self.t90_c, self.time = reading.t90_c, reading.time
            self._latest.append(reading.time)
        near = abs(self.t90_c - self.setpoint_c) <= self._plan.settings.near_k
        if not (near and self._stable):
            self.steady_since = None
        elif self.steady_since is None:
            self.steady_since = self.time
        if self.phase != "done":
            self.arrived = self.steady_since
            self.phase = self._phase(near)

    def is_soaked_at(self, time: float) -> bool:
        """Tell whether the bath has been steady from a whole soak before that time until now."""
        return self.steady_since is not None and time >= self.steady_since + self._plan.settings.soak_s

    def is_judged_at(self, time: float) -> bool:
        """Tell whether the monitor has seen enough since that time to have noticed a disturbance."""
        is_late = self.time >= time + _AFTER_WINDOWS * self._plan.stability.window_s
        return is_late and sum(each > time for each in self._latest) == _AFTER_READINGS

    def _phase(self, near: bool) -> Phase:
        if near and self.first_near is None:
            self.first_near = self.time
        if self.arrived is None:
            return "settling" if near else "approaching"
        start, end = self.period
        if self.is_judged_at(end):
            return "done"
        return "soaking" if self.time < start else "measuring"

    @property
    def period(self) -> tuple[float, float]:
        """The period of the measuring, once the bath has arrived."""
        assert self.arrived is not None
        start = self.arrived + self._plan.settings.soak_s
        return start, start + self._plan.settings.measure_s

    @property
    def is_on_its_way(self) -> bool:
        nearer_k = abs(self.from_c - self.setpoint_c) - abs(self.t90_c - self.setpoint_c)
        return self.first_near is not None or nearer_k >= _ON_ITS_WAY_K

    def waiting_for(self) -> str:
        if self.phase == "approaching":
            near_k = self._plan.settings.near_k
            return f"the reference to come within {near_k:g} K (it reads {self.t90_c:z.2f} °C)"
        if self.phase == "settling":
            return f"the reference to be stable ({self._monitor.state()['summary']})"
        return "the soak to end" if self.phase == "soaking" else "the measuring to end"
