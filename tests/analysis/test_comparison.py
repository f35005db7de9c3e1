import json
import math
import shutil

import numpy as np
import pytest

from daq.analysis.comparison import comparison_point
from daq.errors import BadInput
from daq.files.point_table import point_row, points_table
from daq.files.points import read_points
from daq.thermometry import Accuracy, ConversionSettings, Converter, Sample
from rigs.curves import START
from rigs.logged_station import bridge, logged, sprt, write_channel
from rigs.support import ROOT
from tests.thermometry.helpers import industrial

TIME = np.arange(0, 600, 5.0)
# 100 ppm of reading and 10 ppm of a 1 kΩ range: at 50 °C that is 21.94 mΩ, over 0.38506 Ω/K.
METER = Accuracy(reading_ppm=100, range_ppm=10, range_ohm=1000)
METER_MK = 21.94 / 0.38506 / math.sqrt(3)
COMPARED = ["--set", "compare_to=ref", "--set", "bath.window_s=400", "--set", "bath.drift_mk=20"]


def bath(time):
    return 50 + 5e-3 * np.sin(time / 30)


def station(folder, accuracy=METER, sensor_time=TIME + 2, offset_k=0.12, current_ma=lambda _: 1.0):
    """A class A placeholder on a meter, which reads 120 mK high, beside a reference on a bridge."""
    reference = bridge()
    write_channel(folder, "ref", reference, logged(reference, "ref", TIME, bath(TIME)))
    terms = {"uniformity": {"half_width_mk": [1, 3], "at_c": [0, 100]}}
    meter = Converter(industrial({"tolerance_class": "A"}), ConversionSettings(terms=terms), accuracy)
    ohms = meter.thermometer.r_ohm(bath(sensor_time) + offset_k).tolist()
    pairs = zip(sensor_time.tolist(), ohms, strict=True)
    samples = (Sample(START + t, r_ohm=r, current_ma=current_ma(t)) for t, r in pairs)
    write_channel(folder, "p1", meter, (meter.reading(s, "lab", "p1", n) for n, s in enumerate(samples, 1)))
    return folder


def test_a_point_has_both_readouts_and_not_the_placeholders_tolerance(tmp_path):
    point = comparison_point(station(tmp_path), "p1", "ref", START, START + 600, "rising")
    assert point.difference_mk == pytest.approx(120, abs=0.02)
    budget = {each.source.label: each.u_mk for each in point.contributions}
    assert budget["instrument"] == pytest.approx(METER_MK, rel=2e-3)
    assert budget["uniformity"] == pytest.approx(2 / math.sqrt(3), rel=2e-3)
    assert budget["resistor rs25 (25 Ω)"] == pytest.approx(-0.25 * 0.305, rel=0.01)
    assert {"reference S-1: linearity", "reference S-1: calibration: Sn cell"} <= set(budget)
    assert point.expanded_u_mk == pytest.approx(2 * METER_MK, rel=5e-3)


def test_the_table_gives_the_point_back(tmp_path):
    point = comparison_point(station(tmp_path), "p1", "ref", START, START + 600, "falling")
    (tmp_path / "points.csv").write_text(points_table([point_row(point)]), encoding="utf-8")
    assert (tmp_path / "points.csv").read_bytes().isascii()
    (row,) = read_points([tmp_path / "points.csv"])
    assert (row.thermometer, row.approach, row.budget()) == (
        point.thermometer,
        "falling",
        point.contributions,
    )
    assert [each.kind for each in row.standards] == ["reference", "readout", "resistor"]


def test_without_its_record_the_reference_counts_as_it_was_logged(tmp_path):
    whole = comparison_point(station(tmp_path), "p1", "ref", START, START + 600)
    (tmp_path / "station.calibrations" / f"{bridge().calibration(START)}.json").unlink()
    budget = {
        each.source.label: each.u_mk
        for each in comparison_point(tmp_path, "p1", "ref", START, START + 600).contributions
    }
    parts = [each.u_mk for each in whole.contributions if each.source.through or each.source.is_resistor]
    assert budget["reference S-1: as logged"] == pytest.approx(-math.hypot(*parts), rel=1e-3)


def reported_point(t90, folder):
    (point,) = json.loads(t90("report", folder, "--json", *COMPARED).out)["points"]
    return point


