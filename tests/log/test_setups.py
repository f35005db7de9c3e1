"""The record of the set-up stays right, whatever happens to the disk."""

import errno
import json
import os
from math import inf
from unittest import mock

import pytest

from daq.log import layout
from daq.log.retention import compress_old_days, prune
from daq.log.setup_file import SetupFile
from daq.log.setups import Setup, at_seq, between, read_setups
from daq.reading import time_text
from rigs.logs import DAY, NOON, add, logged_seqs, open_log


def in_cell(serial, **more):
    return {"monitors": {"cell": {"serial": serial}}, **more}


def place(log, serial, time=NOON, **more):
    stream = log.streams["bath"]
    stream.setup = Setup(stream.seq + 1, time, in_cell(serial, **more)).line()


def cells(directory):
    """The cell of each logged row."""
    setups = read_setups(directory / "bath")
    return "".join(
        at_seq(setups, seq).section("monitors")["cell"]["serial"] for seq in logged_seqs(directory)
    )


async def visit(directory, serials):
    async with open_log(directory) as log:
        for serial in serials:
            place(log, serial)
            add(log, 2)
    return directory / "bath" / layout.SETUPS_FILE


async def test_each_row_has_the_set_up_of_its_time_and_a_restart_adds_no_line(tmp_path):
    await visit(tmp_path, "ABA")
    path = await visit(tmp_path, "AC")
    assert cells(tmp_path) == "AABBAAAACC"
    assert [json.loads(line)["seq"] for line in path.read_text().splitlines()] == [1, 3, 5, 9]


async def test_no_row_is_written_before_its_line_is(tmp_path):
    await visit(tmp_path, "A")
    async with open_log(tmp_path) as log:
        with mock.patch.object(SetupFile, "_record", side_effect=OSError(errno.ENOSPC, "No space")):
            for serial in "BC":
                place(log, serial)
                add(log, 2)
            await log.flush()
            assert (cells(tmp_path), bool(log.state.write_failure)) == ("AA", True)
    assert cells(tmp_path) == "AABBCC"


async def test_a_change_is_on_the_disk_before_its_rows_are_written(tmp_path):
    path, rows_at_sync = await visit(tmp_path, "A"), []

    def fsync(file):
        if os.path.samestat(os.fstat(file), path.stat()) and b'"B"' in path.read_bytes():
            rows_at_sync.append(logged_seqs(tmp_path))

    with mock.patch.object(os, "fsync", fsync):
        await visit(tmp_path, "B")
    assert rows_at_sync[0] == [1, 2]


@pytest.mark.parametrize("again", "ABC")
async def test_a_line_whose_rows_were_lost_does_not_cover_the_rows_that_get_their_seqs(tmp_path, again):
    with (await visit(tmp_path, "A")).open("ab") as file:
        file.write(Setup(4, NOON, in_cell("B")).line())
    await visit(tmp_path, again * 2)
    assert cells(tmp_path) == "AA" + again * 4


@pytest.mark.parametrize("torn", [b'{"seq":3,"ti', b"\0" * 40])
async def test_a_torn_line_is_dropped(tmp_path, torn):
    with (await visit(tmp_path, "A")).open("ab") as file:
        file.write(torn)
    assert [each.in_doubt_until for each in read_setups(tmp_path / "bath")] == [-inf]
    await visit(tmp_path, "B")
    assert cells(tmp_path) == "AABB"
    assert [each.in_doubt_until for each in read_setups(tmp_path / "bath")] == [-inf, -inf]


async def test_a_damaged_line_puts_the_rows_that_it_may_have_covered_in_doubt(tmp_path):
    path = await visit(tmp_path, "ABC")
    path.write_bytes(path.read_bytes().replace(b'"B"', b'"B'))
    assert [each.in_doubt_until for each in read_setups(tmp_path / "bath")] == [inf, -inf]


async def test_a_record_that_is_deleted_comes_back_for_this_run_and_earlier_rows_are_in_doubt(tmp_path):
    path = await visit(tmp_path, "A")
    async with open_log(tmp_path) as log:
        for serial in "BC":
            place(log, serial)
            add(log, 2)
        await log.flush()
        path.unlink()
    found = [(each.seq, each.in_doubt_until) for each in read_setups(tmp_path / "bath")]
    assert found == [(0, inf), (3, -inf), (5, -inf)]


async def test_pruning_and_compressing_leave_it_alone(tmp_path):
    async with open_log(tmp_path) as log:
        for day, serial in enumerate("AABCC"):
            place(log, serial)
            add(log, 1, time=NOON + day * DAY)
        await log.flush()
        prune(log.streams["bath"].files, 3, NOON + 4 * DAY, 5)
        compress_old_days(log.streams["bath"], 1, NOON + 4 * DAY, 5)
    assert cells(tmp_path) == "ABCC"


async def test_the_meta_of_an_older_log_is_kept_before_it_is_replaced(tmp_path):
    async with open_log(tmp_path) as log:
        add(log, 2)
        log.store_meta("bath", in_cell("A"))
    (tmp_path / layout.EVENTS).mkdir(exist_ok=True)
    events = [
        {"time": time_text(NOON + n), "kind": kind} for n, kind in enumerate(("started", "reloaded", "x"))
    ]
    (tmp_path / layout.EVENTS / "2026-03-01.jsonl").write_text("".join(json.dumps(e) + "\n" for e in events))
    async with open_log(tmp_path) as log:
        log.store_meta("bath", in_cell("B"))
    await visit(tmp_path, "B")
    assert cells(tmp_path) == "AABB"
    assert [each.in_doubt_until for each in read_setups(tmp_path / "bath")] == [NOON + 1, -inf]


def test_only_what_a_point_depends_on_makes_another_set_up(tmp_path):
    records = [
        {"instrument": {"identity": "one"}, "monitors": {"alarms": {"high_c": 1}}},
        {"instrument": {}, "monitors": {"alarms": {"high_c": 2}}},
        {"instrument": {"identity": "one", "not_read_back": ["X?"]}, "monitors": {}},
        {"instrument": {}, "monitors": {}},
        {"instrument": {"identity": "two"}, "monitors": {}},
        {"instrument": {"identity": "two"}, "monitors": {"compare_to": "ref"}},
    ]
    lines = [Setup(seq, 100 * seq, values).line() for seq, values in enumerate(records, 1)]
    (tmp_path / layout.SETUPS_FILE).write_bytes(b"".join(lines))
    setups = read_setups(tmp_path)
    assert [each.time for each in setups] == [100, 500, 600]
    assert setups[1].differences(records[5]) == ["monitors.compare_to"]
    assert [each.time for each in between(setups, 499, 600)] == [100, 500]
    assert [each.time for each in between(setups, 500, 700)] == [500, 600]
