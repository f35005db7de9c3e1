"""Another program holds a file open, so that it cannot be written, renamed or deleted."""

import asyncio
import contextlib
import threading

import pytest

from daq.log import layout
from daq.log.retention import compress_old_days, prune
from daq.log.setups import Setup, at_seq, read_setups
from daq.system.errors import Held
from daq.system.files import append, replace_file
from rigs.logs import DAY, NOON, add, logged_seqs, open_log
from rigs.stations import channel, events, running, write_station
from rigs.support import until
from rigs.windows import AS_A_BACKUP, AS_EXCEL, held


def parts(folder):
    return [path.name for path in layout.day_files(folder / "bath")]


@pytest.mark.parametrize("change", [append, replace_file])
def test_a_brief_hold_is_waited_for_and_a_lasting_one_is_named(tmp_path, change):
    (path := tmp_path / "a").touch()
    with contextlib.ExitStack() as scanner:
        scanner.enter_context(held(path, AS_A_BACKUP))
        (letting_go := threading.Timer(0.05, scanner.close)).start()
        change(path, b"1\n")
        letting_go.join()
    with held(path), pytest.raises(Held, match="another program holds it open"):
        change(path, b"2\n")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"1\n"]


@pytest.mark.parametrize("sharing", [AS_EXCEL, AS_A_BACKUP])
async def test_rows_reach_the_disk_during_a_hold_and_after_a_restart_in_it(tmp_path, sharing):
    with contextlib.ExitStack() as holds:
        async with open_log(tmp_path) as log:
            add(log, 3)
            await until(lambda: logged_seqs(tmp_path) == [1, 2, 3])
            holds.enter_context(held(tmp_path / "bath/2026-03-01.csv", sharing))
            add(log, 2)
            await until(lambda: not log.state.held)
        holds.enter_context(held(tmp_path / "bath/2026-03-01_2.csv", sharing))
        async with open_log(tmp_path) as log:
            add(log, 2)
            await until(lambda: not log.state.held)
    assert parts(tmp_path) == ["2026-03-01.csv", "2026-03-01_2.csv", "2026-03-01_3.csv"]
    assert logged_seqs(tmp_path) == [1, 2, 3, 4, 5, 6, 7]


async def test_a_hold_on_every_file_costs_no_reading_and_shows_in_the_health(tmp_path):
    station, logs = write_station(tmp_path, channel("bath")), tmp_path / "logs"
    async with running(station):
        await until(lambda: logged_seqs(logs))
    with contextlib.ExitStack() as holds:
        for path in filter(lambda path: path.is_file(), logs.rglob("*")):
            holds.enter_context(held(path))
        before = len(logged_seqs(logs))
        async with running(station) as daemon:

            def problems():
                return {problem["key"] for problem in daemon.health()["problems"]}

            await until(lambda: len(logged_seqs(logs)) > before + 20)
            await until(lambda: {"log_held", "log_failed"} <= problems())
            holds.close()
            await until(lambda: not {"log_held", "log_failed"} & problems())
    assert logged_seqs(logs) == list(range(1, daemon.channels["bath"].latest.seq + 1))
    assert "another program holds it open" in events(tmp_path, "log_failed")[-1]["message"]


async def test_an_old_day_that_is_held_is_tidied_once_it_is_free(tmp_path):
    async with open_log(tmp_path) as log:
        for day in range(4):
            add(log, 2, time=NOON + day * DAY)
        await until(lambda: not log.state.held)
        stream, now = log.streams["bath"], NOON + 3 * DAY

        def tidy():
            prune(stream.files, 2, now, 8)
            compress_old_days(stream, 1, now, 8)

        with held(tmp_path / "bath/2026-03-01.csv"), held(tmp_path / "bath/2026-03-02.csv"):
            await asyncio.to_thread(tidy)
            assert logged_seqs(tmp_path) == list(range(1, 9))
        for _ in ("the plain file", "and its compressed copy"):
            await asyncio.to_thread(tidy)
    assert parts(tmp_path) == ["2026-03-02.csv.gz", "2026-03-03.csv", "2026-03-04.csv"]
    assert logged_seqs(tmp_path) == list(range(3, 9))


@pytest.mark.parametrize("sharing", [AS_EXCEL, AS_A_BACKUP])
async def test_a_change_of_set_up_is_on_record_while_the_record_is_held(tmp_path, sharing):
    async def visit(serials):
        async with open_log(tmp_path) as log:
            stream = log.streams["bath"]
            for serial in serials:
                stream.setup = Setup(stream.seq + 1, NOON, {"cell": {"serial": serial}}).line()
                add(log, 2)
                await until(lambda: not log.state.held)

    def cells():
        setups = read_setups(tmp_path / "bath")
        return "".join(at_seq(setups, seq).section("cell")["serial"] for seq in logged_seqs(tmp_path))

    await visit("A")
    with held(record := tmp_path / "bath" / layout.SETUPS_FILE, sharing):
        await visit("ABC")
        await visit("B")
    assert cells() == "AAAABBCCBB"
    await visit("BA")
    assert cells() == "AAAABBCCBBBBAA"
    assert list(record.parent.glob("*.jsonl")) == [record] and len(record.read_bytes().splitlines()) == 5
