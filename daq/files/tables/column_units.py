"""The units that a column gets from outside itself: from a column of units, or from a line above."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from daq.files.tables.columns import Column, holds_times, meaning_of, names_a_time
from daq.files.tables.lines import Row
from daq.files.tables.units import SUFFIX, StatedUnit, stated_unit, unit_meaning

_HEADINGS = {"unit", "units", "einheit", "unite", "uom", "function", "func"}
_VALUES = {"reading", "value", "measurement", "result", "wert", "messwert"}


def with_units(columns: list[Column], preamble: Sequence[Row], value_columns: set[int]) -> list[Column]:
    numeric = [
        c for c in columns if c.index in value_columns and not names_a_time(c.name) and not holds_times(c)
    ]
    found, values = list(columns), [column for column in numeric if column.stems & _VALUES]
    for units in columns:
        if (unit := _unit_held(units)) and (owner := _owner(units, unit, numeric, values)):
            found[owner.index] = replace(owner, unit_beside=unit, unit_column=units.index)
    statements = list(filter(None, (stated_unit(row.cells) for row in preamble)))
    for position, column in enumerate(numeric):
        above = [unit for s in statements if (unit := _unit_for(column, s, numeric, len(columns)))]
        if len(set(map(unit_meaning, above))) > 1:  # each channel has its own settings
            above = [above[position]] if len(above) == len(numeric) else []
        if above:
            found[column.index] = replace(found[column.index], unit_above=above[0])
    return found


def holding(column: Column, columns: Sequence[Column], quantities: Sequence[str]) -> Column:
    """Return a scanner's column, whose rows differ in unit, as the rows of these quantities have it."""

    def commonest(units: Iterable[str], otherwise: str) -> str:
        meanings = ((unit, meaning_of(unit, alone=True)) for unit, _ in Counter(units).most_common())
        return next((unit for unit, m in meanings if m and m.quantity in quantities), otherwise)

    suffixes = (match[0] for cell in column.examples if (match := SUFFIX.search(cell)))
    beside = () if column.unit_column is None else columns[column.unit_column].examples
    return replace(
        column,
        unit=column.unit and commonest(suffixes, column.unit),
        unit_beside=commonest(beside, column.unit_beside),
    )


def _is_headed(column: Column) -> bool:
    return any(_HEADINGS.intersection(name.split("_")) for name in column.keys)


def _unit_held(column: Column) -> str | None:
    """Return the commonest unit in a column of units."""
    headed = _is_headed(column)
    counts = Counter(column.examples)
    known = [cell for cell in counts if unit_meaning(cell) or cell == "W" or (headed and meaning_of(cell))]
    # Under another heading, a letter is a flag or a name.
    units = [cell for cell in known if headed or not column.labels or len(cell) > 1 or not cell.isascii()]
    if not units or (not headed and sum(counts[cell] for cell in units) <= len(column.examples) / 2):
        return None
    return max(units, key=counts.__getitem__)


def _owner(units: Column, unit: str, numeric: list[Column], values: list[Column]) -> Column | None:
    """Return the column of numbers that a column of units belongs to."""
    before = [column for column in numeric if column.index == units.index - 1]
    if not _is_headed(units):
        # Under a heading of their own, such letters as MA are rather someone's initials.
        initials = units.labels and re.fullmatch("[A-Z]{2}", unit)
        return next((column for column in before if not (initials and column.meaning)), None)
    choice = values if len(values) == 1 else before or numeric
    return min(choice, key=lambda column: abs(column.index - units.index), default=None)


def _unit_for(column: Column, stated: StatedUnit, numeric: list[Column], width: int) -> str | None:
    if len(stated.units) > 1:  # one for each column, perhaps less the first, which holds the word "Unit"
        offset = width - len(stated.units)
        return stated.units[column.index - offset] if 0 <= offset <= column.index else None
    unit, own = unit_meaning(stated.units[0]), column.meaning
    fits = not own or (unit and unit.quantity == own.quantity) or (stated.general and len(numeric) == 1)
    return stated.units[0] if fits else None
