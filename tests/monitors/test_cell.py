import json

import numpy as np
import pytest

from daq.thermometry import Certificate, Thermometer
from rigs import curves
from rigs import monitor_trials as trials
from rigs.curves import START, Record, phase_change, readings, sketched, watch, watch_cell

TIN_C = 231.928
HOUR = 3600


def record(time, offset_k, substance="Sn", interval_s=10, noise_mk=0.03, shift_mk=0.0, seed=1):
    time, offset_k = curves.sampled(np.random.default_rng(seed), time, offset_k, interval_s, noise_mk)
    return Record(time, {**curves.POINTS_C, "H2O": 0.01}[substance] + offset_k + 1e-3 * shift_mk, substance)


def freeze(**changes):
    time, offset, truth = phase_change("freeze", 4 * HOUR, 2e-4, 2.0)
    return record(time, offset, **changes), TIN_C + truth


def withdrawn(run, out_s, back_s, elsewhere_c=23.0):
    """The thermometer is moved elsewhere and back, with a time constant of a minute."""
    out = ((run.time > out_s) & (run.time < back_s)).astype(float)
    share = curves.lagged(out, 60 / np.median(np.diff(run.time)))
    return run._replace(t90_c=run.t90_c + share * (elsewhere_c - run.t90_c))


def phases(watched):
    return [event.data["phase"] for event in watched.events if "phase" in event.data]


def test_seeded_freezes_and_melts_are_found_and_valued():
    counts = trials.count_plateaus(range(24))
    assert counts.good == 24, counts.failures


def test_seeded_ramps_and_holds_are_no_plateaus():
    assert trials.false_plateaus(range(24))[0] == []


def test_a_freeze_goes_through_its_phases_and_warns_before_its_end():
    run, truth_c = freeze()
    watched = watch_cell(run)
    assert phases(watched) == ["molten", "supercool", "recalescence", "plateau", "ending", "end", "solid"]
    (plateau,) = watched.plateaus
    assert plateau.t90_c == pytest.approx(truth_c, abs=3e-5)
    assert plateau.r_ohm == pytest.approx(25 + 0.1 * truth_c, abs=3e-6)
    assert plateau.end - plateau.start == pytest.approx(4 * HOUR, rel=0.05)
    assert plateau.supercool_k == pytest.approx(2, abs=0.25)
    # 0.2 mK/F falls by 0.65 mK between F = 0.8 and F = 0.22, over 2.3 h.
    assert plateau.range_mk == pytest.approx(0.65, abs=0.15)
    assert plateau.slope_mk_per_h == pytest.approx(-0.25, abs=0.05)
    assert plateau.complete
    alarm = next(event for event in watched.events if event.kind == "alarm")
    # It is 1 mK below its top at F = 1/6.
    assert (alarm.time - plateau.start) / (4 * HOUR) == pytest.approx(5 / 6, abs=0.05)
    assert watched.kinds.count("alarm") == watched.kinds.count("alarm_cleared") == 1
    json.dumps([event.data for event in watched.events], allow_nan=False)


def test_a_melt_is_valued_at_its_middle_and_does_not_warn_while_it_rises_to_it():
    time, offset, _ = phase_change("melt", 10 * HOUR, 3e-4)
    watched = watch_cell(record(time, offset, "Ga"))
    (plateau,) = watched.plateaus
    assert plateau.kind == "melt"
    assert plateau.offset_mk == pytest.approx(-0.3 / 0.5, abs=0.04)
    assert phases(watched) == ["solid", "settling", "plateau", "ending", "end", "molten"]


def test_the_expected_temperature_allows_for_depth_and_pressure():
    state = watch_cell(freeze()[0], depth_m=0.18, pressure_pa=91325).state
    assert state["expected_t90_c"] == pytest.approx(231.928 + 0.18 * 2.2e-3 - 1e4 * 3.3e-8, abs=1e-8)


def test_the_highest_reading_is_not_taken_for_the_maximum():
    run, truth_c = freeze(noise_mk=0.5, interval_s=2)
    assert run.t90_c[run.time > 2000].max() - truth_c > 1e-3
    assert watch_cell(run).plateaus[0].t90_c == pytest.approx(truth_c, abs=7e-5)


@pytest.mark.parametrize("elsewhere_c", [23.0, 240.0], ids=["room", "preheating furnace"])
@pytest.mark.parametrize("away_s", [120, 1800])
def test_a_thermometer_taken_out_and_put_back_stays_on_the_same_plateau(elsewhere_c, away_s):
    run, truth_c = freeze()
    watched = watch_cell(withdrawn(run, HOUR, HOUR + away_s, elsewhere_c))
    (plateau,) = watched.plateaus
    assert plateau.t90_c == pytest.approx(truth_c, abs=5e-5)
    assert plateau.interruptions == 1
    assert plateau.end - plateau.start == pytest.approx(4 * HOUR, rel=0.05)
    assert [kind for kind in watched.kinds if "plateau" in kind] == [
        "plateau_started",
        "plateau_resumed",
        "plateau_ended",
    ]


