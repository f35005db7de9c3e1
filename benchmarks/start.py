"""How long the quick commands take, in processor time, beside `python -c "import numpy"`."""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from daq.service.status import is_running
from rigs.stations import channel, started, write_station
from rigs.support import T90, wait_for

BASELINE = "import numpy"
_UNHEARD = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def _children_s():
    times = psutil.Process().cpu_times()
    return times.children_user + times.children_system


def cpu_s(command, environment):
    before = _children_s()
    subprocess.run(command, check=True, env=environment, stdout=subprocess.DEVNULL)
    return _children_s() - before


def timings(rounds):
    """Each command's times. They take turns, with a daemon running for `status` and `place` to talk to."""
    with tempfile.TemporaryDirectory() as folder:
        station = write_station(Path(folder), channel("bath", interval_s=2))
        # As in an installed copy, no source is compiled again.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/cache"}
        positions = map(str, itertools.count())
        commands = {
            BASELINE: lambda: [sys.executable, "-c", BASELINE],
            "t90 --help": lambda: [T90, "--help"],
            "t90 --version": lambda: [T90, "--version"],
            "t90 status": lambda: [T90, "status", station],
            "t90 place": lambda: [T90, "place", station, "bath", "--position", next(positions)],
        }
        with started(T90, "run", station, "--simulate", **_UNHEARD):
            wait_for(lambda: any(Path(folder).glob("logs/bath/*.csv")) and is_running(station, Path(folder)))
            turns = [
                {name: cpu_s(command(), environment) for name, command in commands.items()}
                for _ in range(rounds + 1)
            ]
    return {name: [turn[name] for turn in turns[1:]] for name in commands}  # the first turn fills the caches


def main(rounds=9):
    found = timings(rounds)
    for name, times_s in found.items():
        ratios = [each / baseline for each, baseline in zip(times_s, found[BASELINE], strict=True)]
        print(
            f"{name:14} {statistics.median(times_s):5.2f} s  ratio {statistics.median(ratios):.2f}"
            f"  ({min(ratios):.2f} to {max(ratios):.2f})"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
