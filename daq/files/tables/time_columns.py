"""Which of a table's columns hold times, and of what kind."""

import re
from collections import Counter
from datetime import date
from itertools import pairwise, product

from daq.files.durations import SECONDS
from daq.files.numbers import decimal_marks, parse_number
from daq.files.tables.columns import Column, key, names_a_time
from daq.files.tables.table import Table
from daq.files.tables.times import Kind, time_kind

EPOCH = date(1970, 1, 1)
_LABVIEW_EPOCH = date(1904, 1, 1)
_COUNTS_S = {EPOCH: (9e8, 2.5e9), _LABVIEW_EPOCH: (2.9e9, 4.6e9)}  # each from the late 1990s to 2049
SERIAL_DAYS = (36_000, 55_000)
MIDNIGHT = re.compile(r"(?<=\d)[ T](?:0?0:00(?::00(?:[.,]0+)?)?|12:00(?::00)? AM)$")


def has_times(table: Table) -> bool:
    """Say whether the table or the user gives anything to time its rows by."""
    return bool(table.options.interval or table.options.time_column or any(time_columns(table)))


def time_columns(table: Table) -> tuple[list[Column], list[Column], list[Column]]:
    """List the columns headed as times, those that hold dates, and those that may hold other times."""
    columns = sorted(table.columns, key=lambda column: not names_a_time(column.name))
    named = [column for column in columns if names_a_time(column.name) and column.examples]
    dated = [column for column in columns if kind_of(column) == "both"]
    dated += [column for column in columns if kind_of(column) == "date"]
    unnamed = [column for column in columns if not column.labels and _rises(column)]
    dated += [column for column in named + unnamed if absolute_unit(column)]
    return named, dated, [column for column in columns if kind_of(column) == "clock"] + named


def first_numbers(column: Column) -> list[float]:
    """Return the column's first values, near enough to tell what kind of time they are."""
    return [parse_number(cell, max(marks)) for cell in column.examples if (marks := decimal_marks(cell))]


def _rises(column: Column) -> bool:
    values = first_numbers(column)
    return values == sorted(values) and len(set(values)) > 1


def absolute_unit(column: Column) -> tuple[str, date | None] | None:
    """Return the unit and the first day of a column of numbers that can only be dates."""
    values = first_numbers(column)
    if not values:
        return None
    middle = values[len(values) // 2]
    for unit, (epoch, (low, high)) in product(("s", "ms"), _COUNTS_S.items()):
        if low < middle * SECONDS[unit] < high:
            return unit, epoch
    # Seconds since midnight have the same size, but are not logged a hundred times a second.
    fine = any(0 < b - a < 0.01 for a, b in pairwise(values))
    named = "date" in key(column.name)
    return ("spreadsheet", None) if SERIAL_DAYS[0] < middle < SERIAL_DAYS[1] and (fine or named) else None


def kind_of(column: Column) -> Kind | None:
    # A spreadsheet's date is a time at midnight, and is often saved as one.
    dates = all(map(MIDNIGHT.search, column.examples))
    kinds = Counter(time_kind(MIDNIGHT.sub("", cell) if dates else cell) for cell in column.examples)
    return max(kinds, key=lambda kind: (kinds[kind], kind is not None), default=None)