@pytest.mark.parametrize("lifted_k", [0.2, 2])
def test_a_thermometer_that_is_only_lifted_stays_on_the_same_plateau(lifted_k):
    run, truth_c = freeze()
    (plateau,) = watch_cell(withdrawn(run, HOUR, HOUR + 300, TIN_C - lifted_k)).plateaus
    assert plateau.t90_c == pytest.approx(truth_c, abs=5e-5)
    assert (plateau.interruptions, plateau.start_seen, plateau.complete) == (1, True, True)


def test_a_thermometer_that_is_out_for_hours_or_reads_nothing_there():
    time, offset, _ = phase_change("freeze", 12 * HOUR, 2e-4)
    run = withdrawn(record(time, offset, "Hg", 30), 2 * HOUR, 5 * HOUR)
    run.t90_c[run.t90_c > 15] = np.nan
    assert [plateau.interruptions for plateau in watch_cell(run).plateaus] == [1]


def test_a_freeze_after_a_pause_in_the_log_is_a_new_one():
    run = freeze(interval_s=30)[0]
    time, t90_c = run.time[run.time < 1.5 * HOUR], run.t90_c[run.time < 1.5 * HOUR]
    watched = watch_cell(Record(np.concatenate([time, time + 3 * HOUR]), np.tile(t90_c, 2)))
    assert len(watched.plateaus) == 2
    assert phases(watched)[3:] == ["plateau", "waiting", "molten", "supercool", "recalescence", "plateau"]


def test_a_cold_rod_does_not_end_the_plateau_for_good():
    run, truth_c = freeze()
    after = np.maximum(run.time - 1.5 * HOUR, 0)
    (plateau,) = watch_cell(
        run._replace(t90_c=run.t90_c - 0.15 * after / 120 * np.exp(-after / 120))
    ).plateaus
    assert plateau.t90_c == pytest.approx(truth_c, abs=5e-5)
    assert plateau.end - plateau.start > 3.5 * HOUR


def test_freezes_and_melts_in_turn_are_told_apart():
    parts = [sketched(kind, 2 * HOUR, 5e-4, furnace_k=3)[1] for kind in ("melt", "freeze", "melt", "freeze")]
    offset = np.concatenate(parts)
    watched = watch_cell(record(2.0 * np.arange(len(offset)), offset, interval_s=20))
    assert [plateau.kind for plateau in watched.plateaus] == ["melt", "freeze", "melt", "freeze"]


@pytest.mark.parametrize("kind", ["freeze", "melt"])
@pytest.mark.parametrize("end", [0.6, 1.0])
def test_a_log_that_begins_in_mid_plateau(kind, end):
    time, offset, _ = phase_change(kind, 6 * HOUR, 3e-4)
    run = record(time, offset, shift_mk=6)
    inside = (run.time > 2 * HOUR) & (run.time < end * run.time[-1])
    (plateau,) = watch_cell(Record(run.time[inside], run.t90_c[inside])).plateaus
    assert (plateau.kind, plateau.start_seen, plateau.complete) == (kind, False, end == 1)
    # A freeze is highest where the record begins, and a melt is valued at the middle of what is recorded.
    at_s = 2 * HOUR if kind == "freeze" else (2 * HOUR + min(end * time[-1], time[-1] - HOUR)) / 2
    assert plateau.offset_mk == pytest.approx(6 + 1e3 * np.interp(at_s, time, offset), abs=0.03)


def test_a_preheated_thermometer_that_is_still_cooling_is_not_the_top_of_a_freeze():
    time = np.arange(0, 3 * HOUR, 2.0)
    (plateau,) = watch_cell(record(time, 5 * np.exp(-time / 120) - 2e-4 * time / time[-1])).plateaus
    assert (plateau.kind, plateau.start_seen) == ("freeze", False)
    assert plateau.offset_mk == pytest.approx(-0.03, abs=0.05)


@pytest.mark.parametrize("supercool_k", [0, 0.002, 0.02, 25])
@pytest.mark.parametrize("interval_s", [0.5, 120])
def test_half_an_hour_with_any_supercool(supercool_k, interval_s):
    time, offset, truth = sketched("freeze", 1800, 2e-4, supercool_k, rate_k_per_min=0.5, rise_s=20)
    (plateau,) = watch_cell(record(time, offset, interval_s=interval_s, shift_mk=-7)).plateaus
    assert plateau.kind == "freeze"
    assert plateau.offset_mk == pytest.approx(1e3 * truth - 7, abs=0.1)


