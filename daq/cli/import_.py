"""`t90 import`: a Digital Calibration Certificate in, a thermometer file out."""

from pathlib import Path
from typing import Annotated

import typer

from daq.certificates.imported import imported
from daq.errors import BadInput
from daq.files.dcc.reader import read_dcc
from daq.files.output import write_new
from daq.files.text import warn
from daq.files.thermometer_text import thermometer_text
from daq.system import clock


def command(
    dcc: Annotated[Path, typer.Argument(help="The certificate, as XML of schema 3.0 or later.")],
    output: Annotated[Path, typer.Option(help="The new thermometer file.")],
    serial: Annotated[str | None, typer.Option(help="Where the certificate does not mark one.")] = None,
    subrange: Annotated[
        list[int] | None,
        typer.Option(min=1, max=11, help="Where it has no coefficients: fit this sub-range to its points."),
    ] = None,
    cvd: Annotated[bool, typer.Option("--cvd", help="The same with Callendar-Van Dusen.")] = False,
) -> None:
    """Make a thermometer file from a Digital Calibration Certificate."""
    today = clock.today()
    stated = read_dcc(dcc, today, serial)
    try:
        thermometer, notes, warnings = imported(stated, subrange or (), cvd, today)
    except BadInput as error:
        raise BadInput(*(f"{dcc}: {problem}" for problem in error.problems)) from None
    write_new([thermometer_text(thermometer.certificate, [*notes, *warnings])], output)
    print(*notes, f"Wrote {output}", sep="\n")
    for warning in warnings:
        warn(f"warning: {warning}")
