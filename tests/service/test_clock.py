import json
import subprocess
import time
from datetime import datetime

import pytest

from daq.log.setups import Setup
from daq.reading import Reading
from daq.service.clock import ClockWatch
from daq.service.live_monitor import LiveMonitor
from daq.station.loader import load_station
from rigs.faketime import LIBRARY, FakeClock
from rigs.logs import DAY, add, open_log
from rigs.needs import absent
from rigs.stations import channel, events, running, started, write_station
from rigs.support import T90, until, wait_for

STILL = "simulate = { start_offset_k = 0, cycle_mk = 0, noise_mk = 0.001 }"


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def test_a_step_is_told_from_slewing_and_from_a_pause():
    wall, elapsed = [1000.0], [5.0]
    watch = ClockWatch(lambda: wall[0], lambda: elapsed[0])

    def after(wall_s, elapsed_s):
        wall[0] += wall_s
        elapsed[0] += elapsed_s
        return watch.check()

    assert [after(1.08, 1) for _ in range(25)] == [None] * 25
    assert after(7200, 7200) is None
    assert after(-3599, 1) == pytest.approx((1000, 8228, 4628))
    assert after(1, 1) is None
    assert after(3, 1) == pytest.approx((4628, 4630, 4632))


def test_being_held_up_between_the_two_clocks_is_no_step():
    elapsed, walls = iter([0, 0, 1, 61, 61, 61]), iter([1000, 1000, 1061, 1061])
    assert ClockWatch(lambda: next(walls), lambda: next(elapsed)).check() is None


@pytest.mark.parametrize("stamped_before", [False, True])
async def test_a_step_back_does_not_silence_the_stale_alarm(tmp_path, monkeypatch, stamped_before):
    table = channel("bath", "alarms = { stale_s = 30, delay_s = 0 }", interval_s=1)
    setup, now = load_station(write_station(tmp_path, table)).channels["bath"], [1.8e9]
    monkeypatch.setattr(time, "time", lambda: now[0])
    async with open_log(tmp_path / "logs") as log:
        monitor = LiveMonitor(setup, log, simulated=False)
        await monitor.rebuild()
        monitor.tick(now[0])
        now[0] -= 3600
        monitor.clock_stepped(-3600)
        reading = Reading(now[0] + 3600 * stamped_before, channel="bath", valid=1, t90_c=25.0)
        monitor.feed(reading, Setup(1, 0.0, {}))
        for _ in range(40):
            now[0] += 1
            monitor.tick(now[0])
    assert [(e["data"]["alarm"], seconds(e["time"])) for e in events(tmp_path, "alarm")] == [
        ("stale", 1.8e9 - 3600 + 31)
    ]


async def test_a_run_with_the_clock_a_year_ahead_spoils_no_restart(tmp_path):
    station = write_station(tmp_path, channel("bath", "alarms = { high_c = 90, delay_s = 0 }"))
    async with open_log(tmp_path / "logs") as log:
        add(log, 5, time=time.time() + 365 * DAY, valid=1, t90_c=99.0, simulated=1)
    for expected in (["clock_stepped"], []):
        async with running(station) as daemon:
            await until(
                lambda: daemon.overview()[0][1] and daemon.overview()[0][2]["summary"] != "reading the log"
            )
            assert [problem["key"] for problem in daemon.health()["problems"]] == expected
    assert events(tmp_path, "alarm") == []
    assert events(tmp_path, "clock_stepped")[0]["data"]["step_s"] == pytest.approx(-365 * DAY, abs=600)


def test_real_steps_are_events_and_leave_a_stable_bath_stable(tmp_path, t90):
    clock = FakeClock(tmp_path) if LIBRARY else absent("libfaketime")
    limits = ("bath = { window_s = 2, gap_s = 600 }", "alarms = { delay_s = 0 }")
    station = write_station(tmp_path, channel("bath", *limits, STILL))

    def status():
        return json.loads(t90("status", station, "--json").out)

    with started(T90, "run", station, "--simulate", env=clock.environment, stderr=subprocess.DEVNULL):
        wait_for(lambda: events(tmp_path, "stable"))
        since = seconds(status()["channels"]["bath"]["monitor"]["since"])
        for count, ahead_s in enumerate((3600, -DAY), 1):
            clock.set(ahead_s)
            seq = wait_for(lambda count=count: (now := status())["clock"]["steps"] == count and now)[
                "channels"
            ]
            wait_for(
                lambda seq=seq: (
                    status()["channels"]["bath"]["latest"]["seq"] > seq["bath"]["latest"]["seq"] + 20
                )
            )
            monitor = status()["channels"]["bath"]["monitor"]
            assert (monitor["state"], monitor["alarms"]) == ("stable", [])
            assert seconds(monitor["since"]) == pytest.approx(since + ahead_s, abs=0.3)
    steps = sorted(events(tmp_path, "clock_stepped"), key=lambda event: event["seq"])
    assert [event["data"]["step_s"] for event in steps] == pytest.approx([3600, -DAY - 3600], abs=0.3)
    assert events(tmp_path, "alarm") == []
