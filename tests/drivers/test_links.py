"""Links, diagnoses, and ending in time."""

import asyncio
import contextlib
import errno
import threading
import time
from importlib.util import find_spec

import pytest
import serial

from drivers.catalogue import MODELS
from drivers.links import visa
from drivers.links.buses import Buses
from drivers.simulators.faults import Faults
from drivers.simulators.servers import PtyServer, TcpServer
from drivers.simulators.simulation import behind_prologix, steady, wired
from rigs.needs import posix_only
from rigs.support import free_port, until
from tests.drivers.bench import OHMS, channel, connected, scripted, settings_for, simulated

ONE = {"a": channel()}
ABSENT_PORT = "/dev/absent/ttyUSB0"


async def reason_for(settings):
    async with connected(settings, ONE) as bench:
        sample = await bench.read()
    (state,) = bench.states
    assert (state.connected, state.reason) == (False, sample.detail)
    return state.reason


async def test_nothing_listening():
    assert "refuses the connection" in await reason_for(settings_for("microk", f"127.0.0.1:{free_port()}"))


async def test_no_such_port():
    assert "there is no port" in await reason_for(settings_for("microk", ABSENT_PORT))


@posix_only("permissions on serial ports")
async def test_no_permission(monkeypatch):
    def refuse(port):  # root, as in CI, may open anything
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    assert "no permission" in await reason_for(settings_for("microk", ABSENT_PORT))


async def test_port_in_use():
    async with simulated("microk", link="pty") as first:
        await first.read()
        assert "in use by another program" in await reason_for(first.simulation.settings)
        assert (await first.read()).r_ohm == OHMS


@pytest.mark.skipif(any(map(find_spec, ("gpib", "gpib_ctypes"))), reason="it would open a real bus")
async def test_no_gpib_library():
    settings = settings_for("microk", "GPIB0::22::INSTR", visa_library="@py")
    assert "there is no GPIB library" in await reason_for(settings)


@pytest.mark.parametrize(
    ("model", "reply", "end", "words"),
    [
        ("34401a", None, "\n", "is silent when asked *IDN?"),
        ("34401a", "\xf8\x80x\xfe", "", "garbage, as at a wrong baud rate"),
        ("34401a", "HEWLETT-PACKARD,34401A,0,11-5-2", "", "no terminator"),
        ("34401a", "*IDN?", "\n", "only comes back as an echo"),
        (
            "34401a",
            "HEWLETT-PACKARD,34420A,0,10.0-5.0-3.0",
            "\n",
            "wrong model: it answers *IDN? with 'HEWLETT",
        ),
        ("1594a", "FLUKE,8588A,0,1.31", "\n", "wrong model"),
        ("microk", "Isothermal Technology,milliK,21-P2460,4.0.0", "\r", "wrong model"),
        ("2000", "KEITHLEY INSTRUMENTS INC.,MODEL 2001,2000,B17  /A02", "\n", "wrong model"),
    ],
)
async def test_what_the_identity_query_reveals(model, reply, end, words):
    async with scripted(model, {"*IDN?": reply}, end=end, timeout_s=0.4) as bench:
        await bench.read()
    assert words in bench.states[0].reason
    assert bench.sent[-1] == "*IDN?"  # an unknown instrument is not set up


async def test_a_bridge_without_identity_is_connected_only_once_it_answers():
    replies = {}
    async with scripted("f700", replies, timeout_s=0.4) as bench:
        await bench.read()
        replies["D"] = "1.0200001B"
        await bench.read()
    assert [state.connected for state in bench.states] == [False, True]


@pytest.mark.parametrize(
    ("model", "keys", "expected"),
    [("372", {}, (57600, 7, "O", 1)), ("34401a", {"data_bits": 7, "parity": "even"}, (9600, 7, "E", 2))],
)
async def test_framing_reaches_the_port(monkeypatch, model, keys, expected):
    opened = []

    def note(port):
        opened.append((port.baudrate, port.bytesize, port.parity, port.stopbits))
        raise serial.SerialException(errno.ENOENT, "")

    monkeypatch.setattr(serial.Serial, "open", note)
    await reason_for(settings_for(model, ABSENT_PORT, **keys))
    assert opened == [expected]


async def test_a_stray_xoff_does_not_stop_the_port_for_good():
    async with simulated("34970a", link="pty", timeout_s=0.5) as bench:
        await bench.read()
        bench.simulation.server._send(b"\x13")
        assert [await bench.read() for _ in range(4)][-1].r_ohm == OHMS


@pytest.mark.parametrize("link", ["tcp", "pty"])
async def test_visa_can_be_forced(link):
    async with simulated("microk", link=link) as bench:
        settings = bench.simulation.settings.model_copy(update={"visa_library": "@py"})
        assert isinstance(Buses().link(settings, MODELS["microk"].framing), visa.VisaLink)
        async with connected(settings, ONE) as forced:
            assert [(await forced.read()).r_ohm for _ in range(2)] == [OHMS, OHMS]


async def test_the_trace_holds_the_bytes():
    async with simulated("microk") as bench:
        await bench.read()
    assert bench.traced[-3:-1] == [(">", b"MEAS:FRES1:REF204? 110,1\r\n"), ("<", b"2.8000381800E+001\r")]


