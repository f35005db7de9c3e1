import json
import re
import shutil
import subprocess

import pytest

from daq.log import layout
from daq.log.writer import LogSettings
from daq.service.health import Health, summary
from rigs.logs import logged, open_log, subscribed
from rigs.stations import channel, events, running, started, write_station
from rigs.support import ROOT, T90, free_port, until, wait_for

HOT = "alarms = { high_c = 20, delay_s = 0 }"


def keys(health):
    return [problem["key"] for problem in health["problems"]]


async def test_free_space_is_warned_of_days_ahead_and_does_not_flap(tmp_path):
    now = [0.0]
    async with open_log(tmp_path) as log:
        health = Health(log, lambda: now[0])

        def judged(free_mb):
            log.disk.space = (free_mb * 10**6, 32 * 10**9)
            return health.judge(LogSettings(), None, [])

        assert [judged(free_mb)["ok"] for free_mb in (201, 199, 210, 221)] == [1, 0, 0, 1]
        now[0], log.state.logged_bytes = 8640, 10**7  # 100 MB a day
        assert judged(701)["ok"] == 1
        low = judged(650)
        now[0] += 5
        assert judged(650)["problems"][0]["lasted_s"] == 5
    assert (keys(low), low["disk"]["bytes_per_day"], low["disk"]["days_left"]) == (["disk_low"], 10**8, 6.5)
    assert re.fullmatch("UNWELL: .* 650 MB free, enough for 6.5 days; measuring 1 channel", summary(low, 1))


async def test_a_clock_is_a_problem_once_it_has_lost_its_time_server(tmp_path):
    answers = iter([False, True, False, None, True])
    async with open_log(tmp_path) as log:
        health = Health(log, synchronised=lambda: next(answers))
        found = [keys(health.judge(LogSettings(), None, [])) for _ in range(5)]
    assert found == [[], [], ["clock_unsynchronised"], [], []]


def test_status_of_a_stopped_station_passes_over_a_damaged_time(tmp_path, t90):
    shutil.copytree(ROOT / "tests/fixtures/format-1", tmp_path, dirs_exist_ok=True)
    day = tmp_path / "logs/bath/2026-12-20.csv"
    day.write_text(day.read_text().replace("2026-12-20T", "2026-12-20?x"))
    status, out, _ = t90("status", tmp_path / "station.toml")
    assert (status, out.splitlines()[0]) == (1, "lab1: NOT RUNNING")


async def test_health_names_instruments_and_alarms_until_they_clear(tmp_path, mosquitto):
    dead = channel("bath", "alarms = { stale_s = 0.1, delay_s = 0 }", address=f"127.0.0.1:{free_port()}")
    station = write_station(tmp_path, dead, port=mosquitto.port)
    async with subscribed(mosquitto.port) as inbox:
        async with running(station, simulate=False):
            expected = ["instrument/for-bath", "alarm/bath/stale"]
            await until(lambda: expected in map(keys, inbox.on("lab/health")))
            unwell = inbox.on("lab/health")[-1]
        await until(lambda: inbox.on("lab/status")[-1] == "offline")
    assert (unwell["ok"], unwell["backlog"]["connected"]) == (0, 1)
    assert unwell["problems"][1]["message"].startswith("bath: alarm stale: no valid reading")
    assert keys(inbox.on("lab/health")[-1])[0] == "stopped"


@pytest.mark.parametrize("on_record", [True, False], ids=["format 2", "format 1"])
async def test_a_channel_renamed_across_a_restart_leaves_the_broker(tmp_path, mosquitto, on_record):
    def station(name, *lines, port=mosquitto.port):
        return write_station(tmp_path, channel(name, *lines), port=port, mqtt="home_assistant = true")

    async with subscribed(mosquitto.port) as inbox:
        async with running(station("old", HOT)):
            await until(lambda: any(state["alarms"] for state in inbox.on("old/monitor")))
        if not on_record:
            (tmp_path / "logs" / layout.TOPICS_FILE).unlink()
        async with running(station("new", port=free_port())) as daemon:  # the broker is away for this run
            await until(lambda: keys(daemon.health()) == ["broker"])
        async with running(station("new")):
            await until(lambda: inbox.on("old/monitor")[-1] == "")
    async with subscribed(mosquitto.port) as late:
        await until(lambda: late.on("lab/status") and late.on("new-t90_c/config"))
    assert [message.topic.value for message in late if "old" in message.topic.value] == []
    assert [(e["channel"], e["data"]["alarm"]) for e in events(tmp_path, "alarm_cleared")] == [
        ("old", "high")
    ]


async def test_an_alarm_stays_in_health_through_a_restart(tmp_path):
    station = write_station(tmp_path, channel("bath", HOT))
    async with running(station):
        await until(lambda: events(tmp_path, "alarm"))
    async with running(station) as daemon:
        assert keys(daemon.health()) == ["alarm/bath/high"]


async def test_two_stations_of_one_name_are_told_so(tmp_path, mosquitto):
    for folder in "ab":
        (tmp_path / folder).mkdir()
    first, second = (
        write_station(tmp_path / f, channel("bath", interval_s=1), port=mosquitto.port) for f in "ab"
    )
    async with running(first) as daemon, running(second):
        await until(lambda: any("same name" in each["message"] for each in daemon.health()["problems"]))


def test_status_and_reload_from_start_to_a_run_that_lost_rows(tmp_path, t90):
    resource = pytest.importorskip("resource", reason="Windows has no RLIMIT_FSIZE")
    station = write_station(tmp_path, "[log]\nbuffer_rows = 100", channel("bath", interval_s=0.005))
    good = station.read_text()
    assert (t90("status", station).status, t90("reload", station).status) == (1, 1)
    assert not (tmp_path / "logs").exists()

    def status():
        return json.loads(t90("status", station, "--json").out)

    with started(T90, "run", station, "--simulate", stderr=subprocess.PIPE) as daemon:
        wait_for(lambda: status()["ok"] and status()["channels"]["bath"]["latest"])
        well = t90("status", station)
        assert (well.status, well.out.startswith("lab: well")) == (0, True)
        assert re.search(r"bath +2\d\.\d+ +± ", well.out)

        station.write_text("[no station")
        refused, unwell = t90("reload", station), t90("status", station)
        assert (refused.status, unwell.status) == (2, 1)
        assert "not valid TOML" in refused.err and "the reload was refused" in unwell.out
        station.write_text(good)
        assert (t90("reload", station).status, t90("status", station).status) == (0, 0)

        copy = tmp_path / "copy.toml"
        copy.write_text(good)
        assert keys(json.loads(t90("status", copy, "--json").out)) == ["no_answer"]

        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        wait_for(lambda: keys(status()) == ["log_failed", "rows_lost"])
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_for(lambda: keys(status()) == ["rows_lost"])
        daemon.terminate()
        lost = int(re.search(r"this run has lost (\d+) rows", daemon.communicate(timeout=60)[1])[1])
        assert daemon.returncode == 1
    rows, stopped = logged(tmp_path / "logs"), status()
    assert int(rows[-1]["seq"]) - len(rows) == lost
    assert (stopped["running"], stopped["channels"]["bath"]["latest"]["seq"]) == (0, int(rows[-1]["seq"]))
