"""Every model on every link under random faults, against simulators that know the truth.

python -m benchmarks.instrument_faults [READINGS [SEED]]
"""

import asyncio
import sys
import time

from drivers.catalogue import MODELS
from rigs.instrument_faults import LINKS, VERDICTS, fault_run


def main(readings=100_000, seed=1):
    start = time.monotonic()
    tally, injected = asyncio.run(fault_run(readings, seed))
    print(
        f"{tally['readings']:,} readings of {len(MODELS)} models on {len(LINKS)} links, seed {seed}, ", end=""
    )
    print(f"in {time.monotonic() - start:.0f} s")
    print(
        f"{injected.total():,} faults drawn:",
        ", ".join(f"{kind} {n}" for kind, n in sorted(injected.items())),
    )
    for outcome in ("right", "overload", "unbalanced", "bad_reply", "no_reply", "driver error", *VERDICTS):
        print(f"  {outcome:16}{tally[outcome]:8,}")
    baseline, _ = asyncio.run(fault_run(readings // 20, seed, links=("tcp",), read_back_s=3600))
    print("Baseline, with settings read back only after a switch: ", end="")
    print(
        f"{sum(baseline[verdict] for verdict in VERDICTS[:3]):,} of {baseline['readings']:,} valid but wrong"
    )
    if any(tally[verdict] for verdict in (*VERDICTS, "driver error")):
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
