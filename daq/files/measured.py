"""Which column of another program's log holds the measured values, and what they are."""

import re
from collections.abc import Sequence
from dataclasses import replace

from daq.errors import BadInput
from daq.files.numbers import decimal_marks
from daq.files.tables import Column, Table, TableOptions
from daq.files.tables.column_units import holding
from daq.files.tables.columns import names_a_time, names_another_resistance, names_the_resistance
from daq.files.tables.units import AMPERES, CELSIUS, FAHRENHEIT, KELVIN, Meaning
from daq.files.text import warn

_OF_A_RESISTANCE = ("ohm", "ratio", "w")
_STATED = {
    "ohm": Meaning("ohm"),
    "ratio": Meaning("ratio"),
    "w": Meaning("w"),
    "celsius": CELSIUS,
    "kelvin": KELVIN,
    "fahrenheit": FAHRENHEIT,
}
_UNITS = {Meaning("ohm", power): f"{prefix}Ω" for power, prefix in ((-6, "µ"), (-3, "m"), (3, "k"), (6, "M"))}
_UNITS[KELVIN._replace(power=-3)] = "mK"
# A channel's letter, or an everyday word, that reads as a unit.
_NO_SURE_UNIT = re.compile(
    r"^[ACF]$|[(\[][ACF][)\]]|(?:_|/| in )[ACFacf]$|(?i:current(?= (?:reading|value)))"
)


def stated_meaning(options: TableOptions) -> Meaning | None:
    """Return what the values are by --quantity, or else by --reference-ohm."""
    return _STATED.get(options.quantity or ("ratio" if options.reference_ohm else ""))


def measured_column(table: Table) -> tuple[Column, Meaning]:
    """Return the column of ohms, ratios or W."""
    stated = stated_meaning(table.options)
    column = _column(table, [stated.quantity] if stated else _OF_A_RESISTANCE)
    written = column.meaning
    if stated and table.options.quantity:
        return column, _overruled(table, column, stated)
    if written and written.quantity not in _OF_A_RESISTANCE:
        also = ". t90 report takes temperatures without --thermometer" * (written.quantity == "temperature")
        cure = ", or give --quantity if it is this one" * _is_in_doubt(column)
        raise BadInput(f"{_holds(table, column, written)}; name the column of ohms with --column{cure}{also}")
    return column, written or stated or Meaning("ohm")


def temperature_column(table: Table) -> tuple[Column, Meaning]:
    options, stated = table.options, stated_meaning(table.options)
    # Beside a resistance, a temperature may well be the room's.
    resistances = any(c.meaning and c.meaning.quantity in _OF_A_RESISTANCE for c in table.columns)
    temperatures = any(c.meaning and c.meaning.quantity == "temperature" for c in table.columns)
    if stated and stated.quantity == "temperature":
        column = _column(table, ["temperature"])
        return column, _overruled(table, column, stated)
    if not stated and (options.column or (temperatures and not resistances)):
        column = _column(table, ["temperature"])
        if (written := column.meaning) and written.quantity == "temperature":
            return column, written if written.unit else CELSIUS
    cure = "add --thermometer FILE"
    if temperatures and not (options.column or stated):
        cure += ", or name a column of temperatures with --column"
    elif not (resistances or stated):
        cure += ", or --quantity celsius if the values are temperatures"
    raise BadInput(f"{table.path}: not one of t90's logs, so its resistances need converting; {cure}")


def holds_temperatures(table: Table, column: Column | None) -> bool:
    """Say whether this column holds temperatures; or without one, whether the table does, and no ohms."""
    quantities = {c.meaning.quantity for c in ([column] if column else table.columns) if c.meaning}
    return "temperature" in quantities and quantities.isdisjoint(_OF_A_RESISTANCE)


def channel_columns(table: Table, reference: Column | None) -> list[Column]:
    """List the sensors' columns beside a reference: those of resistances, or else of temperatures."""
    others = [c for c in table.columns if c is not reference and c.examples and c.meaning]
    resistances = [
        c
        for c in others
        if c.meaning and c.meaning.quantity in _OF_A_RESISTANCE and not names_another_resistance(c)
    ]
    return resistances or [c for c in others if holds_temperatures(table, c)]


