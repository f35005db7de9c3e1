"""Reports on other programs' logs that have several channels, short steps or no times."""

import csv
import json
import math
import re
import shutil
from pathlib import Path

import pytest

from rigs.saved_tables import CASES


@pytest.fixture(autouse=True)
def field(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("field"), tmp_path, dirs_exist_ok=True)
    shutil.copy(CASES / "pt100.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    # At 50.0009 °C, ref.toml has 119.4393 Ω.
    rows = (
        f"{360 * i},{119.43891 + 77e-5 * (i % 2):.5f},119.3736,119.4212,50.0009,22.{i}\n" for i in range(7)
    )
    Path("scan.csv").write_text(
        "time (s),Ref (Ω),A (Ω),B (Ω),Std,Room (°C)\n" + "".join(rows), encoding="utf-8"
    )


@pytest.fixture
def report(t90):
    def run(line):
        status, out, err = t90("report", *line.split(), "--json")
        assert status == 0, err
        return json.loads(out)

    return run


def points(found):
    return {each["channel"]: (round(each["t90_c"], 3), round(each["r_ohm"], 4)) for each in found["points"]}


@pytest.mark.parametrize(
    "options",
    [
        "--thermometer ref.toml --thermometer pt100.toml",
        "--thermometer pt100.toml --thermometer reference=ref.toml --column 2 --column R",
    ],
)
def test_each_file_has_its_own_thermometer_and_column(report, options):
    # The reference's mean is 119.43924 Ω, which over 100.035 Ω is 0.846 mK above IEC 60751's 50 °C.
    [point] = report(f"reference.csv dut.csv --set compare_to=reference {options}")["points"]
    assert (point["t90_c"], point["r_ohm"]) == (
        pytest.approx(50.000846, abs=1e-6),
        pytest.approx(119.37358, abs=5e-6),
    )
    assert point["thermometer"] == "pt100"


def test_one_thermometer_for_both_files_is_remarked_on(t90):
    found = t90(
        "report", "reference.csv", "dut.csv", "--set", "compare_to=reference", "--thermometer", "pt100.toml"
    )
    assert "the reference and the sensors are all converted with pt100" in found.err


@pytest.mark.parametrize("column", ["", "--column DUT"])
def test_a_sensor_in_degrees_gives_its_difference(report, column):
    found = report(f"one-log.csv {column} --set compare_to=Ref --reference-u-mk 8")
    comparison = found["stable_periods"][0]["comparison"]
    assert comparison["difference_mk"] == pytest.approx(-287.9, abs=0.05)
    assert comparison["expanded_u_mk"] == pytest.approx(math.hypot(8, comparison["interval_mk"]), rel=1e-3)
    assert not comparison["u_complete"]


def test_a_reference_in_degrees_gives_points_and_its_uncertainty_can_be_stated(report):
    line = "reference-in-degrees.csv --column CH101 --thermometer pt100.toml "
    line += "--set compare_to=Ref --readout-u-ppm 0"
    [bare], [stated] = report(line)["points"], report(f"{line} --reference-u-mk 8 --points p.csv")["points"]
    assert (bare["t90_c"], bare["r_ohm"]) == pytest.approx((50.0004, 119.4212), abs=5e-5)
    assert bare["expanded_u_mk"] is None and "--reference-u-mk" in str(bare["unstated"])
    assert stated["expanded_u_mk"] == pytest.approx(math.hypot(8, 2 * stated["u_measured_mk"]), abs=1e-4)
    assert next(csv.DictReader(Path("p.csv").read_text(encoding="utf-8").splitlines()))["channel"] == "CH101"


@pytest.mark.parametrize(
    "options",
    [
        "--set compare_to=ref --thermometer Ref=ref.toml --thermometer pt100.toml",
        "--set compare_to=Ref --column Ref --column A --column B "
        "--thermometer ref.toml --thermometer pt100.toml --thermometer pt100.toml",
        "--set compare_to=Std --reference-quantity celsius --thermometer pt100.toml",
    ],
)
def test_one_report_gives_the_points_of_every_sensor(report, options):
    assert points(report(f"scan.csv {options}")) == {"A": (50.001, 119.3736), "B": (50.001, 119.4212)}


def test_each_column_is_told_of_once(t90):
    err = t90("report", "one-log.csv", "--set", "compare_to=Ref").err
    assert re.findall(r"reading column (\d)", err) == ["3", "2"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scan.csv --set compare_to=Ref --thermometer pt100.toml", "--thermometer 'Ref=FILE'"),
        ("scan.csv --set compare_to=Std --thermometer pt100.toml", "--reference-quantity celsius"),
        (
            "scan.csv --set compare_to=Ref --column A --thermometer ref.toml --thermometer pt100.toml",
            "'Ref=FILE'",
        ),
        ("scan.csv --set compare_to=Rfe", "there is no channel 'Rfe'"),
        ("scan.csv --column A --thermometer C=pt100.toml", "'C' is no channel"),
        ("dut.csv --thermometer ref.toml --thermometer pt100.toml", "given 2 times for 1 channels"),
        ("dut.csv reference.csv --column 1 --column 2 --column 3", "given 3 times for 2 files"),
        ("dut.csv --thermometer pt100.toml --reference-u-mk 8", "--set compare_to=NAME"),
        ("no-times.csv --points p.csv", "--interval"),
    ],
)
def test_what_could_be_meant_in_two_ways_is_refused(t90, line, message):
    status, _, err = t90("report", *line.split())
    assert (status, message in err) == (2, True), err


def test_the_option_that_is_printed_finds_the_short_steps(t90, report):
    options = re.search(
        r"(--set .*) finds shorter periods, at 15.10, 30.30, 45.17 °C", t90("report", "short-steps.csv").out
    )
    periods = report(f"short-steps.csv {options[1]}")["stable_periods"]
    assert [round(each["t90_c"], 2) for each in periods] == [15.10, 30.30, 45.17]


def test_a_log_without_times(t90, report):
    assert re.search("no stable period.* the mean 651.036 °C.*--interval", t90("report", "no-times.csv").out)
    assert t90("report", "no-times.csv", "--output", "page.html").status == 0
    assert "the mean 651.036 °C" in Path("page.html").read_text(encoding="utf-8")
    Path("long.csv").write_text("T (°C)\n" + "25.000\n" * 4000, encoding="utf-8")
    untimed = report("long.csv")
    assert (untimed["stable_periods"], untimed["channels"][0]["allan"]) == ([], None)
    assert report("long.csv --interval 1s")["stable_periods"][0]["duration_s"] == 3999
