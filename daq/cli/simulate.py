"""`t90 simulate`: one simulated instrument, for other programs to talk to."""

import asyncio
import contextlib
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options import positive_number, table_options
from daq.errors import BadInput
from daq.files.samples import read_samples
from daq.files.tables import TableOptions
from daq.files.text import warn
from daq.service.trace import read_trace
from daq.system import signals
from daq.system.stop import Stop
from drivers.catalogue import known_model
from drivers.operation.trace import SET_UP, from_set_up_note
from drivers.settings import InstrumentSettings
from drivers.simulators.device import Device
from drivers.simulators.playback import Playback
from drivers.simulators.serving import on_every_input, replaying, serve
from drivers.simulators.simulation import steady

_USUAL_OHM = 25.5


@table_options("column", "quantity", "reference_ohm", "where", "decimal", "encoding")
def command(
    model: Annotated[str, typer.Argument(help="As in a station file: microk, 1594a, 34401a ...")],
    table: TableOptions,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="TCP port on 127.0.0.1.  [default: a free one]")
    ] = None,
    ohms: Annotated[
        float | None,
        typer.Option(parser=positive_number, metavar="R", help=f"On every input.  [default: {_USUAL_OHM}]"),
    ] = None,
    file: Annotated[
        Path | None, typer.Option(help="Replay a column of this table, one row a reading.")
    ] = None,
    play: Annotated[
        Path | None,
        typer.Option(metavar="TRACE", help="Answer as the instrument did in this file from --trace."),
    ] = None,
    instrument: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one to play, if the trace has several.")
    ] = None,
    pty: Annotated[bool, typer.Option("--pty", help="Serve on a pty, as a serial port (POSIX).")] = False,
    gpib_address: Annotated[
        int | None, typer.Option(min=0, max=30, help="Serve at this address behind a Prologix adapter.")
    ] = None,
    reading_s: Annotated[
        float | None,
        typer.Option(
            parser=positive_number, metavar="S", help="The time that a reading takes.  [default: none]"
        ),
    ] = None,
) -> None:
    """Serve one simulated instrument until Ctrl-C, and print its address.

    --reference-ohm is also the resistor that a simulated bridge takes its ratios to.
    """
    try:
        model = known_model(model)
    except ValueError as error:
        raise BadInput(f"MODEL: {error}") from None
    if pty and port is not None:
        raise BadInput("--port: a pty has no TCP port; give either --port or --pty")
    if file and ohms:
        raise BadInput("--ohms: the resistances come from --file; give only one of the two")
    if not file and (table.column or table.quantity or table.where):
        raise BadInput("--file: is missing; give the table to replay")
    if instrument and not play:
        raise BadInput("--instrument: chooses among those in a trace; give --play too")
    if play and (file or ohms or reading_s or table.reference_ohm):
        raise BadInput("--play: the replies come from the trace; give no resistances and no --reading-s")
    where = None if pty else port or 0
    if play:
        asyncio.run(_serve_until_stopped(_playback(model, play, instrument), where, gpib_address))
        return
    if file:
        sensor = replaying(read_samples(file, table, progress=False), table.reference_ohm)
    else:
        sensor = steady(ohms or _USUAL_OHM)
    device = on_every_input(model, sensor, table.reference_ohm, reading_s or 0)
    asyncio.run(_serve_until_stopped(device, where, gpib_address))


async def _serve_until_stopped(device: Device, port: int | None, gpib_address: int | None) -> None:
    serving = asyncio.create_task(serve(device, port, gpib_address))

    def stop(_: Stop) -> None:
        serving.cancel()

    with signals.listening(stop), contextlib.suppress(asyncio.CancelledError):
        await serving


def _playback(model: str, path: Path, name: str | None) -> Playback:
    traced = read_trace(path)
    if name is None and len(traced) == 1:
        (name,) = traced
    if name not in traced:
        raise BadInput(f"--instrument: name one of those in {path}: {', '.join(traced)}")
    settings = InstrumentSettings(model=model, address="/dev/null")
    if notes := [data for way, data in traced[name] if way == SET_UP]:
        try:
            settings, _ = from_set_up_note(notes[0], settings.address)
        except (ValueError, LookupError, TypeError, AttributeError):
            raise BadInput(
                f"{path}: the settings of {name} (its line with #) are damaged; delete it"
            ) from None
        if settings.model != model:
            raise BadInput(f"MODEL: {name} in {path} is a {settings.model}, not a {model}")
    return Playback(settings, traced[name], lambda news: warn(f"note: {news}"))
