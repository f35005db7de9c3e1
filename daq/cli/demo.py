"""`t90 demo`: the virtual laboratory, with its own broker and dashboard."""

import contextlib
import logging
import sys
import tempfile
from pathlib import Path

from daq.cli.run import DurationOption
from daq.files.durations import parse_duration
from daq.mqtt.topics import all_of
from daq.service import process
from daq.service.daemon import Daemon
from daq.service.demo_broker import LOOPBACK, embedded_broker, free_port
from daq.service.examples import write_demo
from daq.station.loader import load_station
from daq.views.terminal import live_table, plain_lines


def command(duration: DurationOption = None) -> None:
    """Run a virtual laboratory: a bath and a tin cell, with nothing to set up."""
    duration_s = None if duration is None else parse_duration(duration)
    process.run(_demo(duration_s), logging.WARNING)


async def _demo(duration_s: float | None) -> None:
    print("A virtual laboratory: a bath settles and a tin cell freezes, both sped up. Ctrl-C ends it.")
    async with contextlib.AsyncExitStack() as stack:
        port = await _broker_and_dashboard(stack)
        station = load_station(write_demo(Path(tempfile.mkdtemp(prefix="t90-demo-")), port))
        print(f"  Logs:       {station.log.directory}\n  Station:    {station.path}", flush=True)
        daemon = Daemon(station, simulate=True)
        on_terminal = sys.stdout.isatty()
        show = (
            stack.enter_context(live_table(daemon.overview)) if on_terminal else plain_lines(daemon.overview)
        )
        await process.serve(daemon, duration_s, show, reloads=False)


async def _broker_and_dashboard(stack: contextlib.AsyncExitStack) -> int | None:
    """Start those whose extras are installed. Returns the broker's port."""
    port = free_port(18830)  # on 1883 it would swallow the backlog of a real station whose broker is down
    try:
        await stack.enter_async_context(embedded_broker(port))
    except ModuleNotFoundError:
        print("  No broker:  for MQTT and the dashboard, run pip install '.[demo,views]' in t90's checkout")
        return None
    try:
        from daq.views.dashboard import serving
    except ModuleNotFoundError:
        print("  No dashboard: for that, run pip install '.[views]' in t90's checkout")
    else:
        print(f"  Dashboard:  {await stack.enter_async_context(serving(LOOPBACK, port, free_port(8090)))}")
    print(f"  Subscribe:  mosquitto_sub -h {LOOPBACK} -p {port} -t '{all_of('demo')}' -v")
    return port
