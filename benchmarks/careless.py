"""How often the U of a final certificate covers the truth, in laboratories that are careless.

python -m benchmarks.careless [LABORATORIES]
"""

import sys

import numpy as np

from rigs.careless_laboratory import KINDS, Outcome, trial


def main(count: str = "1000") -> None:
    for kind, (_, at_c) in KINDS.items():
        outcomes = [trial(kind, seed) for seed in range(int(count))]
        finals = [each for each in outcomes if each.final]
        covered = 100 * (np.abs([each.over_expanded_u for each in finals]) <= 1).mean(axis=0)
        print(f"{kind}: {_summary(outcomes)}")
        print("  by t90/°C:", ", ".join(f"{t}: {share:.1f}" for t, share in zip(at_c, covered, strict=True)))
        print(f"  had the drafts been final: {_coverage([each for each in outcomes if not each.final])}")
        for habit in sorted({habit for each in outcomes for habit in each.habits}):
            print(f"  {habit}: {_summary([each for each in outcomes if habit in each.habits])}", flush=True)


def _summary(outcomes: list[Outcome]) -> str:
    finals = [each for each in outcomes if each.final]
    drafts = 100 * (1 - len(finals) / len(outcomes))
    return f"{len(outcomes)} laboratories, {drafts:.1f} % drafts; {_coverage(finals)}"


def _coverage(outcomes: list[Outcome]) -> str:
    if not outcomes:
        return "there are no others"
    covered = 100 * (np.abs([each.over_expanded_u for each in outcomes]) <= 1).mean(axis=0)
    rms = np.sqrt(np.mean(np.square([each.over_u for each in outcomes])))
    return f"U covers {covered.min():.1f} to {covered.max():.1f} %, and the errors' RMS is {rms:.2f} u"


if __name__ == "__main__":
    main(*sys.argv[1:])
