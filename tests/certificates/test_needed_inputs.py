"""Silence is not zero: what a final certificate needs, told beforehand and stated afterwards."""

import csv
import math
import re
import tomllib
from datetime import date

import pytest

from daq.calibration.results import budget_along
from daq.certificates.content import content_of
from daq.certificates.drafts import Cause
from daq.files import load_thermometer
from daq.files.job import Job
from daq.station.loader import load_station
from daq.station.needs import draft_lines
from daq.uncertainty.components import COMPONENTS, FORGETTABLE
from rigs.calibration_inputs import Sensor
from rigs.calibration_laboratory import Errors
from rigs.stated_bench import DEPTH_M, USUAL, Bench
from rigs.support import ROOT
from tests.certificates.laboratory import JOB

BATHS_C = (-60, -40, -20, 0.5, 50, 100, 150)
SPRT, PT100 = Sensor(25.501, -2e-4, 1e-5), Sensor(100.02, -0.018, -1e-4)


@pytest.fixture
def calibrate(t90, tmp_path):
    def run(points, *options):
        file = tmp_path / "new.toml"
        file.unlink(missing_ok=True)
        outcome = t90("calibrate", points, "--output", file, *options)
        assert outcome.status == 0, outcome.err
        return load_thermometer(file), outcome

    return run


def measured(bench, baths_c=BATHS_C):
    sensor = SPRT if bench.in_cells else PT100
    return bench.measure(lambda t_k, _: sensor.r_ohm(t_k), () if bench.in_cells else baths_c)


def reasons(thermometer):
    return content_of(thermometer, Job.model_validate(tomllib.loads(JOB)), date(2026, 1, 1)).draft


def told(bench, at_c=()):
    station = load_station(bench.station())
    return "\n".join(draft_lines(station, station.channels.values(), at_c=at_c))


@pytest.mark.parametrize("in_cells", [False, True])
@pytest.mark.parametrize("share", [1, 0])
def test_with_every_input_stated_if_only_as_0_it_is_final(tmp_path, calibrate, in_cells, share):
    bench = Bench(tmp_path, Errors(), in_cells, {name: share * u for name, u in USUAL.items()})
    assert told(bench) == ""
    assert reasons(calibrate(measured(bench))[0]) == []


@pytest.mark.parametrize("name", FORGETTABLE)
def test_each_needed_input_left_out_in_turn(tmp_path, t90, calibrate, name):
    """It is told beforehand and makes a draft. Stated afterwards, it gives what it would have given."""
    need = COMPONENTS[name].need
    bench = Bench(tmp_path, Errors(), in_cells=need.table == "cell")
    whole, _ = calibrate(measured(bench))
    assert bench.leave_out(name)
    checked = t90("check", bench.station())
    assert checked.status == 0
    assert set(re.findall(r"(?m)^  ([\w.]+) = ", checked.err)) == set(need.lines)

    points = measured(bench)
    silent, outcome = calibrate(points)
    assert f"--state {name}" in outcome.err
    assert {(each.cause, f"--state {name}" in each.text) for each in reasons(silent)} == {
        (Cause.UNSTATED, True)
    }
    assert budget_along(silent)(50).u_complete == 1

    value = DEPTH_M if name == "depth" else math.sqrt(3) * USUAL.get(name, 1)
    later, outcome = calibrate(points, "--state", f"{name}={value}")
    assert reasons(later) == []
    assert later.certificate.calibration.stated_later == {name: value}
    assert f"stated after measuring: {name}" in outcome.out
    for t90_c in later.limits_c:
        assert later.r_ohm(t90_c) == pytest.approx(whole.r_ohm(t90_c), rel=3e-8)
        assert budget_along(later)(t90_c).u_mk == pytest.approx(budget_along(whole)(t90_c).u_mk, rel=0.01)


def test_the_lines_can_be_pasted_but_not_without_a_figure(tmp_path, t90):
    bench = Bench(tmp_path, Errors())
    del bench.channels["sensor"]["terms"]
    lines = told(bench).partition("\n")[2]
    file = bench.station()
    text = file.read_text(encoding="utf-8")
    for figure, status in (('"?"', 2), ("0", 0)):
        pasted = "[channels.sensor]\n" + lines.replace('"?"', figure)
        file.write_text(text.replace("[channels.sensor]", pasted), encoding="utf-8")
        outcome = t90("check", file)
        assert (outcome.status, "draft" in outcome.err) == (status, False)


