"""How a table's times are read."""

import re
from collections import Counter
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from datetime import UTC
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

from daq.errors import BadInput
from daq.files.durations import SECONDS
from daq.files.numbers import decimal_marks, shown
from daq.files.tables.columns import Column, key
from daq.files.tables.table import BadTable, Row, Table
from daq.files.tables.time_columns import (
    EPOCH,
    MIDNIGHT,
    SERIAL_DAYS,
    absolute_unit,
    first_numbers,
    kind_of,
    time_columns,
)
from daq.files.tables.timeline import Timeline, possible
from daq.files.tables.times import date_orders, names_its_zone
from daq.files.tables.zones import WrongZoneError, zone_in
from daq.files.text import warn
from daq.scale.numbers import Numbers

_FRACTIONS = {
    r"frac\w*|sub_?sec\w*|\w*sec\w*_frac\w*": 1.0,
    r"ms|msecs?|millis|milli_?sec\w*|millitm": 1e-3,
    r"[uμ]s|usecs?|micro_?sec\w*": 1e-6,
    r"ns|nsecs?|nano_?sec\w*": 1e-9,
}


class Fraction(NamedTuple):
    """A column for the part of a second that the times leave out."""

    column: Column
    unit_s: float


@dataclass(frozen=True)
class Clock:
    """A reader of rows' times as POSIX seconds, which may raise ValueError. Call it on the rows in order."""

    table: Table
    column: Column | None  # None where the rows are counted
    timeline: Timeline
    without_fraction: Callable[[Row], float]
    read_as: str  # for the user, who should see what was assumed
    days: Column | None = None  # where the dates have a column of their own
    serial: bool = False  # the column holds a spreadsheet's dates
    counting: Callable[[Numbers], Numbers] | None = None  # for any other column of numbers
    fraction: Fraction | None = None

    def __call__(self, row: Row) -> float:
        part_s = self.table.number(row, self.fraction.column) * self.fraction.unit_s if self.fraction else 0.0
        if self.fraction and not 0 <= part_s < 1:
            raise ValueError(f"{self.fraction.column} does not hold a fraction of a second")
        try:
            seconds = self.without_fraction(row)
        except WrongZoneError as error:
            raise BadTable(f"{self.table.path}: line {row.line}: {error}") from None
        if self.timeline.doubt:
            self.table._remark(row, f"warning: {self.table.path}: line {row.line}: {self.timeline.doubt}")
        return seconds + part_s

    def __str__(self) -> str:
        columns = (self.days, self.column, self.fraction and self.fraction.column)
        return f"{' with '.join(str(column) for column in columns if column) or 'the rows'} as {self.read_as}"


def find_clock(table: Table, *, required: bool = False, of: Column | None = None) -> Clock | None:
    """Find the clock: of --time-column, else of the first dates, else of other times if required.

    Where each channel has its own column of times, `of` is the channel's column of values.
    """
    if table.options.interval:
        return _interval_clock(table, table.options.interval)
    if table.options.time_column:
        return clock(table, table.column(table.options.time_column), dates=False)
    named, dated, undated = time_columns(table)
    if not (required or table.options.date or table.options.time_unit):
        undated = []
    if dated or undated:
        first = (dated or undated)[0]
        own = [c for c in dated or undated if of and first.index < c.index == of.index - 1]
        chosen = own[0] if own and first.labels and own[0].labels == first.labels else first
        try:
            return clock(table, chosen, dates=False)
        except BadInput as error:
            raise BadInput(f"{error}; or name another column with --time-column") from None
    if required:
        raise BadInput(
            f"{table.path}: no column holds times; name one with --time-column, or give the time from "
            f"one row to the next, as in --interval 10s; {table.contents()}"
        )
    for column in named:
        if kind_of(column) is None and not first_numbers(column):
            warn(f"{table.path}: the times in {column} cannot be read; write them like 2025-03-31 14:30:00")
        elif kind_of(column) is None and _unit_in_heading(column) not in SECONDS:
            warn(f"{table.path}: the times in {column} have no unit and are left out; --time-unit gives it")
    return None


def clock(table: Table, column: Column, *, dates: bool = True) -> Clock:
    """Return one column's clock. Where `dates` are expected, 45730.4 is a spreadsheet's, not seconds."""
    found = _whole_clock(table, column, dates)
    return replace(found, fraction=_fraction(table, found))


def _interval_clock(table: Table, interval_s: float) -> Clock:
    """Return a clock that goes by the lines, so that a damaged row keeps its place."""
    if table.options.time_column or table.options.time_unit:
        raise BadInput(
            "--interval is for a log without times; leave it out, or --time-column and --time-unit"
        )
    lines = table._first_chosen_lines() or [1]
    gaps = Counter(b - a for a, b in pairwise(lines))
    timeline, start = _timeline(table, Column(0, (), ()), dated=False)
    elapsed = timeline.counting(interval_s / max(gaps, key=gaps.__getitem__, default=1))

    def seconds(line: Numbers) -> Numbers:
        return elapsed(line - lines[0])

    read_as = f"{interval_s:g} s apart {start}"
    return Clock(table, None, timeline, lambda row: possible(seconds(row.line)), read_as, counting=seconds)


