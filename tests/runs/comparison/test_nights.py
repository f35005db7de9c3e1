"""A few nights of the benchmark, against baths and thermometers that share nothing with our simulators."""

import pytest

from rigs.nights.baselines import BASELINES, baseline
from rigs.nights.computer import spend
from rigs.nights.faults import FAULTS, REFERENCE, Night
from rigs.nights.panels import PANELS
from rigs.nights.probes import Spell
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


@pytest.mark.parametrize("model", ["julabo", "lauda"])
def test_a_bath_that_turns_back_while_the_run_waits_for_its_reference_is_not_parked(model):
    night = Night(0)
    night.model, night.panel = model, PANELS[model](night.tank, night.draw)
    night.park_c, night.setpoints_c = 25.0, [40.0]

    def hold_the_reference_and_stick_the_heater(now):
        night.probes[REFERENCE].frozen = Spell(now, now + 200)
        night.befalls_bath(now + 100, stuck_power=0.5)

    night.on_parking(hold_the_reference_and_stick_the_heater)
    _, last_words = spend(night)
    assert "NOT PARKED" in last_words and "has not turned" in last_words
    assert bool(night.tank.watchdog_s) == (model == "lauda")


def test_a_run_that_resumes_on_a_full_disk_and_ends_while_the_broker_is_away_is_told():
    night = Night(0)
    night.killed_at, night.resumed_after_s = 600, 600
    night.disk_full, night.broker_away = Spell(600), Spell(1100, 3000)
    counts = [finding.count for finding in spend(night)[0]]
    assert (counts.count("failures"), counts.count("not told")) == (2, 0)
