"""The start after a kill or a power cut."""

import json
import shutil

import pytest

from daq.log import layout
from rigs.logs import logged, logged_seqs, subscribed
from rigs.stations import channel, events, running, write_station
from rigs.support import ROOT, until


async def cut_short(station, *, reboot, lost_rows=0):
    """Run the station, and leave its log as it was in mid-run. Gives the last `seq` that was used."""
    logs = station.with_name("logs")
    async with running(station) as daemon:
        first = daemon._log.streams["bath"].seq
        await until(lambda: logged_seqs(logs)[-1:] > [first + 5])
        left = shutil.copytree(logs, logs.with_name("left"), ignore=shutil.ignore_patterns("*.new"))
        used = daemon._log.streams["bath"].seq
    shutil.rmtree(logs)
    left.rename(logs)
    if reboot:
        marker = json.loads((logs / layout.RUNNING_FILE).read_bytes())
        (logs / layout.RUNNING_FILE).write_text(json.dumps(marker | {"boot": {"id": "another"}}))
    if lost_rows:
        day = layout.day_files(logs / "bath")[-1]
        day.write_bytes(b"".join(day.read_bytes().splitlines(keepends=True)[:-lost_rows]))
        (logs / layout.CURSOR_FILE).unlink()
    return used


async def next_start(station):
    """Gives the first new `seq`, the `started` event and the health."""
    logs = station.with_name("logs")
    count = len(logged(logs))
    async with running(station) as daemon:
        await until(lambda: len(logged(logs)) > count)
        return logged_seqs(logs)[count], events(station.parent, "started")[-1], daemon.health()


async def test_a_kill_is_told_once_and_leaves_no_gap(tmp_path):
    station = write_station(tmp_path, channel("bath"))
    await cut_short(station, reboot=False)
    last = logged(tmp_path / "logs")[-1]
    seq, started, health = await next_start(station)
    assert started["data"] == {"unclean": 1, "last_row": last["time"], "skipped_seqs": {}}
    assert (health["unclean"], health["last_row"], health["ok"]) == (1, last["time"], 1)
    assert seq - int(last["seq"]) == 1
    _, started, health = await next_start(station)
    assert (started["data"]["unclean"], health["unclean"]) == (0, 0)
    assert events(tmp_path, "started")[0]["data"] == {"unclean": 0, "last_row": None, "skipped_seqs": {}}


async def test_no_seq_is_given_again_after_a_power_cut_and_the_backlog_still_arrives(tmp_path, mosquitto):
    used = await cut_short(write_station(tmp_path, channel("bath")), reboot=True, lost_rows=3)
    kept = logged_seqs(tmp_path / "logs")
    station = write_station(tmp_path, channel("bath", interval_s=0.1), port=mosquitto.port)
    async with subscribed(mosquitto.port) as inbox, running(station):
        await until(lambda: len(inbox.seqs()) > len(kept) and len(inbox.on("event")) > 4)
    assert inbox.seqs()[: len(kept)] == kept
    skipped = events(tmp_path, "started")[-1]["data"]["skipped_seqs"]["bath"]
    assert inbox.seqs()[len(kept)] == kept[-1] + skipped + 1 > used + 3600 / 0.02


async def test_a_second_cut_before_the_skip_is_on_the_disk_skips_further(tmp_path):
    station = write_station(tmp_path, channel("bath"))
    await cut_short(station, reboot=True)
    before = shutil.copytree(tmp_path / "logs", tmp_path / "before")
    used = await cut_short(station, reboot=True)
    shutil.copy(tmp_path / "logs" / layout.RUNNING_FILE, before)  # all else of that run is lost
    shutil.rmtree(tmp_path / "logs")
    before.rename(tmp_path / "logs")
    assert (await next_start(station))[0] > used


@pytest.mark.parametrize("content", ["", '{"boot": 1, "seqs_at_risk": {"bath": "many"}}'])
async def test_a_damaged_file_counts_as_a_power_cut(tmp_path, content):
    station = write_station(tmp_path, channel("bath"))
    used = await cut_short(station, reboot=False, lost_rows=2)
    (tmp_path / "logs" / layout.RUNNING_FILE).write_text(content)
    seq, started, _ = await next_start(station)
    assert (seq > used, started["data"]["unclean"]) == (True, 1)


async def test_the_stored_file_of_a_run_that_lost_its_power_is_understood(tmp_path):
    samples = ROOT / "tests/fixtures/format-3"
    lab = shutil.copytree(samples, tmp_path / "lab")
    shutil.copy(samples / "power-cut" / layout.RUNNING_FILE, lab / "logs")
    last = logged_seqs(lab / "logs")[-1]
    seq, started, _ = await next_start(lab / "station.toml")
    assert (seq, started["data"]["unclean"]) == (last + 2000 + 1, 1)
