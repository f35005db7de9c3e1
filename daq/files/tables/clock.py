"""Which column holds a table's times, and how they are to be read."""

import re
from collections import Counter
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from datetime import UTC, date
from functools import partial
from itertools import pairwise, product

from daq.errors import BadInput
from daq.files.durations import SECONDS
from daq.files.numbers import decimal_marks, parse_number, shown
from daq.files.tables.columns import Column, key, names_a_time
from daq.files.tables.table import Row, Table
from daq.files.tables.times import Kind, Timeline, date_orders, names_its_zone, time_kind, zone_in
from daq.files.text import warn

Clock = Callable[[Row], float]

_EPOCH = date(1970, 1, 1)
_POSIX_S = (9e8, 2.5e9)  # 1998 to 2049; LabVIEW's count from 1904 lies beyond
_SERIAL_DAYS = (36_000, 55_000)


def find_clock(table: Table, *, required: bool = False) -> Clock | None:
    """The clock of --time-column, else of the first column of dates, else of other times if required."""
    if table.options.time_column:
        return clock(table, table.column(table.options.time_column))
    columns = sorted(table.columns, key=lambda column: not names_a_time(column.name))
    named = [column for column in columns if names_a_time(column.name) and column.examples]
    dated = [column for column in columns if _kind(column) == "both"]
    dated += [column for column in columns if _kind(column) == "date"]
    unnamed = [column for column in columns if not column.labels and _rises(column)]
    dated += [column for column in named + unnamed if _absolute_unit(column)]
    wanted = required or table.options.date or table.options.time_unit
    undated = [column for column in columns if _kind(column) == "clock"] + named if wanted else []
    if dated or undated:
        return clock(table, (dated or undated)[0])
    if required:
        raise BadInput(
            f"{table.path}: no column holds times; name one with --time-column; {table.contents()}"
        )
    for column in named:
        if _kind(column) is None and not _numbers(column):
            warn(f"{table.path}: the times in {column} cannot be read; write them like 2025-03-31 14:30:00")
    return None


def clock(table: Table, column: Column) -> Clock:
    """Reads a row's time as POSIX seconds, or raises ValueError. Call it on the rows in their order."""
    kind = _kind(column)
    if kind is None:
        return _counting_clock(table, column)
    if pair := _date_and_clock(table, column):
        return _joined_clock(table, *pair)
    dated = kind != "clock"
    timeline = _timeline(table, column, dated)
    # A timeline follows the rows, so looking ahead for a torn line needs its own.
    trial = partial(copy(timeline).from_text, dated=dated)
    return lambda row: timeline.from_text(table.whole(row, column, trial), dated)


def _date_and_clock(table: Table, column: Column) -> tuple[Column, Column] | None:
    """The column with its other half: side by side in either order, or plainly headed Date and Time."""
    dates, clocks = ([c for c in table.columns if _kind(c) == kind] for kind in ("date", "clock"))
    pairs = [pair for pair in product(dates, clocks) if column in pair]
    beside = [(days, hours) for gap in (1, -1) for days, hours in pairs if hours.index - days.index == gap]
    headed = [(days, hours) for days, hours in pairs if "date" in days.stems and "time" in hours.stems]
    return next(iter(beside + headed), None)


def _joined_clock(table: Table, days: Column, hours: Column) -> Clock:
    examples = tuple(map(" ".join, zip(days.examples, hours.examples, strict=False)))
    timeline = _timeline(
        table, replace(days, examples=examples, labels=days.labels + hours.labels), dated=True
    )
    day, hour = (partial(copy(timeline).from_text, dated=dated) for dated in (True, False))
    return lambda row: timeline.from_text(
        f"{table.whole(row, days, day)} {table.whole(row, hours, hour)}", dated=True
    )


def _counting_clock(table: Table, column: Column) -> Clock:
    if not any(map(decimal_marks, column.examples)):
        example = f", such as {shown(column.examples[0])}" if column.examples else ""
        raise BadInput(
            f"{table.path}: {column} holds no times that can be read{example}; "
            "write them like 2025-03-31 14:30:00, or name another column with --time-column"
        )
    number = partial(table.number, column=column)
    absolute = _absolute_unit(column)
    in_heading = re.search(r"(?:^|_)([a-z]+)$", key(column.name))
    unit = table.options.time_unit or absolute or (in_heading and in_heading[1])
    if unit == "spreadsheet":
        timeline = _timeline(table, column, dated=True)
        return lambda row: timeline.from_serial(number(row))
    if unit not in SECONDS:
        raise BadInput(
            f"{table.path}: {column} holds numbers with no unit of time; "
            "give --time-unit ms, s, min, h, d or spreadsheet"
        )
    timeline = Timeline(UTC, _EPOCH, "ymd") if unit == absolute else _timeline(table, column, dated=False)
    seconds = timeline.counting(SECONDS[unit])
    return lambda row: seconds(number(row))


def _numbers(column: Column) -> list[float]:
    """Its first values, near enough to tell what kind of time they are."""
    return [parse_number(cell, max(marks)) for cell in column.examples if (marks := decimal_marks(cell))]


def _rises(column: Column) -> bool:
    values = _numbers(column)
    return values == sorted(values) and len(set(values)) > 1


def _absolute_unit(column: Column) -> str | None:
    """The unit of a column of numbers that can only be dates."""
    values = _numbers(column)
    if not values:
        return None
    middle = values[len(values) // 2]
    for unit in ("s", "ms"):
        if _POSIX_S[0] < middle * SECONDS[unit] < _POSIX_S[1]:
            return unit
    # Seconds since midnight have the same size, but are not logged a hundred times a second.
    fine = any(0 < b - a < 0.01 for a, b in pairwise(values))
    named = "date" in key(column.name)
    return "spreadsheet" if _SERIAL_DAYS[0] < middle < _SERIAL_DAYS[1] and (fine or named) else None


def _timeline(table: Table, column: Column, dated: bool) -> Timeline:
    options = table.options
    orders = [options.date_order] if options.date_order else date_orders(column.examples)
    if len(orders) > 1:
        raise BadInput(
            f"{table.path}: {column}: the order of day, month and year in {shown(column.examples[-1])} "
            f"is not plain; give --date-order {' or '.join(orders)}"
        )
    zone = options.time_zone or zone_in(column.name)
    zoned = zone or all(map(names_its_zone, column.examples[1:2] or column.examples))
    if not dated and not options.date:
        warn(
            f"{table.path}: {column} has no dates, so the times start on {_EPOCH}; --date gives the first day"
        )
    elif not zoned:
        warn(f"{table.path}: the times in {column} are taken as UTC; --time-zone gives another zone")
    return Timeline(zone or UTC, options.date or _EPOCH, orders[0])


def _kind(column: Column) -> Kind | None:
    kinds = Counter(map(time_kind, column.examples))
    return max(kinds, key=lambda kind: (kinds[kind], kind is not None), default=None)
