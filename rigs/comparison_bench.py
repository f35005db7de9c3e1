"""A bridge and a bath on loopback, for a comparison that runs as a process of its own."""

import contextlib
import random

from daq.files import load_thermometer
from daq.station.loader import load_station
from drivers.simulators.baths.catalogue import SIMULATED_BATHS
from drivers.simulators.baths.port import BathPort
from drivers.simulators.faults import Faults
from drivers.simulators.servers import TcpServer
from drivers.simulators.simulation import simulating
from rigs.comparison_plans import BATH, write_plan


@contextlib.asynccontextmanager
async def laboratory(folder, **keys):
    """Give the bath, which is at its set point at once, and a function that writes the plan."""
    bath, noise = SIMULATED_BATHS["fluke-classic"](), random.Random(1)
    bath.unit, bath.keeps_requests = "F", True

    def sensor(file):
        true = load_thermometer(folder / file)
        return lambda current_ma: float(true.r_ohm(bath.tank.t_c + noise.gauss(0, 1e-4)))

    write_plan(folder)
    bridge = load_station(folder / "station.toml").instruments["bridge"]
    sensors = {"ref": sensor("reference.toml"), "p1": sensor("true-p1.toml"), "p2": sensor("true-p2.toml")}
    server = TcpServer(lambda send, hang_up: BathPort(bath, Faults(), send, hang_up))
    await server.start()
    try:
        async with simulating(bridge.settings, bridge.inputs, sensors) as simulation:
            quick = {"window_s": 0.5, "interval_s": 0.04, "soak_s": 0, "measure_s": 0.6, "patience_s": 20}
            keys = quick | {"gap_s": 10, "address": simulation.settings.address} | keys
            yield (
                bath,
                lambda **more: write_plan(folder, f'{BATH}\naddress = "{server.address}"', **keys | more),
            )
    finally:
        await server.stop()
