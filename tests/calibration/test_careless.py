"""A short run of the careless laboratories. docs/explanation/validation/calibration.md has the full one."""

import numpy as np
import pytest

from rigs.careless_laboratory import KINDS, trial


@pytest.mark.parametrize("kind", KINDS)
def test_silence_makes_a_draft_and_final_certificates_are_off_by_about_their_u(kind):
    outcomes = [trial(kind, seed) for seed in range(12)]
    assert not any(each.final for each in outcomes if "inputs left out" in each.habits)
    over_u = [each.over_u for each in outcomes if each.final]
    assert len(over_u) >= 5
    assert 0.4 < np.sqrt(np.mean(np.square(over_u))) < 1.6
