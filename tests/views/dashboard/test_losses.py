"""What the dashboard says of a lost broker, a dead station or run, and readings that did not arrive."""

import errno
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

from daq.errors import BadInput
from daq.reading import time_text
from daq.views.dashboard.deaths import Witness
from daq.views.dashboard.history import History
from daq.views.subscriber.board import Board
from rigs.support import ROOT
from tests.views.dashboard.payloads import comparison, event, health, reading
from tests.views.dashboard.test_board import NOW, Wall


class Watched(Wall):
    def __init__(self):
        super().__init__()
        self.witness = Witness(self.board)
        self.send("health", health(time=time_text(NOW + 2)))

    def passes(self, seconds):
        for _ in range(seconds):
            self.uptime_s += 1
            for past in self.witness.look(NOW + self.uptime_s):
                self.history.add_event(past)
        return [(past.time, past.kind) for past in self.history.recent_events]


@pytest.fixture
def wall():
    return Watched()


def test_a_broker_that_is_stopped_makes_no_station_offline(wall):
    def shown():
        return wall.station()["offline"], wall.station()["health"].get("no_broker"), wall.card()["state"]

    wall.send("status", "offline")  # Mosquitto sends each will as it stops, and keeps it
    wall.passes(1)
    wall.board.disconnected("the connection was lost")
    assert (wall.passes(100), shown()) == ([], (False, True, "no broker"))
    wall.board.connected()
    wall.send("status", "offline", retained=True)
    assert (wall.passes(10), shown()) == ([], (False, True, "no broker"))
    assert (wall.passes(30), shown()) == ([(NOW + 2, "station_lost")], (True, None, "station offline"))


@pytest.mark.parametrize("will", [True, False])
def test_a_stations_death_is_one_event_at_its_last_word(wall, will):
    if will:
        wall.send("status", "offline")
    assert wall.passes(10 if will else 40) == [(NOW + 2, "station_lost")]
    wall.board.disconnected("the connection was lost")
    wall.board.connected()
    assert wall.station()["offline"] == will
    wall.witness = Witness(wall.board)  # as after a restart
    assert wall.passes(100) == [(NOW + 2, "station_lost")]
    assert wall.state()["events"][0]["bad"]


def test_an_unclean_start_is_marked_and_is_on_the_wall_for_a_day(wall):
    for unclean in (0, 1):
        start = json.loads(event(NOW + unclean, unclean)) | {"kind": "started", "data": {"unclean": unclean}}
        wall.send("event", json.dumps(start), NOW + 1)
    assert [row["bad"] for row in wall.state()["events"]] == [True, False]
    start = {"unclean": 1, "started": time_text(NOW), "last_row": time_text(NOW - 600)}
    wall.send("health", health(time=time_text(NOW + 86000), **start))
    assert "no rows for the 10 min" in wall.station()["health"]["unclean"]["message"]
    wall.send("health", health(time=time_text(NOW + 87000), **start))
    assert "unclean" not in wall.station()["health"]


def test_a_station_that_was_stopped_has_said_so_itself(wall):
    wall.send("health", health("stopped"))
    wall.send("status", "offline")
    assert wall.passes(100) == []


@pytest.mark.parametrize(("age_s", "state"), [(5, "unknown"), (600, "silent")])
def test_a_kept_run_is_not_called_running_until_it_is_heard(wall, age_s, state):
    wall.send("run/oil", comparison(time=time_text(NOW - age_s)), retained=True)
    assert [(run["state"], run["end"]) for run in wall.station()["runs"]] == [(state, None)]
    wall.send("run/oil", comparison(time=time_text(NOW)))
    assert wall.station()["comparison"]["state"] == "running"


def test_each_bench_has_its_run_and_an_unparked_bath_stays_on_the_wall(wall):
    wall.send("health", health(interval_s=3600))
    wall.send("run/oil", comparison("failed", bench="oil", time=time_text(NOW), parking="not_parked"))
    wall.send("run/a-rehearsal", comparison(bench="a-rehearsal", simulated=1, time=time_text(NOW + 1)))
    assert [run["bench"] for run in wall.station()["runs"]] == ["oil", "a-rehearsal"]
    assert wall.passes(40) == [(NOW + 1, "run_lost"), (NOW, "run_failed")]
    assert [run["parking"] for run in wall.station(NOW + 10 * 86400)["runs"]] == ["not_parked"]


def count(board, *seqs, start=NOW):
    for seq in seqs:
        board.take("t90/lab/channel/bath/reading", reading(start + seq, seq=seq).encode(), NOW + 9999)


def gaps(history):
    history.tell_gaps(NOW + 99_999)
    return [past.message.split(";")[0] for past in reversed(history.recent_events) if past.seq < 0]


def test_a_gap_is_told_but_repeats_and_a_new_count_are_none(wall):
    count(wall.board, 7, 8, 7, 8, 9)
    count(wall.board, 1, 2, start=NOW + 100)
    wall.send("channel/bath/latest", reading(NOW + 150, seq=50))
    assert gaps(wall.history) == []
    count(wall.board, 6, 6, 7, start=NOW + 100)
    for seq in (1, 3):
        wall.send("event", event(NOW + 200 + seq, seq), NOW + 300)
    assert gaps(wall.history) == [
        "a gap in the readings: seq 3 to 5 did not arrive",
        "a gap in the events: seq 2 did not arrive",
    ]


@pytest.mark.parametrize(("resumed_at", "told"), [(1003, "after a power cut"), (1004, "did not arrive")])
def test_numbers_skipped_after_a_power_cut_are_not_called_lost(wall, resumed_at, told):
    count(wall.board, 1, 2, resumed_at)
    wall.history.tell_gaps(NOW + 9999 + 1)
    data = {"unclean": 1, "skipped_seqs": {"bath": 1000}}
    for _ in range(2):
        wall.send("event", json.dumps(json.loads(event(NOW + 500)) | {"kind": "started", "data": data}))
    count(wall.board, resumed_at + 10)
    first, second = gaps(wall.history)
    assert (first.endswith(told), second.endswith("did not arrive")) == (True, True)


def test_a_gap_that_the_backlog_fills_is_told_as_filled(wall):
    count(wall.board, 1, 5, 2, 6, 3)
    assert len(gaps(wall.history)) == 1
    count(wall.board, 4)
    assert "the gap in the readings is filled: seq 2 to 4 came late" in gaps(wall.history)


@pytest.mark.parametrize(
    ("stored", "told"),
    [("format-2/subscribers/history.sqlite", []), ("format-3/history.sqlite", ["3 to 9"])],
)
async def test_a_gap_while_the_dashboard_was_stopped_is_told(tmp_path, stored, told):
    path = shutil.copy(ROOT / "tests/fixtures" / stored, tmp_path / "kept")
    for seqs in ((10, 11), (20,)):
        history = History.in_file(path, 10)
        count(Board("broker:1883", history), *seqs)
        await history.close()
    assert gaps(history) == [
        f"a gap in the readings: seq {each} did not arrive" for each in [*told, "12 to 19"]
    ]


async def test_a_full_disk_does_not_keep_the_dashboard_from_starting(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "mkdir", full)
    history = History.in_file(tmp_path / "new" / "kept", 10)
    assert "No space left" in history.problem
    await history.close()


def test_an_sqlite_that_is_too_old_is_named(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    with pytest.raises(BadInput, match=r"needs SQLite 3\.32"):
        History.in_memory()
