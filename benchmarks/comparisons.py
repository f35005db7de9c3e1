"""Comparison runs under seeded faults, in a virtual laboratory that knows the truth.

python -m benchmarks.comparisons [RUNS [FIRST_SEED]]
"""

import logging
import sys
import time
from collections import Counter

from rigs.comparison_trials import FAULTS, VERDICTS, baseline, trials


def main(runs=200, first_seed=0):
    logging.getLogger("t90").setLevel(logging.CRITICAL)
    tally, start, seeds = Counter(), time.process_time(), range(first_seed, first_seed + runs)
    for seed, done in trials(seeds):
        tally.update(done.tally)
        if broken := [verdict for verdict in VERDICTS if done.tally[verdict]]:
            print(f"seed {seed}, {done.model}, {done.fault}: {', '.join(broken)}. {done.run.ending}")
    print(f"{runs} runs from seed {first_seed}, in {time.process_time() - start:.0f} s of CPU")
    counted = ("link faults", "crashes", "set points", "points", "points refused", "parked")
    for name in (*(f"fault: {fault}" for fault in FAULTS), *counted, "runs with points withdrawn", *VERDICTS):
        print(f"  {name:40}{tally[name]:7,}")
    fewer = seeds[: 2 * len(FAULTS)]
    print(f"Baseline, {len(fewer)} runs with four defences taken out: {baseline(fewer)}")
    if any(tally[verdict] for verdict in VERDICTS):
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
