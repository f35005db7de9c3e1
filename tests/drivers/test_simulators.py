"""The simulators, as clients that we did not write see them."""

import asyncio
import csv

import lakeshore
import pytest
import pyvisa
from pymeasure.adapters import PrologixAdapter
from pymeasure.instruments.hp import HP34401A
from pymeasure.instruments.keithley import Keithley2000, KeithleyDMM6500

from drivers.simulators.simulation import simulating, steady, wired
from tests.drivers.bench import channel, settings_for, simulated, usual_channel

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

OHMS = 100.012
LINES = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n", "timeout": 20_000}


async def seen_by(client, model, link="tcp"):
    inputs = {"a": usual_channel(model)}
    async with simulating(settings_for(model), inputs, {"a": steady(OHMS)}, link) as simulation:
        seen = await asyncio.to_thread(client, simulation.settings.address)
        assert list(simulation.device.errors) == []
        return seen


def socket_name(address):
    return "TCPIP::{}::{}::SOCKET".format(*address.split(":"))


def read_34401a(adapter, **keys):
    meter = HP34401A(adapter, **keys)
    meter.function_, meter.range_, meter.nplc = "R4W", 100, 10
    seen = meter.function_, meter.range_, meter.autorange, meter.reading
    meter.adapter.close()
    return seen


async def test_pymeasure_34401a():
    seen = await seen_by(lambda address: read_34401a(socket_name(address), **LINES), "34401a")
    assert seen == ("R4W", 100, False, OHMS)


async def test_pymeasure_34401a_over_vxi11():
    assert (await seen_by(lambda address: read_34401a(address, **LINES), "34401a", "visa"))[-1] == OHMS


async def test_pymeasure_prologix_adapter():
    def client(address):
        adapter = PrologixAdapter(socket_name(address), 22, visa_library="@py", read_termination="\n")
        return read_34401a(adapter)

    assert (await seen_by(client, "34401a", "prologix"))[-1] == OHMS


async def test_pymeasure_keithley_2000():
    def client(address):
        meter = Keithley2000(socket_name(address), **LINES)
        meter.reset()
        meter.measure_resistance(max_resistance=100, wires=4)
        seen = meter.mode, meter.resistance
        meter.adapter.close()
        return seen

    assert await seen_by(client, "2000") == ("resistance 4W", OHMS)


async def test_pymeasure_keithley_dmm6500():
    def client(address):
        meter = KeithleyDMM6500(socket_name(address), visa_library="@py", timeout=20_000)
        meter.measure_resistance(max_resistance=100, wires=4)
        seen = meter.resistance
        meter.adapter.close()
        return seen

    assert await seen_by(client, "dmm6500") == OHMS


async def test_lake_shore_package():
    def client(address):
        host, port = address.split(":")
        with lakeshore.Model372(57600, ip_address=host, tcp_port=int(port), timeout=20) as bridge:
            bridge.set_scanner_status(1, False)
            current = bridge.get_input_setup_parameters(1).mode.name
            return bridge.model_number, current, bridge.get_resistance_reading(1)

    assert await seen_by(client, "372") == ("MODEL372", "CURRENT", OHMS)


async def test_pyvisa_py_prologix_resource():
    def client(address):
        manager = pyvisa.ResourceManager("@py")
        adapter = manager.open_resource(
            "PRLGX-TCPIP0::{}::{}::INTFC".format(*address.split(":")), timeout=20_000
        )
        with adapter, manager.open_resource("GPIB0::22::INSTR") as meter:
            meter.write("CONFigure:FRESistance 1E+2")
            return meter.query("*IDN?").split(",")[1], float(meter.query("READ?"))

    assert await seen_by(client, "34401a", "prologix") == ("34401A", OHMS)


def device(model):
    return wired(settings_for(model), {"a": usual_channel(model)}, {"a": steady(OHMS)})


@pytest.mark.parametrize(
    "line",
    [
        "CONF:FRES 100;:READ?",
        "configure:fresistance 100;:read?",
        ':SENSe:FUNCtion "FRESistance";FRESistance:RANGe:UPPer 100;*CLS;:READ?',
        "MEASure:FRESistance? DEF,DEF",
    ],
)
def test_short_long_and_compound_forms(line):
    assert device("34401a").answer(line) == "+1.00012000E+02"


@pytest.mark.parametrize(
    ("model", "line", "query", "reply"),
    [
        ("34401a", "FRES:OCOM ON", "SYST:ERR?", '-113,"Undefined header"'),
        ("34401a", "CONFIG:FRES 100", "SYST:ERR?", '-113,"Undefined header"'),
        ("34401a", "FRES:RANG many", "SYST:ERR?", '-224,"Illegal parameter value"'),
        ("1594a", "FETC? 2", "STAT:OPER:COND?", "16"),
        ("3458a", "*IDN?", "ERR?", "8"),
        ("8508a", "*CLS;SYST:ERR?", "*ESR?", "32"),
        ("372", "RDGRNG? 1", "*ESR?", "32"),
        ("f700", "C3", "D", "+4.0004800B"),
    ],
)
def test_an_unknown_command_gets_no_reply(model, line, query, reply):
    simulator = device(model)
    assert simulator.answer(line) is None
    assert simulator.answer(query) == reply


async def test_a_real_log_passes_through_the_1594a_whole(shared_data):
    with (shared_data / "fluke1594a_bath_25C.csv").open() as file:
        logged = [float(row[6]) for row in csv.reader(file)]
    logged += logged[-1:] * 2  # equal values are new readings too
    rows = iter(logged)
    async with simulated("1594a", {"a": channel()}, {"a": lambda current_ma: next(rows, None)}) as bench:
        assert [(await bench.read()).r_ohm for _ in logged] == logged


@pytest.mark.parametrize(("choice", "end"), [("lf", b"\n"), ("cr", b"\r"), ("cl", b"\r\n")])
async def test_the_1590_ends_its_replies_as_it_was_told_to(choice, end):
    inputs = {"a": usual_channel("1590")}
    async with simulating(settings_for("1590"), inputs, {"a": steady(OHMS)}, "tcp") as simulation:
        reader, writer = await asyncio.open_connection(*simulation.settings.address.split(":"))
        writer.write(f"ter={choice}\nv\nv\n".encode())
        expected = 2 * (b"VER: 1590,1.10" + end)
        assert await reader.readexactly(len(expected)) == expected
        writer.close()
