"""The cost of a conversion with its uncertainty, beside GTC for one reading and bare numpy for a million."""

import math
import timeit

import numpy as np

from daq.thermometry import Sample
from rigs.oracle import D
from rigs.thermometry import R_TPW_OHM, Bench

COUNT = 1_000_000


def least_times_s(*jobs):
    """For each (function, number of calls). They take turns, so that a busy machine slows all alike."""
    return np.min([[timeit.timeit(job, number=n) / n for job, n in jobs] for _ in range(25)], axis=0)


def one_reading(bench):
    converter, calibration = bench.converter(), bench.gtc_calibration()
    t_k = 400.0
    sample = Sample(1.7e9, ratio=bench.ratio(t_k), current_ma=1.0)
    assert math.isclose(converter.reading(sample).u_mk, bench.gtc_budget(sample.ratio, t_k)[0], rel_tol=5e-3)
    ours_s, whole_s, kept_s = least_times_s(
        (lambda: converter.reading(sample), 1000),
        (lambda: bench.gtc_budget(sample.ratio, t_k), 15),
        (lambda: bench.gtc_budget(sample.ratio, t_k, calibration), 40),
    )
    print(f"One reading with its budget: {ours_s * 1e6:.1f} µs (target: 30× faster than GTC)")
    for title, seconds in (("from the fixed points", whole_s), ("keeping its solved coefficients", kept_s)):
        print(f"  GTC, {title}: {seconds * 1e6:.0f} µs; t90 is {seconds / ours_s:.0f}× faster")


def many_readings(bench, title, t90_c):
    converter = bench.converter()
    r_ohm = converter.thermometer.r_ohm(t90_c)
    a, b, c = bench.exact.coefficients.values()

    def bare():
        w = r_ohm / R_TPW_OHM
        x = w - 1
        return np.polyval(D[::-1], (w - x * (a + x * (b + x * c)) - 2.64) / 1.64)

    assert np.abs(converter.convert(r_ohm)[0] - bare()).max() < 2e-4
    ours_s, bare_s = least_times_s((lambda: converter.convert(r_ohm), 1), (bare, 1))
    print(f"  {title}: {ours_s * 1e3:.0f} ms against {bare_s * 1e3:.0f} ms, or {ours_s / bare_s:.1f}×")


def main():
    bench = Bench(7)
    one_reading(bench)
    print("A million with uncertainty, against numpy's deviation function and 10b alone (target: 4× or less)")
    sweep_c = np.linspace(0.0, 660.0, COUNT)
    many_readings(bench, "0 °C to 660 °C in order", sweep_c)
    many_readings(bench, "shuffled", np.random.default_rng(1).permutation(sweep_c))


if __name__ == "__main__":
    main()