def unit_text(meaning: Meaning) -> str:
    return _UNITS.get(meaning) or meaning.unit or _named(meaning)


def read_as(column: Column, meaning: Meaning, options: TableOptions) -> str:
    """Return what the column is taken for, in words, with the option that corrects an assumption."""
    words = f"{column} as {unit_text(meaning)}"
    if stated_meaning(options):
        return words
    if not column.meaning:
        return f"{words} (it has no unit; --quantity says if it is a ratio or W)"
    if column.meaning == Meaning("temperature"):
        return f"{words} (it has no unit; --quantity says if it is kelvin or fahrenheit)"
    return words


def _column(table: Table, quantities: Sequence[str]) -> Column:
    options = table.options
    columns = [holding(c, table.columns, quantities) for c in table.columns]
    numeric = [c for c in columns if any(decimal_marks(cell.removesuffix(c.unit)) for cell in c.examples)]
    if options.column:
        column = columns[table.column(options.column).index]
    else:
        column = _only_choice(table, quantities, columns, numeric)
    if options.column and column.examples and column not in numeric:
        raise BadInput(f"{table.path}: {column} holds no numbers; {table.contents()}")
    if table.splits_decimals(column) and not options.decimal:
        raise BadInput(
            f"{table.path}: {column} and the next look like one number split at its decimal comma; "
            "save the table with semicolons, or give --decimal point if they are two"
        )
    return column


def _only_choice(
    table: Table, quantities: Sequence[str], columns: list[Column], numeric: list[Column]
) -> Column:
    named = [c for c in columns if c.meaning and c.meaning.quantity in quantities]
    indices = {c.index for c in numeric}
    named = [c for c in named if c.index in indices] or named
    plain = [c for c in named if c.meaning and c.meaning.quantity == "ohm" and names_the_resistance(c)]
    for choice in (plain, named, [c for c in numeric if not names_a_time(c.name)]):
        if len(choice) == 1 and ("temperature" in quantities or not names_another_resistance(choice[0])):
            return choice[0]
    raise BadInput(f"{table.path}: name the column to convert with --column; {table.contents()}")


def _overruled(table: Table, column: Column, stated: Meaning) -> Meaning:
    """Return the meaning under --quantity, which settles what is open but makes no ohms of volts."""
    written, option = column.meaning, f"--quantity {table.options.quantity}"
    if not written or {written.quantity, stated.quantity} == {"ratio", "w"}:
        return stated
    if written.quantity == stated.quantity and written.unit in ("", stated.unit):
        return stated._replace(power=written.power)
    alike = written.quantity in _OF_A_RESISTANCE and stated.quantity in _OF_A_RESISTANCE
    if not alike and not _is_in_doubt(column):
        raise BadInput(
            f"{_holds(table, column, written)}, and {option} cannot change that; "
            "name another column with --column, or correct the unit in a copy of the file"
        )
    warn(f"warning: {_holds(table, column, written)}, but is read as {option} says")
    return stated


def _is_in_doubt(column: Column) -> bool:
    """Say whether its meaning rests on a name like "Temp" or a label like "(A)", or is contradicted."""
    if not (column.stated or (column.meaning and column.meaning.unit)):
        return True
    labels = tuple(_NO_SURE_UNIT.sub("", label) for label in column.labels)
    rest = replace(
        column, labels=labels, unit_beside=_NO_SURE_UNIT.sub("", column.unit_beside), unit_above=""
    )
    if rest.meaning:
        return rest.meaning.quantity == "ohm" and rest.meaning != column.meaning
    return column.meaning == AMPERES and (labels != column.labels or (not labels and not column.unit_above))


def _holds(table: Table, column: Column, meaning: Meaning) -> str:
    return f"{table.path}: {column} holds {_named(meaning)}, by its heading or unit"


def _named(meaning: Meaning) -> str:
    if meaning.quantity == "temperature":
        return f"temperatures in {meaning.unit}" if meaning.unit else "temperatures"
    return meaning.unit or {"ohm": "ohms", "ratio": "ratios", "w": "W"}[meaning.quantity]
