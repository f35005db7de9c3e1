"""How often the studies' U covers a known answer: `python -m benchmarks.studies [COUNT]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from rigs import studies


def main(count: int = 100) -> None:
    trials: dict[str, list[studies.Trial]] = {}
    for study in (studies.immersion, studies.cells, studies.bath):
        for seed in range(count):
            with tempfile.TemporaryDirectory() as folder:
                for name, found in study(Path(folder), np.random.default_rng(seed))[1].items():
                    trials.setdefault(name, []).extend(found)
    print("| Figure | Results | Covered by U | rms error over u | Median U |\n|---|---|---|---|---|")
    for name, each in trials.items():
        found, expanded_u, true = np.array(each).T
        errors = (found - true) / expanded_u
        covered, rms = np.mean(abs(errors) <= 1), 2 * np.sqrt(np.mean(errors**2))
        print(f"| {name} | {len(each)} | {100 * covered:.1f} % | {rms:.2f} | {np.median(expanded_u):.2g} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