def _fraction(table: Table, clock: Clock) -> Fraction | None:
    whole = clock.column
    if (
        not whole
        or clock.serial
        or any(re.search(r":\d\d:\d\d[.,:]\d*[1-9]|^\d*[.,]\d*[1-9]\d*$", c) for c in whole.examples)
    ):
        return None
    last = max(whole.index, (clock.days or whole).index)
    for column, (name, unit_s) in product(table.columns, _FRACTIONS.items()):
        # A column headed "ms" could be anything, unless it stands right after the time.
        placed = column.index == last + 1 or "sec" in key(column.name)
        named = all(re.fullmatch(f"(?:time_)?(?:{name})|time", key(label)) for label in column.labels)
        if placed and column is not whole and named and column.keys - {"time"}:
            values = first_numbers(column)
            if values and sum(0 <= value * unit_s < 1 for value in values) > 0.9 * len(values):
                return Fraction(column, unit_s)
    return None


def _whole_clock(table: Table, column: Column, dates: bool) -> Clock:
    kind = kind_of(column)
    if kind is None:
        return _counting_clock(table, column, dates)
    if kind != "both" and (pair := _date_and_clock(table, column)):
        return _joined_clock(table, *pair)
    dated = kind != "clock"
    timeline, zone = _timeline(table, column, dated)
    # A timeline follows the rows, so looking ahead for a torn line needs its own.
    trial = partial(copy(timeline).from_text, dated=dated)
    return Clock(
        table,
        column,
        timeline,
        lambda row: timeline.from_text(table.whole(row, column, trial), dated),
        f"times {zone}",
    )


def _date_and_clock(table: Table, column: Column) -> tuple[Column, Column] | None:
    """Pair the column with its other half: side by side in either order, or headed Date and Time."""
    dates, clocks = ([c for c in table.columns if kind_of(c) == kind] for kind in ("date", "clock"))
    pairs = [pair for pair in product(dates, clocks) if column in pair]
    beside = [(days, hours) for gap in (1, -1) for days, hours in pairs if hours.index - days.index == gap]
    headed = [(days, hours) for days, hours in pairs if "date" in days.stems and "time" in hours.stems]
    return next(iter(beside + headed), None)


def _joined_clock(table: Table, days: Column, hours: Column) -> Clock:
    dates = (MIDNIGHT.sub("", cell) for cell in days.examples)
    examples = tuple(map(" ".join, zip(dates, hours.examples, strict=False)))
    timeline, zone = _timeline(
        table, replace(days, examples=examples, labels=days.labels + hours.labels), dated=True
    )
    day, hour = (partial(copy(timeline).from_text, dated=dated) for dated in (True, False))

    def read(row: Row) -> float:
        date_text = MIDNIGHT.sub("", table.whole(row, days, day))
        return timeline.from_text(f"{date_text} {table.whole(row, hours, hour)}", dated=True)

    return Clock(table, hours, timeline, read, f"times {zone}", days)


def _counting_clock(table: Table, column: Column, dates: bool) -> Clock:
    if not any(map(decimal_marks, column.examples)):
        example = f", such as {shown(column.examples[0])}" if column.examples else ""
        raise BadInput(
            f"{table.path}: {column} holds no times that can be read{example}; "
            "write them like 2025-03-31 14:30:00"
        )
    number = partial(table.number, column=column)
    absolute, epoch = absolute_unit(column) or (None, None)
    unit = table.options.time_unit or absolute or _unit_in_heading(column)
    serial = dates and all(SERIAL_DAYS[0] < days < SERIAL_DAYS[1] for days in first_numbers(column))
    if unit == "spreadsheet" or (serial and unit not in SECONDS):
        (timeline, zone), system = _timeline(table, column, dated=True), table._days_from
        read_as = f"a spreadsheet's days since {system} {zone}"
        return Clock(
            table,
            column,
            timeline,
            lambda row: timeline.from_serial(number(row), system),
            read_as,
            serial=True,
        )
    if unit not in SECONDS:
        raise BadInput(
            f"{table.path}: {column} holds numbers with no unit of time; "
            "give --time-unit ms, s, min, h, d or spreadsheet"
        )
    # Other programs count from about LabVIEW's day, so --date overrules that one.
    if epoch and unit == absolute and (epoch == EPOCH or not table.options.date):
        timeline, start = Timeline(UTC, epoch, "ymd"), f"from {epoch} in UTC"
    else:
        timeline, start = _timeline(table, column, dated=False)
    seconds, read_as = timeline.counting(SECONDS[unit]), f"times in {unit} {start}"
    return Clock(
        table, column, timeline, lambda row: possible(seconds(number(row))), read_as, counting=seconds
    )


def _unit_in_heading(column: Column) -> str:
    return key(column.name).rpartition("_")[2]


def _timeline(table: Table, column: Column, dated: bool) -> tuple[Timeline, str]:
    """Return the column's timeline, and in words its zone and any first day."""
    options = table.options
    orders = [options.date_order] if options.date_order else date_orders(column.examples)
    if len(orders) > 1:
        raise BadInput(
            f"{table.path}: {column}: the order of day, month and year in {shown(column.examples[-1])} "
            f"is not plain; give --date-order {' or '.join(orders)}"
        )
    zone = options.time_zone or zone_in(column.name)
    own = column.examples and all(map(names_its_zone, column.examples[1:2] or column.examples))
    words = "in the zone that each names" if own else f"in {zone or 'UTC (--time-zone gives another zone)'}"
    if not dated:
        words = (
            f"from {options.date} {words}" if options.date else f"from {EPOCH} (--date gives the first day)"
        )
    elif len(date_orders(column.examples[:1])) > 1 or options.date_order:
        words += f", dated {orders[0]}"
    return Timeline(zone, options.date or EPOCH, orders[0]), words
