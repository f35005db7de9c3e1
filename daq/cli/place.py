"""`t90 place`: say what is now on a channel, and where."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.stated import number_from
from daq.files.text import warn
from daq.service.place import place
from daq.station.loader import load_station
from daq.station.placing import Placement, channel_named
from daq.station.setup import ChannelSetup


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    channel: Annotated[str, typer.Argument(help="The channel's name.")],
    thermometer: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The thermometer that is now connected.")
    ] = None,
    cell: Annotated[str | None, typer.Option(metavar="SERIAL", help="The cell that it is now in.")] = None,
    bath: Annotated[str | None, typer.Option(metavar="SERIAL", help="The bath that it is now in.")] = None,
    out: Annotated[bool, typer.Option("--out", help="It is in neither: no alarms, and no points.")] = False,
    depth_m: Annotated[
        float | None,
        typer.Option(
            parser=number_from(0, 10), metavar="D", help="From the surface to the middle of the sensor."
        ),
    ] = None,
    position: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Where it is, in your own words.")
    ] = None,
    realisation: Annotated[
        Literal["freeze", "melt"] | None,
        typer.Option(case_sensitive=False, help="The kind of the cell's plateau."),
    ] = None,
) -> None:
    """Say what is now on a channel, and where. It edits the station file, and reloads a running station."""
    placement = Placement(thermometer, cell, bath, out, depth_m, position, realisation)
    if placement == Placement():
        channels = load_station(station).channels
        print(_described(channels[channel_named(station, channels, channel)]))
        return
    placed, taken_up = place(station, channel, placement)
    for note in placed.notes:
        warn(note)
    print(_described(placed.channel))
    print(
        "The running station has taken that up."
        if taken_up
        else "No station is running; it holds from the next start."
    )


def _described(channel: ChannelSetup) -> str:
    settings, cell = channel.settings, channel.settings.cell
    depth_m = cell.depth_m if cell else settings.depth_m
    if cell:
        where = " ".join(filter(None, ["in", cell.substance, "cell", cell.serial]))
    else:
        where = f"in bath {settings.bath_serial}" if settings.bath_serial else "in a bath"
    depth = None if depth_m is None else f"{depth_m:g} m deep"
    said = "out" if settings.out else ", ".join(filter(None, [where, depth, settings.position]))
    return f"{channel.name}: {channel.thermometer.serial} is {said}."
