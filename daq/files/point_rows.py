"""The columns of a table of points, and one row as a point."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from pydantic import ValidationError

from daq.calibration.point import Point
from daq.calibration.reduction import nearest_point, sensor_t90_k
from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.point_table import BudgetCell
from daq.files.tables import Column, Row, Table
from daq.files.tables.clock import clock
from daq.files.tables.columns import key, names_the_resistance
from daq.files.text import warn
from daq.files.thermometers import point_name
from daq.scale import FIXED_POINTS, reference_wr
from daq.scale.fixed_points import GALLIUM_TRIPLE_POINT, PLATINUM_POINTS, ZERO_CELSIUS_K
from daq.scale.numbers import within
from daq.scale.reference import HIGHEST_K, LOWEST_K
from daq.thermometry.record import Approach
from daq.uncertainty import unstated
from daq.uncertainty.standards import Standard

_HEADINGS = {
    "point": ("point", "fixed_point", "cell"),
    "t90_c": ("t90_c", "t_c", "temperature_c", "temp_c", "t90_degc", "t_degc", "temperature_degc"),
    "t90_k": ("t90_k", "t_k", "temperature_k", "temp_k"),
    "t": ("t90", "t", "temperature", "temp"),
    "r_ohm": ("r_ohm",),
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
}
# The columns of a table that was written before points had budgets.
_EARLIER = {"point", "t90_c", "r_ohm", "expanded_u_mk", "current_ma", "time", "channel", "simulated"}
_GALLIUM_TRIPLE_POINT = ("ga_tp", "gatp", "gallium_triple_point")
_APPROACHES: dict[str, Approach | None] = {"": None, "rising": "rising", "falling": "falling"}
_UNITS = {"current_ma": "mA", "depth_m": "m", "pressure_pa": "Pa"}
_UNITS |= dict.fromkeys(("expanded_u_mk", "expanded_u_shared_mk", "correction_mk"), "mK")
_LIMITS = {"r_ohm": (1e-4, 1e6), "w": (1e-4, 6), "current_ma": (0, 100), "correction_mk": (-100, 100)}
_LIMITS |= dict.fromkeys(("expanded_u_mk", "expanded_u_shared_mk"), (0, 1e6))
# Headings that come near to one of ours, but in another unit or with another meaning.
_NEAR_MISSES = {
    "expanded_u_shared_mk": r"\w*shared\w*",
    "correction_mk": r"correction\w*",
    "expanded_u_mk": r"(expanded_)?(u|unc\w*)(_\w+)?",
    "depth_m": r"(immersion|depth)\w*",
    "pressure_pa": r"pressure\w*",
    "current_ma": r"current\w*",
    "t90_c": r"(t|t90|temp[a-z]*)_\w+",
}


@contextmanager
def collecting(problems: list[str], table: Table, row: Row) -> Iterator[None]:
    try:
        yield
    except ValueError as cause:
        placed = str(cause).startswith(f"{table.path}: ")
        problems.append(str(cause) if placed else f"{table.path}: line {row.line}: {cause}")


class PointReader:
    def __init__(self, table: Table) -> None:
        self._table = table
        found = {name: table.find(*headings) for name, headings in _HEADINGS.items()}
        found["r_ohm"] = found["r_ohm"] or next(filter(names_the_resistance, table.columns), None)
        if table.options.time_column:
            found["time"] = table.column(table.options.time_column)
        self.columns: dict[str, Column] = {name: column for name, column in found.items() if column}
        if not ({"r_ohm", "w"} & set(self.columns) and {"point", "t90_c", "t90_k", "t"} & set(self.columns)):
            raise BadInput(
                f"{table.path}: it needs a header row with point, t90_c or t90_k, and with r_ohm or w; "
                + table.contents()
            )
        self._check_other_columns()
        self._earlier = set(self.columns) == _EARLIER
        if self._earlier:
            warn(f"warning: {table.path}: {unstated.EARLIER_TABLE.cure}")
        meaning = self.columns["r_ohm"].meaning if "r_ohm" in self.columns else None
        self._ohm = 10.0 ** (meaning.power if meaning else 0)
        timed = "time" in self.columns and self.columns["time"].examples
        self._clock = clock(table, self.columns["time"]) if timed else None

    def find_unit(self, rows: Sequence[Row]) -> None:
        """A temperature with no unit is in the one, if there is just one, that makes this platinum."""
        column = self.columns.pop("t")
        pairs = []
        problems: list[str] = []
        for row in rows:
            with collecting(problems, self._table, row):
                value = self._number(row, "r_ohm") or self._number(row, "w")
                if value and self._table.text(row, column):
                    pairs.append((self._table.number(row, column), value))
        if problems:
            raise BadInput(*dict.fromkeys(problems))
        if not pairs:
            return
        units = [name for name, zero_k in (("t90_k", 0), ("t90_c", ZERO_CELSIUS_K)) if _fits(pairs, zero_k)]
        if len(units) != 1 or units[0] in self.columns:
            raise BadInput(f"{self._table.path}: {column} does not give its unit; head it t90_c or t90_k")
        warn(f"{self._table.path}: {column} is read as {units[0]}, the only unit that suits platinum")
        self.columns[units[0]] = column

    def point(self, row: Row) -> Point:
        r_ohm, w = self._number(row, "r_ohm"), self._number(row, "w")
        t90_k = self._t90_k(row)
        name = self._name(row, t90_k)
        if r_ohm is None and w is None and name != "H2O":
            raise ValueError("it has neither r_ohm nor w; give one")
        if r_ohm and w and name != "H2O":
            warn(f"{self._table.path}: line {row.line}: its w is not used, since W is formed from r_ohm")
        expanded_u_mk, shared_mk = (
            self._number(row, "expanded_u_mk"),
            self._number(row, "expanded_u_shared_mk"),
        )
        if shared_mk and shared_mk > (expanded_u_mk or 0.0):
            raise ValueError("expanded_u_shared_mk is a part of expanded_u_mk, so it cannot be larger")
        if correction_mk := self._number(row, "correction_mk"):
            if name is None:
                raise ValueError("correction_mk is a cell's; name the point, or correct t90_c itself")
            t90_k = (t90_k or FIXED_POINTS[name].t90_k) + 1e-3 * correction_mk
        pressure_pa = None if self._is_gallium_triple_point(row) else self._number(row, "pressure_pa")
        cell = name if "point" in self.columns else None
        budget, depth_m = self._budget(row, cell), self._number(row, "depth_m")
        # A depth that is typed beside a logged point fills its gap, and must not be applied a second time.
        lacking = tuple(each for each in budget.unstated if depth_m is None or each.name != "depth")
        return Point(
            f"{self._table.path}: line {row.line}",
            name,
            sensor_t90_k(name, t90_k, depth_m, pressure_pa),
            r_ohm and r_ohm * self._ohm,
            None if r_ohm else w or 1.0,
            expanded_u_mk,
            self._number(row, "current_ma"),
            self._clock(row) if self._clock and self._text(row, "time") else None,
            self._text(row, "channel").removeprefix("'") or None,
            bool(self._number(row, "simulated")),
            self._text(row, "thermometer").removeprefix("'") or None,
            shared_mk,
            self._approach(row),
            cell,
            budget.sources,
            lacking,
            budget.resistor,
            budget.standards,
            () if lacking == budget.unstated else ((f"depth.{cell}", depth_m or 0.0),),
        )

    def _approach(self, row: Row) -> Approach | None:
        text = self._text(row, "approach").casefold()
        if text not in _APPROACHES:
            raise ValueError(f"{shown(text)} is no approach; write rising or falling, or leave it empty")
        return _APPROACHES[text]

    def _budget(self, row: Row, cell: str | None) -> BudgetCell:
        if self._earlier:  # the readout and the resistor matter most in a comparison
            return BudgetCell(unstated=(replace(unstated.EARLIER_TABLE, major=not cell),))
        try:
            if text := self._text(row, "budget"):
                return BudgetCell.model_validate_json(text)
            serial = self._text(row, "cell_serial").removeprefix("'")
            return BudgetCell(
                standards=(Standard(kind="cell", name=cell, serial=serial),) if cell and serial else ()
            )
        except ValidationError as failure:
            column = "budget" if self._text(row, "budget") else "cell_serial"
            cause = failure.errors()[0]["msg"][:80]
            raise ValueError(f"its {column} cannot be read ({cause}); restore or empty that cell") from None

    def _is_gallium_triple_point(self, row: Row) -> bool:
        return key(self._text(row, "point")) in _GALLIUM_TRIPLE_POINT

    def _t90_k(self, row: Row) -> float | None:
        t90_c, t90_k = self._number(row, "t90_c"), self._number(row, "t90_k")
        if t90_c is None and t90_k is None and self._is_gallium_triple_point(row):
            return GALLIUM_TRIPLE_POINT.t90_k
        if t90_c is not None:
            if t90_k is not None and abs(t90_c + ZERO_CELSIUS_K - t90_k) > 1e-4:
                raise ValueError("t90_c and t90_k disagree; keep one")
            t90_k = t90_c + ZERO_CELSIUS_K
        return None if t90_k is None else within(t90_k, LOWEST_K, HIGHEST_K, "T90", " K")

    def _name(self, row: Row, t90_k: float | None) -> str | None:
        if "point" not in self.columns:
            return None if t90_k is None else nearest_point(t90_k)
        text = self._text(row, "point")
        name = "Ga" if self._is_gallium_triple_point(row) else point_name(text)
        if text and name not in PLATINUM_POINTS:
            raise ValueError(
                f"{shown(text)} is not a fixed point; give one of {', '.join(PLATINUM_POINTS)}, "
                "or leave it empty for a comparison point"
            )
        return name

    def _text(self, row: Row, name: str) -> str:
        return self._table.text(row, self.columns[name]) if name in self.columns else ""

    def _number(self, row: Row, name: str) -> float | None:
        if not self._text(row, name):
            return None
        column, unit = self.columns[name], _UNITS.get(name)
        if unit and (text := self._text(row, name)).endswith(f" {unit}"):
            value = self._table.parse(text.removesuffix(unit).strip(), column)
        else:
            value = self._table.number(row, column)
        return within(value, *_LIMITS[name], name) if name in _LIMITS else value

    def _check_other_columns(self) -> None:
        path, problems = self._table.path, []
        for column in self._table.columns:
            if column in self.columns.values() or not column.examples:
                continue
            meant = [name for name, near in _NEAR_MISSES.items() if re.fullmatch(near, key(column.name))]
            if meant and meant[0] not in self.columns:
                problems.append(f"{path}: {column} is not understood; convert it, and head it {meant[0]}")
            elif not column.labels and any(map(self._table.splits_decimals, self.columns.values())):
                problems.append(
                    f"{path}: commas both split its cells and mark decimals; save it with ; between"
                )
            else:
                warn(f"{path}: {column} is not used")
        if problems:
            raise BadInput(*problems)


def _fits(pairs: Sequence[tuple[float, float]], zero_k: float) -> bool:
    """Whether the values rise from the coldest to the hottest as platinum does, within 15 %."""
    if len(pairs) < 2 or not all(LOWEST_K <= t + zero_k <= HIGHEST_K for t, _ in pairs):
        return False
    (cold, low), (hot, high) = min(pairs), max(pairs)
    fall = 1 - reference_wr(cold + zero_k) / reference_wr(hot + zero_k)
    return bool(abs(1 - low / high - fall) < 0.15 * fall * (1 - fall) + 0.005 * fall)
