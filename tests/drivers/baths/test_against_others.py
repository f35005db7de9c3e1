"""Our drivers against other people's simulators, and another's client against ours."""

import asyncio
import contextlib
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from drivers.baths.controller import Controller
from drivers.simulators.baths.catalogue import SIMULATED_BATHS
from drivers.simulators.baths.port import BathPort
from drivers.simulators.faults import Faults
from drivers.simulators.servers import PtyServer
from rigs.support import free_port, listening, until
from tests.drivers.baths.rig import settings


@contextlib.asynccontextmanager
async def on_a_pty(bath):
    server = PtyServer(lambda send, hang_up: BathPort(bath, Faults(), send, hang_up))
    await server.start()
    try:
        yield server.address
    finally:
        await server.stop()


async def test_julabo_against_lewis():
    port = free_port()
    options = f"julabo-version-1: {{bind_address: 127.0.0.1, port: {port}}}"
    command = [Path(sys.executable).with_name("python"), "-m", "lewis", "julabo", "-e", "600", "-c", "0.005"]
    controller = Controller(settings("julabo", address=f"127.0.0.1:{port}", unit="C"), pace=0.1)
    # Its older command set lacks these. Finding that out takes seconds, and is tested in virtual time.
    lacking = ("IN_SP_03", "IN_SP_04", "IN_SP_06", "IN_PV_04", "IN_MODE_01")
    controller._model.wire.known |= dict.fromkeys(lacking, False)
    with subprocess.Popen([*command, "-o", "none", "-p", options]) as lewis:
        try:
            await until(lambda: listening(port))
            found = await controller.describe()
            assert found.identity.startswith("JULABO FP50") and not found.state.running
            await controller.set(40.5)
            await controller.start()
            async with asyncio.timeout(60):
                while (await controller.state()).temperature_c != 40.5:
                    pass
            assert await controller.set(110) == 40.5  # lewis drops it in silence
        finally:
            await controller.close()
            lewis.kill()


async def test_modbus_against_pymodbus():
    from pymodbus import FramerType
    from pymodbus.client import AsyncModbusTcpClient
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    words = {75: 0, 122: 0x2480, 516: 1}
    floats_f = {1: 71.6, 2: 77.0, 111: 302.0, 112: -4.0}
    data = [SimData(address, values=word, datatype=DataType.REGISTERS) for address, word in words.items()]
    data += [
        SimData(0x8000 + 2 * n, values=value, datatype=DataType.FLOAT32) for n, value in floats_f.items()
    ]
    port = free_port()
    server = ModbusTcpServer(SimDevice(2, data), framer=FramerType.RTU, address=("127.0.0.1", port))
    await server.serve_forever(background=True)
    controller = Controller(
        settings("eurotherm-modbus", address=f"127.0.0.1:{port}", device_address=2), pace=0
    )
    try:
        found = await controller.describe()
        assert found.state[:5] == ("F", 25, True, None, 22) and found.limits_c == (-20, 150, None)
        await controller.set(100)
        async with AsyncModbusTcpClient("127.0.0.1", port=port, framer=FramerType.RTU) as client:
            held = await client.read_holding_registers(0x8004, count=2, device_id=2)
        assert struct.pack(">2H", *held.registers) == struct.pack(">f", 212)
    finally:
        await controller.close()
        await server.shutdown()


async def test_the_fluke_7341_client_of_pymeasure_against_our_simulator():
    from pymeasure.instruments.fluke import Fluke7341

    def session(address):
        client = Fluke7341(f"ASRL{address}::INSTR", visa_library="@py", timeout=30_000)
        try:
            client.set_point = 37.5
            in_celsius = (client.id, client.set_point, client.temperature, client.unit)
            client.unit = "f"
            return in_celsius, client.set_point
        finally:
            client.adapter.close()

    async with on_a_pty(SIMULATED_BATHS["fluke-classic"]()) as address:
        assert await asyncio.to_thread(session, address) == (("Fluke,7341,NA,1.08", 37.5, 37.5, "c"), 99.5)


@pytest.mark.parametrize("model", SIMULATED_BATHS)
async def test_every_driver_on_a_serial_port(model):
    bath = SIMULATED_BATHS[model]()
    async with on_a_pty(bath) as address:
        controller = Controller(settings(model, address=address, timeout_s=10), pace=0)
        try:
            await controller.describe()
            await controller.set(-5.25)
        finally:
            await controller.close()
    assert bath.setpoints_c == [-5.25]
