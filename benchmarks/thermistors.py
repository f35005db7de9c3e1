"""How often a thermistor's U covers the truth, and its conversion's time beside platinum's.

python -m benchmarks.thermistors [LABORATORIES]
"""

import sys
import time

import numpy as np

from daq.calibration.fit import FitOptions, calibrate
from daq.calibration.point import Point
from daq.files import load_thermometer
from daq.thermometry import Accuracy, Converter, Sample
from rigs.support import ROOT
from rigs.thermistors import PLANS, fluke_ohm, trial


def coverage(count):
    for name, at_c in PLANS.items():
        finals = [outcome for seed in range(count) if (outcome := trial(seed, at_c))]
        errors_mk, u_mk, expanded_u_mk = np.array(finals).transpose(1, 0, 2)
        covered = 100 * np.mean(abs(errors_mk) <= expanded_u_mk, axis=0)
        ratio = np.sqrt(np.mean((errors_mk / u_mk) ** 2, axis=0))
        print(
            f"{name}: {len(finals)} final of {count}; U covers {covered.min():.1f} to {covered.max():.1f} %; "
            f"rms error over u {ratio.min():.2f} to {ratio.max():.2f}"
        )


def seconds(thermometer):
    """Give the least CPU time of 5,000 single readings, and of an array of 300,000."""
    converter = Converter(thermometer, accuracy=Accuracy(reading_ppm=5))
    r_ohm = thermometer.r_ohm(np.linspace(1, 99, 300_000))
    samples = [Sample(float(n), r_ohm=r) for n, r in enumerate(r_ohm[::60].tolist())]
    times = []
    for _ in range(5):
        start = time.process_time()
        list(map(converter.reading, samples))
        middle = time.process_time()
        converter.convert(r_ohm)
        times.append((middle - start, time.process_time() - middle))
    return np.min(times, axis=0)


def speed():
    points = [Point("", None, t + 273.15, fluke_ohm(t), expanded_u_mk=3) for t in range(0, 101, 20)]
    thermistor = calibrate(points, FitOptions("T", thermistor=True, powers=(0, 1, 2, 3))).thermometer
    points = [
        Point("", None, t + 273.15, 100 + 0.39 * t - 5.8e-5 * t * t, expanded_u_mk=3)
        for t in range(0, 101, 20)
    ]
    others = {
        "an SPRT": load_thermometer(ROOT / "config/sprt.toml"),
        "a Pt100 from the same points": calibrate(points, FitOptions("P", cvd=True)).thermometer,
    }
    for name, platinum in others.items():
        single, array = seconds(thermistor) / seconds(platinum)
        print(f"A thermistor's time over that of {name}: {single:.2f} singly, {array:.2f} in an array")


if __name__ == "__main__":
    coverage(int(sys.argv[1]) if sys.argv[1:] else 1000)
    speed()
