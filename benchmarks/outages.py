"""Put stations through faults of daemon, broker, disk and clock; then compare subscribers with the log.

`python -m benchmarks.outages [FAULTS [SEED [AT_ONCE]]]`. Each fifty faults go to a station of their own,
and several stations run at once. Each has its own broker, with `mosquitto_sub`, `t90 dashboard` and
`t90 notify` as subscribers.
"""

import math
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from rigs.outage_faults import FAULTS
from rigs.outages import endure_apart, plan_of


def main(faults=1000, seed=1, at_once=5):
    begun, plan = time.monotonic(), plan_of(faults, seed)
    stations = math.ceil(faults / 50)
    with ProcessPoolExecutor(at_once) as pool:
        plans, seeds = (
            [plan[n::stations] for n in range(stations)],
            [f"{seed}/{n}" for n in range(stations)],
        )
        outcomes = list(pool.map(endure_apart, plans, seeds))
    suffered = sum((outcome.faults for outcome in outcomes), Counter())
    print(f"{suffered.total()} faults, seed {seed}, {stations} stations, in {time.monotonic() - begun:.0f} s")
    print(f"{'':<16}{'faults':>8}{'lasting':>9}{'told':>6}{'median, s':>11}{'longest, s':>12}")
    for fault in FAULTS:
        waits_s = [wait_s for outcome in outcomes for wait_s in outcome.told_after_s.get(fault, [])]
        times = f"{statistics.median(waits_s):>11.1f}{max(waits_s):>12.1f}" if waits_s else ""
        print(f"{fault:<16}{suffered[fault]:>8}{plan.count((fault, True)):>9}{len(waits_s):>6}{times}")
    for name, count in sum((outcome.counts for outcome in outcomes), Counter()).items():
        print(f"{count} {name}")
    if any(outcome.problems for outcome in outcomes):
        sys.exit(1)
    print("nothing is missing or changed, every lasting fault was told, and there was no false alarm")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
