"""`t90 reload`: having a running station take up its edited files."""

from pathlib import Path
from typing import Annotated

import typer

from daq.service.status import reload


def command(station: Annotated[Path, typer.Argument(help="The station file.")]) -> None:
    """Have a running station read its files again, and say whether it accepted them."""
    reload(station)
    print(f"reloaded {station}")
