"""A column's times as POSIX seconds. Their order settles the day, and the hour that comes twice."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from math import inf

import numpy as np

from daq.files.numbers import shown
from daq.files.tables.options import DateOrder
from daq.files.tables.times import parse_date, stamp
from daq.files.tables.zones import WrongZoneError, fixed_zone, named_zone, offset_text
from daq.reading import utc_moment
from daq.scale.numbers import Numbers

_DAY_S = 86400
EARLIEST_S, LATEST_S = -_DAY_S, datetime(2200, 1, 1, tzinfo=UTC).timestamp()
_JITTER_S = 60
_DAY_ZERO = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1)}  # of a spreadsheet's two systems of dates


class Timeline:
    """A reader of one column's cells as POSIX seconds, in the order of the rows."""

    def __init__(self, zone: tzinfo | None, first_day: date, order: DateOrder) -> None:
        self._stated, self._zone = zone, zone or UTC
        self._first_day = self._day = first_day
        self._order = order
        self._date_text = ""
        self._previous = -inf
        self._step = 0.0  # the last one that was not zero
        self._repeats = self._usual_repeats = 0  # of the last time, and of the one before it
        self.doubt = ""  # about the last time, if it was the first to be guessed
        self._doubted = False

    def from_text(self, cell: str, dated: bool) -> float:
        match = stamp(cell)
        if not match or bool(match["date"]) != dated:
            raise ValueError(f"{shown(cell)} is not a {'date and time' if dated else 'time of day'}")
        if dated and match["date"] != self._date_text:
            if not (day := parse_date(match["date"], self._order)):
                raise ValueError(f"{shown(cell)} is not a date in the order {self._order}")
            self._day, self._date_text = day, match["date"]
        try:
            moment = self._moment(match)
            if not dated and moment.timestamp() < self._previous - _DAY_S / 2:
                self._day += timedelta(days=1)
                moment = self._moment(match)
            return self._seconds(moment)
        except WrongZoneError:
            raise
        except (ValueError, OverflowError):
            raise ValueError(f"{shown(cell)} is not a possible time") from None

    def from_serial(self, days: float, system: int) -> float:
        """Read a spreadsheet's count of days, which is in local time."""
        if not 0 < days < 100_000:
            raise ValueError(f"{days:g} is not a spreadsheet's date")
        origin = datetime.combine(_DAY_ZERO[system], time(), self._zone)
        return self._seconds(origin + timedelta(milliseconds=float(serial_ms(days))))

    def counting(self, unit_s: float) -> Callable[[Numbers], Numbers]:
        """Return a function that reads times that are counted from the start of the first day."""
        origin = datetime.combine(self._first_day, time(), self._zone).timestamp()
        return lambda count: origin + count * unit_s

    def is_steady(self, start: float) -> bool:
        """Say whether the hour from this time on is well away from any change of the zone's clocks."""
        around = (start - 2 * 3600, start + 3 * 3600)
        if not EARLIEST_S < around[0] < around[1] < LATEST_S:
            return False
        return len({utc_moment(time).astimezone(self._zone).utcoffset() for time in around}) == 1

    def _moment(self, match: re.Match[str]) -> datetime:
        hour, second = int(match["hour"] or 0), float(re.sub("[,:]", ".", match["second"] or "0"))
        if match["half"]:
            if hour > 12:
                raise ValueError
            hour = hour % 12 + 12 * (match["half"] in "pP")
        day = self._day
        if hour >= 24 and not match["date"]:  # a stopwatch, if the rows before have come nearly so far
            if self._previous < self.counting(3600)(hour - 2):
                raise ValueError
            day, hour = self._first_day + timedelta(hour // 24), hour % 24
        clock = time(hour, int(match["minute"] or 0), int(second), min(round(second % 1 * 1e6), 999_999))
        zone = fixed_zone(match["zone"]) if match["zone"] else self._zone
        if match["zone_name"]:
            zone = named_zone(match["zone_name"], day.year, self._stated)
        return datetime.combine(day, clock, zone)

    def _seconds(self, moment: datetime) -> float:
        seconds, other = moment.timestamp(), moment.replace(fold=1).timestamp()
        if other < seconds:
            raise WrongZoneError(
                f"{moment:%F %H:%M} does not exist in {self._zone}, whose clocks skip it; if the logger "
                f"keeps winter time all year, give --time-zone {offset_text(moment.utcoffset())}, "
                "and otherwise correct or remove the rows of that hour"
            )
        self.doubt = ""
        if other > seconds:
            seconds = self._of_the_two(seconds, other, moment)
        if possible(seconds) == self._previous:
            self._repeats += 1
        else:
            self._step = seconds - self._previous if self._previous > -inf else 0.0
            self._usual_repeats, self._repeats = self._repeats, 0
        self._previous = seconds
        return seconds

    def _of_the_two(self, early: float, late: float, moment: datetime) -> float:
        """Choose in the hour that comes twice: the time that goes on as the rows before it have gone."""
        previous, step = self._previous, self._step
        # A scanner gives each of its channels the same time, and a clock may not show seconds.
        if previous in (early, late) and (self._repeats < self._usual_repeats or 0 < abs(step) < 1800):
            return previous
        direction = -1 if step < 0 else 1
        onward = [t for t in (early, late) if direction * (t - previous) >= -_JITTER_S] or [early, late]
        misses = {t: abs(t - previous - step) for t in onward}
        chosen = min(onward, key=misses.__getitem__)
        foreseen = misses[chosen] <= (late - early) / (4 if step else 1)
        if len(onward) > 1 and not foreseen and not self._doubted:
            which = "first" if chosen == early else "second"
            self._doubted = True
            self.doubt = (
                f"{moment:%F %H:%M} comes twice in {self._zone}, and the rows before do not tell which is "
                f"meant; it is read as the {which}"
            )
        return chosen


def serial_ms(days: Numbers) -> Numbers:
    """Return a spreadsheet's count of days, to the millisecond that it resolves."""
    return np.rint(days * _DAY_S * 1e3)


def possible(seconds: float) -> float:
    if not EARLIEST_S <= seconds < LATEST_S:
        raise ValueError("the time is not between 1970 and 2200")
    return seconds