@contextlib.asynccontextmanager
async def one_adapter(reading_times_s, server_kind=TcpServer):
    """Meters at GPIB addresses 1, 2 ..., reading 21, 22 ... ohms. A time of None is one that is off."""
    bus = {
        n: (wired(settings_for("34401a"), ONE, {"a": steady(20 + n)}, reading_s), Faults())
        for n, reading_s in enumerate(reading_times_s, 1)
        if reading_s is not None
    }
    server, buses = server_kind(behind_prologix(bus)), Buses()
    await server.start()
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(server.stop)
        yield [
            await stack.enter_async_context(
                connected(settings_for("34401a", server.address, gpib_address=n), ONE, buses=buses)
            )
            for n in range(1, len(reading_times_s) + 1)
        ]


@pytest.mark.parametrize("server_kind", [TcpServer, PtyServer])
async def test_slow_and_dead_instruments_do_not_hold_a_prologix_bus(server_kind):
    async with one_adapter([0, 100, None], server_kind) as (quick, slow, dead):
        waiting = [asyncio.create_task(bench.read()) for bench in (slow, dead)]
        await until(lambda: b"READ?" in b"".join(data for _, data in slow.traced))
        assert {(await quick.read()).r_ohm for _ in range(20)} == {21}
        assert not waiting[0].done()
        for task in waiting:  # in the middle of their turns
            task.cancel()
        assert {(await quick.read()).r_ohm for _ in range(5)} == {21}


async def test_a_command_is_not_lost_unseen_when_another_instrument_reopens_the_adapter():
    async with one_adapter([0, 0, 0]) as (unlucky, other, idle):
        assert [(await bench.read()).r_ohm for bench in (unlucky, other, idle)] == [21, 22, 23]
        link = unlucky.instrument._link
        await link.write(b"FRES:NPLC 10\n")
        await link._adapter.close()  # as when a turn finds that the connection has dropped
        assert (await other.read()).r_ohm == 22
        assert "may have been lost" in (await unlucky.read()).detail
        assert [(await bench.read()).r_ohm for bench in (unlucky, other, idle)] == [21, 22, 23]


async def test_a_reading_longer_than_the_adapter_can_wait():
    async with one_adapter([3.2]) as (bench,):
        assert (await bench.read()).r_ohm == 21
    assert bench.sent[:2] == ["++ver", "++savecfg 0"]


@pytest.mark.parametrize("version", [b"USB-488 version 6.1", b"USB-GPIB 1.0"])
async def test_adapter_of_another_make(monkeypatch, version):
    monkeypatch.setattr("drivers.simulators.gpib._VERSION", version + b"\r\n")
    async with one_adapter([0]) as (bench,):
        assert (await bench.read()).r_ohm == 21


def test_deadlines_follow_from_the_settings():
    def deadline_s(model, **keys):
        return MODELS[model](settings_for(model, **keys)).dialect().reading_s

    assert deadline_s("8508a", digits=8) > 90 + 5
    assert deadline_s("3458a", nplc=1000) > 1000 / 50 * 4
    assert deadline_s("34401a", nplc=1) < 6
    assert deadline_s("34401a", timeout_s=42) == 42


async def test_a_plus_sign_survives_the_adapter():
    async with simulated("generic", link="prologix", query="R 1E+2") as bench:
        assert (await bench.read()).r_ohm == OHMS


@pytest.mark.parametrize("link", ["tcp", "pty", "prologix", "visa"])
async def test_close_does_not_wait_for_a_slow_reading(link):
    async with simulated("34401a", link=link, reading_s=1000, timeout_s=2000) as bench:
        reading = asyncio.create_task(bench.read())
        await until(lambda: bench.simulation.device.get("held"))
        await bench.instrument.close()
        assert (await reading).detail == "the instrument is closed"
        if link != "pty":  # on a serial line the command waits behind the reading
            await until(lambda: not bench.simulation.device.remote, 10)


async def test_hung_visa_calls_hold_up_nothing_and_do_not_pile_up(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(visa._Session, "open", lambda *_: release.wait())
    for name in ("_IMPORT_S", "_GRACE_S", "_CLOSE_S"):
        monkeypatch.setattr(visa, name, 0.01)
    threads = threading.active_count()
    try:
        async with connected(settings_for("34401a", "GPIB0::22::INSTR"), ONE) as bench:
            for _ in range(5):
                sample = await bench.read()
            assert "may need a power cycle" in sample.detail
            assert threading.active_count() <= threads + 4
    finally:
        release.set()


@pytest.mark.parametrize(
    ("model", "one", "other"), [("2700", 101, 102), ("34970a", 101, 102), ("microk", 1, 2)]
)
async def test_each_switch_is_given_time_to_settle(model, one, other):
    inputs = {"a": channel(input=one), "b": channel(input=other, settle_s=0.2)}
    async with simulated(model, inputs) as bench:
        await bench.read("a")
        start = time.time()
        assert (await bench.read("b")).time - start >= 0.199


async def test_a_readout_with_no_new_reading_flag_is_not_asked_before_it_has_one():
    async with simulated("1502a") as bench:
        async with connected(bench.simulation.settings.at_pace(0.1), ONE) as paced:
            first, second = await paced.read(), await paced.read()
        assert second.time - first.time >= 0.199


async def test_an_instrument_that_says_gpib_is_not_taken_for_the_adapter():
    async with simulated("generic", link="prologix", reply="GPIB {ohms}") as bench:
        assert (await bench.read()).r_ohm == OHMS


async def test_a_wrong_instrument_is_reported_once_whatever_it_says():
    async with scripted("34401a", {"*IDN?": ["t: 25.01 C", "t: 25.02 C"]}, timeout_s=0.4) as bench:
        await bench.read()
        await bench.read()
    (state,) = bench.states
    assert "'t: 25.01 C'" in state.reason
