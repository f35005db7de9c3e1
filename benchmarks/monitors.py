"""Long runs: python -m benchmarks.monitors [plateaus] [unseen] [coverage] [batches] [uptime] [month]"""

import json
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.report import DAY_S, DAYS, cost, write_days
from daq.monitors import Monitor, MonitorSettings
from rigs import monitor_trials as trials
from rigs.curves import readings
from rigs.monitor_batches import a_bath, a_cell
from rigs.support import T90


def plateaus(seeds=range(500), other_seeds=range(100)):
    counts = trials.count_plateaus(seeds)
    print(f"Of {counts.runs} simulated freezes and melts:")
    print(f"  found once and of the right kind  {counts.found}")
    print(f"  announced while they lasted       {counts.live}")
    print(f"  within 0.1 mK of the truth        {counts.within_100_uk}")
    print(f"  within twice u_value_mk           {counts.within_stated}")
    print(f"  within either                     {counts.good}")
    print("".join(f"    {failure}\n" for failure in counts.failures), end="")
    kept, announced = trials.false_plateaus(other_seeds)
    print(f"Of {len(other_seeds)} ramps and furnace holds:")
    print(f"  {len(kept)} gave a plateau; {len(announced)} announced one at all")
    print("".join(f"    {failure}\n" for failure in announced), end="")


def unseen():
    """Seeds that the rules were not developed on."""
    plateaus(range(500, 1000), range(600, 1000))


def coverage():
    print("Coverage of the mean's 95 % interval in 2000 runs, beside that of ±1.96·s/√n:")
    for rho, size in ((0, 1800), (0.5, 1800), (0.9, 1800), (0.97, 1800), (0.99, 1800), (0.8, 180), (0.3, 30)):
        ours, naive = trials.coverage(rho, size, runs=2000)
        print(f"  ρ = {rho:<4} n = {size:<5} {ours:.1%}  beside {naive:.1%}")


def _day(day, level_c):
    seconds = day * DAY_S + np.arange(DAY_S, dtype=float)
    return seconds, level_c + 2e-4 * np.sin(seconds / 30) + 5e-5 * np.random.default_rng(day).normal(
        size=DAY_S
    )


def _cost_us(monitors, stream):
    """By turns, so that a busy machine slows each alike."""
    spent = [0.0] * len(monitors)
    for first in range(0, len(stream), 3600):
        for index, monitor in enumerate(monitors):
            started = time.process_time()
            for reading in stream[first : first + 3600]:
                monitor.feed(reading)
            spent[index] += time.process_time() - started
    return [1e6 * seconds / len(stream) for seconds in spent]


def uptime():
    for name, settings in (("bath", MonitorSettings()), ("cell", MonitorSettings(cell={"substance": "Ga"}))):
        old, young = (Monitor("probe", settings, None, 1) for _ in range(2))
        for day in range(DAYS):
            stream = list(readings(*_day(day, 29.7646), u_mk=0.3, u_noise_mk=0.05))
            costs_us = _cost_us([old, young] if day >= DAYS - 2 else [old], stream)
        old_us, young_us = costs_us
        print(
            f"A {name} at 1 Hz ({old.state()['state']}): {old_us:.1f} µs a reading on day {DAYS}, "
            f"beside {young_us:.1f} µs on day 2: {old_us / young_us:.2f}×"
        )


def batches():
    """Each run asserts that the two agree."""
    runs = [*map(a_bath, range(200)), *map(a_cell, range(100))]
    events, found = (sum(len(run[part]) for run in runs) for part in (0, -1))
    print(f"Batches and single readings agree on {len(runs)} logs: {events} events, {found} findings")


def month():
    with tempfile.TemporaryDirectory() as scratch:
        page = Path(scratch) / "report.html"
        used = cost(T90, "report", *write_days(Path(scratch) / "logs", DAYS), "--output", page)
        overview = re.search(r'<script type="application/json">(.*?)</script>', page.read_text())
        line = json.loads(overview[1])["data"][1]
        spikes = {x[:10] for x, y in zip(line["x"], line["y"], strict=True) if x and _is_spike(x, y)}
        print(
            f"The page of a report on {DAYS} days at 1 Hz, in {used.cpu_s:.0f} s and {used.peak_mb:.0f} MB:"
        )
        print(
            f"  {page.stat().st_size / 1e6:.1f} MB of HTML, with {len(spikes)} of {DAYS} spikes in its plot"
        )


def _is_spike(date, t90_c):
    """The bath has one of 1 K each day, at 05:33."""
    return "04:30" < date[11:16] < "06:30" and 0.9 < t90_c % 5 < 1.1


RUNS = {run.__name__: run for run in (plateaus, unseen, coverage, batches, uptime, month)}


def main(names=tuple(RUNS)):
    for name in names:
        RUNS[name]()


if __name__ == "__main__":
    main(sys.argv[1:] or tuple(RUNS))