def test_correlated_noise_and_a_furnace_that_shows_through():
    run, truth_c = freeze(interval_s=2)
    noise = 1e-4 * curves.correlated_noise(np.random.default_rng(4), len(run.time), 0.97)
    (plateau,) = watch_cell(run._replace(t90_c=run.t90_c + noise + 2e-4 * np.sin(run.time / 100))).plateaus
    assert abs(plateau.t90_c - truth_c) < 2e-3 * plateau.u_value_mk < 3e-4


@pytest.mark.parametrize("step_k", [1e-4, 1e-3])
def test_readings_with_few_digits(step_k):
    run, truth_c = freeze()
    (plateau,) = watch_cell(run._replace(t90_c=np.round(run.t90_c / step_k) * step_k)).plateaus
    assert plateau.t90_c == pytest.approx(truth_c, abs=step_k * 0.6)


def test_a_record_without_any_noise():
    time, offset, _ = sketched("freeze", 2 * HOUR, 0.0)
    (plateau,) = watch_cell(record(time, offset, noise_mk=0)).plateaus
    assert plateau.t90_c == pytest.approx(TIN_C, abs=1e-5)


@pytest.mark.parametrize("kind", ["freeze", "melt"])
def test_an_industrial_sensor_on_a_multimeter(kind):
    pt100 = Thermometer(Certificate(serial="pt", cvd={"r0_ohm": 100}))
    time, offset, truth = phase_change(kind, 3 * HOUR, 1e-3)
    (plateau,) = watch_cell(record(time, offset, noise_mk=3, shift_mk=70), pt100).plateaus
    assert plateau.kind == kind
    assert abs(plateau.offset_mk - 70 - 1e3 * truth) < 2 * plateau.u_value_mk < 2.5


def test_only_a_recalescence_or_the_user_excuses_a_large_offset():
    assert len(watch_cell(freeze(shift_mk=90)[0]).plateaus) == 1
    time, offset, _ = phase_change("melt", 3 * HOUR, 2e-4)
    melt = record(time, offset, shift_mk=90)
    (refused,) = watch_cell(melt).found
    assert "+89.6 mK from the expected" in refused.objection
    assert len(watch_cell(melt, tolerance_mk=100).plateaus) == 1


TIME = np.arange(0, 8 * HOUR, 5.0)


@pytest.mark.parametrize(
    "offset_k",
    [
        np.maximum(3 - TIME / 600, 0.03),
        np.minimum(TIME / 600 - 3, -0.02),
        0.005 + 3 * np.exp(-TIME / 900),
        -0.01 - 3 * np.exp(-TIME / 1200),
        -0.1 + 3 * np.exp(-TIME / 1500) * np.cos(TIME / 900),
        0.004 * np.sin(TIME / 300),
        0.004 * np.sin(TIME / 10.5),
        0.004 * np.sin(TIME * np.pi / 60),
        0.02 * np.sin(TIME / 600) - 0.02,
        0.04 - 0.01 * TIME / HOUR,
        0.02 * TIME / HOUR - 0.01,
        0.008 - 0.002 * TIME / HOUR,
    ],
    ids=[
        "stops above",
        "stops below",
        "creeps down",
        "creeps up",
        "undershoots",
        "cycles about it",
        "cycles nearly as fast as it is read",
        "cycles once in a block",
        "cycles up to it",
        "slow ramp through",
        "slow ramp from it",
        "drifts through",
    ],
)
def test_a_furnace_is_no_plateau(offset_k):
    assert watch_cell(record(TIME, offset_k, interval_s=20)).plateaus == []


def test_a_hold_just_above_does_not_hide_the_freeze_that_follows():
    _, offset, truth = sketched("freeze", 2 * HOUR, 3e-4, supercool_k=0.3)
    offset = np.concatenate([np.full(2000, 0.05), offset[np.argmax(offset < 0.05) :]])
    watched = watch_cell(record(2.0 * np.arange(len(offset)), offset))
    assert [bool(each.objection) for each in watched.found] == [True, False]
    assert watched.plateaus[0].offset_mk == pytest.approx(1e3 * truth, abs=0.05)


def test_a_water_cell_is_valued_once_the_thermometer_has_settled():
    time = np.arange(0, HOUR, 2.0)
    watched = watch_cell(record(time, 20 * np.exp(-time / 100) - 1.8e-4, "H2O"), depth_m=0.25)
    assert phases(watched) == ["settling", "steady"]
    assert watched.plateaus[0].offset_mk == pytest.approx(0, abs=0.01)


def test_invalid_readings_are_no_plateau():
    values = np.where(np.arange(len(TIME)) % 4, np.nan, TIN_C)
    assert watch(readings(TIME, values), cell={"substance": "Sn"}).found == []


def test_a_gap_longer_than_absence_s_starts_a_new_plateau():
    time = np.concatenate([TIME[:500], 5 * HOUR + TIME[:500]])
    watched = watch(readings(time, np.full(1000, 0.01)), cell={"substance": "H2O"})
    assert [round(plateau.start - START, -3) for plateau in watched.plateaus] == [0, 5 * HOUR]
