"""The Additel 286, Lake Shore monitors, TTI-22 and F250 against their sources' replies."""

import asyncio
import itertools
import time

import lakeshore
import pytest

from drivers.catalogue import known_model
from drivers.operation.planning import problems
from drivers.simulators.simulation import simulating, steady
from tests.drivers.bench import (
    channel,
    connected,
    one_reading,
    scripted,
    settings_for,
    simulated,
    usual_channel,
)


@pytest.mark.parametrize(
    ("typed", "model"), [("TTI-22", "tti22"), ("MKT 50", "mkt50"), ("CTR 5000", "ctr5000")]
)
def test_a_name_may_be_typed_as_the_panel_shows_it(typed, model):
    assert known_model(typed) == model


@pytest.mark.parametrize("model", ["218", "224", "336", "286", "tti22", "mkt50", "f250", "ctr5000"])
async def test_a_readout_is_only_asked(model):
    async with simulated(model) as bench:
        assert (await bench.read()).status == "ok"
    parts = {part for line in bench.sent for part in line.split(";")}
    assert {part for part in parts if "?" not in part} <= {"GET DATA", "GET RREF", "MA", "M@"}


# Recorded from an Additel 286 with firmware 1.1.1.0. The later record is the same one, 1.04 s on.
RECORD = "REF1,1281,1,638781769683200000,109.059745,109.060871,1001,1,22.5500;"
LATER = RECORD.replace("683200000", "693600000")
SPRT = "REF1,1,,102,1,0,1,10,4,AM1660,1624273,291f5ef50aff4ccabb4e2a421d6fd8e0,0,0"


def additel(*records, set_up=SPRT):
    return {
        "*IDN?": "'685022040027',TAU-HOST 1.1.1.0",
        'CHANnel:CONFig? "REF1"': set_up,
        "SCAN:DATA:Last? 2": [f'"{record}"' for record in records],
    }


@pytest.mark.parametrize(
    "set_up", [SPRT, "REF1,0,,3,1,0,1,10,4,Pt100(385),,,0,0", "REF1,1,Cell,2,1,0,1,10,4,1"]
)
async def test_286_gives_the_raw_value_of_a_new_record(set_up):
    old = RECORD.replace("109.059745", "109.058905")
    sample, _ = await one_reading("286", additel("REF1,1281,0,1001,0;", old, old, LATER, set_up=set_up))
    assert (sample.r_ohm, sample.resolution) == (109.059745, pytest.approx(1e-6))


async def test_286_finds_its_channel_among_eighty():
    others = "".join(
        LATER.replace("REF1", f"CH{n // 20 + 1}-{n % 10 + 1:02}A").replace("109.", "25.") for n in range(80)
    )
    sample, _ = await one_reading("286", additel(others + RECORD, others + LATER))
    assert sample.r_ohm == 109.059745


async def test_286_record_that_lost_a_digit_is_not_believed():
    sample, _ = await one_reading("286", additel(RECORD, LATER.replace("109.059745", "109.05745"), LATER))
    assert sample.r_ohm == 109.059745


async def test_286_old_record_is_no_reading():
    sample, _ = await one_reading("286", additel(RECORD), timeout_s=0.3)
    assert (sample.status, sample.r_ohm) == ("no_reply", None)


@pytest.mark.parametrize(
    ("record", "set_up", "status"),
    [
        (LATER.replace("109.059745", "------"), SPRT, "overload"),
        (LATER.replace("1281", "1243"), SPRT, "bad_reply"),  # millivolts
        (LATER, "REF1,1,,100,0,0,0,10,1,N,,,0,0,", "bad_reply"),  # a thermocouple
        (LATER, "REF1,1,,3,1,0,1,10,2,Pt100(385),,,0,0", "bad_reply"),  # two wires
        (LATER, "REF1,1,,3,1,0,1,10,4,Pt100(385),,,1,0", "bad_reply"),  # √2 current
        (LATER, [SPRT, "REF1,1,,3,1,0,1,10,3,Pt100(385),,,0,0"], "bad_reply"),  # changed meanwhile
    ],
)
async def test_286_refuses(record, set_up, status):
    sample, _ = await one_reading("286", additel(RECORD, record, set_up=set_up))
    assert (sample.status, sample.r_ohm) == (status, None)


