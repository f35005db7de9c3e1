import asyncio
import gc
import sys
import threading

import psutil
import pytest
import serial

from drivers.sample import Sample
from drivers.simulators.faults import KINDS
from drivers.simulators.simulation import steady
from rigs.instrument_faults import VERDICTS, Truth, fault_run
from rigs.support import until
from tests.drivers.bench import OHMS, channel, next_good, simulated


async def test_no_wrong_number_from_any_model_on_any_link():
    tally, injected = await fault_run(2500, seed=7, links=("tcp", "pty", "visa", "prologix"))
    assert {verdict: tally[verdict] for verdict in (*VERDICTS, "driver error") if tally[verdict]} == {}
    assert tally["right"] > 1000
    assert set(injected) == set(KINDS)


def test_the_run_knows_each_kind_of_wrong_number():
    mine, other = Truth(21, seed=0), Truth(24, seed=0)

    def verdict(ohms):
        return mine.verdict(Sample(0, r_ohm=ohms, resolution=1e-7), [mine, other])

    first, second = mine(1.0), mine(1.0)
    assert [verdict(first), verdict(first)] == ["right", "repeated"]
    assert [verdict(second + 1e-6), verdict(mine(10.0))] == ["wrong value", "wrong value"]
    assert verdict(other(1.0)) == "wrong channel"


@pytest.mark.parametrize(
    ("kind", "status"),
    [
        ("padded", "ok"),
        ("echoed", "ok"),
        ("garbled", "bad_reply"),
        ("fragment", "bad_reply"),
        ("doubled", "ok"),
        ("endless", "bad_reply"),
        ("unterminated", "no_reply"),
        ("missing", "no_reply"),
        ("hang_up", "no_reply"),
        ("overload", "overload"),
        ("power_cycle", "bad_reply"),
        ("panel", "bad_reply"),
    ],
)
@pytest.mark.parametrize("link", ["tcp", "pty"])
async def test_each_fault_has_its_status_and_is_got_over(link, kind, status):
    async with simulated("34401a", link=link, timeout_s=0.5 if status == "no_reply" else 2) as bench:
        await next_good(bench)
        bench.simulation.faults.slow_s = 0.05
        bench.simulation.faults.inject(kind, on="READ")
        sample = await bench.read()
        assert (sample.status, sample.r_ohm) == (status, 28.0003818 if status == "ok" else None)
        assert (await next_good(bench)).r_ohm == 28.0003818


@pytest.mark.parametrize("late_identities", [0, 1, 2])
async def test_late_reply_on_a_serial_line_reaches_no_other_channel(late_identities):
    inputs = {"a": channel(input=1), "b": channel(input=2)}
    async with simulated("microk", inputs, {"a": steady(21), "b": steady(24)}, "pty", timeout_s=0.1) as bench:
        await next_good(bench)
        bench.simulation.faults.slow_s = 0.1
        bench.simulation.faults.inject("late", on="MEAS")
        for _ in range(late_identities):
            bench.simulation.faults.inject("late", on="IDN")
        assert (await bench.read("a")).r_ohm in (None, 21)
        assert [(await next_good(bench, name)).r_ohm for name in "baba"] == [24, 21, 24, 21]


@pytest.mark.parametrize(
    ("model", "touch", "words"),
    [
        ("34401a", {"function": "RES"}, "wrong function"),
        ("34401a", {"range_ohm": 1e3}, "wrong range"),
        ("34401a", {"null": True}, "wrong null"),
        ("34401a", {"terminals": "rear"}, "front/rear switch"),
        ("34420a", {"low_current": False}, "wrong low-current mode"),
        ("34420a", {"ocomp": False}, "wrong offset compensation"),
        ("3458a", {"ocomp": False}, "wrong offset compensation"),
        ("2000", {"averaging": True}, "wrong filter"),
        ("dmm6500", {"digits": 0}, "wrong number of digits"),
        ("8588a", {"mode": "NORM"}, "wrong mode"),
        ("1502a", {"CU": ".5"}, "wrong current"),
        ("1502a", {"U": "C"}, "wrong unit"),
        ("1560", {("conversion", "1"): "I90"}, "wrong conversion"),
        ("372", {"scan": ("2", 0)}, "wrong channel"),
        ("f18", {"C": 5}, "settings have changed"),
    ],
)
async def test_the_very_next_reading_after_a_touch_of_the_panel_is_withheld(model, touch, words):
    async with simulated(model) as bench:
        await next_good(bench)
        bench.simulation.device.touch_panel(touch)
        sample = await bench.read()
        assert sample.status == "bad_reply"
        assert words in sample.detail


