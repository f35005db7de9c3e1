"""Which column of a table of points holds what.

A column is taken by its heading. One that is left over must leave the table's meaning as it is: it may not
rival the temperatures or the resistances, nor tell sensors apart. Otherwise the user is asked.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.point_temperatures import Temperatures, temperature_columns
from daq.files.tables import Column, Row, Table
from daq.files.tables.cells import rough_number
from daq.files.tables.columns import key, names_another_resistance
from daq.files.tables.units import Meaning, unit_meaning
from daq.files.text import warn
from daq.thermometry.record import Adjustment

_HEADINGS = {
    "point": ("point", "fixed_point", "cell"),
    "w": ("w", "w_t90", "w_ohm_ohm"),
    "expanded_u_mk": ("expanded_u_mk", "expanded_uncertainty_mk"),
    "current_ma": ("current_ma", "i_ma"),
    "depth_m": ("depth_m",),
    "pressure_pa": ("pressure_pa", "p_pa"),
    "time": ("time", "date"),
    "channel": ("channel",),
    "simulated": ("simulated",),
    "thermometer": ("thermometer",),
    "expanded_u_shared_mk": ("expanded_u_shared_mk",),
    "approach": ("approach",),
    "budget": ("budget",),
    "correction_mk": ("correction_mk",),
    "cell_serial": ("cell_serial",),
    "indicated_c": ("indicated_c",),
    "resolution_k": ("resolution_k",),
    "adjustment": ("adjustment",),
}
ADJUSTMENTS: dict[str, Adjustment] = {"as_found": "as found", "as_left": "as left"}
# Headings that come near to one of ours, but in another unit or with another meaning.
_NEAR_MISSES = {
    "expanded_u_shared_mk": r"\w*shared\w*",
    "correction_mk": r"correction\w*",
    "expanded_u_mk": r"(expanded_)?(u|unc\w*)(_\w+)?",
    "depth_m": r"(immersion|depth)\w*",
    "pressure_pa": r"pressure\w*",
    "current_ma": r"current\w*",
    "resolution_k": r"resolution\w*",
    "t90_c": r"(t|t90|temp[a-z]*)_\w+",
}
_ROW_NUMBER = re.compile(r"(?:p|pt|point|no|#)?[. ]*[-+]?[\d.,]+(?: ?°C)?", re.IGNORECASE)
_OF_A_SENSOR = re.compile(r"seri[ae]|sensor|probe|thermometer|(^|_)(s_?n|dut|uut|prt)(_|$)")
_MOST_LISTED = 12


class ColumnChoices(NamedTuple):
    """What the user says of a table's columns, each by its heading or number."""

    resistance: str | None = None
    temperature: str | None = None
    ignored: Sequence[str] = ()


