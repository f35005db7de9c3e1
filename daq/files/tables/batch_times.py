"""The times of a batch of rows.

Within one hour, times differ only by their minutes and seconds. So the clock reads the first row of each
hour, with all that it knows of dates and zones, and the others are counted from there.
"""

import re
from contextlib import suppress
from itertools import pairwise

import numpy as np
import polars as pl

from daq.batches import Array
from daq.files.tables.batches import RowBatch
from daq.files.tables.clock import Clock
from daq.files.tables.columns import Column
from daq.files.tables.lines import Row
from daq.files.tables.timeline import EARLIEST_S, LATEST_S, serial_ms

_HOUR_US = 3_600_000_000
_FEWEST_ROWS = 4  # in an hour, for counting to be the quicker way
# In 20250225T103724+01:00, the first colon is the zone's.
_WITHOUT_COLONS = re.compile(
    r"[^:]*(?:\d{6}|\d[-._]\d\d[-._]\d\d(?:[.,]\d+)?\s*(?:utc|gmt)? ?[-+])", re.IGNORECASE
)
_PAST_THE_HOUR = re.compile(r"[^:]*:(\d\d(?::\d\d(?:[.,]\d{1,6})?)?)(?![\d.,:])")
_FROM_THE_MINUTE = r"^[0-5][0-9](?::[0-5][0-9](?:[.,][0-9]+|:[0-9]{3})?)?(?:$|[^0-9.,:])"


def times(batch: RowBatch, clock: Clock) -> Array:
    """Return the rows' times in POSIX seconds. A row whose time cannot be read is reported, and has NaN."""
    found = np.full(len(batch), np.nan)
    fraction_s: Array = np.zeros(len(batch))
    if clock.fraction:
        fraction_s = batch.plain_numbers(clock.fraction.column) * clock.fraction.unit_s
        fraction_s[(fraction_s < 0) | (fraction_s >= 1)] = np.nan

    def read(indices: range | list[int]) -> None:
        for index in indices:
            with batch.skipping(row := batch.row(index)):
                found[index] = clock(row)

    if clock.counting:
        counted = clock.counting(batch.plain_numbers(clock.column) if clock.column else batch.lines)
        found = np.where((counted >= EARLIEST_S) & (counted < LATEST_S), counted + fraction_s, np.nan)
        read(np.flatnonzero(np.isnan(found)).tolist())
        return found

    assert clock.column
    new_hour, past_us = (
        _of_serials(batch, clock.column) if clock.serial else _of_texts(batch, clock.column, clock.days)
    )
    odd = np.isnan(past_us + fraction_s) | batch.may_be_torn()
    starts = np.flatnonzero(new_hour | odd[1:] | odd[:-1]) + 1
    for start, stop in pairwise([0, *starts.tolist(), len(batch)]):
        hour_us = _hour_us(batch.row(start), past_us[start], clock) if stop - start >= _FEWEST_ROWS else None
        if hour_us is not None:
            found[start:stop] = (hour_us + past_us[start:stop]) / 1e6 + fraction_s[start:stop]
            start = stop - 1  # the clock has to know how far the rows have come
        read(range(start, stop))
    return found


def _hour_us(row: Row, past_us: float, clock: Clock) -> float | None:
    """Return the start of the row's hour; None if it has none, or if the clocks are changed about then."""
    if clock.column and not clock.serial and _WITHOUT_COLONS.match(clock.table.text(row, clock.column)):
        return None
    before = dict(vars(clock.timeline))
    with suppress(ValueError):
        hour_us = round(clock.without_fraction(row) * 1e6) - past_us
        if clock.timeline.is_steady(hour_us / 1e6):
            return hour_us
    vars(clock.timeline).update(before)  # the row will be read again
    return None


def _of_serials(batch: RowBatch, column: Column) -> tuple[Array, Array]:
    hours, past_us = np.divmod(1e3 * serial_ms(batch.plain_numbers(column).clip(-1, 1e6)), _HOUR_US)
    return hours[1:] != hours[:-1], past_us


def _of_texts(batch: RowBatch, column: Column, days: Column | None) -> tuple[Array, Array]:
    """Say which rows after the first begin another hour, and how far into its hour each row is."""
    cells = batch.text(column)
    new_hour, past_us = _of_one_width(cells) or _of_any_width(cells)
    if days:
        new_hour |= batch.text(days)[1:].ne_missing(batch.text(days)[:-1]).to_numpy()
    return new_hour, past_us


def _of_one_width(cells: pl.Series) -> tuple[Array, Array] | None:
    """Do `_of_texts` quickly, where each time has its digits in the same places as the first."""
    first, widths = cells[0], cells.str.len_bytes()
    if not (first.isascii() and (match := _PAST_THE_HOUR.match(first)) and (widths == len(first)).all()):
        return None
    text = np.frombuffer(cells.str.join("").item().encode(), np.uint8)
    places = np.ascontiguousarray(text.reshape(-1, len(first)).T)
    start, end = match.span(1)
    plain, past_us = np.ones(len(cells), bool), np.zeros(len(cells))
    worth_us = iter((6e8, 6e7, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1))
    for index in range(start - 1, min(end + 1, len(first))):
        if start <= index < end and first[index].isdigit():
            digits = places[index] - np.uint8(ord("0"))
            plain &= digits <= (5 if index - start in (0, 3) else 9)
            past_us += next(worth_us) * digits
        else:
            plain &= places[index] == ord(first[index])
    others = np.delete(places, slice(start, end), axis=0)
    plain &= ~(others[: start - 1] == ord(":")).any(axis=0)
    return (others[:, 1:] != others[:, :-1]).any(axis=0), np.where(plain, past_us, np.nan)


def _of_any_width(cells: pl.Series) -> tuple[Array, Array]:
    hour, rest = cells.str.splitn(":", 2).struct.unnest().get_columns()
    zone = rest.str.strip_chars_start("0123456789.,:")
    second = rest.str.strip_suffix(zone).str.slice(3).str.pad_start(1, "0")
    if second.str.contains("[,:]").any():
        second = second.str.replace_many([",", ":"], [".", "."])
    minutes, seconds = (part.cast(pl.Float64, strict=False).to_numpy() for part in (rest.str.head(2), second))
    whole = np.floor(seconds)
    past_us = (60 * minutes + whole) * 1e6 + np.minimum(np.rint((seconds - whole) * 1e6), 999_999)
    plain = rest.str.contains(_FROM_THE_MINUTE)
    same = np.ones(len(cells) - 1, bool)
    for part in (hour, zone):
        same &= part[1:].eq_missing(part[:-1]).to_numpy()
    return ~same, np.where(plain.fill_null(False).to_numpy(), past_us, np.nan)
