"""Seeing that a thermometer has come into a cell, and has settled there. Readings in, and no I/O.

It goes by resistances, as a placeholder's temperatures may be kelvins out.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from daq.analysis.periods import CELL_SPIKE_MK
from daq.monitors.settings import CellSettings
from daq.monitors.statistics import spikes
from daq.reading import Reading
from daq.scale import FIXED_POINTS, reference_wr
from daq.scale.fixed_points import PLATINUM_POINTS
from daq.thermometry.thermometer import mk_per_relative

_RUNNING = 3  # readings in a row that show an arrival or a departure
_IN_WINDOW, _IN_MEASURING = 5, 10  # the fewest readings
_GAP = 5  # usual intervals
_OUT_OF_RANGE = "its file gives no temperature here; correct its r_tpw_ohm, and run t90 reload"


def resistance(reading: Reading) -> float | None:
    return reading.r_ohm and reading.r_ohm - (reading.self_heating_ohm or 0.0)


class Band(NamedTuple):
    """The resistances that a thermometer can have in a cell."""

    r_tpw_ohm: float
    w: float
    share: float

    def holds(self, r_ohm: float | None) -> bool:
        # Near 14 K, W is too small for a share of it to cover an SPRT's deviation.
        return r_ohm is not None and abs(r_ohm / self.r_tpw_ohm - self.w) <= self.share * max(self.w, 0.2)

    def substance_at(self, r_ohm: float) -> str | None:
        """Name the fixed point at which the thermometer would have this resistance, if there is one."""
        points = (FIXED_POINTS[name] for name in PLATINUM_POINTS if FIXED_POINTS[name].wr)
        return next(
            (p.name for p in points if self._replace(w=float(reference_wr(p.t90_k))).holds(r_ohm)), None
        )


class Arrival:
    """The wait for a thermometer to be put in a cell."""

    def __init__(self, band: Band, cell: CellSettings, last_ohm: float | None) -> None:
        """Begin to wait. The channel must leave `last_ohm`, the step before's, to show a move."""
        self._band, self._cell = band, cell
        self._last_ohm = last_ohm if band.holds(last_ohm) else None
        self._step_before_ohm = last_ohm
        self._recent: deque[Reading] = deque(maxlen=_RUNNING)

    def feed(self, reading: Reading) -> None:
        self._recent.append(reading)
        if self._last_ohm and not self._is_near(resistance(reading), self._last_ohm, self._cell.end_mk):
            self.take_as_moved()

    def take_as_moved(self) -> None:
        self._last_ohm = None

    @property
    def is_there(self) -> bool:
        inside = [each for each in self._recent if each.valid and self._band.holds(resistance(each))]
        return len(inside) == _RUNNING and not self._last_ohm

    def slip(self) -> str | None:
        """Say what is amiss, if the readings are steady somewhere else than the step before left them."""
        ohms = [resistance(each) for each in self._recent]
        if (
            len(ohms) < _RUNNING
            or not (r_ohm := ohms[-1])
            or self._is_near(r_ohm, self._step_before_ohm, 1e3)
        ):
            return None
        if not all(self._is_near(each, r_ohm, self._cell.end_mk) for each in ohms):
            return None
        if self._band.holds(r_ohm):
            return None if self._recent[-1].valid else _OUT_OF_RANGE
        substance = self._band.substance_at(r_ohm)
        return substance and f"it reads as in a cell of {substance}, not of {self._cell.substance}"

    def _is_near(self, r_ohm: float | None, other_ohm: float | None, within_mk: float) -> bool:
        scale_mk = mk_per_relative(FIXED_POINTS[self._cell.substance].t90_k)
        return bool(r_ohm and other_ohm and abs(r_ohm / other_ohm - 1) * scale_mk <= within_mk)


class Level(NamedTuple):
    """The mean of a stretch of readings, and how flat that is."""

    r_ohm: float
    u_mk: float
    drift_mk: float  # from its start to its end
    is_flat: bool


