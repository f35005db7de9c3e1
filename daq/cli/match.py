"""`t90 match`: a logger's own export in, a table of its points at a comparison's set points out."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from daq.analysis.displays import Display, whole_u_mk
from daq.calibration.results_file import RESOLUTION_K
from daq.cli.options import table_options
from daq.cli.stated import number_from
from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.output import write_new
from daq.files.point_table import point_row, points_table
from daq.files.tables import TableOptions
from daq.files.text import warn
from daq.reading import time_text
from daq.runs.comparison.displays import usual_error_k
from daq.runs.comparison.matching import Match, matches, read_export
from daq.runs.comparison.record import ComparisonRecord
from daq.runs.record import is_run, load_record
from daq.views.comparison import indication_text

_MOST_OFFSET_S = 1e9  # a logger that was never set may be decades out


@table_options("where", "time_column", "quantity")
def command(
    run: Annotated[Path, typer.Argument(help="The folder of a run of t90 compare.")],
    export: Annotated[Path, typer.Argument(help="The logger's table of times and temperatures.")],
    table: TableOptions,
    serial: Annotated[str, typer.Option(help="The logger's serial.")],
    clock_offset_s: Annotated[
        float,
        typer.Option(
            parser=number_from(-_MOST_OFFSET_S, _MOST_OFFSET_S),
            metavar="S",
            help="Its clock less the station's. It may be 0.",
        ),
    ],
    output: Annotated[Path, typer.Option(help="A new table of points for t90 calibrate.")],
    column: Annotated[
        str | None, typer.Option(metavar="C", help="The column of temperatures, where several could be.")
    ] = None,
    resolution_k: Annotated[
        float | None,
        typer.Option(parser=number_from(*RESOLUTION_K), metavar="K", help="Its step, if not in the plan."),
    ] = None,
) -> None:
    """Match a logger's export to the points of a comparison, by time."""
    if not is_run(run):
        raise BadInput(f"{run}: it holds no run; give the folder that was t90 compare's --output")
    record = load_record(run, ComparisonRecord)
    display = _display(record, serial, resolution_k)
    indications = read_export(export, replace(table, column=column), clock_offset_s)
    found = list(matches(run, record, display, indications))
    for match in found:
        print(f"Point {match.of.number}, {match.of.setpoint_c:g} °C: {_text(match)}")
    points = [match.point for match in found if match.point]
    if not points:
        first, last = (time_text(indications[end].time)[:19] for end in (0, -1))
        raise BadInput(
            f"{export}: it matches no point. With its offset it lasts from {first}Z to {last}Z, and the run "
            f"began at {record.run[:19]}Z; check --time-zone and --clock-offset-s"
        )
    write_new([points_table(map(point_row, points))], output)
    print(f"Wrote {output}")
    if any(abs(point.difference_mk or 0.0) > 1e3 * usual_error_k(display) for point in points):
        warn(f"warning: it is over {usual_error_k(display):g} K off; check --time-zone and --clock-offset-s")
    for missing in dict.fromkeys(missing for point in points for missing in point.unstated):
        warn(f"Not stated, and so not in U: {missing}")
    if len(points) < len(found):
        raise typer.Exit(1)


def _display(record: ComparisonRecord, serial: str, resolution_k: float | None) -> Display:
    """Take what the plan said of this logger, if it named it."""
    if planned := next((each for each in record.displays.values() if each.serial == serial), None):
        if resolution_k not in (None, planned.resolution_k):
            raise BadInput(f"--resolution-k: the plan gave {planned.resolution_k:g} K; leave the option out")
        return planned
    if resolution_k is None:
        raise BadInput(f"--resolution-k: missing; the plan did not name {shown(serial)}, so give its step")
    try:
        return Display(serial=serial, resolution_k=resolution_k)
    except ValidationError:
        raise BadInput("--serial: give 1 to 200 printable characters") from None


def _text(match: Match) -> str:
    if not (point := match.point):
        return f"FAILED: {match.problem}"
    text = indication_text(point.indicated_c or 0.0, point.t90_c, whole_u_mk(point))
    return f"{text}, from {match.readings} readings"
