"""How a standard stands: whether it is in date, in service and under control, and how it drifts."""

from collections.abc import Iterator, Sequence
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from daq.register.chart import Chart, Excursion
from daq.register.entries import Calibration, Entry
from daq.register.tables import ResistorTable
from daq.thermometry.settings import midnight_s
from daq.uncertainty.drift import Drift, drift_of

WARNING_DAYS = 30


class State(StrEnum):
    """What may be said of a standard on one day, from the gravest down."""

    WITHDRAWN = "withdrawn"
    OUT_OF_CONTROL = "out_of_control"
    OVERDUE = "overdue"
    DUE_SOON = "due_soon"
    OK = "ok"


class Standing(NamedTuple):
    """A standard as it stands on one day."""

    entry: Entry
    charts: list[Chart]
    day: date

    @property
    def calibration(self) -> Calibration:
        return self.entry.on(self.day)

    @property
    def due(self) -> date | None:
        return self.calibration.table.expires

    @property
    def states(self) -> list[State]:
        """The states that hold, the gravest first. Nothing more is asked of a withdrawn standard."""
        if self.entry.table.is_withdrawn(self.day, self.day):
            return [State.WITHDRAWN]
        control = [State.OUT_OF_CONTROL] if self.excursions(self.day) else []
        return [*control, *filter(None, [state_of_date(self.due, self.day)])] or [State.OK]

    @property
    def needs_action(self) -> bool:
        return bool({State.OUT_OF_CONTROL, State.OVERDUE} & set(self.states))

    @property
    def chart(self) -> Chart | None:
        """The chart that new checks go on."""
        current = [chart for chart in self.charts if (chart.end or date.max) > self.day]
        return min(reversed(current), key=lambda chart: chart.end or date.max, default=None)

    def objections(self, since: date) -> Iterator[str]:
        """Say why the standard should not have been used, on any of the days from that one to this one."""
        if self.entry.table.is_withdrawn(since, self.day):
            yield f"was withdrawn on {self.entry.table.withdrawn}"
        if excursions := self.excursions(since):
            yield f"was out of control from its check of {excursions[0].check.day}"

    def excursions(self, since: date) -> list[Excursion]:
        """Return those that had the standard out of control at any time from that day to this one."""
        return [
            each for chart in self.charts for each in chart.excursions if each.lasts_into(since, self.day)
        ]

    def drift(self) -> Drift | None:
        """Fit a resistor's calibrations, in µΩ/Ω from the one that holds, or else the chart, in mK."""
        if isinstance(self.entry.table, ResistorTable):
            history = resistor_history(self.entry.until(self.day))
        else:
            checks = self.chart.sound_checks() if self.chart else []
            history = [(check.time.timestamp(), check.mk) for check in checks if check.day <= self.day]
        return drift_of([time for time, _ in history], [value for _, value in history])


def state_of_date(expires: date | None, day: date) -> State | None:
    """Judge a due date. A calibration still holds on the day on which it expires."""
    if expires is None or (expires - day).days > WARNING_DAYS:
        return None
    return State.OVERDUE if expires < day else State.DUE_SOON


def resistor_history(calibrations: Sequence[Calibration]) -> list[tuple[float, float]]:
    """Return the time of each dated calibration, and its µΩ/Ω from the last, at the last's temperature."""
    tables = [each.table for each in calibrations if isinstance(each.table, ResistorTable)]
    last, history = tables[-1], []
    for table in tables:
        ppm = 1e6 * (table.r_ohm / last.r_ohm - 1)
        if last.calibrated_at_c is not None and table.calibrated_at_c is not None:
            ppm += (last.coefficient_ppm_per_k or 0.0) * (last.calibrated_at_c - table.calibrated_at_c)
        if table.calibrated:
            history.append((midnight_s(table.calibrated), ppm))
    return history
