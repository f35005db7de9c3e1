import asyncio
import errno
import json
import os
import shutil
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import BadInput
from daq.log import layout
from daq.log import writer as log_module
from daq.log.appender import Appender
from daq.log.day_files import DayFiles
from daq.log.retention import prune
from daq.log.rows import RowFormat
from daq.reading import FIELDS, Reading
from rigs.logs import DAY, NOON, add, logged, logged_seqs, open_log, unreadable
from rigs.needs import posix_only
from rigs.support import until


def kinds(directory):
    return [event["kind"] for event in layout.events(directory)]


def readings(log):
    return [entry["seq"] for entry in log.released if "valid" in entry]


async def everything_after(log, seq):
    found = []
    while entries := await log.after(log.streams["bath"], seq, 7):
        found += [entry["seq"] for entry in entries]
        seq = found[-1]
    return found


@pytest.fixture
def full_disk(monkeypatch):
    """An event that, while set, makes every append fail."""
    full = threading.Event()
    append = Appender.append

    def failing(self, rows):
        if full.is_set():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return append(self, rows)

    monkeypatch.setattr(Appender, "append", failing)
    return full


async def test_a_reading_is_in_the_file_before_it_is_released(tmp_path):
    seen = []
    async with open_log(tmp_path) as log:
        log.on_release = lambda stream, entry: seen.append(entry["seq"] in logged_seqs(tmp_path))
        add(log, 50)
    assert seen == [True] * 50
    assert (tmp_path / "bath/2026-03-01.csv").read_text().splitlines()[0] == ",".join(FIELDS)
    assert json.loads((tmp_path / "format.json").read_text()) == {"format": 3}


async def test_rows_are_synced_without_waiting_for_the_end(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_ino))
    async with open_log(tmp_path) as log:
        add(log)
        await until(lambda: log.released)
        folders = [] if sys.platform == "win32" else ["bath"]  # Windows syncs none
        inodes = {(tmp_path / name).stat().st_ino for name in (*folders, "bath/2026-03-01.csv")}
        await until(lambda: inodes <= set(synced))


@pytest.mark.parametrize("tail", [b"2026-03-01T12:00:00.000000Z,lab,bath,4,ok,1,24.6", b"\0" * 9000, b"\xc2"])
async def test_a_torn_row_is_set_aside_and_seq_carries_on(tmp_path, tail):
    async with open_log(tmp_path) as log:
        add(log, 3)
    with (tmp_path / "bath/2026-03-01.csv").open("ab") as file:
        file.write(tail)
    async with open_log(tmp_path) as log:
        add(log, 2, time=NOON + DAY)
    assert logged_seqs(tmp_path) == [1, 2, 3, 4, 5]
    assert (tmp_path / "bath/2026-03-01.csv").read_bytes().endswith(b"\n")
    assert (tmp_path / "bath/2026-03-01.csv.torn").read_bytes() == tail + b"\n"


async def test_a_torn_header_is_written_again(tmp_path):
    (tmp_path / "bath").mkdir()
    (tmp_path / "bath/2026-03-01.csv").write_text("time,stat")
    async with open_log(tmp_path) as log:
        add(log, 2)
    assert logged_seqs(tmp_path) == [1, 2]


async def test_a_file_saved_again_by_a_spreadsheet_is_left_as_it_is(tmp_path):
    async with open_log(tmp_path) as log:
        add(log, 3)
    path = tmp_path / "bath/2026-03-01.csv"
    saved = path.read_bytes().replace(b",", b";").rstrip()
    path.write_bytes(saved)
    async with open_log(tmp_path) as log:
        add(log)
    assert path.read_bytes() == saved
    assert ",bath,4," in (tmp_path / "bath/2026-03-01_2.csv").read_text()


@pytest.mark.parametrize("damage", [b"", b"\xff" * 300, b"bath 99999 99999 00000000".ljust(127) + b"\n"])
async def test_a_damaged_cursor_sends_everything_again(tmp_path, damage):
    async with open_log(tmp_path) as log:
        add(log, 3)
        await log.acknowledge({log.streams["bath"]: 2})
    (tmp_path / layout.CURSOR_FILE).write_bytes(damage)
    async with open_log(tmp_path) as log:
        assert (log.streams["bath"].acknowledged, log.streams["bath"].seq) == (0, 3)