@pytest.mark.parametrize(
    ("model", "one", "other"),
    [("2000", 1, 2), ("2700", 101, 102), ("daq6510", 101, 102), ("34970a", 101, 102)],
)
async def test_scanner_that_does_not_switch(model, one, other):
    inputs = {"a": channel(input=one), "b": channel(input=other)}
    async with simulated(model, inputs, {"a": steady(21), "b": steady(24)}) as bench:
        await next_good(bench)
        bench.simulation.device.stuck = True
        assert (await bench.read("b")).status == "bad_reply"
        assert (await next_good(bench, "b")).r_ohm == 24


@pytest.mark.parametrize("model", ["1594a", "1590", "1529"])
async def test_readout_that_has_stopped_gives_no_old_value(model):
    values = iter([21.0])
    async with simulated(model, sensors={"a": lambda current_ma: next(values, None)}, timeout_s=0.5) as bench:
        assert (await next_good(bench)).r_ohm == 21
        sample = await bench.read()
        assert (sample.status, sample.r_ohm) == ("no_reply", None)
        assert "no new reading" in sample.detail


@pytest.mark.parametrize("link", ["tcp", "pty", "prologix", "visa"])
async def test_instrument_absent_at_the_start_is_picked_up(link):
    async with simulated("microk", link=link) as bench:
        await bench.simulation.server.stop()
        assert [(await bench.read()).status for _ in range(3)] == ["no_reply"] * 3
        await bench.simulation.server.start()
        assert (await bench.read()).r_ohm == OHMS
        assert [state.connected for state in bench.states] == [False, True]


async def test_back_off_doubles_up_to_five_seconds(monkeypatch):
    waits_s, sleep = [], asyncio.sleep

    async def no_wait(seconds):
        waits_s.append(seconds)
        await sleep(0)

    async with simulated("microk") as bench:
        await bench.simulation.server.stop()
        monkeypatch.setattr(asyncio, "sleep", no_wait)
        monkeypatch.setattr(
            "drivers.operation.instrument.time", type("Stopped", (), {"monotonic": int, "time": int})
        )
        for _ in range(11):
            await bench.read()
        monkeypatch.undo()
    assert [wait_s for wait_s in waits_s if wait_s > 0] == [0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5, 5]


@pytest.mark.parametrize("link", ["tcp", "pty", "prologix", "visa"])
async def test_a_thousand_reconnections_leave_nothing_behind(link, monkeypatch):
    monkeypatch.setattr("drivers.links.prologix._QUIET_S", 0)
    process = psutil.Process()
    async with simulated("microk", link=link) as bench:

        async def reconnect(times):
            for _ in range(times):
                bench.simulation.faults.inject("hang_up")
                assert (await bench.read()).status == "no_reply"
                await next_good(bench)
                assert [state.connected for state in bench.states[-2:]] == [False, True]
                bench.states.clear()
                bench.traced.clear()
            gc.collect()
            sys._clear_type_cache()
            return sys.getallocatedblocks()

        await next_good(bench)
        count_open = getattr(process, "num_fds", None) or process.num_handles  # which is Windows' count
        threads, descriptors = threading.active_count(), count_open()
        before = await reconnect(50)
        grown = await reconnect(1000) - before
        print(f"{link}: {grown} more blocks of memory")
        assert grown < 700  # pending timers come and go; one object left by each would make 1000
        await until(lambda: threading.active_count() <= threads and count_open() <= descriptors, 10)


async def test_callers_at_the_same_time_each_get_their_own_reply():
    inputs = {"a": channel(input=101), "b": channel(input=102)}
    async with simulated("2700", inputs, {"a": steady(21), "b": steady(24)}) as bench:
        samples = await asyncio.gather(*map(bench.read, "ab" * 10))
    assert [sample.r_ohm for sample in samples] == [21, 24] * 10


async def test_reply_to_an_earlier_program_is_not_taken():
    async with simulated("microk", link="pty", sensors={"a": lambda current_ma: 20 + current_ma}) as bench:
        bench.simulation.faults.slow_s = 0.1
        bench.simulation.faults.inject("late", on="MEAS")
        with serial.Serial(bench.simulation.settings.address) as earlier:
            earlier.write(b"MEAS:FRES1:REF204? 110,5\r")
        assert (await bench.read()).r_ohm == 21


async def test_an_overload_is_not_forgotten_in_a_power_cycle():
    async with simulated("1594a") as bench:
        await next_good(bench)
        bench.simulation.faults.inject("overload", on="STAT:OPER")
        bench.simulation.faults.inject("power_cycle", on="STAT:QUES")
        assert (await bench.read()).r_ohm == OHMS
