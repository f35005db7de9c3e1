"""Seeded nights of `t90 compare`, against baths and thermometers that share nothing with our simulators.

python -m benchmarks.nights [NIGHTS [FIRST_SEED]]
python -m benchmarks.nights baselines
"""

import logging
import sys
import time
from collections import Counter

from rigs.nights.baselines import BASELINES, baseline
from rigs.nights.computer import spend
from rigs.nights.faults import Night
from rigs.nights.verdicts import MUST_BE_NONE

SHOWN_EVERY, BASELINE_NIGHTS = 50, 10


def main(nights=1000, first_seed=0):
    tally = Counter({(count, ""): 0 for count in BASELINES})
    for done, seed in enumerate(range(first_seed, first_seed + nights), 1):
        findings, last_words = spend(night := Night(seed))
        for count, limit, detail in findings:
            tally[count, limit] += 1
            if detail:
                kind = f"{count}, by a limit" if limit else count.upper()
                print(f"seed {seed}, {'+'.join(night.faults)}: {kind}: {detail}. {last_words}", flush=True)
        if done == nights or done % SHOWN_EVERY == 0:
            print(f"{done} nights from seed {first_seed}, in {time.process_time():.0f} s of CPU")
            for (count, limit), times in sorted(tally.items()):
                print(f"  {f'{count}: {limit}' if limit else count:60}{times:6,}", flush=True)
    sys.exit(any(tally[count, ""] for count in MUST_BE_NONE))


def baselines():
    for count, (taken_out, *_) in BASELINES.items():
        times = sum(baseline(count, BASELINE_NIGHTS))
        print(f"{BASELINE_NIGHTS} nights without {taken_out}: {count}, {times}", flush=True)


if __name__ == "__main__":
    logging.getLogger("t90").setLevel(logging.ERROR)
    if sys.argv[1:] == ["baselines"]:
        baselines()
    else:
        main(*map(int, sys.argv[1:]))