async def test_seq_carries_on_where_the_logs_were_deleted(tmp_path):
    async with open_log(tmp_path) as log:
        add(log, 3)
    shutil.rmtree(tmp_path / "bath")
    async with open_log(tmp_path) as log:
        add(log)
    assert logged_seqs(tmp_path) == [4]


async def test_a_directory_moved_while_running_is_made_again_and_locked(tmp_path, monkeypatch):
    monkeypatch.setattr(log_module, "_TICK_S", 0.01)
    async with open_log(tmp_path / "logs") as log:
        add(log, 2)
        await log.flush()
        (tmp_path / "logs").rename(tmp_path / "old")
        add(log)
        await until((tmp_path / "logs/format.json").exists)
        with pytest.raises(BadInput, match="another t90"):
            await open_log(tmp_path / "logs").__aenter__()
    assert (logged_seqs(tmp_path / "old"), logged_seqs(tmp_path / "logs")) == ([1, 2], [3])


async def test_midnight_a_stepped_clock_and_new_columns_lose_nothing(tmp_path):
    async with open_log(tmp_path) as log:
        for day in (0, 1, 0, 4000, 1):
            add(log, 10, time=NOON + day * DAY)
        add(log, 10, time=NOON + DAY, extra={"t68_c": 1.5})
        add(log, 10, time=NOON + DAY)
    names = [path.stem for path in layout.day_files(tmp_path / "bath")]
    assert names == ["2026-03-01", "2026-03-02", "2026-03-02_2", "2026-03-02_3", "2037-02-11"]
    assert sorted(logged_seqs(tmp_path)) == list(range(1, 71))
    (tmp_path / layout.CURSOR_FILE).unlink()
    async with open_log(tmp_path) as log:
        assert log.streams["bath"].seq == 70
        for start in (0, 15, 39, 69, 70):
            assert await everything_after(log, start) == list(range(start + 1, 71))


async def test_a_damaged_row_in_the_middle_costs_that_row_alone(tmp_path):
    async with open_log(tmp_path) as log:
        add(log, 30)
    path = tmp_path / "bath/2026-03-01.csv"
    path.write_bytes(path.read_bytes().replace(b"bath,15,ok", b"bath,15\0\0\0"))
    async with open_log(tmp_path) as log:
        assert await everything_after(log, 0) == [n for n in range(1, 31) if n != 15]


async def test_a_second_daemon_and_a_newer_format_are_refused(tmp_path):
    async with open_log(tmp_path):
        with pytest.raises(BadInput, match="another t90 is already logging here"):
            await open_log(tmp_path).__aenter__()
    (tmp_path / "format.json").write_text('{"format": 4}')
    with pytest.raises(BadInput, match="newer t90"):
        await open_log(tmp_path).__aenter__()


async def test_a_full_disk_holds_rows_counts_what_it_drops_and_keeps_releasing(tmp_path, full_disk, caplog):
    async with open_log(tmp_path, buffer_rows=100) as log:
        add(log, 5)
        await log.flush()
        full_disk.set()
        add(log)
        await until(lambda: "THE LOG CANNOT BE WRITTEN" in caplog.text)
        add(log, 149)
        assert readings(log) == list(range(1, 156))
        assert await everything_after(log, 0) == list(range(1, 156))
        full_disk.clear()
        await until(lambda: "log_recovered" in kinds(tmp_path))
        add(log)
    # The event that tells of the failure takes one of the hundred places.
    assert logged_seqs(tmp_path) == [*range(1, 105), 156]
    assert kinds(tmp_path) == ["log_failed", "log_dropping", "log_recovered"]
    assert list(layout.events(tmp_path))[-1]["data"] == {"dropped_rows": 51}
    assert caplog.text.count("No space left") == 1


