"""`t90 status`: is the station running, and is it well?"""

import json
from pathlib import Path
from typing import Annotated

import typer

from daq.service.status import status_of


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show a station's health and latest readings. Exits with 0 only if it is running and well."""
    status = status_of(station)
    if as_json:
        print(json.dumps(status, indent=2))
    else:
        from daq.views.terminal import print_status  # JSON needs no rich

        print_status(status)
    raise typer.Exit(0 if status["ok"] else 1)
