"""Ordinary benches on which a driver could fail to give any reading."""

import contextlib
import itertools
import random
import time

import pytest

from drivers.links.buses import Buses
from drivers.operation.instrument import Instrument
from drivers.simulators.faults import Faults
from drivers.simulators.servers import TcpServer
from drivers.simulators.simulation import behind_ar488, steady, wired
from tests.drivers.bench import OHMS, channel, connected, next_good, scripted, settings_for, simulated

ONE = {"a": channel()}


@contextlib.asynccontextmanager
async def on_an_ar488(model, restart_s=0, version=None):
    """The bench, and the adapter as it was after each restart."""
    device = wired(settings_for(model), ONE, {"a": steady(OHMS)})
    answering, adapters = behind_ar488({22: (device, Faults())}, restart_s), []

    def restart(send, hang_up):
        adapters.append(adapter := answering(send, hang_up))
        adapter.version = version or adapter.version
        return adapter

    server = TcpServer(restart)
    await server.start()
    try:
        async with connected(settings_for(model, server.address, gpib_address=22).at_pace(0), ONE) as bench:
            yield bench, adapters
    finally:
        await server.stop()


async def test_an_ar488_is_given_time_to_restart():
    async with on_an_ar488("microk", restart_s=1.2) as (bench, adapters):
        assert (await bench.read()).r_ohm == OHMS
    assert len(adapters) == 1


@pytest.mark.parametrize(
    ("model", "version"), [("3458a", None), ("8508a", None), ("2700", b"GPIB-USB version 6.1\r\n")]
)
async def test_an_ar488_gets_no_more_than_its_buffer_holds_and_its_eeprom_is_spared(model, version):
    async with on_an_ar488(model, version=version) as (bench, adapters):
        assert [(await bench.read()).r_ohm for _ in range(2)] == [OHMS, OHMS]
    assert [(adapter.lost_bytes, adapter.eeprom_writes) for adapter in adapters] == [(0, 0)]


async def test_the_simulated_ar488_loses_what_does_not_fit():
    device = wired(settings_for("3458a"), ONE, {"a": steady(OHMS)})
    adapter = behind_ar488({22: (device, Faults())}, 0)(print, print)
    adapter.receive(b"NPLC 100\n" * 21)
    assert adapter.lost_bytes == 20 * 9 - 63


@pytest.mark.parametrize("buffered", [True, False])
async def test_a_3458a_may_measure_for_longer_than_a_write_usually_takes(monkeypatch, buffered):
    async with simulated("3458a", link="visa", nplc=100) as bench:
        await next_good(bench)
        device = bench.simulation.device
        assert not device.holds_bus
        monkeypatch.setattr("drivers.links.visa.OPEN_S", 0.1)
        device.reading_s, device.state["buffered"] = 0.3, buffered
        assert (await bench.read()).r_ohm == OHMS


@pytest.mark.parametrize("model", ["34970a", "daq970a", "2700", "daq6510"])
async def test_a_scan_resumed_after_a_power_cut_is_aborted(model):
    async with simulated(model, {"a": channel(input=101)}) as bench:
        bench.simulation.device.power_cycle()
        assert bench.simulation.device.get("scanning")
        assert (await bench.read()).r_ohm == OHMS


async def test_a_zero_power_cycle_outlasts_one_unbalanced_reading_in_twenty():
    count = itertools.count(1)

    def sensor(current_ma):
        bench.simulation.device.unbalanced = next(count) % 20 == 0
        return 25.5 + 3e-4 * current_ma**2

    given = channel(reference_ohm=25, zero_power=True, zero_power_settle_s=0)
    async with simulated("f18", {"a": given}, {"a": sensor}) as bench:
        for _ in range(3):
            assert (await bench.read()).self_heating == pytest.approx(3e-4 / 25, abs=2e-8)


async def test_an_f18_that_never_balances_says_so():
    given = channel(reference_ohm=25, zero_power=True, zero_power_settle_s=0)
    async with scripted("f18", {"?": "1.0200001L", "Q": "0" * 70}, given) as bench:
        assert (await bench.read()).status == "unbalanced"


@pytest.mark.parametrize("is_silent", [True, False])
async def test_an_open_input_of_a_1594a_costs_only_its_own_channel(quick_probes, is_silent):
    inputs = {"a": channel(input=1), "open": channel(input=2)}
    async with simulated("1594a", inputs, {"a": steady(OHMS), "open": steady(float("inf"))}) as bench:
        device = bench.simulation.device
        device.is_silent_when_open, device.enabled = is_silent, ["1", "4", "2"]  # no channel uses 4
        device.take("1")
        assert [(await bench.read()).r_ohm for _ in range(3)] == [OHMS] * 3
        assert (await bench.read("open")).status == "overload"


@pytest.mark.parametrize("model", ["372", "218", "336"])
async def test_a_lake_shore_gets_its_silence_before_each_command(model):
    """At a tenth of the pace, so 5 ms for the manuals' 50 ms after a command or a reply."""
    traced = []
    async with simulated(model, link="pty") as bench:
        settings = bench.simulation.settings.at_pace(0.1)
        instrument = Instrument(
            settings, ONE, Buses(), print, lambda way, data: traced.append((way, time.monotonic()))
        )
        await instrument.read("a")
        await instrument.close()
    on_wire = [event for event in traced if event[0] in "<>"]
    gaps_s = [end - start for (_, start), (way, end) in itertools.pairwise(on_wire) if way == ">"]
    assert min(gaps_s) >= 0.005


async def test_an_instrument_that_drops_trailing_zeros_is_read_every_time():
    rng = random.Random(1)
    sent = [f"{25.5 + rng.uniform(0, 0.01):.4f}".rstrip("0") for _ in range(500)]
    sent[:0] = ["25.5011", "25.5012", "25.501", "25.5", "25.499", "25.4989"]  # three short ones in a row
    async with scripted("generic", {"R": list(sent)}, query="R") as bench:
        samples = [await bench.read() for _ in range(300)]
    assert {sample.status for sample in samples} == {"ok"}
    assert {sample.r_ohm for sample in samples} <= set(map(float, sent))


async def test_a_simulator_can_miss_a_command_that_comes_too_soon(quick_probes):
    async with simulated("372", timeout_s=0.1) as bench:  # which the driver reads without its pauses
        bench.simulation.device.least_gap_s = 60
        assert (await bench.read()).status == "no_reply"
