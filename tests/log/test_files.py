"""Syncs, compression, and files that another program saves over."""

import errno
import gzip
import os
import threading
from collections import Counter

import pytest

from daq.log import appender, layout, syncing, writer, writer_state
from daq.log.compression import compress
from daq.log.retention import compress_old_days
from daq.system.locks import is_locked
from rigs.logs import DAY, NOON, add, logged, logged_seqs, open_log
from rigs.support import until


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(writer, "_TICK_S", 0.01)
    monkeypatch.setattr(appender, "_SAVING_S", 0.001)


def told(directory, kind):
    return [event for event in layout.events(directory) if event["kind"] == kind]


async def test_a_row_costs_one_sync(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_ino))
    async with open_log(tmp_path, sync_s=0.1) as log:
        for seq in range(1, 6):
            before = len(synced)
            add(log)
            await log.acknowledge({log.streams["bath"]: seq})
            inode = (tmp_path / "bath/2026-03-01.csv").stat().st_ino
            await until(lambda before=before, inode=inode: inode in synced[before:])
            if seq == 2:  # the new files and their folders are behind us
                start = len(synced)
        assert Counter(synced[start:]) == {inode: 3}


async def test_a_long_sync_interval_still_syncs_at_the_end(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_ino))
    async with open_log(tmp_path, sync_s=3600) as log:
        add(log, 3)
        await log.flush()
        assert synced == []
    assert {(tmp_path / name).stat().st_ino for name in ("bath/2026-03-01.csv", "station.cursor")} <= {
        *synced
    }


async def test_a_failed_sync_is_an_event_and_so_is_its_end(tmp_path, monkeypatch):
    def failing(file):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    async with open_log(tmp_path, sync_s=0.1) as log:
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", failing)
            add(log)
            await until(lambda: told(tmp_path, "log_failed"))
        await until(lambda: told(tmp_path, "log_recovered"))
    (failure,) = told(tmp_path, "log_failed")
    assert "cannot be synced to the disk (Input/output error)" in failure["message"]


async def test_a_sync_that_never_returns_is_a_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(syncing, "_OVERDUE_S", 0.01)
    reading, writing = os.pipe()
    monkeypatch.setattr(os, "fsync", lambda file: os.read(reading, 1))
    async with open_log(tmp_path, sync_s=0.1):
        await until(lambda: told(tmp_path, "log_failed"))
        os.close(writing)
    os.close(reading)


SPREADSHEETS = {
    "unchanged": lambda text: text.encode(),
    "semicolons": lambda text: (
        text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig")
    ),
    "quoted": lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.split()).encode(),
    "unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "sorted": lambda text: "\n".join(sorted(text.split(), reverse=True)).encode(),
}


@pytest.mark.parametrize("saved", SPREADSHEETS.values(), ids=SPREADSHEETS)
async def test_rows_that_a_spreadsheet_saves_over_are_written_again(tmp_path, saved):
    path = tmp_path / "bath/2026-03-01.csv"
    async with open_log(tmp_path) as log:
        add(log, 3)
        await log.flush()
        opened = saved(path.read_text())
        add(log, 4)
        await log.flush()
        path.write_bytes(opened)
        add(log)
    assert path.read_bytes() == opened
    path.unlink()
    assert logged_seqs(tmp_path) == [4, 5, 6, 7, 8]
    assert [event["data"] for event in told(tmp_path, "log_changed")] == [
        {"restored_rows": 4, "lost_rows": 0}
    ]
    assert [entry["seq"] for entry in log.released if "valid" in entry] == list(range(1, 9))


async def test_a_file_saved_after_midnight_is_mended_as_far_as_memory_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_state, "_RECENT_ROWS", 100)
    path = tmp_path / "bath/2026-03-01.csv"
    async with open_log(tmp_path) as log:
        add(log, 10)
        await log.flush()
        opened = path.read_bytes()
        add(log, 140)
        add(log, 20, time=NOON + DAY)
        await log.flush()
        path.write_bytes(opened)
        await until(lambda: told(tmp_path, "log_changed"))
        add(log, time=NOON + DAY)
    assert logged_seqs(tmp_path) == [*range(1, 11), *range(71, 172)]
    assert (told(tmp_path, "log_changed")[0]["data"]["lost_rows"], log.state.lost) == (60, 60)


async def test_a_file_saved_over_between_two_runs_is_told_of(tmp_path):
    async with open_log(tmp_path) as log:
        add(log, 7)
    path = tmp_path / "bath/2026-03-01.csv"
    path.write_text("\n".join(path.read_text().split()[:4]).replace(",", ";"))
    async with open_log(tmp_path):
        pass
    assert "readings 4 to 7 of the last run are not in the log" in told(tmp_path, "warning")[0]["message"]


async def test_old_days_are_compressed_whole_and_still_serve_as_a_backlog(tmp_path):
    async with open_log(tmp_path) as log:
        for day in range(5):
            add(log, 20, time=NOON + day * DAY)
    before = logged(tmp_path)
    compress_old_days(log.streams["bath"], 1, NOON + 4 * DAY, delivered_seq=45)
    third = tmp_path / "bath/2026-03-03.csv"
    layout.compressed(third).write_bytes(gzip.compress(third.read_bytes()))  # as the user's gzip would
    third.unlink()
    assert [path.suffix for path in sorted((tmp_path / "bath").iterdir())] == [".gz"] * 3 + [".csv"] * 2
    assert logged(tmp_path) == before
    async with open_log(tmp_path) as log:
        seqs = [5]
        while entries := await log.after(log.streams["bath"], seqs[-1], 7):
            seqs += [entry["seq"] for entry in entries]
        assert seqs == list(range(5, 101))
        add(log)  # by a clock that was stepped back to a compressed day
    assert logged_seqs(tmp_path) == [*range(1, 21), 101, *range(21, 101)]


@pytest.mark.parametrize(("delivered_seq", "now", "packed"), [(1, 9, 1), (3, 2, 1), (3, 9, 3), (3, 1, 0)])
async def test_compression_waits_for_the_broker_and_the_calendar(tmp_path, delivered_seq, now, packed):
    async with open_log(tmp_path) as log:
        for day in range(3):
            add(log, time=NOON + day * DAY)
    compress_old_days(log.streams["bath"], 1, NOON + now * DAY, delivered_seq)
    assert len(list(tmp_path.glob("bath/*.gz"))) == packed


def test_compression_never_replaces_another_copy_of_the_day(tmp_path):
    (path := tmp_path / "2026-03-01.csv").write_text("one row\n")
    layout.compressed(path).write_bytes(whole := gzip.compress(b"one row\nand another\n"))
    with pytest.raises(OSError, match="differs"):
        compress(path, 1, threading.Lock())
    assert (path.read_text(), layout.compressed(path).read_bytes()) == ("one row\n", whole)


async def test_anyone_can_tell_whether_a_daemon_holds_a_directory(tmp_path):
    assert not is_locked(tmp_path / "logs")
    assert not (tmp_path / "logs").exists()
    async with open_log(tmp_path / "logs"):
        assert is_locked(tmp_path / "logs")
    assert not is_locked(tmp_path / "logs")
