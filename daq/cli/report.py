"""`t90 report`: logs in, a page to file out."""

import json
from pathlib import Path
from typing import Annotated

import typer

from daq.analysis.request import Request, period
from daq.cli.options import table_options
from daq.cli.stated import Current, HeatingU, ReadoutU, number_from
from daq.files import load_thermometer
from daq.files.tables import TableOptions
from daq.files.tables.options import Quantity
from daq.thermometry import Thermometer
from daq.views.report.write import summary_lines, write_report

Logs = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG...",
        readable=False,
        help="Day files, a channel's folder, the log folder, or any other log.",
    ),
]
First = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help="As 2025-03-31 or 2025-03-31T14:30.")
]
Last = Annotated[str | None, typer.Option("--to", metavar="TIME", help="A day alone includes that day.")]
Depth = Annotated[float | None, typer.Option(help="From the liquid's surface to the middle of the sensor.")]
Heating = Annotated[
    float | None, typer.Option(help="All the self-heating, to take off. The result is for zero power.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a limit, as in cell.window_s=300. Repeatable."),
]
SameSetUp = Annotated[
    bool, typer.Option("--same-set-up", help="Confirm that an older log's meta.json held for all its rows.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]


@table_options()
def command(
    logs: Logs,
    table: TableOptions,
    output: Annotated[Path | None, typer.Option(help="The HTML file to write.")] = None,
    as_json: AsJson = False,
    points: Annotated[Path | None, typer.Option(help="A new table of points for t90 calibrate.")] = None,
    first: First = None,
    last: Last = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="C", help="A column of values: its heading, or its number from 1. Repeatable."),
    ] = None,
    thermometer: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]FILE", help="The file that converts another program's log. Repeatable."),
    ] = None,
    reference_quantity: Annotated[
        Quantity | None, typer.Option(case_sensitive=False, help="What the reference's values are.")
    ] = None,
    reference_u_mk: Annotated[
        float | None,
        typer.Option(
            parser=number_from(0, 1e5),
            metavar="U",
            help="The whole uncertainty of the reference's temperatures (k = 2).",
        ),
    ] = None,
    fixed_point: Annotated[str | None, typer.Option(metavar="Sn", help="The cell's substance.")] = None,
    depth_m: Depth = None,
    self_heating_mk: Heating = None,
    self_heating_u_mk: HeatingU = None,
    readout_u_ppm: ReadoutU = None,
    current_ma: Current = None,
    changes: Changes = None,
    same_set_up: SameSetUp = False,
) -> None:
    """Report on a period: stable periods or plateaus, Allan deviation, budget, R_tpw and events."""
    start, end = period(first, last, table.time_zone)
    files = [_named_thermometer(text) for text in _unless_all_alike(thermometer)]
    unnamed = [each for name, each in files if name is None]
    given = unnamed[0] if len(unnamed) == 1 else None
    stated = self_heating_u_mk, readout_u_ppm, current_ma
    request = Request(
        given,
        table,
        start,
        end,
        fixed_point,
        depth_m,
        self_heating_mk,
        changes or (),
        *stated,
        same_set_up=same_set_up,
        columns=_unless_all_alike(column),
        thermometers=files,
        reference_quantity=reference_quantity,
        reference_u_mk=reference_u_mk,
        needs_times=any((points, first, last, fixed_point, changes)),
    )
    report = write_report(logs, request, output, points)
    wrote = [f"Wrote {path}" for path in (output, points) if path]
    print(json.dumps(report, allow_nan=False) if as_json else "\n".join([*summary_lines(report), *wrote]))


def _unless_all_alike(values: list[str] | None) -> list[str]:
    """Return the values of an option, or just one where it is given the same each time."""
    return values[:1] if values and len(set(values)) == 1 else values or []


def _named_thermometer(text: str) -> tuple[str | None, Thermometer]:
    name, _, file = text.partition("=")
    if not file or Path(text).exists():
        return None, load_thermometer(Path(text))
    return name.strip(), load_thermometer(Path(file))
