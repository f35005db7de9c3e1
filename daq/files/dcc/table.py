"""A DCC's table of calibration points. What would be a guess is refused."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daq.errors import BadInput
from daq.files.dcc.coefficients import CVD_UNITS
from daq.files.dcc.document import ref_types, text
from daq.files.dcc.quantities import Quantity, quantities_in, result_groups
from daq.files.dcc.units import RATIO, RESISTANCE, TEMPERATURE, Dimension

_UNCERTAINTY = re.compile(r"(?i)uncert|unsicher|incert|^u\b")
_NOT_MEASURED = re.compile(r"(?i)_(calibration|nominal)Value|_measurementError|t90_residual")
# The item's own reading of the temperature, and a resistance that was applied to it.
_WRONG_ROLE = {
    TEMPERATURE: re.compile(r"(?i)_measuredValue|indic|anzeig|angezeigt"),
    RESISTANCE: re.compile(r"(?i)_referenceValue"),
}


class Table(NamedTuple):
    """The columns of the calibration's points. It has resistances, ratios or both."""

    temperature: Quantity
    resistance: Quantity | None
    w: Quantity | None
    others: list[Quantity]  # that have uncertainties, as a column of errors may
    fixed_points: list[str]
    approaches: list[str]

    @property
    def columns(self) -> list[Quantity]:
        return [each for each in (self.temperature, self.resistance, self.w, *self.others) if each]

    @property
    def has_uncertainties(self) -> bool:
        return any(column.has_uncertainties for column in self.columns)


def read_table(root: Element) -> Table | None:
    """Read the table that was measured. One without uncertainties, beside it, was computed from it."""
    groups = list(result_groups(root))
    tables = [(table, group) for group in groups for table in _tables(group)]
    measured = [each for each in tables if each[0].has_uncertainties] or tables
    if len(measured) > 1:
        raise BadInput(
            f"it has {len(measured)} tables of resistance against temperature, "
            "which may be for other sensors or currents"
        )
    if not measured:
        return None
    table, home = measured[0]
    if any(_UNCERTAINTY.search(_marks(each)) for group in groups for each in quantities_in(group)):
        raise BadInput("it gives an uncertainty as a quantity of its own, and so without a coverage factor")
    if any("t90_residual" in each.ref_types for each in quantities_in(home)):
        return table  # t90's table of errors only repeats these uncertainties
    elsewhere = [each for group in groups if group is not home for each in quantities_in(group)]
    count = len(table.temperature.values)
    more = [_for_rows(each, count) for each in _with_uncertainties(elsewhere) if len(each.values) > 1]
    return table._replace(others=[*table.others, *more])


def _with_uncertainties(columns: list[Quantity]) -> list[Quantity]:
    return [
        each for each in columns if each.has_uncertainties and each.dimension in (TEMPERATURE, RESISTANCE)
    ]


def _for_rows(column: Quantity, count: int) -> Quantity:
    """Return a column with a value for each point. If its rows are others, its largest uncertainty counts."""
    widest = max(column.values, key=lambda value: value.u or 0)
    return column if len(column.values) == count else column._replace(values=[widest] * count)


def _tables(group: Element) -> Iterator[Table]:
    """Yield a group's tables, written with a quantity for each column, or with a list for each row."""
    columns = quantities_in(group)
    is_own = any("t90_w" in each.ref_types for each in columns)
    if table := _table([each for each in columns if is_own or len(each.values) > 1], group):
        yield table
    rows = [row for each in group.findall("dcc.list") if _is_point(row := quantities_in(each))]
    if len(rows) > 1:
        if len({tuple(each.dimension for each in row) for row in rows}) > 1:
            raise BadInput("the rows of its table do not all have the same columns")
        columns = [
            cells[0]._replace(values=[each.values[0] for each in cells]) for cells in zip(*rows, strict=True)
        ]
        if table := _table(columns, group):
            yield table


def _is_point(row: list[Quantity]) -> bool:
    dimensions = {each.dimension for each in row if each.symbol not in CVD_UNITS}
    return dimensions >= {TEMPERATURE, RESISTANCE} and all(len(each.values) == 1 for each in row)


def _table(columns: list[Quantity], group: Element) -> Table | None:
    w = next((each for each in columns if "t90_w" in each.ref_types and each.dimension == RATIO), None)
    resistance = _column(columns, RESISTANCE, "basic_measuredValue", "the measured resistance")
    if not (resistance or w):
        return None
    temperature = _column(columns, TEMPERATURE, "basic_referenceValue", "the reference's temperature")
    if not temperature:
        return None
    others = _with_uncertainties(
        [each for each in columns if each is not temperature and each is not resistance]
    )
    count = len(temperature.values)
    names, approaches = (_words(group, kind) or ["-"] * count for kind in ("t90_fixedPoint", "t90_approach"))
    table = Table(temperature, resistance, w, others, names, approaches)
    if {*(len(each.values) for each in table.columns), len(names), len(approaches)} != {count}:
        raise BadInput("the columns of its table have different lengths")
    return table


def _column(columns: list[Quantity], dimension: Dimension, ref_type: str, meaning: str) -> Quantity | None:
    """Return the column that is marked as such, or else the only one in that unit that can be it."""
    same_unit = [each for each in columns if each.dimension == dimension]
    unlike = (_UNCERTAINTY, _NOT_MEASURED, _WRONG_ROLE[dimension])
    candidates = [each for each in same_unit if ref_type in each.ref_types] or [
        each for each in same_unit if not any(pattern.search(_marks(each)) for pattern in unlike)
    ]
    if len(candidates) > 1:
        raise BadInput(f"it does not mark which of {len(candidates)} columns is {meaning}")
    return candidates[0] if candidates else None


def _marks(quantity: Quantity) -> str:
    return " ".join([quantity.name, *quantity.ref_types])


def _words(group: Element, ref_type: str) -> list[str]:
    elements = [each for each in group.findall("dcc.quantity") if ref_type in ref_types(each)]
    return text(elements[0], "dcc.charsXMLList").split() if elements else []
