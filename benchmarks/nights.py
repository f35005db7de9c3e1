"""Seeded nights of `t90 compare`, against baths and thermometers that share nothing with our simulators.

python -m benchmarks.nights [NIGHTS [FIRST_SEED]]
"""

import logging
import sys
import time
from collections import Counter

from rigs.nights.baselines import BASELINES, baseline
from rigs.nights.computer import spend
from rigs.nights.faults import Night
from rigs.nights.verdicts import MUST_BE_NONE


def main(nights=1000, first_seed=0):
    logging.getLogger("t90").setLevel(logging.ERROR)
    tally, start = Counter(), time.process_time()
    for seed in range(first_seed, first_seed + nights):
        findings, last_words = spend(night := Night(seed))
        tally.update((finding.count, finding.limit) for finding in findings)
        for count, limit, detail in findings:
            if detail:
                kind = f"{count} (limit: {limit})" if limit else count.upper()
                print(
                    f"seed {seed}, {night.model}, {'+'.join(night.faults)}: {kind}: {detail}. {last_words}",
                    flush=True,
                )
    print(f"{nights} nights from seed {first_seed}, in {time.process_time() - start:.0f} s of CPU")
    for (count, limit), times in sorted(
        (dict.fromkeys(((count, "") for count in MUST_BE_NONE), 0) | tally).items()
    ):
        print(f"  {count + (f', by the limit: {limit}' if limit else ''):72}{times:6,}", flush=True)
    for count, (taken_out, *_) in BASELINES.items():
        print(f"Without {taken_out}, in 10 nights: {count} {sum(baseline(count, 10))}", flush=True)
    if any(tally[count, ""] for count in MUST_BE_NONE):
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
