"""`t90 budget`: the uncertainty budget of a thermometer, or of a station's channel."""

import json
from pathlib import Path
from typing import Annotated

import typer

from daq.calibration.results import point_results
from daq.cli.stated import Probability
from daq.errors import BadInput
from daq.files.numbers import parse_number
from daq.files.text import warn
from daq.station.measuring import measuring_with
from daq.thermometry import Converter
from daq.uncertainty.unstated import describe
from daq.views import metrology as views
from daq.views.calibration import point_record, point_text, points_csv


def _celsius(text: str) -> float:
    try:
        return parse_number(text)
    except ValueError as cause:
        raise typer.BadParameter(f"{cause}; give it in °C, without the unit") from None


def command(
    file: Annotated[Path, typer.Argument(help="A thermometer file or a station file.")],
    at: Annotated[
        list[float] | None,
        typer.Option(parser=_celsius, metavar="T90_C", help="The table at this temperature. Repeatable."),
    ] = None,
    channel: Annotated[str | None, typer.Option(help="Which of the station's channels.")] = None,
    subrange: Annotated[int | None, typer.Option(min=1, max=11, help="Which of a thermometer's.")] = None,
    steps: Annotated[int, typer.Option(min=2, max=10_001, help="Temperatures on the curves.")] = 41,
    points: Annotated[bool, typer.Option("--points", help="The budget of each calibration point.")] = False,
    coverage_probability: Probability = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object to a line.")] = False,
) -> None:
    """Print the GUM table at a temperature or, without --at, each component across the range."""
    if as_csv and as_json:
        raise BadInput("--csv and --json are both given; keep one")
    converter, sample = measuring_with(file, channel, subrange, coverage_probability)
    if points:
        if at:
            raise BadInput("--points and --at are both given; keep one")
        _print_points(converter, coverage_probability, as_csv, as_json)
        return
    if not at:
        curves = converter.budget_curves(steps, sample)
        render = json.dumps if as_json else views.curves_csv if as_csv else views.curves_text
        print(render(curves).rstrip())
    else:
        tables = [converter.budget_at(t90_c, sample) for t90_c in at]
        if as_csv:
            print(views.budget_csv(tables), end="")
        elif as_json:
            print("\n".join(map(views.budget_json, tables)))
        else:
            print("\n\n".join(views.budget_text(converter.thermometer, table) for table in tables))
    if as_csv or not at:  # these forms have no place for it
        lacking = (
            missing
            for t90_c in at or converter.limits_c
            for missing in converter.budget_at(t90_c, sample).unstated
        )
        for line in views.unstated_lines(list(dict.fromkeys(lacking))):
            warn(line)


def _print_points(converter: Converter, probability: float | None, as_csv: bool, as_json: bool) -> None:
    results = point_results(converter.thermometer, probability)
    if not results:
        raise BadInput(f"--points: the file of {converter.thermometer.serial} lists no measured points")
    if as_csv:
        print(points_csv(results), end="")
    elif as_json:
        print("\n".join(json.dumps(point_record(point)) for point in results))
    else:
        print("\n\n".join(map(point_text, results)))
    record = converter.thermometer.certificate.calibration
    for line in views.unstated_lines(describe(record.unstated if record else ())):
        warn(line)
