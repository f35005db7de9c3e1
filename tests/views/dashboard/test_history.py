"""The history file, by a clock that the test gives."""

import math
import random
import shutil
import sqlite3

import pytest

from daq.errors import BadInput
from daq.views.dashboard.history import History
from daq.views.dashboard.history_file import DAY_S, HistoryFile
from daq.views.dashboard.records import Entry, PastEvent, Series
from daq.views.subscriber.messages import ReadingMessage
from rigs.support import ROOT
from tests.views.dashboard.payloads import reading

NOW = 1_772_366_400
BATH = Series("lab", "bath")


def entries(start, end, step_s):
    return [Entry(time, 20 + math.sin(time / 5000), 1, 3 * step_s) for time in range(start, end, step_s)]


def past_event(time):
    return PastEvent(time, "lab", 1, "stable", "bath", "the bath is stable", time)


@pytest.fixture
def file():
    kept = HistoryFile(None, 10**9)
    yield kept
    kept.close()


@pytest.mark.parametrize("span_s", [300, 3600, 6 * 3600, DAY_S, 3 * DAY_S])
def test_any_period_shows_real_readings_with_the_spike_and_no_false_gap(file, span_s):
    made = entries(NOW - 3 * DAY_S, NOW - 400, 30) + entries(NOW - 400, NOW, 2)
    made[-20], made[-50] = made[-20]._replace(t90_c=99), made[-50]._replace(t90_c=-5)
    file.add({BATH: random.Random(1).sample(made * 2, 2 * len(made))}, [], NOW)
    points = file.points(BATH, NOW - span_s, NOW)
    assert {point[:2] for point in points} <= {entry[:2] for entry in made if entry.time >= NOW - span_s}
    assert {99, -5} <= {point.t90_c for point in points}
    assert 100 <= len(points) <= 600
    assert points[0].time < NOW - 0.98 * span_s


def test_a_gap_stays_a_gap(file):
    made = entries(NOW - 7 * DAY_S, NOW - 4 * DAY_S, 300) + entries(NOW - 3 * DAY_S, NOW, 300)
    file.add({BATH: made}, [], NOW)
    [gap] = [point for point in file.points(BATH, NOW - 7 * DAY_S, NOW) if point.t90_c is None]
    assert gap.time == pytest.approx(NOW - 4 * DAY_S, abs=3000)


@pytest.mark.parametrize("clock_error_s", [0, 365 * DAY_S, -365 * DAY_S])
def test_thirty_days_are_kept_even_by_a_wrong_clock(file, clock_error_s):
    events = [past_event(NOW - days * DAY_S) for days in (39, 30, 0)]
    file.add({BATH: entries(NOW - 40 * DAY_S, NOW, 3600)}, events, NOW)
    file.prune(NOW + clock_error_s)
    file.prune(NOW)
    assert 30 <= (NOW - file.points(BATH, 0, NOW)[0].time) / DAY_S < 31
    assert file.events(0, NOW, 10) == events[:0:-1]


def test_at_its_limit_the_file_loses_detail_and_keeps_the_overview(tmp_path):
    file = HistoryFile(tmp_path / "kept", 300_000)
    for start in range(NOW - 10 * DAY_S, NOW, DAY_S // 8):
        file.add({BATH: entries(start, start + DAY_S // 8, 60)}, [], start + DAY_S // 8)
    points = file.points(BATH, 0, NOW)
    file.close()
    assert (tmp_path / "kept").stat().st_size < 400_000  # unbounded, it takes over 1 MB
    assert points[0].time < NOW - 9.9 * DAY_S
    assert None not in [point.t90_c for point in points]


async def test_what_cannot_be_written_is_told_and_written_later(tmp_path):
    history = History.in_file(tmp_path / "kept", 10)
    history._file._db.execute("PRAGMA query_only = 1")
    history.reading("lab", "bath", ReadingMessage.model_validate_json(reading(NOW)), 10, NOW)
    await history.save(NOW)
    assert "cannot be written" in history.problem
    history._file._db.execute("PRAGMA query_only = 0")
    await history.close()
    again = History.in_file(tmp_path / "kept", 10)
    assert await again.points(BATH, NOW - 1, NOW + 1) == [(NOW, 24.6126814, 1.34)]
    await again.close()


async def test_another_file_is_refused_and_left_as_it_is(tmp_path):
    (tmp_path / "text").write_text("time,t90_c\n" * 100)
    other = sqlite3.connect(tmp_path / "database")
    other.execute("CREATE TABLE precious (x)")
    other.close()
    history = History.in_file(tmp_path / "busy", 10)
    for name, reason in {"text": "not a database", "database": "not a history", "busy": "is using"}.items():
        before = (tmp_path / name).read_bytes()
        with pytest.raises(BadInput, match=reason):
            History.in_file(tmp_path / name, 10)
        assert (tmp_path / name).read_bytes() == before
    await history.close()


async def test_a_stored_history_opens(tmp_path):
    path = shutil.copy(ROOT / "tests/fixtures/format-2/subscribers/history.sqlite", tmp_path / "kept")
    history = History.in_file(path, 10)
    assert await history.series() == [BATH, BATH._replace(simulated=True)]
    assert await history.points(BATH, 0, NOW) == [(NOW - 2, 24.6126814, 1.34), (NOW, 24.6127, 1.34)]
    assert history.recent_events == [past_event(NOW)]
    await history.close()
