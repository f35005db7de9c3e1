"""Each way in which Windows ends a process, against a real `t90 run` and a real `t90 compare`."""

import asyncio
import subprocess
import sys

import pytest

from rigs import windows
from rigs.comparison_bench import laboratory
from rigs.logs import logged_seqs
from rigs.stations import channel, events, started, write_station
from rigs.support import until, wait_for

START_S = 600  # on a busy computer, Wine takes a minute and more to start t90
ENDS = {
    "Ctrl-C": lambda pid: windows.console_event(pid, windows.CTRL_C),
    "Ctrl-Break": lambda pid: windows.console_event(pid, windows.CTRL_BREAK),
    "the closing of its console": lambda pid: windows.console_event(pid, windows.CLOSE),
    "logging off": lambda pid: windows.end_session(pid, logging_off=True),
    "the shutdown": lambda pid: windows.end_session(pid, logging_off=False),
}


def t90_process(*arguments):
    """Start t90 with no t90.exe around it, so that the process id is that of t90 itself."""
    return started(sys.executable, "-m", "daq", *arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


@pytest.mark.parametrize("cause", ["Ctrl-C", "the shutdown"])
def test_the_daemon_stops_cleanly(tmp_path, cause):
    with t90_process("run", write_station(tmp_path, channel("bath")), "--simulate") as daemon:
        wait_for(lambda: logged_seqs(tmp_path / "logs") and windows.window_of(daemon.pid), START_S)
        ENDS[cause](daemon.pid)
        said = daemon.communicate(timeout=START_S)[0]
    assert daemon.returncode == 0 and "Traceback" not in said, said
    assert events(tmp_path)[-1]["kind"] == "stopped"


@pytest.mark.parametrize("cause", ENDS)
async def test_a_comparison_parks_its_bath(tmp_path, cause):
    async with laboratory(tmp_path, soak_s=600) as (bath, write):
        with t90_process("compare", write(), "--output", tmp_path / "run") as run:
            await until(lambda: (bath.setpoints_c and windows.window_of(run.pid)) or run.poll(), START_S)
            ENDS[cause](run.pid)
            said, _ = await asyncio.to_thread(run.communicate, timeout=START_S)
    assert bath.setpoints_c == [40, 30], said
    assert f"Stopped by {cause}." in (tmp_path / "run/run.json").read_text(encoding="utf-8")
    assert events(tmp_path)[-1]["kind"] == "stopped"