async def test_a_channel_that_cannot_be_written_costs_no_other_a_row(tmp_path, caplog):
    (tmp_path / "cell").touch()
    async with open_log(tmp_path, ["bath", "cell"], buffer_rows=100) as log:
        add(log, channel="cell")
        await until(lambda: f"CANNOT BE WRITTEN to {tmp_path / 'cell'} " in caplog.text)
        add(log, 200, channel="cell")
        add(log, 50)
    assert logged_seqs(tmp_path) == list(range(1, 51))
    assert "201 rows could not be written" in caplog.text


async def test_a_backlog_gives_out_no_row_that_is_about_to_be_written(tmp_path):
    async with open_log(tmp_path) as log:
        add(log, 3)
        assert log.streams["bath"].held_after(0, 10) == []


@posix_only("way to delete a folder that is locked")
async def test_logs_deleted_just_before_the_end_still_get_their_calibration(tmp_path):
    async with open_log(tmp_path / "logs") as log:
        log.store(f"{layout.CALIBRATIONS}/abc.json", {"r_tpw_ohm": 25.5})
        await log.flush()
        shutil.rmtree(tmp_path / "logs")
        add(log, calibration="abc")
    assert layout.calibration(tmp_path / "logs", "abc") == {"r_tpw_ohm": 25.5}


async def test_a_disk_that_hangs_stalls_neither_acquisition_nor_publishing(tmp_path, monkeypatch):
    answer = threading.Event()
    append = Appender.append
    monkeypatch.setattr(Appender, "append", lambda self, rows: answer.wait() and append(self, rows))
    monkeypatch.setattr(log_module, "_STALLED_S", 0.01)
    async with open_log(tmp_path) as log:
        add(log, 20)
        await until(lambda: len(readings(log)) == 20)
        await asyncio.wait_for(log.acknowledge({log.streams["bath"]: 20}), 30)
        assert logged(tmp_path) == []
        monkeypatch.setattr(log_module, "_STALLED_S", 60)
        answer.set()
        await until(lambda: "log_recovered" in kinds(tmp_path))
    assert logged_seqs(tmp_path) == readings(log) == list(range(1, 21))


@given(
    st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), min_size=1),
    st.floats(allow_nan=False, allow_infinity=False),
)
def test_a_row_read_back_is_the_entry_that_was_written(serial, number):
    files = RowFormat(is_table=True)
    entry = Reading(NOON, "-lab", "bath", 1, ratio=number, thermometer=serial, calibration="12e4").record()
    row = files.row(entry)
    assert files.entry(row.header, row.line) == entry


async def test_text_cannot_become_a_formula(tmp_path):
    async with open_log(tmp_path) as log:
        add(log, thermometer='=HYPERLINK("x")', t90_c=-38.8)
    assert (logged(tmp_path)[0]["thermometer"], logged(tmp_path)[0]["t90_c"]) == (
        '\'=HYPERLINK("x")',
        "-38.8",
    )


@pytest.mark.parametrize(
    ("days_later", "delivered_seq", "left"),
    [(5, 6, [4, 5, 6]), (5, 1, [2, 3, 4, 5, 6]), (5000, 6, [4, 5, 6]), (1, 6, [1, 2, 3, 4, 5, 6])],
)
async def test_retention_spares_what_is_recent_or_undelivered(tmp_path, days_later, delivered_seq, left):
    async with open_log(tmp_path) as log:
        for day in range(6):
            add(log, time=NOON + day * DAY)
    prune(DayFiles(tmp_path / "bath"), 2, NOON + days_later * DAY, delivered_seq)
    assert logged_seqs(tmp_path) == left


async def test_retention_spares_a_file_that_it_cannot_read(tmp_path):
    async with open_log(tmp_path) as log:
        for day in range(4):
            add(log, time=NOON + day * DAY)
    with unreadable(tmp_path / "bath/2026-03-01.csv"):
        prune(DayFiles(tmp_path / "bath"), 1, NOON + 9 * DAY, delivered_seq=0)
    assert logged_seqs(tmp_path) == [1, 2, 3, 4]
