"""Budgets and values of the scale, as text, CSV and JSON."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from daq.reading import csv_line
from daq.thermometry import Thermometer
from daq.thermometry.statement import BudgetLine, Statement
from daq.views.rounding import uncertainty_text

_MANY_DOF = 1000  # as good as infinite


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> list[str]:
    """Lay out columns as lines of text. Those not named in `left` are numbers, and go to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    line = "  ".join(f"{{:{'<' if i in left else '>'}{width}}}" for i, width in enumerate(widths))
    return [line.format(*row).rstrip() for row in rows]


def records_text(records: Sequence[Mapping[str, Any]], as_json: bool) -> str:
    """Write one JSON object to a line, or a table under the same names."""
    if as_json:
        return "\n".join(json.dumps(record, allow_nan=False) for record in records)
    cells = [["" if value is None else str(value) for value in record.values()] for record in records]
    texts = [i for i, value in enumerate(records[0].values()) if isinstance(value, str)]
    return "\n".join(aligned([list(records[0]), *cells], texts))


def budget_text(thermometer: Thermometer, table: Statement) -> str:
    equation = "Callendar-Van Dusen" if thermometer.has_w else "thermistor"
    curve = f"sub-range {table.subrange}" if table.subrange else equation
    rows = [["Component", "u(x)", "Unit", "Distribution", "Sensitivity", "u/mK", "dof", "Share"]]
    for line in table.components:
        share = line.u_mk * abs(line.u_mk) / (table.u_mk**2 or 1.0)
        rows.append([*_cells(line), f"{share:z.0%}"])
        if line.name in ("fixed_points", "comparison_points"):
            parts = table.sources or table.points
            rows += [[*_cells(part._replace(name=f"  {part.name}")), ""] for part in parts]
    lines = [
        f"{thermometer.serial} at {table.t90_c} °C: {table.r_ohm:.7f} Ω, {curve}"
        + ("" if table.status == "ok" else f", {table.status}"),
        "",
        *aligned(rows, left=(0, 2, 3)),
        "",
        f"Combined standard uncertainty  u = {table.u_mk:.3f} mK"
        + (f", with {table.dof:.1f} degrees of freedom" if table.dof and table.dof < _MANY_DOF else ""),
        f"Expanded uncertainty           U = {uncertainty_text(table.expanded_u_mk)} mK "
        f"(k = {table.coverage_factor:.3g})" + ("" if table.u_complete else ", INCOMPLETE"),
    ]
    return "\n".join(lines + unstated_lines(table.unstated))


def unstated_lines(unstated: Sequence[str]) -> list[str]:
    return (
        ["", "Not stated, and so not counted:", *(f"  {missing}" for missing in unstated)] if unstated else []
    )


def statement_record(table: Statement) -> dict[str, Any]:
    lists = ("components", "points", "sources")
    record = {key: value for key, value in table._asdict().items() if key != "lacking"} | {
        "unstated": table.unstated
    }
    return record | {name: [line._asdict() for line in getattr(table, name)] for name in lists}


def budget_json(table: Statement) -> str:
    return json.dumps(statement_record(table), allow_nan=False)


def budget_csv(tables: Sequence[Statement]) -> str:
    """Write budgets as CSV. The last two rows at each temperature are u, and U with k as its sensitivity."""
    rows = [csv_line(["t90_c", *BudgetLine._fields])]
    for table in tables:
        totals = [
            BudgetLine("u_mk", table.u_mk, "mK", "", 1.0, table.u_mk, table.dof),
            BudgetLine("expanded_u_mk", table.u_mk, "mK", "", table.coverage_factor, table.expanded_u_mk),
        ]
        rows += [csv_line([table.t90_c, *line]) for line in (*table.components, *totals)]
    return "".join(rows)


def curves_text(curves: Mapping[str, Sequence[float]]) -> str:
    rows = [[f"{value:z.3f}" for value in row] for row in zip(*curves.values(), strict=True)]
    return "\n".join(["Components are standard uncertainties in mK.", "", *aligned([list(curves), *rows])])


def curves_csv(curves: Mapping[str, Sequence[float]]) -> str:
    rows = ([round(value, 7) for value in row] for row in zip(*curves.values(), strict=True))
    return csv_line(curves) + "".join(map(csv_line, rows))


def _cells(line: BudgetLine) -> list[str]:
    sensitivity = f"{line.sensitivity_mk_per_unit:z.4f}" + ("" if line.unit == "mK" else f" mK/{line.unit}")
    dof = "∞" if line.dof is None else f"{line.dof:.4g}"
    return [line.name, f"{line.u:z.3f}", line.unit, line.distribution, sensitivity, f"{line.u_mk:z.3f}", dof]
