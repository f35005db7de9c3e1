"""One row of a table of points, as a point."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from pydantic import ValidationError

from daq.calibration.point import Point
from daq.calibration.reduction import nearest_point, sensor_t90_k
from daq.calibration.results_file import INDICATED_C, RESOLUTION_K
from daq.files.measured import unit_text
from daq.files.numbers import shown
from daq.files.point_columns import ADJUSTMENTS, PointColumns
from daq.files.point_table import BudgetCell
from daq.files.tables import Row, Table
from daq.files.tables.clock import clock
from daq.files.tables.columns import key
from daq.files.tables.table import BadTable, tell_what_is_read
from daq.files.tables.times import names_its_zone
from daq.files.tables.units import SUFFIX, unit_meaning
from daq.files.tables.zones import zone_in
from daq.files.text import warn
from daq.files.thermometers import point_name
from daq.scale import FIXED_POINTS
from daq.scale.fixed_points import GALLIUM_TRIPLE_POINT, PLATINUM_POINTS
from daq.scale.numbers import within
from daq.scale.reference import HIGHEST_K, LOWEST_K
from daq.thermometry.record import Adjustment, Approach
from daq.uncertainty import unstated
from daq.uncertainty.standards import Standard

# The columns of a table that was written before points had budgets.
_EARLIER = {"point", "t90_c", "r_ohm", "expanded_u_mk", "current_ma", "time", "channel", "simulated"}
_GALLIUM_TRIPLE_POINT = ("ga_tp", "gatp", "gallium_triple_point")
_APPROACHES: dict[str, Approach | None] = {"": None, "rising": "rising", "falling": "falling"}
_UNITS = {"current_ma": "mA", "depth_m": "m", "pressure_pa": "Pa", "resolution_k": "K"}
_UNITS |= dict.fromkeys(("expanded_u_mk", "expanded_u_shared_mk", "correction_mk"), "mK")
_LIMITS = {"r_ohm": (1e-4, 1e6), "w": (1e-4, 6), "current_ma": (0, 100), "correction_mk": (-100, 100)}
_LIMITS |= dict.fromkeys(("expanded_u_mk", "expanded_u_shared_mk"), (0, 1e6))
_LIMITS |= {"indicated_c": INDICATED_C, "resolution_k": RESOLUTION_K}


@contextmanager
def collecting(problems: list[str], table: Table, row: Row) -> Iterator[None]:
    try:
        yield
    except BadTable as problem:
        problems.append(str(problem))
    except ValueError as cause:
        problems.append(f"{table.path}: line {row.line}: {cause}")


class PointReader:
    """A reader of one table's rows, which first tells the user how it takes them."""

    def __init__(self, table: Table, columns: PointColumns) -> None:
        self._table, self.columns, self._serial = table, columns.named, columns.serial
        self._temperatures, self._ohms = columns.temperatures, columns.ohms
        self._earlier = set(self.columns) == _EARLIER
        if self._earlier:
            warn(f"warning: {table.path}: {unstated.EARLIER_TABLE.cure}")
        timed = "time" in self.columns and self.columns["time"].examples
        self._clock = clock(table, self.columns["time"]) if timed else None
        self._tell()

    def _tell(self) -> None:
        """Say what each column is taken for, unless the table is headed and timed as t90 writes it."""
        roles = {name: name for name in self.columns} | {
            "r_ohm": f"the resistance in {unit_text(self._ohms)}"
        }
        for each in self._temperatures:
            roles[each.heading] = f"the temperature in {unit_text(each.unit)}"
            roles[each.heading] += ", the only unit that suits platinum" * each.found
        taken = [f"{c} as {roles[name]}" for name, c in self.columns.items() if name != "time"]
        ours = all(c.labels == (name,) and not c.unit for name, c in self.columns.items())
        if not ours or (self._clock and not all(map(names_its_zone, self.columns["time"].examples))):
            tell_what_is_read(self._table, [*taken, *([str(self._clock)] if self._clock else [])])

    def point(self, row: Row) -> Point:
        r_ohm, w = self._number(row, "r_ohm"), self._number(row, "w")
        t90_k = self._t90_k(row)
        name = self._name(row, t90_k)
        indicated_c = self._indicated_c(row, has_resistance=bool(r_ohm or w))
        if r_ohm is None and w is None and indicated_c is None and name != "H2O":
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
            r_ohm and r_ohm * 10.0**self._ohms.power,
            None if r_ohm or indicated_c is not None else w or 1.0,
            expanded_u_mk,
            self._number(row, "current_ma"),
            self._clock(row) if self._clock and self._text(row, "time") else None,
            self._text(row, "channel").removeprefix("'") or None,
            bool(self._number(row, "simulated")),
            self._text(row, "thermometer").removeprefix("'") or self._serial,
            shared_mk,
            self._approach(row),
            cell,
            budget.sources,
            lacking,
            budget.resistor,
            budget.standards,
            () if lacking == budget.unstated else ((f"depth.{cell}", depth_m or 0.0),),
            two_currents=budget.self_heating,
            zoned=self._is_zoned(row),
            indicated_c=indicated_c,
            resolution_k=None if indicated_c is None else self._number(row, "resolution_k"),
            adjustment=self._adjustment(row),
        )

    def _is_zoned(self, row: Row) -> bool:
        if not self._clock:
            return True
        stated = self._table.options.time_zone or zone_in(self.columns["time"].name)
        return bool(stated or self._clock.counting or names_its_zone(self._text(row, "time")))

    def _indicated_c(self, row: Row, has_resistance: bool) -> float | None:
        """Read a display's indication. One beside a resistance is only what a readout made of that."""
        if has_resistance or "indicated_c" not in self.columns:
            if self._text(row, "indicated_c"):
                warn(f"{self._table.path}: line {row.line}: its indicated_c is not used beside a resistance")
            return None
        indicated_c = self._number(row, "indicated_c")
        if indicated_c is None and not {"r_ohm", "w"} & self.columns.keys():
            raise ValueError("its indicated_c is empty; fill it in, or remove the row")
        return indicated_c

    def _adjustment(self, row: Row) -> Adjustment | None:
        text = self._text(row, "adjustment")
        if text and key(text) not in ADJUSTMENTS:
            raise ValueError(f"{shown(text)} is neither as found nor as left; write one of those")
        return ADJUSTMENTS.get(key(text))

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
        given = [(each, self._number(row, each.heading)) for each in self._temperatures]
        kelvins = [each.kelvin(value) for each, value in given if value is not None]
        if not kelvins:
            return GALLIUM_TRIPLE_POINT.t90_k if self._is_gallium_triple_point(row) else None
        if max(kelvins) - min(kelvins) > 1e-4:
            raise ValueError("t90_c and t90_k disagree; keep one")
        return float(within(kelvins[0], LOWEST_K, HIGHEST_K, "T90", " K"))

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
        column, text = self.columns[name], self._text(row, name)
        if (unit := _UNITS.get(name)) and column.unit not in ("", unit):
            raise ValueError(f"{shown(text)} is not in {unit}; convert it")
        suffix = SUFFIX.search(text)
        if unit and text.endswith(f" {unit}"):
            value = self._table.parse(text.removesuffix(unit).strip(), column)
        elif (
            suffix
            and not unit
            and unit_meaning(suffix[0]) == (self._ohms if name == "r_ohm" else column.meaning)
        ):
            value = self._table.parse(text[: suffix.start()].strip(), column)
        else:
            value = self._table.number(row, column)
        return within(value, *_LIMITS[name], name) if name in _LIMITS else value