@pytest.mark.parametrize("incomplete_s", [600, 100])
def test_a_reference_that_was_logged_as_incomplete_gives_no_uncertainty(t90, tmp_path, incomplete_s):
    """A zero-power cycle cannot be applied to a calibration that names no current."""
    reference, early = bridge(sprt(current_ma=None), extra_fields=("zero_power",)), incomplete_s > TIME
    cycled = logged(reference, "ref", TIME[early], bath(TIME[early]), self_heating=8e-6, u_self_heating=1e-7)
    readings = [*cycled, *logged(reference, "ref", TIME[~early], bath(TIME[~early]))]
    write_channel(station(tmp_path), "ref", reference, readings)
    assert comparison_point(tmp_path, "p1", "ref", START, START + 600).expanded_u_mk is None
    assert reported_point(t90, tmp_path)["expanded_u_mk"] is None
    if early.all():
        assert "it is measured but not corrected" in reported_point(t90, tmp_path)["unstated"][0]
    else:
        assert comparison_point(tmp_path, "p1", "ref", START + 100, START + 600).expanded_u_mk


@pytest.mark.parametrize(("change_s", "mixed"), [(200, True), (5, False)])
def test_a_mean_of_two_currents_has_no_uncertainty(t90, tmp_path, change_s, mixed):
    point = reported_point(t90, station(tmp_path, current_ma=lambda t: 1.414 if t < change_s else 1.0))
    assert (point["expanded_u_mk"] is None) == mixed


def test_a_mean_of_two_references_has_no_uncertainty(t90, tmp_path):
    second = bridge(sprt(serial="S-2"))
    day = next((station(tmp_path) / "ref").glob("*.csv"))
    earlier = day.read_text().splitlines(keepends=True)[:41]
    write_channel(tmp_path, "ref", second, logged(second, "ref", TIME[40:], bath(TIME[40:])))
    day.write_text("".join(earlier) + day.read_text().partition("\n")[2])
    assert reported_point(t90, tmp_path)["unstated"][0].startswith("one reference: two were used")


def test_a_zero_power_cycles_uncertainty_is_not_reported_as_zero(t90, tmp_path):
    channel = bridge(sprt(current_ma=0))
    readings = logged(channel, "ref", TIME, bath(TIME), self_heating=8e-6, u_self_heating=1e-6)
    report = json.loads(t90("report", write_channel(tmp_path, "ref", channel, readings), "--json").out)
    lines = {line["name"]: line["u_mk"] for line in report["channels"][0]["budget"]["components"]}
    assert "self_heating" not in lines
    assert lines["resolution_and_zero_power"] == pytest.approx(25e-3 / 0.1001, rel=0.01)  # 25 µΩ at 0.1 Ω/K


def test_a_wild_reading_is_left_out(tmp_path):
    folder = station(tmp_path, offset_k=0.12 + 0.3 * (TIME == 100))
    point = comparison_point(folder, "p1", "ref", START, START + 600)
    assert point.difference_mk == pytest.approx(120, abs=0.05)


def test_a_meter_with_no_stated_accuracy_leaves_the_point_without_uncertainty(tmp_path):
    point = comparison_point(station(tmp_path, None), "p1", "ref", START, START + 600)
    assert point.expanded_u_mk is None
    assert point.unstated[0].component == "instrument"


@pytest.mark.parametrize(
    ("sensor_time", "message"),
    [
        (TIME[:4], "fewer than 5 valid"),
        (TIME + 590, "beside them"),
        (np.r_[TIME[:60], TIME[50:]], "set back"),
    ],
)
def test_periods_that_cannot_be_paired(tmp_path, sensor_time, message):
    with pytest.raises(BadInput, match=message):
        comparison_point(station(tmp_path, sensor_time=sensor_time), "p1", "ref", START, START + 2000)


@pytest.mark.parametrize(
    ("accuracy", "shown"), [(METER, "+120 mK ± 66 mK from ref"), (None, "(incomplete) from ref")]
)
def test_a_report_gives_a_sensor_under_test_by_its_difference(t90, tmp_path, accuracy, shown):
    assert shown in t90("report", station(tmp_path, accuracy) / "p1", tmp_path / "ref", *COMPARED).out
    report = json.loads(t90("report", tmp_path, "--json", *COMPARED).out)
    for comparison in (
        report["stable_periods"][0]["comparison"],
        report["channels"][0]["monitor"]["comparison"],
    ):
        assert comparison["u_complete"] == bool(accuracy)
        assert not accuracy or comparison["expanded_u_mk"] == pytest.approx(2 * METER_MK, rel=5e-3)


def test_a_runs_report_gives_its_sensors_by_difference_and_each_points_budget(t90, tmp_path):
    run = shutil.copytree(ROOT / "tests/fixtures/format-2/comparison/run", tmp_path / "run")
    outcome = t90(
        "report", run, "--same-set-up", "--set", "bath.window_s=60", "--output", tmp_path / "run.html"
    )
    assert "mK from ref" in next(line for line in outcome.out.splitlines() if line.startswith("p1: stable"))
    assert (tmp_path / "run.html").read_text(encoding="utf-8").count("Each point's budget") == 1
