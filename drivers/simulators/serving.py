"""One simulator for clients in other processes."""

import asyncio
import errno
import itertools
import sys
from collections.abc import Iterator

from drivers.sample import Sample
from drivers.settings import InstrumentSettings
from drivers.simulators.catalogue import DEVICES
from drivers.simulators.device import Device, Sensor, Wiring
from drivers.simulators.faults import Faults
from drivers.simulators.servers import PtyServer, TcpServer
from drivers.simulators.simulation import behind_prologix, direct


def replaying(samples: Iterator[Sample], reference_ohm: float | None) -> Sensor:
    """Make a sensor of samples. The first is read at once, so a bad table is refused before serving."""
    rows = itertools.chain(list(itertools.islice(samples, 1)), samples)
    has_ended = False

    def sensor(current_ma: float) -> float | None:
        nonlocal has_ended
        cause = "the table has no more rows"
        try:
            for sample in rows:
                if sample.status == "ok":
                    return sample.r_ohm if sample.ratio is None else sample.ratio * (reference_ohm or 1)
        except (ValueError, OSError) as error:
            cause = str(error)
        if not has_ended:
            print(f"The replay has ended: {cause}.", file=sys.stderr, flush=True)
        has_ended = True
        return None

    return sensor


def on_every_input(model: str, sensor: Sensor, reference_ohm: float | None, reading_s: float) -> Device:
    reply = {"reply": "{ratio}"} if model == "generic" and reference_ohm else {}
    settings = InstrumentSettings.model_validate({"model": model, "address": "/dev/null", **reply})
    wiring = Wiring({}, other_inputs=sensor, other_resistors_ohm=reference_ohm)
    return DEVICES[model](settings, wiring, reading_s)


async def serve(device: Device, port: int | None, gpib_address: int | None) -> None:
    """Print the address and serve until it is cancelled. Without a port, it serves on a pty."""
    model, faults = device.model, Faults()
    answering = (
        direct(device, faults) if gpib_address is None else behind_prologix({gpib_address: (device, faults)})
    )
    server = PtyServer(answering) if port is None else TcpServer(answering, port)
    try:
        await server.start()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise OSError(f"port {port} is in use; choose another, or leave --port out") from None
        raise
    print(server.address, flush=True)
    behind = "" if gpib_address is None else f" with gpib_address = {gpib_address}"
    print(f"A simulated {model} is at this address{behind}. Ctrl-C stops it.", file=sys.stderr, flush=True)
    try:
        await asyncio.Event().wait()
    finally:
        await server.stop()
