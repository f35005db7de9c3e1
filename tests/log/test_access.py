"""A log under systemd's unit, in the hands of root, and in those of a user who may not touch it."""

import contextlib
import errno
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import pytest

from daq.errors import BadInput
from daq.log import disk
from daq.log.access import require_writable
from rigs.logs import add, open_log
from rigs.stations import channel, running, write_station
from rigs.support import ROOT, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no systemd and no root")

OWNER, STRANGER = 4321, 4322


@pytest.fixture
def under_the_unit(monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/t90/lab")


@pytest.fixture
def open_folder():
    """A folder that every user can reach, as pytest's own are not."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


@contextlib.contextmanager
def without_privileges():
    """Root, whom no permission stops, becomes a stranger for the block."""
    if is_root := not os.geteuid():
        os.setresuid(STRANGER, STRANGER, 0)
    try:
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)


@pytest.mark.parametrize("temporary", ["/tmp", "/var/tmp", "/dev/shm"])
def test_the_service_refuses_a_log_that_systemd_would_delete(t90, tmp_path, under_the_unit, temporary):
    logs = Path(temporary, f"t90-{tmp_path.name}-{os.getpid()}")
    (tmp_path / "link").symlink_to(logs)
    station = write_station(tmp_path, '[log]\ndirectory = "link"', channel("bath"))
    outcome = t90("run", station, "--simulate", "--for", "1s")
    assert (outcome.status, logs.exists()) == (2, False)
    assert "systemd deletes" in outcome.err


async def test_a_read_only_folder_is_told_with_the_line_for_the_unit(tmp_path, monkeypatch):
    refusing = mock.Mock(side_effect=OSError(errno.EROFS, "Read-only file system"))
    async with open_log(tmp_path) as log:
        monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/t90/lab")
        with mock.patch("daq.log.appender.append", refusing):
            add(log)
            await until(lambda: log.state.write_failure)
            assert f"ReadWritePaths={tmp_path.resolve()}" in log.state.write_failure
    with (
        mock.patch.object(disk, "lock_folder", refusing),
        pytest.raises(BadInput, match="ReadWritePaths=/srv/x "),
    ):
        disk.Disk(Path("/srv/x"), 1, print)


@pytest.mark.parametrize("exists", [True, False])
async def test_what_root_makes_in_a_log_gets_the_logs_owner(tmp_path, exists):
    if os.geteuid():
        pytest.skip("only root can give a file away")
    logs = tmp_path / "home/a/logs"
    owned = logs if exists else tmp_path / "home"
    owned.mkdir(parents=True)
    os.chown(owned, OWNER, OWNER)
    station = write_station(tmp_path, f'[log]\ndirectory = "{logs}"', channel("bath"))
    async with running(station):
        await until(lambda: [path.stat().st_uid for path in logs.glob("bath/*.csv")] == [OWNER])
        (logs / "link").symlink_to(station)
        (logs / "same").hardlink_to(tmp_path / "sprt.toml")
    made = [path for path in owned.rglob("*") if path.name not in ("link", "same")]
    assert {(path.stat().st_uid, path.stat().st_gid) for path in made} == {(OWNER, OWNER)}
    assert (station.stat().st_uid, (tmp_path / "sprt.toml").stat().st_uid) == (0, 0)


@pytest.mark.parametrize("closed", ["logs", "logs/bath"])
def test_a_log_that_may_not_be_read_is_not_taken_for_an_empty_one(t90, open_folder, closed):
    logs = shutil.copytree(ROOT / "tests/fixtures/format-3/logs", open_folder / "logs")
    assert t90("report", logs).status == 0
    (open_folder / closed).chmod(0)
    with without_privileges():
        outcomes = [t90("report", logs), t90("report", logs / "bath")]
    (open_folder / closed).chmod(0o755)
    assert [(each.status, "you may not read it" in each.err) for each in outcomes] == [(2, True)] * 2


def test_a_log_that_may_not_be_written_is_refused_with_the_command_to_use(open_folder):
    (open_folder / "bath").mkdir(mode=0o555)
    open_folder.chmod(0o777)
    with without_privileges():
        require_writable(open_folder, ["another"])
        with pytest.raises(BadInput, match=r"bath: you may not write.*(sudo|chmod) "):
            require_writable(open_folder, ["bath"])


def test_a_comparison_stops_at_a_log_that_it_may_not_write_before_it_looks_for_the_bath(t90, open_folder):
    lab = shutil.copytree(ROOT / "tests/fixtures/format-2/comparison", open_folder / "lab")
    (lab / "new").mkdir()
    (lab / "new").chmod(0o777)
    (lab / "logs").mkdir()
    command = ["compare", lab / "plan.toml", "--output", lab / "new"]
    assert "no-such-bath" in t90(*command, "--check").err
    (lab / "logs").chmod(0o555)
    with without_privileges():
        outcomes = [t90(*command, "--check"), t90(*command)]
    for outcome in outcomes:
        assert (outcome.status, "no-such-bath" in outcome.err) == (2, False), outcome.err
        assert "you may not write the station's log" in outcome.err
