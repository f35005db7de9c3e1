"""Another program's log, as the samples that a driver would have given."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path

from daq.errors import BadInput
from daq.files.numbers import decimal_marks, shown
from daq.files.tables import Column, Row, Table, TableOptions, open_table
from daq.files.tables.clock import find_clock
from daq.files.tables.columns import (
    Meaning,
    key,
    names_a_time,
    names_another_resistance,
    names_the_resistance,
)
from daq.files.text import warn
from drivers.sample import Sample

WaterPoint = Callable[[float | None], float]  # the R_tpw in force at a time


def read_samples(
    path: Path,
    options: TableOptions | None = None,
    *,
    r_tpw_ohm: WaterPoint | None = None,
    timed: bool = False,
    progress: bool = True,
) -> Iterator[Sample]:
    """One sample for each row that can be read; the others are reported.

    Ratios need `options.reference_ohm`, and W needs `r_tpw_ohm`. `timed` insists on a column of times.
    """
    with open_table(path, options, progress=progress) as table:
        column = _measured_column(table)
        sample = sampler(f"{path}: {column}", _meaning(table, column), table.options, r_tpw_ohm)
        clock = find_clock(table, required=timed)
        current = next((c for c in table.columns if c.unit == "mA" or "current_ma" in c.keys), None)
        found = False
        for row in _of_one_channel(table):
            try:
                value = table.number(row, column)
                time = clock(row) if clock else None
            except ValueError as cause:
                table.skip(row, cause)
                continue
            found = True
            yield _with_current(sample(time, value), table, row, current) if current else sample(time, value)
        if not found:
            rows = f"no row with {shown(table.options.where)}" if table.options.where else "no row"
            raise BadInput(f"{path}: {rows} could be read; {table.contents()}")


def _with_current(sample: Sample, table: Table, row: Row, column: Column) -> Sample:
    try:
        return sample._replace(current_ma=abs(table.number(row, column)))
    except ValueError:
        return sample


def _measured_column(table: Table) -> Column:
    options = table.options
    numeric = [
        c for c in table.columns if any(decimal_marks(cell.removesuffix(c.unit)) for cell in c.examples)
    ]
    if options.column:
        column = table.column(options.column)
        if column.examples and column not in numeric:
            raise BadInput(f"{table.path}: {column} holds no numbers; {table.contents()}")
        return column
    stated = options.quantity or ("ratio" if options.reference_ohm else None)
    kinds = [stated] if stated else ["ohm", "ratio", "w"]
    named = [c for c in table.columns if c.meaning and c.meaning.quantity in kinds]
    plain = [c for c in named if c.meaning and c.meaning.quantity == "ohm" and names_the_resistance(c)]
    for choice in (plain, named, [c for c in numeric if not names_a_time(c.name)]):
        if len(choice) == 1 and not names_another_resistance(choice[0]):
            return choice[0]
    raise BadInput(f"{table.path}: name the column to convert with --column; {table.contents()}")


def _meaning(table: Table, column: Column) -> Meaning:
    stated, written = table.options.quantity, column.meaning
    if table.splits_decimals(column) and not table.options.decimal:
        raise BadInput(
            f"{table.path}: {column} and the next look like one number split at its decimal comma; "
            "save the table with semicolons, or give --decimal point if they are two"
        )
    if stated:
        return written if written and written.quantity == stated else Meaning(stated)
    if written and written.quantity == "temperature":
        raise BadInput(
            f"{table.path}: {column} holds temperatures, by its heading or unit; "
            "name the column of ohms with --column, or give --quantity if it is this one"
        )
    if written:
        return written
    if table.options.reference_ohm:
        return Meaning("ratio")
    warn(f"{table.path}: {column} has no unit and is read as ohms; --quantity says if it is a ratio or W")
    return Meaning("ohm")


def sampler(
    place: str, meaning: Meaning, options: TableOptions, r_tpw_ohm: WaterPoint | None
) -> Callable[[float | None, float], Sample]:
    """What makes a sample of a time and a value."""
    if meaning.quantity == "ratio":
        if not options.reference_ohm:
            raise BadInput(
                f"{place} holds ratios; give the reference resistor's value with --reference-ohm, "
                "or --quantity w if they are ratios to R_tpw"
            )
        return lambda time, value: Sample(time, ratio=value)
    if options.reference_ohm:
        raise BadInput(f"{place} holds no ratios; leave --reference-ohm out")
    if meaning.quantity == "w":
        if not r_tpw_ohm:
            raise BadInput(f"{place} holds W, which needs an ITS-90 calibration's R_tpw; give ohms instead")
        return lambda time, value: Sample(time, r_ohm=value * r_tpw_ohm(time))
    if meaning.power:
        return lambda time, value: Sample(time, r_ohm=float(Decimal(repr(value)).scaleb(meaning.power)))
    return lambda time, value: Sample(time, r_ohm=value)


def _of_one_channel(table: Table) -> Iterator[Row]:
    """A scanner's log must not mix thermometers."""
    channels = next(filter(_holds_channels, table.columns), None)
    first = None
    for row in table.chosen_rows():
        if channels and (cell := key(table.text(row, channels))):
            first = first or cell
            if cell != first and not row.ended and first.startswith(cell):
                table.skip(row, "it is cut short")
                continue
            if cell != first:
                raise BadInput(
                    f"{table.path}: line {row.line}: {channels} names more than one channel; "
                    f"choose one, as in --where {shown(f'{channels.index + 1}={table.text(row, channels)}')}"
                )
        yield row


def _holds_channels(column: Column) -> bool:
    cells = column.examples
    spelt_out = bool(cells) and all(re.fullmatch(r"ch(an|annel)?_?\d+", key(cell)) for cell in cells)
    named = column.keys & {"sensor", "probe", "thermometer"} and not any(map(decimal_marks, cells))
    return spelt_out or bool(named or column.keys & {"channel", "chan", "ch", "kanal"})
