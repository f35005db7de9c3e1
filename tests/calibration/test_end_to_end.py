import numpy as np
import pytest

from rigs.calibration_inputs import PLANS
from rigs.calibration_laboratory import Errors, calibrated, in_use, trial
from tests.calibration.gtc_model import Model


@pytest.mark.parametrize("method", PLANS)
def test_a_calibrated_sensors_uncertainty_is_that_of_gtc(method, record_property):
    plan, none = PLANS[method], Errors()
    thermometer, model = calibrated(plan, none), Model(plan)
    worst = 0.0
    for resistor in ("ours", "theirs"):
        ours = [reading.u_mk for reading in in_use(plan, thermometer, none, resistor)]
        theirs = [model.u_mk(t90_c, resistor) for t90_c in plan.used_c]
        worst = max(worst, np.abs(np.divide(ours, theirs) - 1).max())
        assert ours == pytest.approx(theirs, rel=0.02)
    record_property("worst", float(worst))


def test_the_truth_lies_within_the_uncertainty():
    """A short run of benchmarks.calibration. Each value is a reading's error over its U."""
    errors = [each for method in PLANS for seed in range(4) for each in trial(method, seed > 1, seed)]
    assert np.mean(np.abs(errors) <= 1) >= 0.93
    assert 0.25 < np.sqrt(np.mean(np.square(errors))) < 0.6  # 0.5 if U is just right


def test_files_lose_nothing_on_the_way():
    method = "comparison, ITS-90"
    assert trial(method, False, 0, through_files=True) == pytest.approx(trial(method, False, 0), abs=1e-4)
