"""`t90 init`: files to start from."""

from pathlib import Path
from typing import Annotated

import typer

from daq import manual
from daq.errors import BadInput
from daq.service.examples import write_station
from drivers.catalogue import known_model


def command(
    model: Annotated[str, typer.Option(help="The instrument: microk, 1594a, f18, 34401a, generic ...")],
    industrial: Annotated[
        bool,
        typer.Option("--industrial", help="Start from a Pt100, and not from a 25 Ω standard thermometer."),
    ] = False,
) -> None:
    """Write a commented station and thermometer file here. Overwrites nothing."""
    try:
        name = known_model(model)
    except ValueError as error:
        raise BadInput(f"--model: {error}") from None
    station, thermometer = write_station(name, Path(), industrial)
    print(f"Wrote {station} and {thermometer}. To try them: t90 run {station} --simulate")
    print(f"Then type your certificate into {thermometer}, and the address into {station}.")
    if not industrial:
        print("The thermometer is a 25 Ω SPRT. For a Pt100, remove both files and add --industrial.")
    print(f"The steps are in {manual.page('tutorial/first-reading')}")
