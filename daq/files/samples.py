"""Another program's log, row by row, as the samples that a driver would have given."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from daq.errors import BadInput
from daq.files.measured import measured_column, read_as
from daq.files.numbers import decimal_marks, shown
from daq.files.tables import Column, Row, Table, TableOptions, open_table
from daq.files.tables.clock import find_clock
from daq.files.tables.columns import Meaning, key, meaning_of
from daq.files.tables.table import tell_what_is_read
from daq.scale.numbers import Numbers
from drivers.sample import Sample

WaterPoint = Callable[[Numbers], Numbers]  # the R_tpw in force at a time, which may be None


def read_samples(
    path: Path,
    options: TableOptions | None = None,
    *,
    r_tpw_ohm: WaterPoint | None = None,
    timed: bool = False,
    progress: bool = True,
) -> Iterator[Sample]:
    """Yield one sample for each row that can be read; the others are reported.

    Ratios need `options.reference_ohm`, and W needs `r_tpw_ohm`. `timed` insists on a column of times.
    """
    with open_table(path, options, progress=progress) as table:
        column, meaning = measured_column(table)
        sample = sampler(f"{path}: {column}", meaning, table.options, r_tpw_ohm)
        for time, value, current_ma in ForeignLog(table, column, meaning, timed).values():
            yield sample(time, value)._replace(current_ma=current_ma)


class ForeignLog:
    """The columns that go with a column of values, and what they say of a row."""

    def __init__(self, table: Table, column: Column, meaning: Meaning, timed: bool) -> None:
        self.table, self.column, self.meaning = table, column, meaning
        self.clock = find_clock(table, required=timed, of=column)
        self.currents = next((c for c in table.columns if c.unit == "mA" or "current_ma" in c.keys), None)
        self.channels = next(filter(_holds_channels, table.columns), None)
        self.channel = ""  # the first one named
        believed = column.meaning and column.meaning.quantity == meaning.quantity
        self.units = (
            table.columns[column.unit_column] if column.unit_column is not None and believed else None
        )
        currents = [f"{self.currents} as mA"] if self.currents else []
        times = str(self.clock or "no times")
        tell_what_is_read(table, [read_as(column, meaning, table.options), *currents, times])

    def values(self) -> Iterator[tuple[float | None, float, float | None]]:
        """Yield the time, the value and the current of each row that can be read."""
        table, found = self.table, False
        for row in table.chosen_rows():
            try:
                self.check_channel(row)
                value = scaled(table.number(row, self.column), self.power(row))
                time = self.clock(row) if self.clock else None
            except ValueError as cause:
                table.skip(row, cause)
                continue
            found = True
            yield time, value, self.current_ma(row)
        if not found:
            raise self.no_rows()

    def check_channel(self, row: Row) -> None:
        """Refuse a scanner's log that mixes thermometers."""
        if not self.channels or not (cell := key(text := self.table.text(row, self.channels))):
            return
        self.channel = self.channel or cell
        if cell != self.channel and not row.ended and self.channel.startswith(cell):
            raise ValueError("it is cut short")
        if cell != self.channel:
            raise BadInput(
                f"{self.table.path}: line {row.line}: {self.channels} names more than one channel; "
                f"choose one, as in --where {shown(f'{self.channels.index + 1}={text}')}"
            )

    def power(self, row: Row) -> int:
        cell = self.table.text(row, self.units) if self.units else ""
        if (power := self.power_of(cell)) is None:
            raise ValueError(f"its unit is {shown(cell)}")
        return power

    def power_of(self, unit: str) -> int | None:
        """Return the power of ten of a cell in the column of units; None for another quantity's."""
        written = meaning_of(unit, alone=True) if unit else self.meaning
        if not written or written._replace(power=0) != self.meaning._replace(power=0):
            return None
        return written.power

    def current_ma(self, row: Row) -> float | None:
        try:
            return abs(self.table.number(row, self.currents)) if self.currents else None
        except ValueError:
            return None

    def no_rows(self) -> BadInput:
        where = self.table.options.where
        rows = f"no row with {shown(where)}" if where else "no row"
        return BadInput(f"{self.table.path}: {rows} could be read; {self.table.contents()}")


def scaled(value: Numbers, power: int) -> Numbers:
    """Return the value times ten to the power, rounded so that 1.0001 kΩ is exactly 1000.1 Ω."""
    if not power:
        return value
    with np.errstate(over="ignore"):
        result = np.rint(value * 10.0 ** (power + 11)) / 1e11
    return result if isinstance(value, np.ndarray) else float(result)


def sampler(
    place: str, meaning: Meaning, options: TableOptions, r_tpw_ohm: WaterPoint | None
) -> Callable[[Numbers, Numbers], Sample]:
    """Return a function that makes a sample of a time and a value, or of arrays of them."""
    if meaning.quantity == "temperature":
        raise BadInput(f"{place} holds temperatures, which need no converting; leave --quantity out")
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
    return lambda time, value: Sample(time, r_ohm=value)


def _holds_channels(column: Column) -> bool:
    cells = column.examples
    spelt_out = bool(cells) and all(re.fullmatch(r"ch(an|annel)?_?\d+", key(cell)) for cell in cells)
    named = column.keys & {"sensor", "probe", "thermometer"} and not any(map(decimal_marks, cells))
    return spelt_out or bool(named or column.keys & {"channel", "chan", "ch", "kanal"})