class PointColumns:
    """The columns of a table of points: `named` by our headings, with `serial` if one heads a sensor's."""

    def __init__(self, table: Table, rows: Sequence[Row], choices: ColumnChoices, sensor: str | None) -> None:
        self._table, self._rows = table, rows
        self._ignored = [table.column(name) for name in choices.ignored]
        found = {name: table.find(*headings) for name, headings in _HEADINGS.items()}
        if table.options.time_column:
            found["time"] = table.column(table.options.time_column)
        self.named = {
            name: column for name, column in found.items() if column and column not in self._ignored
        }
        if (point := self.named.get("point")) and all(map(_ROW_NUMBER.fullmatch, self._cells(point) or [""])):
            self._ignored.append(self.named.pop("point"))  # it numbers the rows
        self.serial: str | None = None
        if resistance := self._resistance(choices.resistance, sensor):
            self.named["r_ohm"] = resistance
        if not (measured := resistance or self.named.get("w") or self.named.get("indicated_c")):
            raise self._lacking("r_ohm or w, or indicated_c for a display", "--column")
        self._measured = measured
        for column in self._left():  # these words mean the same under any heading
            if set(map(key, self._cells(column))) <= ADJUSTMENTS.keys():
                self.named.setdefault("adjustment", column)
        self.temperatures: list[Temperatures] = temperature_columns(
            table, rows, self._left(), measured, choices.temperature
        )
        self.named |= {each.heading: each.column for each in self.temperatures}
        if not (self.temperatures or "point" in self.named):
            raise self._lacking("point, t90_c or t90_k", "--reference-column")
        self._tell_sensors_apart(sensor)
        self._check_the_rest()

    def _left(self) -> list[Column]:
        taken = [*self.named.values(), *self._ignored]
        return [column for column in self._table.columns if column not in taken and self._cells(column)]

    def _cells(self, column: Column) -> list[str]:
        return [cell for row in self._rows if (cell := self._table.text(row, column))]

    def _lacking(self, headings: str, option: str) -> BadInput:
        return BadInput(
            f"{self._table.path}: it needs a header row with {headings}; or name that column with {option}; "
            + self._table.contents()
        )

    def _resistance(self, chosen: str | None, sensor: str | None) -> Column | None:
        table = self._table
        if chosen:
            column = table.column(chosen)
        elif sensor and (headed := [c for c in self._left() if key(sensor) in c.keys | c.stems]):
            ohms = [c for c in headed if _holds_ohms(c)]
            column, self.serial = ohms[0] if len(ohms) == 1 else table.column(sensor), sensor
        else:
            ohms = [c for c in self._left() if _holds_ohms(c) and not names_another_resistance(c)]
            ohms = [c for c in ohms if c.labels == ("r_ohm",)] or ohms + self._alike(ohms)
            if len(ohms) > 1:
                options = "".join(f"\n  --column '#{c.index + 1}' for {c}" for c in ohms[:_MOST_LISTED])
                raise BadInput(
                    f"{table.path}: {len(ohms)} columns hold resistances; choose one. If they are headed by "
                    f"serials, give --thermometer SERIAL, or else:{options}"
                )
            return next(iter(ohms), None)
        if column.meaning and not _holds_ohms(column):
            raise BadInput(
                f"{table.path}: {column} holds no ohms; name another with --column; {table.contents()}"
            )
        return column

    def _alike(self, ohms: list[Column]) -> list[Column]:
        """Return the columns with no unit whose values are within 2 % of those of the only column of ohms."""

        def is_alike(column: Column) -> bool:
            pairs = [[rough_number(self._table.text(row, c)) for c in (column, *ohms)] for row in self._rows]
            return all(a and b and abs(a / b - 1) < 0.02 for a, b in pairs)

        bare = [c for c in self._left() if not c.meaning and not names_another_resistance(c)]
        return list(filter(is_alike, bare)) if len(ohms) == 1 else []

    def _tell_sensors_apart(self, sensor: str | None) -> None:
        """Take the column that holds the wanted serial for `thermometer`, and ask about any like it."""
        splitting = list(filter(self._splits_the_rows, self._left()))
        if sensor and not self.serial and "thermometer" not in self.named:
            constant = [c for c in self._left() if len(set(self._cells(c))) == 1]
            if holding := [c for c in splitting + constant if sensor in self._cells(c)]:
                self.named["thermometer"] = holding[0]
        if splitting and "thermometer" not in self.named:
            column = splitting[0]
            values = list(dict.fromkeys(self._cells(column)))
            raise BadInput(
                f"{self._table.path}: {column} may tell sensors apart, as it holds "
                f"{', '.join(map(shown, values[:_MOST_LISTED]))}; choose one, as in --thermometer "
                f"{shown(values[0])}, or give --ignore-column '#{column.index + 1}' "
                "if all rows are of one sensor"
            )

    def _splits_the_rows(self, column: Column) -> bool:
        """Say whether the column makes groups of rows that could each be a calibration over one range."""
        if column.stated or any(re.fullmatch(r"[-+]?\d*[.,]\d+", cell) for cell in self._cells(column)):
            return False
        groups: dict[str, list[float]] = {}
        name = ""
        for row in self._rows:
            name = self._table.text(row, column) or name  # a merged cell is saved in its first row only
            with suppress(ValueError):
                groups.setdefault(name, []).append(self._table.number(row, self._measured))
        spans = [(min(group), max(group)) for name, group in groups.items() if name and group]
        shown_c = self._measured is self.named.get("indicated_c")
        wide = [(low, high) for low, high in spans if high > (low + 1 if shown_c else 1.003 * low)]  # by 1 K
        if _OF_A_SENSOR.search(key(column.name)):
            return len(spans) > 1 and bool(wide)
        return any(min(a[1], b[1]) > max(a[0], b[0]) for a, b in combinations(wide[:100], 2))

    def _check_the_rest(self) -> None:
        table, problems = self._table, []
        for column in self.named.values():
            units = self._cells(table.columns[column.unit_column]) if column.unit_column is not None else []
            if len(set(map(unit_meaning, units))) > 1:
                problems.append(f"{table.path}: the rows of {column} differ in their unit; write all in one")
        known = {*self.named, *(["t90_c"] if self.temperatures else [])}
        if "indicated_c" not in known:
            known.add("resolution_k")
        for column in self._left():
            meant = [name for name, near in _NEAR_MISSES.items() if re.fullmatch(near, key(column.name))]
            if meant and meant[0] not in known:
                holds = (
                    "an expanded uncertainty in mK at k = 2"
                    if meant[0] == "expanded_u_mk"
                    else "in that unit"
                )
                problems.append(
                    f"{table.path}: {column} is not understood; head it {meant[0]} if it is {holds}, "
                    f"or else convert it first, or give --ignore-column '#{column.index + 1}'"
                )
            elif not column.labels and any(map(table.splits_decimals, self.named.values())):
                problems.append(
                    f"{table.path}: commas both split its cells and mark decimals; save it with ; between"
                )
            else:
                warn(f"{table.path}: {column} is not used")
        if problems:
            raise BadInput(*problems)

    @property
    def ohms(self) -> Meaning:
        """The unit of the resistances."""
        return ("r_ohm" in self.named and self.named["r_ohm"].meaning) or Meaning("ohm")


def _holds_ohms(column: Column) -> bool:
    numeric = not column.examples or any(rough_number(cell) is not None for cell in column.examples)
    return bool(column.meaning and column.meaning.quantity == "ohm" and numeric)