class Settling:
    """A thermometer in its cell. It must be flat for the cell's `window_s`, and stay so for `measure_s`."""

    def __init__(self, band: Band, cell: CellSettings, measure_s: float, flat_mk: float) -> None:
        self._band, self._cell, self._measure_s, self._flat_mk = band, cell, measure_s, flat_mk
        self._mk_per_relative = mk_per_relative(FIXED_POINTS[cell.substance].t90_k)
        self._times: list[float] = []
        self._ohms: list[float] = []
        self._astray = 0  # readings in a row
        self._settled_at: float | None = None
        self.level: Level | None = None

    @property
    def has_left(self) -> bool:
        return self._astray >= _RUNNING

    @property
    def is_settled(self) -> bool:
        return self._settled_at is not None

    @property
    def period(self) -> tuple[float, float] | None:
        """Return that of the measuring, once it is long enough."""
        first = self._reach(len(self._times), self._measure_s, _IN_MEASURING)
        if self._settled_at is None or first is None or self._times[first] < self._settled_at:
            return None
        return self._times[first], self._times[-1]

    def feed(self, readings: list[Reading]) -> None:
        for reading in readings:
            r_ohm = resistance(reading)
            if not (reading.valid and reading.time and r_ohm and self._band.holds(r_ohm)):
                self._astray += 1
                continue
            if self.has_left:
                return
            if self._is_break(reading.time):
                self._times, self._ohms, self._settled_at = [], [], None
            self._astray = 0
            self._times.append(reading.time)
            self._ohms.append(r_ohm)
        if readings:
            self._judge()

    def _is_break(self, time: float) -> bool:
        """Tell whether the clock was set back, or so many readings are missing that it may have moved."""
        if len(self._times) < _IN_WINDOW:
            return bool(self._times) and time <= self._times[-1]
        usual_s = self._cell.gap_s or _GAP * (self._times[-1] - self._times[0]) / (len(self._times) - 1)
        return not 0 < time - self._times[-1] <= max(usual_s, self._cell.window_s / 2)

    def _reach(self, end: int, span_s: float, fewest: int) -> int | None:
        """Return the index from which the readings before `end` are enough, in time and in number."""
        if end < fewest:
            return None
        first = min(
            int(np.searchsorted(self._times, self._times[end - 1] - span_s, "right")) - 1, end - fewest
        )
        return first if first >= 0 else None

    def _judge(self) -> None:
        end = len(self._times)
        if self._settled_at is not None:  # the window before the measuring counts too
            measuring = self._reach(end, self._measure_s, _IN_MEASURING) or 0
            end = max(measuring, self._times.index(self._settled_at)) + 1
        if (first := self._reach(end, self._cell.window_s, _IN_WINDOW)) is None:
            self.level = None
            return
        self.level = self._level(first)
        if not self.level.is_flat:
            self._settled_at = None
        elif self._settled_at is None:
            self._settled_at = self._times[-1]
        else:
            self._settled_at = max(self._settled_at, self._times[end - 1])
        del self._times[:first], self._ohms[:first]

    def _level(self, first: int) -> Level:
        ohms, times = np.array(self._ohms[first:]), np.array(self._times[first:])
        values_mk = (ohms / ohms[-1] - 1) * self._mk_per_relative
        kept = ~spikes(values_mk, CELL_SPIKE_MK)
        values_mk, shares = values_mk[kept], (times[kept] - times[0]) / (times[-1] - times[0])
        line = np.polyfit(shares, values_mk, 1)
        residuals_mk = values_mk - np.polyval(line, shares)
        # Second differences leave out the curve of an approach. Each has √6 times a reading's noise.
        steps_mk = np.diff(values_mk, 2)
        noise_mk = min(float(np.sqrt(np.mean(steps_mk**2) / 6)), self._cell.end_mk)
        u_mk = noise_mk / math.sqrt(len(values_mk))
        # The drift of n even readings has √12 times the uncertainty of their mean.
        is_level = abs(line[0]) <= self._flat_mk + 3 * math.sqrt(12) * u_mk
        is_calm = residuals_mk.std() <= self._flat_mk + 2 * noise_mk
        return Level(float(ohms[kept].mean()), u_mk, float(line[0]), bool(is_level and is_calm))
