"""`t90 report --json` beside pandas: python -m benchmarks.report [table] [month]

pandas reads the same files, and rolls a 30-minute mean and deviation. Each runs as a program of its own.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.tables import compiled_once
from daq.log import layout
from daq.reading import csv_line
from rigs.curves import START
from rigs.logged_station import SPRT, bridge, logged, sprt, write_channel
from rigs.support import T90

DAY_S = 86400
ROWS = 1_000_000
DAYS = 30
TRIES = 3

PANDAS = """
import sys
import pandas as pd
column, *files = sys.argv[1:]
table = pd.concat(pd.read_csv(file, parse_dates=["time"], index_col="time") for file in files)
window = table[column].rolling("30min")
print(window.mean().count(), window.std().iloc[-1])
"""
# A child inherits its parent's peak memory, so a small parent stands in between.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    printed: str


def cost(*command):
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", METER, *command],
        capture_output=True,
        text=True,
        check=False,
        env=compiled_once(),
    )
    assert done.returncode == 0, done.stderr
    *printed, used = done.stdout.splitlines()
    return Cost(time.perf_counter() - started, *map(float, used.split()), "".join(printed))


def bath(first, count):
    """Seconds and °C, at 1 Hz. The bath cycles, has a spike each day, and moves by 5 K every eight hours."""
    seconds = np.arange(first, first + count, dtype=float)
    number, since_s = np.divmod(seconds, DAY_S / 3)
    t90_c = 25 + 5 * np.where(number % 2, -np.expm1(-since_s / 300), np.exp(-since_s / 300))
    t90_c += 2e-4 * np.sin(seconds / 30) + 5e-5 * np.random.default_rng(first).normal(size=count)
    return seconds, t90_c + (seconds % DAY_S == 20_000)


def stamps(seconds, unit):
    return np.datetime_as_string((START + seconds).astype("datetime64[s]"), unit, "UTC").tolist()


def write_table(path, rows):
    with path.open("w") as file:
        file.write("time,r_ohm\n")
        for first in range(0, rows, DAY_S):
            seconds, t90_c = bath(first, min(DAY_S, rows - first))
            file.writelines(map("{},{:.7f}\n".format, stamps(seconds, "s"), sprt().r_ohm(t90_c).tolist()))


def write_days(directory, days):
    """As the daemon logs them. The uncertainties are those of one real conversion."""
    converter = bridge()
    *_, usual = logged(converter, "bath", *bath(9000, 20))
    folder = write_channel(directory, "bath", converter, [usual])
    layout.day_files(folder)[0].unlink()
    places = {"t90_c": 8, "t90_k": 8, "ratio": 9, "r_ohm": 8, "w": 10}
    varying = {"time": "{}", "seq": "{}"} | {name: f"{{:.{n}f}}" for name, n in places.items()}
    line = csv_line((usual.record() | varying).values())
    for first in range(0, days * DAY_S, DAY_S):
        seconds, t90_c = bath(first, DAY_S)
        r_ohm, times = sprt().r_ohm(t90_c), stamps(seconds + -START % DAY_S, "us")
        numbers = np.array([t90_c, t90_c + 273.15, r_ohm / 25, r_ohm, r_ohm / usual.r_tpw_ohm]).tolist()
        rows = map(line.format, times, range(first, first + DAY_S), *numbers)
        (folder / f"{times[0][:10]}.csv").write_text(csv_line(usual.record()) + "".join(rows))
    return layout.day_files(folder)


def report(rows, *arguments):
    """Its cost, once it is seen to have read every row and found every stable period."""
    used = cost(T90, "report", *arguments, "--json")
    found = json.loads(used.printed)
    assert found["channels"][0]["statuses"] == {"ok": rows}
    assert len(found["stable_periods"]) == (rows - 6000) // (DAY_S // 3) + 1
    return used


def beside_pandas(rows, column, files, *options, tries):
    """By turns, and the quickest of each."""
    runs = [
        (report(rows, *files, *options), cost(sys.executable, "-c", PANDAS, column, *files))
        for _ in range(tries)
    ]
    ours, theirs = map(min, zip(*runs, strict=True))
    assert theirs.printed.startswith(f"{rows} ")
    for name, a, b in (("time", ours.wall_s, theirs.wall_s), ("CPU", ours.cpu_s, theirs.cpu_s)):
        print(f"  {name:<7} {a:.2f} s, beside {b:.2f} s for pandas: {a / b:.2f}×", flush=True)
    return ours


def memory(few, many, what):
    ratio = many.peak_mb / few.peak_mb
    print(
        f"  memory  {many.peak_mb:.0f} MB for {what}, beside {few.peak_mb:.0f} MB for a tenth: {ratio:.2f}×"
    )


def table(folder, rows=ROWS, tries=TRIES):
    print(f"A report on {rows:,} rows of time and ohms:")
    path, options = folder / "bath.csv", ("--thermometer", folder / "sprt.toml")
    options[1].write_text(SPRT)
    write_table(path, rows)
    few = beside_pandas(rows, "r_ohm", [path], *options, tries=tries)
    write_table(path, 10 * rows)
    memory(few, report(10 * rows, path, *options), f"{10 * rows:,} rows")


def month(folder, days=DAYS, tries=TRIES):
    print(f"A report on {days} days of t90's logs at 1 Hz:")
    files = write_days(folder / "logs", days)
    many = beside_pandas(days * DAY_S, "t90_c", files, tries=tries)
    memory(report(days // 10 * DAY_S, *files[: days // 10]), many, f"{days} days")


RUNS = {run.__name__: run for run in (table, month)}

if __name__ == "__main__":
    for name in sys.argv[1:] or RUNS:
        with tempfile.TemporaryDirectory() as scratch:
            RUNS[name](Path(scratch))
