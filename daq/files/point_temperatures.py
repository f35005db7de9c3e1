"""Which column of a table of points holds the reference's temperatures, and in which unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from daq.errors import BadInput
from daq.files.tables import Column, Row, Table
from daq.files.tables.cells import rough_number
from daq.files.tables.columns import key
from daq.files.tables.units import CELSIUS, KELVIN, Meaning, in_celsius
from daq.scale import reference_wr
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.reference import HIGHEST_K, LOWEST_K

_UNIT = r"(_in)?(_(deg_?)?[cfk]|_celsius|_kelvin)?"
_PLAIN = re.compile(rf"(t|t90|temp[a-z]*){_UNIT}")
_REFERENCE = re.compile(rf"(^|_)(t?ref|referen[a-z]+|standard|std|true)(temp[a-z]*)?(_|$)|^t90{_UNIT}$")
_NOMINAL = re.compile(r"(^|_)(t?set|setpoint|setting|sp|nominal|target|soll[a-z]*)(_|$)")
_NO_TEMPERATURE = re.compile(r"(^|_)(u|unc[a-z]*|sd|dev[a-z]*|err[a-z]*|diff[a-z]*|corr[a-z]*|drift|mk)(_|$)")
_SAME_K = 1e-4


class Temperatures(NamedTuple):
    """A column of temperatures with its unit, which is `found` from the resistances if none is stated."""

    column: Column
    unit: Meaning
    found: bool = False

    @property
    def heading(self) -> str:
        return "t90_k" if self.unit.unit == "K" else "t90_c"

    def kelvin(self, value: float) -> float:
        value *= 10.0**self.unit.power
        return value if self.unit.unit == "K" else float(in_celsius(value, self.unit)) + ZERO_CELSIUS_K


def temperature_columns(
    table: Table, rows: Sequence[Row], columns: Sequence[Column], measured: Column, chosen: str | None
) -> list[Temperatures]:
    """Choose one of `columns`, or none; or two, where a table gives both °C and kelvins."""
    values = {c: [rough_number(table.text(row, c)) for row in rows] for c in table.columns}
    if chosen:
        column = table.column(chosen)
        if column is measured or not _may_be_temperatures(column):
            raise BadInput(f"{table.path}: {column} holds no temperatures; check --reference-column")
        return [_with_unit(table, column, values[column], values[measured])]
    columns = [c for c in columns if _may_be_temperatures(c) and not _NO_TEMPERATURE.search(key(c.name))]
    references = [c for c in columns if _says(_REFERENCE, c) and _varies_or_has_unit(c, values[c])]
    plain = [c for c in columns if c.meaning and any(map(_PLAIN.fullmatch, c.keys))]
    if not (references or plain):
        return []
    best = (references or plain)[0]
    taken = [_with_unit(table, best, values[best], values[measured])]
    twins = [Temperatures(c, c.meaning) for c in plain if c.meaning and c.meaning.unit and best in plain]
    taken += [each for each in twins if each.heading != taken[0].heading][:1]
    kelvins = [None if value is None else taken[0].kelvin(value) for value in values[best]]
    rivals = [
        c
        for c in columns
        if c not in [each.column for each in taken]
        and (distance_k := _distance_k(c, values[c], kelvins)) > _SAME_K
        and (c in references or (distance_k < 5 and not references and not _says(_NOMINAL, c)))
    ]
    # Round numbers, beside a reference that was logged in ohms or whose heading is unknown, are set points.
    in_ohms = [c for c in table.columns if _says(_REFERENCE, c) and c not in columns and _spreads(values[c])]
    is_round = all(value == round(value) for value in values[best] if value is not None)
    if _says(_NOMINAL, best) or (is_round and in_ohms and not references):
        raise BadInput(
            f"{table.path}: {best} may hold set points, and a calibration needs the reference's "
            f"temperatures; name their column with --reference-column; {table.contents()}"
        )
    if is_round and references:  # "t90" over set points, beside what was measured
        rivals += [c for c in columns if c is not best and _SAME_K < _distance_k(c, values[c], kelvins) < 5]
    if rivals:
        options = (f"\n  --reference-column '#{c.index + 1}' for {c}" for c in dict.fromkeys([best, *rivals]))
        raise BadInput(
            f"{table.path}: several columns may hold the reference's temperatures; give{''.join(options)}"
        )
    return taken


def _says(words: re.Pattern[str], column: Column) -> bool:
    return any(map(words.search, column.keys))


def _may_be_temperatures(column: Column) -> bool:
    return not column.meaning or column.meaning.quantity == "temperature"


def _spreads(values: Sequence[float | None]) -> bool:
    """Say whether the values differ by more than those of a standard resistor would."""
    known = [abs(value) for value in values if value is not None]
    return bool(known) and max(known) > 1.003 * min(known)


def _varies_or_has_unit(column: Column, values: Sequence[float | None]) -> bool:
    """Say whether a column may hold measurements, and not the reference thermometer's name."""
    return bool(column.meaning) or _spreads(values)


def _distance_k(column: Column, values: Sequence[float | None], kelvins: Sequence[float | None]) -> float:
    """Say how far the column lies from these temperatures at most, in the unit that suits it best."""
    units = [column.meaning] if column.meaning and column.meaning.unit else [CELSIUS, KELVIN]
    pairs = [(a, b) for a, b in zip(values, kelvins, strict=True) if a is not None and b is not None]
    return min(
        max((abs(Temperatures(column, unit).kelvin(a) - b) for a, b in pairs), default=float("inf"))
        for unit in units
    )


def _with_unit(
    table: Table, column: Column, values: Sequence[float | None], measured: Sequence[float | None]
) -> Temperatures:
    """Return the column with its unit. If it states none, that is the one that makes the sensor platinum."""
    if column.meaning and column.meaning.unit:
        return Temperatures(column, column.meaning)
    pairs = [(t, r) for t, r in zip(values, measured, strict=True) if t is not None and r]
    choices = [Temperatures(column, unit, found=True) for unit in (KELVIN, CELSIUS)]
    fitting = [each for each in choices if _is_platinum([(each.kelvin(t), r) for t, r in pairs])]
    if len(fitting) != 1:
        raise BadInput(f"{table.path}: {column} does not give its unit; head it t90_c or t90_k")
    return fitting[0]


def _is_platinum(pairs: Sequence[tuple[float, float]]) -> bool:
    """Say whether the values rise from the coldest kelvins to the hottest as platinum does, within 15 %."""
    if len(pairs) < 2 or not all(LOWEST_K <= t90_k <= HIGHEST_K for t90_k, _ in pairs):
        return False
    (cold, low), (hot, high) = min(pairs), max(pairs)
    fall = 1 - reference_wr(cold) / reference_wr(hot)
    return bool(abs(1 - low / high - fall) < 0.15 * fall * (1 - fall) + 0.005 * fall)
