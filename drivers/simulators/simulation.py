"""A simulator of any model behind any link."""

import contextlib
import functools
import tempfile
from collections.abc import AsyncIterator, Callable, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from drivers.catalogue import MODELS
from drivers.links.link import Framing
from drivers.model import plan_of
from drivers.settings import Input, InstrumentSettings
from drivers.simulators.catalogue import DEVICES
from drivers.simulators.device import Device, Sensor, Wiring
from drivers.simulators.faults import Faults
from drivers.simulators.gpib import Ar488, Prologix, Vxi11
from drivers.simulators.port import BusPort, Port, Send
from drivers.simulators.servers import LOOPBACK, Answering, Listener, PtyServer, TcpServer

LinkName = Literal["tcp", "pty", "prologix", "visa"]

_GPIB_ADDRESS = 22
_THERMISTOR_MA = 0.01


class Simulation(NamedTuple):
    settings: InstrumentSettings  # pointed at the simulator
    device: Device
    faults: Faults
    server: TcpServer | PtyServer


@contextlib.asynccontextmanager
async def simulating(
    settings: InstrumentSettings,
    inputs: Mapping[str, Input],
    sensors: Mapping[str, Sensor],
    link: LinkName | None = None,
    *,
    reading_s: float = 0,
    faults: Faults | None = None,
) -> AsyncIterator[Simulation]:
    """Serve the settings' model on loopback or a pty, with each channel's sensor on its input."""
    device = wired(settings, inputs, sensors, reading_s)
    faults = faults or Faults()
    gpib_address = _GPIB_ADDRESS if link == "prologix" else None
    with contextlib.ExitStack() as stack:
        server: TcpServer | PtyServer
        if link == "pty":
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="t90-")))
            server = PtyServer(direct(device, faults), folder / "tty")
        elif link == "prologix":
            server = TcpServer(behind_prologix({_GPIB_ADDRESS: (device, faults)}))
        elif link == "visa":
            server = TcpServer(behind_vxi11(device, faults))
        else:
            server = TcpServer(direct(device, faults))
        await server.start()
        try:
            changes = dict.fromkeys(Framing._fields) | {
                "address": vxi11_address(server) if link == "visa" else server.address,
                "gpib_address": gpib_address,
                "visa_library": "@py" if link == "visa" else None,
                "baud": 9600 if link == "pty" else None,
            }
            yield Simulation(settings.model_copy(update=changes).at_pace(0), device, faults, server)
        finally:
            await server.stop()


def wired(
    settings: InstrumentSettings,
    inputs: Mapping[str, Input],
    sensors: Mapping[str, Sensor],
    reading_s: float = 0,
) -> Device:
    model = MODELS[settings.model](settings)
    on_inputs, resistors_ohm, thermistors_ma = {}, {}, {}
    for name, channel in inputs.items():
        plan = plan_of(model, channel)
        if plan.is_thermistor:
            thermistors_ma[plan.input] = plan.current_ma or _THERMISTOR_MA
        on_inputs[plan.input] = sensors[name]
        if channel.reference_ohm is not None:
            resistors_ohm[plan.reference or plan.input] = channel.reference_ohm
            if model.measures_ohms_only and plan.reference:
                on_inputs[plan.reference] = steady(channel.reference_ohm)
    wiring = Wiring(on_inputs, resistors_ohm, thermistors_ma=thermistors_ma)
    return DEVICES[settings.model](settings, wiring, reading_s)


def steady(ohms: float) -> Sensor:
    return lambda current_ma: ohms


def direct(device: Device, faults: Faults) -> Answering:
    return lambda send, hang_up: Port(device, faults, send, hang_up)


class _Bus:
    """A bus whose instruments outlast the connections to its adapter. A fault ends the newest of those."""

    def __init__(self, devices: Mapping[int, tuple[Device, Faults]]) -> None:
        self.hang_up: Callable[[], None] = lambda: None
        self.ports = {address: BusPort(*both, lambda: self.hang_up()) for address, both in devices.items()}

    def prologix(self, send: Send, hang_up: Callable[[], None]) -> Listener:
        self.hang_up = hang_up
        return Prologix(self.ports, send)

    def ar488(self, send: Send, hang_up: Callable[[], None], restart_s: float) -> Listener:
        self.hang_up = hang_up
        return Ar488(self.ports, send, restart_s)

    def vxi11(self, send: Send, hang_up: Callable[[], None]) -> Listener:
        self.hang_up = hang_up
        return Vxi11(self.ports[0], send, hang_up)


def behind_prologix(devices: Mapping[int, tuple[Device, Faults]]) -> Answering:
    return _Bus(devices).prologix


def behind_ar488(devices: Mapping[int, tuple[Device, Faults]], restart_s: float) -> Answering:
    """Put devices behind an AR488. Over TCP, each connection stands for an opening of its port."""
    return functools.partial(_Bus(devices).ar488, restart_s=restart_s)


def behind_vxi11(device: Device, faults: Faults) -> Answering:
    return _Bus({0: (device, faults)}).vxi11


def vxi11_address(server: TcpServer | PtyServer) -> str:
    """Return pyvisa-py's form for a server that has no port mapper."""
    return f"TCPIP::{LOOPBACK},{server.address.rpartition(':')[2]}::inst0::INSTR"
