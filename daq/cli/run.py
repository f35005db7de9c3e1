"""`t90 run`: the daemon."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from daq.system.signals import ignore_reloads

DurationOption = Annotated[
    str | None, typer.Option("--for", metavar="DURATION", help="Stop after this long: 30s, 5min, 2h.")
]
TraceOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Record the bytes on the wire in a new file.")
]


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Put a simulator behind each instrument.")
    ] = False,
    duration: DurationOption = None,
    trace: TraceOption = None,
) -> None:
    """Measure, log and publish until stopped. t90 reload has it read the files again."""
    # The imports are most of the start, and an early reload must not end it. The files are yet to be read.
    ignore_reloads()
    from daq.files.durations import parse_duration
    from daq.service import process
    from daq.service.daemon import Daemon
    from daq.service.trace import tracing
    from daq.station.loader import load_station

    duration_s = None if duration is None else parse_duration(duration)
    loaded = load_station(station)
    with tracing(trace) as tracer, contextlib.ExitStack() as stack:
        daemon = Daemon(loaded, simulate, tracer)
        show = None
        if sys.stdout.isatty():
            from daq.views.terminal import live_table

            show = stack.enter_context(live_table(daemon.overview))
        process.run(process.serve(daemon, duration_s, show))
