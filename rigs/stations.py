"""Station files, and the daemon in this process or in its own."""

import asyncio
import contextlib
import subprocess

from daq.log import layout
from daq.service.daemon import Daemon
from daq.station.loader import load_station
from rigs.support import T90

# With no deviation, 25.5 Ω times the Wr of ITS-90 Table 1 is that fixed point.
THERMOMETER = 'serial = "ideal"\nr_tpw_ohm = 25.5\ncurrent_ma = 1\n[subrange.8]\na = 0\nb = 0\n'
POINTS = {
    29.7646: 25.5 * 1.11813889,
    156.5985: 25.5 * 1.60980185,
    231.928: 25.5 * 1.89279768,
    419.527: 25.5 * 2.56891730,
}


def channel(name, *lines, model="microk", address=None, interval_s=0.02, instrument=""):
    """A channel with an instrument of its own. `lines` go in the channel's table."""
    address = address or f"/dev/absent-{name}"
    return "\n".join(
        [
            f'[instruments.for-{name}]\nmodel = "{model}"\naddress = "{address}"',
            instrument,
            f'[channels.{name}]\ninstrument = "for-{name}"\nthermometer = "sprt.toml"',
            f"interval_s = {interval_s}",
            *lines,
        ]
    )


def write_station(folder, *tables, port=None, mqtt=""):
    if not (folder / "sprt.toml").exists():
        (folder / "sprt.toml").write_text(THERMOMETER)
    broker = f"[mqtt]\nport = {port}\n{mqtt}" if port else ""
    path = folder / "station.toml"
    path.write_text("\n".join(['station = "lab"', broker, *tables, ""]), encoding="utf-8")
    return path


def events(folder, kind=None):
    return [event for event in layout.events(folder / "logs") if kind in (None, event["kind"])]


@contextlib.asynccontextmanager
async def running(path, simulate=True):
    daemon, ready = Daemon(load_station(path), simulate), asyncio.Event()
    task = asyncio.create_task(daemon.run(ready.set))
    task.add_done_callback(lambda _: ready.set())
    await ready.wait()
    try:
        yield daemon
    finally:
        daemon.stop()
        await task


@contextlib.contextmanager
def started(*command, **options):
    """A process that does not outlive the block."""
    process = subprocess.Popen([str(part) for part in command], text=True, **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


@contextlib.contextmanager
def simulator(model, *options):
    """`t90 simulate`, and its address."""
    with started(
        T90, "simulate", model, *options, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        yield process.stdout.readline().strip()