def test_286_takes_a_scanner_input_as_its_display_names_it():
    assert problems(settings_for("286"), {"a": channel(input="CH1-01A")}) == []


LAKE_SHORE = {"224": "LSCI,MODEL224,LSA19QU/OCD19QU/OCC19QU,1.1", "336": "LSCI,MODEL336,LSA2CMQ/LSA2C8R,2.9"}


@pytest.mark.parametrize("model", LAKE_SHORE)
@pytest.mark.parametrize(
    ("reply", "status"),
    [
        ("+109.734;000;2,0,3,1,1", "ok"),
        ("+109.734;032;2,1,3,1,3", "ok"),  # only off the instrument's own curve
        ("+0.00000;128;2,0,3,1,1", "overload"),
        ("+109.734;001;2,0,3,1,1", "overload"),
        ("+1.09734;000;1,0,0,0,1", "bad_reply"),  # a diode's volts
        ("+25.7514;000;4,0,0,1,1", "bad_reply"),  # a thermocouple's millivolts
        ("+109.734", "bad_reply"),  # meant for another program
    ],
)
async def test_224_and_336(model, reply, status):
    replies = {"*IDN?": LAKE_SHORE[model], "SRDG? D2;:RDGST? D2;:INTYPE? D2": reply}
    sample, _ = await one_reading(model, replies, channel(input="D2"))
    assert (sample.status, sample.r_ohm) == (status, 109.734 if status == "ok" else None)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({}, "ok"),
        ({"RDGST? 5": "016"}, "ok"),
        ({"RDGST? 5": "128"}, "overload"),
        ({"RDGST? 5": "0", "SRDG? 5": "109.73"}, "ok"),
        ({"RDGST? 5": ["28", "128"]}, "overload"),  # a digit was lost
        ({"SRDG? 5": ["+109.73", "+109.73", "+109.74"]}, "ok"),
        ({"SRDG? 5": ["+298.15", "+298.15", "+109.73"]}, "bad_reply"),  # kelvins, meant for another program
        ({"INTYPE? B": "0"}, "bad_reply"),
        ({"INTYPE? B": ["3", "1"]}, "bad_reply"),
        ({"INTYPE? B": ["1", "3"]}, "bad_reply"),
        ({"INPUT? 5": "0"}, "bad_reply"),
    ],
)
async def test_218(changes, status):
    replies = {"*IDN?": "LSCI,MODEL218E,21EA4F,042109", "INTYPE? B": "3", "INPUT? 5": "1"}
    replies |= {"SRDG? 5": "+109.73", "RDGST? 5": "000"}
    sample, _ = await one_reading("218", replies | changes, channel(input=5))
    assert (sample.status, sample.r_ohm) == (status, 109.73 if status == "ok" else None)


async def test_218_gets_50_ms_after_each_reply():
    inputs, times = {"a": usual_channel("218")}, []
    async with simulating(
        settings_for("218"), inputs, {"a": steady(109.73)}, "pty", reading_s=0.06
    ) as simulation:
        async with connected(simulation.settings.at_pace(1), inputs) as bench:
            bench.instrument._link.trace = lambda way, data: times.append((way, time.monotonic()))
            assert (await bench.read()).r_ohm == 109.73
    pauses_s = [end - start for (_, start), (way, end) in itertools.pairwise(times) if way == ">"]
    assert len(pauses_s) >= 6
    assert min(pauses_s) >= 0.049


