"""One channel's monitor: readings in, events and state out."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from daq.batches import ReadingBatch
from daq.monitors.alarms import Alarms
from daq.monitors.bath import Bath
from daq.monitors.block_builder import BlockBuilder, Gap, Stretch
from daq.monitors.blocks import Array, Block, Rows, Summary, select
from daq.monitors.cell import Cell
from daq.monitors.comparison import Arrivals
from daq.monitors.findings import Finding, Json
from daq.monitors.rate import Rate
from daq.monitors.series import Series, changes, eventful, systematic_mk
from daq.monitors.settings import BathSettings, MonitorSettings
from daq.reading import Event, Reading
from daq.thermometry import Thermometer

_PATIENCE_S = 300  # for a first reading, where the interval is unknown
_CHECK_S = 2  # how often the alarms are checked that do not depend on the temperature
_FEW_BLOCKS = 8

Placed = list[tuple[int, Event]]  # each with the position of the reading that caused it


class Monitor:
    """One channel's monitor. `found` is told of each stable period and each dwell, once that is over."""

    def __init__(
        self,
        channel: str,
        settings: MonitorSettings,
        thermometer: Thermometer | None,
        interval_s: float,
        found: Callable[[Finding], None] = lambda _: None,
    ) -> None:
        self._channel = channel
        self._events: list[Event] = []
        self._settings, self._thermometer = settings, thermometer
        self._interval_s, self._found = interval_s, found
        self._warning = "plateau_ending" if settings.cell else "stability_lost"
        self._begin()
        limits = settings.alarms
        self._alarms = Alarms(limits, thermometer.expires if thermometer else None, self._warning, self._emit)
        self._limits = [name for name, c in (("low", limits.low_c), ("high", limits.high_c)) if c is not None]
        self._rate = Rate(limits.rate_window_s) if limits.rate_mk_per_min else None
        self._stale_s = limits.stale_s
        self._serial: str | None = None
        self._simulated = 0
        self._heard: float | None = None  # the last valid reading, or the start of the wait for one
        self._ticked = False
        self._now = math.nan  # the last reading or tick
        self.clock_offset_s = 0.0  # the real date less the times that it is given, for a calibration's expiry
        self.sources = (channel, settings.compare_to) if settings.compare_to else (channel,)
        self.history_s = self._judge.history_s + limits.delay_s

    def _begin(self) -> None:
        settings = self._settings
        self._judge: Bath | Cell
        if settings.cell:
            self._judge = Cell(settings.cell, self._thermometer, self._emit, self._found)
        else:
            self._judge = Bath(settings.bath or BathSettings(), settings.compare_to, self._emit, self._found)
        self._differences = self._judge.differences if isinstance(self._judge, Bath) else None
        self._blocks = BlockBuilder(self._judge.block_s, self._judge.gap_s, self._interval_s)
        self._state: Json | None = None

    def change_setup(self) -> list[Event]:
        """End the period, and judge what follows afresh. The alarms on limits and silence carry on."""
        self.finish()
        self._begin()
        return self._take_events()

    @property
    def gaps(self) -> int:
        return self._blocks.pace.gaps

    def feed(self, reading: Reading) -> list[Event]:
        time, t90_c = reading.time, reading.t90_c if reading.valid else None
        if time is None:
            return []
        u_mk = systematic_mk(reading.u_mk or 0.0, reading.u_noise_mk or 0.0)
        if self._differences and reading.channel == self._differences.reference:
            self._differences.add_reference(time, t90_c, u_mk)
            return []
        if t90_c is None:
            self._blocks.pace.add(time, False)
            self._judge_what_ended()
        else:
            if reading.thermometer != self._serial or reading.simulated != self._simulated:
                self.finish()
                self._serial, self._simulated = reading.thermometer, reading.simulated
            r_ohm = (reading.r_ohm or 0.0) - (reading.self_heating_ohm or 0.0)
            self._blocks.add(time, t90_c, r_ohm, u_mk)
            if self._blocks.ended:
                self._judge_what_ended()
            self._heard = time
            if self._differences:
                self._differences.add_own(time, t90_c, r_ohm)
            for name in self._limits:
                self._alarms.check(name, time, t90_c)
            if self._rate and (rate := self._rate.add(time, t90_c)) is not None:
                self._alarms.check("rate", time, rate)
        if time // _CHECK_S != self._now // _CHECK_S:
            self._check(time)
        self._now = time
        return self._take_events()

    def feed_batch(self, readings: ReadingBatch, reference: ReadingBatch | None = None) -> Placed:
        """Do what `feed` does with each of the channel's readings, and with the reference's in between.

        All must have times. Gives the events, each with the position of its reading.
        """
        series, placed = Series.of(readings), Placed()
        arrivals = None
        if self._differences:
            other = series.take(slice(0)) if reference is None else Series.of(reference)
            arrivals = Arrivals(self._differences, series, other)
        size = len(readings)
        gap_s, warnings = np.empty(size), [(0, self._judge.warning or "")]

        def step(row: int, action: Callable[..., object], *arguments: object) -> None:
            if arrivals:
                arrivals.up_to(row)
            action(*arguments)
            if self._events:
                placed.extend((row, event) for event in self._take_events())
            if (warning := self._judge.warning or "") != warnings[-1][1]:
                warnings.append((row, warning))

        swaps = self._changes_of_thermometer(readings, np.flatnonzero(~np.isnan(series.value)))
        for part, (start, stop) in enumerate(pairwise([0, *swaps, size])):
            if part:
                step(start, self.finish)
            stretches, gap_s[start:stop] = self._blocks.extend(series.take(slice(start, stop)))
            for stretch in stretches:
                self._judge_stretch(stretch, start, step)
        if arrivals:
            arrivals.up_to(size)
        return self._with_alarms(placed, series, gap_s, warnings) if size else placed

    def tick(self, now: float) -> list[Event]:
        if not self._ticked and "stale" not in self._alarms.active:
            self._heard = now  # the time for which the daemon was stopped is not the instrument's fault
        self._ticked, self._now = True, now
        self._blocks.pace.tick(now)
        self._judge_what_ended()
        self._check(now)
        return self._take_events()

    def flush(self) -> list[Event]:
        """Judge the last readings at the end of a log, although their block is not full."""
        self._blocks.flush()
        self._judge_what_ended()
        if self._heard is not None:
            self._check(self._now)
        return self._take_events()

    def finish(self) -> Json:
        """Close whatever is open, at the end of a log or on a change of thermometer. Gives the last state."""
        self._blocks.flush()
        self._judge_what_ended()
        state = self.state()
        self._judge.finish()
        self._state = None
        return state

    def state(self) -> Json:
        if self._state is None:
            self._state = self._judge.state()
        return self._state | {"spikes": self._blocks.spikes, "alarms": list(self._alarms.active)}

    def _check(self, now: float) -> None:
        if self._heard is None:
            self._heard = now
        silent_s = now - self._heard
        self._alarms.check("stale", now, silent_s and self._overdue_s(silent_s, self._blocks.pace.gap_s))
        self._alarms.check("calibration_expired", now, now + self.clock_offset_s)
        self._alarms.check(self._warning, now, self._judge.warning or "")

    def _overdue_s(self, silent_s: Any, gap_s: Any) -> Any:
        """Return the silence where it is too long, else 0. Of numbers or of columns."""
        if self._stale_s:
            return silent_s * (silent_s > self._stale_s)
        return silent_s * ((silent_s > gap_s) | ((gap_s == math.inf) & (silent_s > _PATIENCE_S)))

    def _judge_what_ended(self) -> None:
        for each in self._blocks.ended:
            self._state = None
            if isinstance(each, Gap):
                self._judge.gap(each.time)
            else:
                self._judge.add(each)
        self._blocks.ended.clear()

    def _judge_stretch(self, stretch: Stretch, first_row: int, step: Callable[..., None]) -> None:
        judge, blocks = self._judge, stretch.blocks
        self._state = None
        for span in eventful(len(blocks.n), lambda span: judge.skip(select(blocks, span)), _FEW_BLOCKS):
            lines = np.array(select(blocks, span)).T.tolist()
            for row, line in zip(stretch.rows[span].tolist(), lines, strict=True):
                block: Block = Summary(*line)
                step(first_row + row, judge.add, block)
        if stretch.gap:
            step(first_row + stretch.gap_row, judge.gap, stretch.gap.time)

    def _changes_of_thermometer(self, readings: ReadingBatch, valid: Rows) -> list[int]:
        """List the rows at which the thermometer changes. Simulated readings count as another's."""
        if not len(valid):
            return []
        serial, simulated = readings["thermometer"], readings["simulated"]
        first = (serial[valid[0]], simulated[valid[0]]) != (self._serial, self._simulated)
        self._serial, self._simulated = serial[valid[-1]], int(simulated[valid[-1]])
        return [*valid[np.append(first, changes(readings, valid, "thermometer", "simulated"))].tolist()]

    def _with_alarms(
        self, placed: Placed, series: Series, gap_s: Array, warnings: list[tuple[int, str]]
    ) -> Placed:
        """Add the alarms' events. `warnings` has the judge's, each with the row from which it holds."""
        time, valid = series.time, ~np.isnan(series.value)

        def check(name: str, rows: Rows, values: Array) -> None:
            switched = rows[self._alarms.check_all(name, time[rows], values)].tolist()
            placed.extend(zip(switched, self._take_events(), strict=True))

        rows = np.flatnonzero(valid)
        for name in self._limits:
            check(name, rows, series.value[rows])
        if self._rate:
            rates = self._rate.extend(time[rows], series.value[rows])
            check("rate", rows[~np.isnan(rates)], rates[~np.isnan(rates)])
        heard = np.append(time[0] if self._heard is None else self._heard, time[rows])[np.cumsum(valid)]
        rows = np.flatnonzero(np.diff(time // _CHECK_S, prepend=self._now // _CHECK_S))
        check("stale", rows, self._overdue_s((time - heard)[rows], gap_s[rows]))
        check("calibration_expired", rows, time[rows] + self.clock_offset_s)
        since, texts = zip(*warnings, strict=True)
        check(self._warning, rows, np.array(texts, object)[np.searchsorted(since, rows, side="right") - 1])
        self._heard, self._now = heard.item(-1), time.item(-1)
        placed.sort(key=lambda each: each[0])
        raised = {
            event.data["alarm"]: order for order, (_, event) in enumerate(placed) if event.kind == "alarm"
        }
        self._alarms.active.sort(key=lambda name: raised.get(name, -1))
        return placed

    def _emit(self, time: float, kind: str, message: str, data: Json) -> None:
        self._events.append(Event(time, kind, message, self._channel, data=data))

    def _take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events
