"""A point from a log as JSON values, and such points as the table that `t90 calibrate` reads."""

import json
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field

from daq.calibration.point import Point
from daq.keys import Strict
from daq.reading import csv_line, time_text
from daq.thermometry.record import MOST_POINTS, SelfHeating
from daq.uncertainty.contributions import Contribution
from daq.uncertainty.standards import Standard
from daq.uncertainty.stored import StoredUnstated

_COLUMNS = (
    "point", "t90_c", "r_ohm", "expanded_u_mk", "current_ma", "time", "channel", "simulated",
    "thermometer", "approach",
)  # fmt: skip
_OF_A_DISPLAY = ("indicated_c", "resolution_k", "adjustment")
_IN_MK = ("head_mk", "self_heating_mk", "u_measured_mk", "correction_mk", "difference_mk", "expanded_u_mk")


class BudgetCell(Strict):
    """The `budget` cell of a row. It holds the whole of it, so that rows can be moved to another table."""

    sources: Annotated[tuple[Contribution, ...], Field(max_length=MOST_POINTS)] = ()
    unstated: tuple[StoredUnstated, ...] = ()
    resistor: Standard | None = None
    standards: tuple[Standard, ...] = ()
    self_heating: SelfHeating | None = None


def point_row(point: Point) -> dict[str, Any]:
    in_mk = {key: getattr(point, key) for key in _IN_MK}
    return {
        "point": point.cell,
        "t90_c": round(point.t90_c, 8),
        "r_ohm": point.r_ohm and round(point.r_ohm, 10),
        "current_ma": point.current_ma,
        "time": time_text(point.time) if point.time and point.moment else None,
        "channel": point.channel,
        "simulated": int(point.simulated),
        "thermometer": point.thermometer,
        "approach": point.approach,
        **{key: getattr(point, key) for key in _OF_A_DISPLAY if getattr(point, key) is not None},
        **{key: value and round(value, 5) for key, value in in_mk.items()},
        "budget": [each.model_dump() for each in point.contributions],
        "unstated": list(map(str, point.unstated)),
        "resistor": point.resistor and point.resistor.model_dump(mode="json", exclude_none=True),
        "standards": [each.model_dump(mode="json", exclude_none=True) for each in point.standards],
    } | ({"self_heating": point.two_currents.model_dump()} if point.two_currents else {})


def points_table(rows: Iterable[dict[str, Any]]) -> str:
    """Write rows as CSV. A fixed point's temperature is left empty, which stands for the defined value."""
    rows = list(rows)
    columns = [*_COLUMNS, *(name for name in _OF_A_DISPLAY if any(name in row for row in rows))]
    lines = [csv_line([*columns, "budget"])]
    for row in rows:
        cells = row | ({"t90_c": None} if row["point"] else {})
        kept = {key: row[key] for key in ("unstated", "resistor", "standards", "self_heating") if key in row}
        budget = BudgetCell(sources=row["budget"], **kept).model_dump(mode="json", exclude_defaults=True)
        text = json.dumps(budget, separators=(",", ":"))  # in ASCII, which no spreadsheet's code page spoils
        lines.append(csv_line([*(cells.get(name) for name in columns), text]))
    return "".join(lines)
