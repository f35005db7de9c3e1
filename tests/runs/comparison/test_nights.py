"""A few nights of the benchmark, against baths and thermometers that share nothing with our simulators."""

import pytest

from rigs.nights.baselines import BASELINES, baseline
from rigs.nights.computer import spend
from rigs.nights.faults import FAULTS, Night
from rigs.nights.verdicts import MUST_BE_NONE


def counted(seed):
    findings, _ = spend(Night(seed))
    return [finding.count for finding in findings if not finding.limit]


@pytest.mark.parametrize("seed", range(len(FAULTS)), ids=[fault.__name__ for fault in FAULTS])
def test_a_night_of_each_fault_ends_truthfully(seed):
    assert not {*MUST_BE_NONE, "good point lost"} & set(counted(seed))


@pytest.mark.parametrize("count", BASELINES)
def test_each_count_shows_a_defence_that_is_taken_out(count):
    assert any(baseline(count, 10))
