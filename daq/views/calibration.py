"""A calibration as text, CSV and JSON: its residuals, its points' budgets and its curve's uncertainty."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from daq.calibration.fit import Residual
from daq.calibration.results import PointResult
from daq.calibration.results_file import ResultsFile
from daq.certificates.rounding import rounded_up
from daq.reading import csv_line, time_text
from daq.thermometry.statement import Statement
from daq.uncertainty.contributions import combined_u_mk
from daq.views.metrology import aligned, unstated_lines
from daq.views.rounding import uncertainty_text


def residual_lines(residuals: Sequence[Residual]) -> list[str]:
    rows = [
        [
            str(residual.subrange or "cvd"),
            residual.point or "",
            f"{residual.t90_c:.6f}",
            f"{residual.w or 0:.10f}",
            f"{residual.residual_mk:+z.3f}",
            "" if residual.expanded_u_mk is None else f"{residual.expanded_u_mk:.3g}",
            "fit" if residual.fitted else "check",
        ]
        for residual in residuals
    ]
    rows.insert(0, ["Sub-range", "Point", "t90/°C", "W", "Residual/mK", "U/mK", "Use"])
    if not any(residual.w for residual in residuals):  # a thermistor has neither sub-range nor W
        return aligned([[*row[1:3], *row[4:]] for row in rows], left=(0, 4))
    return aligned(rows, left=(0, 1, 6))


def result_lines(file: ResultsFile) -> list[str]:
    """Lay out results at points, without the columns that none of them has."""
    columns: dict[str, list[str]] = defaultdict(list)
    for each in file.result:
        k, u_mk = each.factor(file.calibration.coverage_probability), combined_u_mk(each.contributions())
        shown_c = each.indicated_c
        cells = {
            "State": each.adjustment,
            "Point": each.fixed_point,
            "t90/°C": f"{each.t90_c:z.4f}",
            "R/Ω": f"{each.r_ohm:.10g}" if each.r_ohm else None,
            "W": f"{each.w:.10g}" if each.w else None,
            "Indication/°C": f"{shown_c:zg}" if shown_c is not None else None,
            "Error/mK": f"{1e3 * (shown_c - each.t90_c):+z.1f}" if shown_c is not None else None,
            "U/mK": _as_certified(k * u_mk) if each.expanded_u_mk else "unknown",
            "k": f"{k:.3g}",
        }
        for heading, cell in cells.items():
            columns[heading].append(cell or "")
    filled = [[heading, *cells] for heading, cells in columns.items() if any(cells)]
    return aligned([list(row) for row in zip(*filled, strict=True)], left=())


def curve_lines(tables: Sequence[Statement]) -> list[str]:
    rows = [["t90/°C", "U/mK", "k", "Largest part"]]
    for table in tables:
        largest = max(table.components, key=lambda line: line.u_mk)
        figures = f"{table.t90_c:z.2f}", _as_certified(table.expanded_u_mk), f"{table.coverage_factor:.3g}"
        rows.append([*figures, largest.name if largest.u_mk else ""])
    complete = all(table.u_complete for table in tables)
    return [
        "The uncertainty of the calibration" + (":" if complete else " is INCOMPLETE:"),
        *aligned(rows, left=(3,)),
        *unstated_lines(list(dict.fromkeys(missing for table in tables for missing in table.unstated))),
    ]


def _as_certified(expanded_u_mk: float) -> str:
    """Round up, so that a thermometer file states no smaller U than its certificate."""
    return f"{rounded_up(round(expanded_u_mk, 4)):f}"


def point_record(point: PointResult) -> dict[str, Any]:
    time = point.time and time_text(point.time.timestamp())
    return point._asdict() | {"time": time, "budget": [each.model_dump() for each in point.budget]}


def point_text(point: PointResult) -> str:
    title = f"{point.point or 'Comparison'} point at {point.t90_c:z.4f} °C: {point.r_ohm:.7f} Ω"
    rows = [["Source", "Distribution", "u/mK", "dof", "At other temperatures"]]
    for each in sorted(point.budget, key=lambda each: -abs(each.u_mk)):
        dof, shared = f"{each.dof:.4g}" if each.dof else "∞", each.correlation == "full"
        rows.append(
            [each.source.label, each.distribution, f"{each.u_mk:+z.3f}", dof, "" if shared else "may differ"]
        )
    total = "U is not known, as a major input is not stated"
    if point.expanded_u_mk is not None:
        total = f"u = {point.u_mk:.3f} mK, U = {uncertainty_text(point.expanded_u_mk)} mK"
        total += f" (k = {point.coverage_factor:.3g})"
    return "\n".join(
        [title + (f", {point.approach}" if point.approach else ""), *aligned(rows, left=(0, 1, 4)), total]
    )


def points_csv(points: Sequence[PointResult]) -> str:
    """Write CSV with one row for each source of each point."""
    keys = ("source", "u_mk", "distribution", "dof", "correlation")
    rows = [
        [point.point, point.t90_c, point.r_ohm, *map(each.model_dump().get, keys)]
        for point in points
        for each in point.budget
    ]
    return csv_line(["point", "t90_c", "r_ohm", *keys]) + "".join(map(csv_line, rows))
