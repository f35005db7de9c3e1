import numpy as np
import pytest
from scipy.stats import t

from daq.monitors.statistics import allan_deviation, student_95
from rigs import monitor_trials as trials


@pytest.mark.parametrize(("rho", "size"), [(0, 240), (0.7, 480), (0.95, 1800)])
def test_the_interval_of_the_mean_covers_the_truth(rho, size):
    ours, naive = trials.coverage(rho, size, runs=400)
    assert 0.92 <= ours <= 0.98
    assert naive < 0.7 or not rho


def test_a_cycling_bath_does_not_claim_a_perfect_mean():
    mean = trials.window_mean(1e-3 * np.sin(np.arange(1800) * 2 * np.pi / 180))
    assert mean.effective_n <= 130
    assert mean.u_mean_mk > 0.05


def test_equal_readings_have_no_scatter():
    mean = trials.window_mean(np.full(600, 25.0))
    assert (mean.value, mean.sd_mk, mean.interval_mk, mean.effective_n) == (25, 0, 0, 600)


@pytest.mark.parametrize("freedom", [1, 2, 3, 5, 30, 1000])
def test_students_t(freedom):
    assert student_95(freedom) == pytest.approx(t.ppf(0.975, freedom), rel=0.01)


def test_allan_deviation_of_white_noise_and_of_drift():
    time = np.arange(0, 40_000, 2.0)
    white = dict(allan_deviation(time, np.random.default_rng(1).normal(size=len(time))))
    assert [white[2], white[32]] == pytest.approx([1, 1 / 4], rel=0.05)
    drift = dict(allan_deviation(time, 1e-3 * time))
    assert drift[512] == pytest.approx(0.512 / 2**0.5)


def test_allan_deviation_leaves_out_averages_across_a_gap():
    time = np.concatenate([np.arange(500.0), 10_000 + np.arange(500.0)])
    assert max(deviation for _, deviation in allan_deviation(time, (time > 5000) * 1.0)) == pytest.approx(0)
