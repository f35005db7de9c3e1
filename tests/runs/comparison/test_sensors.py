"""Sensors that must lose their point, sensors that must keep it, and a log that is not the plan's."""

import math

import pytest

from daq.runs.agreement import mismatch
from daq.runs.comparison.plan import load_plan
from daq.station.loader import load_station
from rigs.rehearsed_comparisons import rehearsed, rows


def p1(laboratory):
    return laboratory.virtual.channels["p1"]


def problems(record):
    assert all(point.sensors["p2"].row for point in record.points)
    return [point.sensors["p1"].problem for point in record.points]


@pytest.mark.parametrize("frozen_at_c", [0, 39.5])
def test_a_frozen_readout_gets_no_point_even_where_the_bath_stays(tmp_path, frozen_at_c):
    def freeze(laboratory, run):
        if laboratory.tank.t90_c() > frozen_at_c:
            p1(laboratory).ohms = lambda current_ma: 115.3

    record, _ = rehearsed(tmp_path, freeze, setpoints_c=[40, 40])
    assert ["is it frozen?" in problem for problem in problems(record)] == [True, True]


@pytest.mark.parametrize("decimals", [2, 3])
def test_a_coarse_readout_that_keeps_one_value_is_not_frozen(tmp_path, decimals):
    def coarsen(laboratory):
        ohms = p1(laboratory).ohms
        p1(laboratory).ohms = lambda current_ma: round(ohms(current_ma), decimals)

    record, _ = rehearsed(tmp_path, before=coarsen, setpoints_c=[40, 40])
    assert problems(record) == [None, None]


def test_a_readout_that_is_stuck_with_its_noise_gets_no_point(tmp_path):
    record, _ = rehearsed(
        tmp_path, before=lambda lab: setattr(p1(lab), "t90_c", lambda at: 39.2), setpoints_c=[40]
    )
    assert "hardly moved" in problems(record)[0]


@pytest.mark.parametrize(("low_k", "lifted_s", "is_kept"), [(3, 60, False), (0.04, 60, False), (3, 6, True)])
def test_a_sensor_that_is_lifted_loses_its_point_and_a_spike_does_not(tmp_path, low_k, lifted_s, is_kept):
    began = []

    def lift(laboratory, run):
        if "measuring to end" in run.progress().waiting_for and not began:
            began.append(laboratory.elapsed() + 120)
            true = p1(laboratory).t90_c
            p1(laboratory).t90_c = lambda at: true(at) - low_k * (0 <= at - began[0] < lifted_s)

    record, _ = rehearsed(tmp_path, lift, setpoints_c=[40], measure_s=300)
    assert problems(record) == [None] if is_kept else "was it moved?" in problems(record)[0]


@pytest.mark.parametrize(("tau_s", "is_kept"), [(20, True), (60, True), (135, False)])
def test_a_slow_sensor_keeps_its_point_only_once_it_has_caught_up(tmp_path, tau_s, is_kept):
    def slow(laboratory):
        true, last = p1(laboratory).t90_c, [0.0, 23.0]

        def t90_c(at):
            last[:] = at, last[1] + (true(at) - last[1]) * -math.expm1((last[0] - at) / tau_s)
            return last[1]

        p1(laboratory).t90_c = t90_c

    record, laboratory = rehearsed(tmp_path, before=slow, setpoints_c=[40], soak_s=600, measure_s=60)
    result = record.points[0].sensors["p1"]
    if is_kept:
        assert p1(laboratory).true.t90_c(result.r_ohm) == pytest.approx(result.t90_c, abs=0.002)
    else:
        assert "still lagged" in result.problem


def test_a_sensor_far_beyond_its_tolerance_gets_a_note(tmp_path):
    def half_immerse(laboratory):
        true = p1(laboratory).t90_c
        p1(laboratory).t90_c = lambda at: 23 + 0.9 * (true(at) - 23)

    record, _ = rehearsed(tmp_path, before=half_immerse, setpoints_c=[50])
    (note,) = record.points[0].notes
    assert note.startswith("p1 reads -2.") and "immersion" in note and len(rows(tmp_path)) == 2


WATER_POINT = "\n[[water_point]]\ntime = 2020-01-01T00:00:00Z\nr_ohm = {}\n"


def reloading(tmp_path, name, file, change):
    """Make a function for each tick that edits a file in the first soak, and has the station take it up."""
    done = []

    def each_tick(laboratory, run):
        if "the soak" in run.progress().waiting_for and not done:
            path = tmp_path / file
            done.append(path.write_text(change(path.read_text(encoding="utf-8")), encoding="utf-8"))
            record = load_station(tmp_path / "station.toml").channels[name].record(True, {})
            laboratory.virtual.channels[name]._writer.set_up(record, laboratory.time())

    return each_tick


@pytest.mark.parametrize("name", ["ref", "p1"])
def test_a_reload_costs_a_sensor_its_points_and_the_reference_the_run(tmp_path, name):
    reload = reloading(tmp_path, name, "station.toml", lambda text: text.replace("= 100\n", "= 100.01\n"))
    record, _ = rehearsed(tmp_path, reload)
    if name == "ref":
        assert "(resistor.r_ohm)" in record.message and record.parked and not record.points
    else:
        assert ["(resistor.r_ohm)" in problem for problem in problems(record)] == [True, True]


def test_the_log_may_have_a_newer_water_point_than_the_plan_and_not_an_older(tmp_path):
    def add(text):
        return text + WATER_POINT.format(load_plan(tmp_path / "plan.toml").reference.thermometer.r_tpw_ohm)

    record, laboratory = rehearsed(
        tmp_path, reloading(tmp_path, "ref", "reference.toml", add), setpoints_c=[40]
    )
    assert record.state == "finished"
    newer = load_plan(tmp_path / "plan.toml").reference
    assert mismatch(laboratory.log, newer, True) is None
    assert "water_point" in mismatch(laboratory.log, newer, True, start=0)
