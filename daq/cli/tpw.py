"""`t90 tpw`: a new R_tpw from a logged period in a water cell."""

import json
from pathlib import Path
from typing import Annotated

import typer

from daq.analysis import water_point
from daq.analysis.request import Request, period
from daq.cli.options import table_options
from daq.cli.report import AsJson, Changes, Depth, First, Heating, Last, Logs, SameSetUp
from daq.cli.stated import Current, HeatingU, ReadoutU
from daq.files import load_thermometer
from daq.files.tables import TableOptions
from daq.files.text import warn
from daq.views.water_point import water_point_lines


@table_options()
def command(
    thermometer_file: Annotated[Path, typer.Argument(metavar="THERMOMETER", help="The thermometer file.")],
    logs: Logs,
    table: TableOptions,
    write: Annotated[bool, typer.Option("--write", help="Add the value to the thermometer file.")] = False,
    note: Annotated[str | None, typer.Option(help="A remark to write with it.")] = None,
    as_json: AsJson = False,
    first: First = None,
    last: Last = None,
    depth_m: Depth = None,
    self_heating_mk: Heating = None,
    self_heating_u_mk: HeatingU = None,
    readout_u_ppm: ReadoutU = None,
    current_ma: Current = None,
    changes: Changes = None,
    same_set_up: SameSetUp = False,
) -> None:
    """Measure R_tpw from a log, show how far it has moved, and on request put it in force."""
    thermometer = load_thermometer(thermometer_file)
    start, end = period(first, last, table.time_zone)
    stated = self_heating_u_mk, readout_u_ppm, current_ma
    request = Request(
        thermometer,
        table,
        start,
        end,
        None,
        depth_m,
        self_heating_mk,
        changes or (),
        *stated,
        same_set_up=same_set_up,
    )
    result = water_point.measure(logs, thermometer, request)
    for remark in result["notes"]:
        warn(remark)
    for warning in result["warnings"]:
        warn(f"warning: {warning}")
    if write:
        water_point.write(thermometer_file, result, note)
    outcome = (
        f"Added to {thermometer_file}. A running station takes it up when it is reloaded."
        if write
        else f"{thermometer_file} is unchanged; --write adds the new value."
    )
    print(
        json.dumps(result | {"written": write})
        if as_json
        else "\n".join([*water_point_lines(result), "", outcome])
    )
