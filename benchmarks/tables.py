"""`t90 convert --file` beside a pandas script on a million rows, and its memory at ten times the rows.

Run it as `python -m benchmarks.tables [ROWS]`.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rigs.oracle import D
from rigs.support import ROOT, T90

THERMOMETER = ROOT / "config/sprt.toml"
REPEATS = 3

# No deviation function, no uncertainty, and the times are passed through unread.
PANDAS = f"""
import sys, numpy, pandas
table = pandas.read_csv(sys.argv[1])
w = table["r_ohm"] / 25.5
table["t90_c"] = numpy.polyval({[float(d) for d in D[::-1]]}, (w - 2.64) / 1.64)
table.to_csv(sys.argv[2], index=False)
"""


class Cost(NamedTuple):
    wall_s: float
    processor_s: float
    peak_mb: float


def write_table(path, count, german=False):
    """A bath that is read once a second."""
    spelling = "%d.%m.%Y %H:%M:%S;{}\r\n" if german else "%Y-%m-%dT%H:%M:%SZ,{}\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\ufeffZeit (UTC);R (Ω)\r\n" if german else "time,r_ohm\n")
        for second in range(count):
            r_ohm = f"{28 + 1e-4 * math.sin(second / 300) + 1e-5 * math.sin(second**2):.7f}"
            row = time.strftime(spelling, time.gmtime(1.74e9 + second))
            file.write(row.format(r_ohm.replace(".", ",") if german else r_ohm))


@cache
def _bytecode():
    return tempfile.TemporaryDirectory()


def compiled_once():
    """An environment in which only a program's first run compiles its source, as after an installation."""
    return os.environ | {"PYTHONPYCACHEPREFIX": _bytecode().name, "PYTHONDONTWRITEBYTECODE": ""}


def cost(command, output, count):
    """The cost of a command that writes `count` readings to the file that is named last."""
    start = time.perf_counter()
    with subprocess.Popen([*command, output], stderr=subprocess.DEVNULL, env=compiled_once()) as process:
        _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - start
    assert status == 0
    with output.open("rb") as rows:
        marks = (b",ok,1,", b'"status": "ok"', b"Z,28.0", b"Z,27.9")  # the last two are the script's
        assert sum(any(mark in row for mark in marks) for row in rows) == count
    output.unlink()
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def main(count=1_000_000, repeats=REPEATS):
    with tempfile.TemporaryDirectory() as folder:
        plain, german, short, output = (Path(folder, f"{name}.csv") for name in ("a", "b", "c", "out"))
        write_table(plain, count)
        write_table(german, count, german=True)
        write_table(short, count // 10)

        def convert(table, *options):
            return [T90, "convert", THERMOMETER, "--file", table, "--budget", *options, "--output"]

        jobs = {
            "pandas script": ([sys.executable, "-c", PANDAS, plain], count),
            "t90 convert --budget": (convert(plain), count),
            "the same, as a German spreadsheet saves it": (convert(german), count),
            "the same, a tenth of the rows": (convert(short), count // 10),
            "t90 convert --budget --json": (convert(plain, "--json"), count),
        }
        # They take turns, so that a busy machine slows all alike.
        runs = [[cost(command, output, rows) for command, rows in jobs.values()] for _ in range(repeats)]
    costs = [Cost(*map(min, zip(*job, strict=True))) for job in zip(*runs, strict=True)]
    print(f"{count:,} rows of time and ohms, the least of {repeats} runs")
    for name, found in zip(jobs, costs, strict=True):
        print(
            f"  {name}: {found.wall_s:.2f} s, {found.processor_s:.2f} s of processor, {found.peak_mb:.0f} MB"
        )
    pandas, ours, _, tenth, as_json = costs
    print(
        f"t90 takes {ours.wall_s / pandas.wall_s:.2f}× the script's time (target: 1 or less), "
        f"and {ours.processor_s / pandas.processor_s:.2f}× its processor time"
    )
    print(f"JSON takes {as_json.processor_s / ours.processor_s:.2f}× the CSV's processor time (target: 2)")
    print(f"Ten times the rows take {ours.peak_mb / tenth.peak_mb:.2f}× the memory (target: 1.1 or less)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