async def test_lake_shores_own_package_reads_the_simulated_224():
    def client(address):
        host, port = address.split(":")
        with lakeshore.Model224(ip_address=host, tcp_port=int(port), timeout=20) as monitor:
            return monitor.get_input_configuration("A").sensor_type.name, monitor.get_sensor_reading("A")

    async with simulating(settings_for("224"), {"a": channel()}, {"a": steady(100.012)}) as simulation:
        assert await asyncio.to_thread(client, simulation.settings.address) == ("PLATINUM_RTD", 100.012)


# TTI-22 manual, table 8.1.
GET_RREF = "RREF Calibration:\r\nINT. RREF = 380.009068\r\nCAL TIME (DAYS): 364"
GET_DATA = (
    "18.12.07 17:38:30\r\nR1= +125.02085 Ohm\r\nR2= +109.00070 Ohm\r\nT1= +64.6448 C\r\nT2= +23.1107 C\r\n"
    "SENSOR1= No:000002\r\nSENSOR2= No:000001"
)


@pytest.mark.parametrize("model", ["tti22", "mkt50"])
@pytest.mark.parametrize(("name", "ohms"), [(1, 125.02085), (2, 109.0007)])
@pytest.mark.parametrize("data", [GET_DATA, GET_DATA.replace(" ", "   "), GET_DATA.replace("\r\n", "\r")])
async def test_tti_22(model, name, ohms, data):
    async with scripted(model, {"GET RREF": GET_RREF, "GET DATA": data}, channel(input=name)) as bench:
        assert [(await bench.read()).r_ohm for _ in range(2)] == [ohms, ohms]


@pytest.mark.parametrize(
    ("first", "outcome"),
    [
        (GET_DATA.replace("+109.00070 Ohm", "------"), ("ok", 125.02085)),  # the other input
        (GET_DATA.replace("125.02085", "125.0285"), ("ok", 125.02085)),  # asked for again
        (GET_DATA.replace("+125.02085 Ohm", "------"), ("overload", None)),
        (GET_DATA.replace("R1= +125.02085 Ohm", "R1= +64.6448 C"), ("bad_reply", None)),
    ],
)
async def test_tti_22_with_a_spoilt_line(first, outcome):
    sample, _ = await one_reading("tti22", {"GET RREF": GET_RREF, "GET DATA": [first, GET_DATA]})
    assert (sample.status, sample.r_ohm) == outcome


@pytest.mark.parametrize(
    ("reply", "outcome"),
    [
        ("B100.1234R", ("ok", 100.1234)),  # the CTR5000's manual
        ("B108.813R", ("ok", 108.813)),  # a value that an F250 logged
        ("B 25.5012R", ("ok", 25.5012)),
        ("B 100.00C", ("bad_reply", None)),
        ("B273.150K", ("bad_reply", None)),
        ("A100.1234R", ("bad_reply", None)),
        ("D120.1501R04", ("bad_reply", None)),
        ("BE-1", ("overload", None)),
    ],
)
async def test_f250(reply, outcome):
    sample, _ = await one_reading("f250", {"MB": reply}, channel(input="B"))
    assert (sample.status, sample.r_ohm) == outcome


async def test_a_ctr5000_that_was_left_sending_is_stopped_and_read():
    """As its manual says: a line at each update of the display, from MA or MB until M@."""
    sending = ["B"]

    async def display(writer):
        while True:
            writer.write({"A": b"A 25.5012R\r\n", "B": b"B100.1234R\r\n", "@": b""}[sending[-1]])
            await asyncio.sleep(0.02)

    async def instrument(reader, writer):
        task = asyncio.create_task(display(writer))
        try:
            async for line in reader:
                sending.append(line.decode()[1])
        finally:
            task.cancel()
            writer.close()

    async with await asyncio.start_server(instrument, "127.0.0.1") as server:
        settings = settings_for("ctr5000", "{}:{}".format(*server.sockets[0].getsockname()))
        async with connected(settings.at_pace(0.2), {"a": channel(input="A", settle_s=0)}) as bench:
            samples = [await bench.read() for _ in range(3)]
    assert {sample.r_ohm for sample in samples} - {None} == {25.5012}
    assert sending[-1] == "@"
