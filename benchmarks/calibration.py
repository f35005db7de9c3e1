"""How often U covers the truth, from logs through points and a calibration to readings in use.

python -m benchmarks.calibration [LABORATORIES] [normal | limits]
"""

import sys

import numpy as np

from rigs.calibration_inputs import PLANS
from rigs.calibration_laboratory import trial


def main(count: str = "1000", kind: str = "normal") -> None:
    errors: dict[str, list[list[float]]] = {method: [] for method in PLANS}
    for done in range(1, int(count) + 1):
        for method, found in errors.items():
            found.append(trial(method, kind == "limits", seed=done))
        if done % 50 and done < int(count):
            continue
        print(f"Percent of {done} laboratories ({kind}) in which the truth lies within U, by t90/°C")
        for method, found in errors.items():
            covered = zip(PLANS[method].used_c, 100 * (np.abs(found) <= 1).mean(axis=0), strict=True)
            cells = ", ".join(f"{t90_c:g}: {share:.1f}" for t90_c, share in covered)
            rms = 2 * np.sqrt(np.mean(np.square(found)))
            print(f"  {method}: {cells}; the errors' RMS is {rms:.2f} u", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