def test_a_term_of_another_name_or_channel_does_not_stand_for_the_baths(tmp_path, calibrate):
    bench = Bench(tmp_path, Errors())
    bench.channels["ref"]["terms"] = bench.channels["sensor"]["terms"]
    bench.channels["sensor"]["terms"] = {"gradient": {"u_mk": 3}}
    found = " ".join(map(str, reasons(calibrate(measured(bench))[0])))
    assert re.findall(r"--state (\w+)", found) == ["uniformity", "immersion"]


@pytest.mark.parametrize("standard", ["reference", "resistor", "cell"])
@pytest.mark.parametrize(("expires", "expired"), [(date(2025, 6, 13), True), (date(2025, 6, 17), False)])
def test_a_standard_that_had_expired_on_its_day_of_use(tmp_path, calibrate, standard, expires, expired):
    bench = Bench(tmp_path, Errors(), in_cells=standard == "cell")
    table = bench.channels["tin"]["cell"] if bench.in_cells else getattr(bench, standard)
    table["expires"] = expires
    assert f"expired on {expires}" in told(bench)  # by today
    assert [reason.cause for reason in reasons(calibrate(measured(bench))[0])] == [Cause.STANDARD] * expired


def test_an_expired_readout_is_told(tmp_path):
    bench = Bench(tmp_path, Errors())
    bench.readout |= {"serial": "B-7", "expires": date(2020, 1, 1)}
    assert "B-7 expired on 2020-01-01" in told(bench)


def test_a_reference_beyond_its_range(tmp_path, calibrate):
    bench = Bench(tmp_path, Errors())
    bench.reference["max_c"] = 148
    assert told(bench, [0, 100]) == ""
    assert "the reference's extrapolation" in told(bench, BATHS_C)
    (reason,) = reasons(calibrate(measured(bench))[0])
    assert "beyond its calibrated range" in reason.text


def test_what_the_log_stated_is_never_replaced(tmp_path, calibrate):
    points = measured(Bench(tmp_path, Errors()))
    thermometer, outcome = calibrate(points, "--state", "uniformity=0")
    assert "no point lacks it" in outcome.err
    assert thermometer.certificate == calibrate(points)[0].certificate


@pytest.mark.parametrize(
    "option", ["uniformty=1", "uniformity", "uniformity=-1", "uniformity=nan", "depth=180", "depth.Pb=0.1"]
)
def test_a_wrong_statement_is_refused(t90, option):
    outcome = t90("calibrate", ROOT / "tests/fixtures/format-2/calibration/points.csv", "--state", option)
    assert (outcome.status, "--state" in outcome.err) == (2, True)


def test_a_depth_that_is_typed_into_the_table_is_not_applied_twice(tmp_path, calibrate):
    bench = Bench(tmp_path, Errors(), in_cells=True)
    whole, _ = calibrate(measured(bench))
    bench.leave_out("depth")
    points = measured(bench)
    rows = list(csv.reader(points.read_text(encoding="utf-8").splitlines()))
    with points.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([[*rows[0], "depth_m"], *([*row, DEPTH_M] for row in rows[1:])])
    later, _ = calibrate(points, "--state", f"depth={DEPTH_M}")
    assert later.r_ohm(400) == pytest.approx(whole.r_ohm(400), rel=3e-8)
    assert set(later.certificate.calibration.stated_later) == {"depth.Zn", "depth.H2O", "depth.Sn"}


def test_a_released_file_that_is_silent_on_the_bath_makes_a_draft():
    thermometer = load_thermometer(ROOT / "tests/fixtures/format-2/calibration/pt100.toml")
    assert "--state immersion" in " ".join(map(str, reasons(thermometer)))


def test_a_stored_file_keeps_what_was_stated_later():
    file = ROOT / "tests/fixtures/format-3/calibration/stated-later.toml"
    record = load_thermometer(file).certificate.calibration
    assert (record.unstated, record.stated_later["immersion"]) == ((), 0.5)
    assert {each.last_used for each in record.standards} == {record.end}


def test_the_example_plan_states_everything(t90):
    assert "draft" not in t90("check", ROOT / "config/plan.toml").err
