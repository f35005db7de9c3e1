"""How often a display's printed U covers its true error, and its true change since an earlier calibration.

python -m benchmarks.displays [LABORATORIES]
"""

import sys
from itertools import product

import numpy as np

from rigs.display_laboratory import SETPOINTS_C, trial

_STEPS_AND_TYPED_U = ((0.1, 10.0), (0.1, 50.0), (0.01, 3.0), (0.01, 20.0))


def main(count: str = "1000") -> None:
    print(f"Percent of {count} laboratories in which the truth lies within U, at {SETPOINTS_C} °C")
    for (step_k, typed_u_mk), probability in product(_STEPS_AND_TYPED_U, (None, 0.95)):
        outcomes = [trial(step_k, typed_u_mk, probability, seed) for seed in range(int(count))]
        figures = []
        for name, found in zip(("error", "change"), np.array(outcomes).swapaxes(0, 1), strict=True):
            shares = ", ".join(f"{each:.1f}" for each in 100 * (abs(found[..., 0]) <= 1).mean(axis=0))
            figures.append(f"{name} {shares} (RMS {np.sqrt(np.mean(found[..., 1] ** 2)):.2f} u)")
        expanding = f"k for {probability}" if probability else "k = 2"
        print(f"  step {step_k} K, typed U {typed_u_mk:g} mK, {expanding}: {'; '.join(figures)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
