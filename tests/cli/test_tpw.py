import json
import os
from datetime import UTC, datetime

import numpy as np
import pytest

from daq.files import load_thermometer
from daq.thermometry import Sample
from rigs.curves import START
from rigs.logged_station import SPRT, bridge, logged, sprt, write_channel

TIME = np.arange(0, 1800, 10.0)
CELL = {"substance": "H2O", "depth_m": 0.25, "expanded_u_mk": 0.1}
AT_DEPTH_C = 0.01 - 0.25 * 0.73e-3


def water_log(directory, thermometer=None, t90_c=None, time=TIME, name="water", cell=CELL):
    """The thermometer has moved to 25.5002 Ω, which is 1.97 mK."""
    converter = bridge(thermometer)
    t90_c = AT_DEPTH_C + 2 * np.exp(-time / 30) if t90_c is None else t90_c
    t90_c = t90_c + 2e-5 * (-1) ** np.arange(len(time))
    stream = logged(converter, name, time, t90_c, sprt(r_tpw_ohm=25.5002))
    return write_channel(directory / "logs", name, converter, stream, cell=cell)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "s.toml").write_text(SPRT)
    return tmp_path / "s.toml"


def test_the_shift_is_shown_and_nothing_is_changed(t90, tmp_path, file):
    outcome = t90("tpw", file, water_log(tmp_path))
    assert float(outcome.out.split()[3]) == pytest.approx(25.5002, abs=2e-7)
    assert "+1.97 mK from the value then in force" in outcome.out
    assert "-0.18" in outcome.out
    assert file.read_text() == SPRT


def test_a_written_value_is_dated_and_in_force_from_then_on(t90, tmp_path, file):
    log = water_log(tmp_path)
    assert t90("tpw", file, log, "--write", "--note", 'cell "A" \\ new').status == 0
    assert file.read_text().startswith(SPRT)
    thermometer = load_thermometer(file)
    (point,) = thermometer.water_points
    assert point.r_ohm == pytest.approx(25.5002, abs=1e-6)
    assert point.time == datetime.fromtimestamp(START + TIME[-1], UTC)
    assert (point.resistor, point.current_ma, point.note) == ("rs25", 1, 'cell "A" \\ new')
    assert 0.1 < point.expanded_u_mk < 0.11
    assert [thermometer.r_tpw_at(START + s).r_ohm for s in (0, 2000)] == [25.5, point.r_ohm]
    written, again = file.read_text(), t90("tpw", file, log, "--write")
    assert (again.status, file.read_text()) == (2, written)
    assert "already has" in again.err


@pytest.mark.parametrize(
    "content",
    [
        SPRT.replace("\n", "\r\n").encode("utf-8-sig"),
        (SPRT + "# at 23 °C").encode("cp1252"),
        SPRT.encode("utf-16"),
        ("water_point = [{ time = 2025-02-01, r_ohm = 25.5001 }]  # mine\n" + SPRT).encode(),
        (SPRT + "[[Water_Point]]\ntime = 2025-02-01\nr_ohm = 25.5001  # mine\n[uncertainty]\n").encode(),
    ],
    ids=["notepad", "code page", "utf-16", "inline", "other case"],
)
def test_files_as_users_keep_them(t90, tmp_path, file, content):
    file.write_bytes(content)
    file.chmod(0o640)
    mode, named = file.stat().st_mode, file
    if os.name == "posix":  # on Windows only an administrator may make a link
        (named := tmp_path / "link.toml").symlink_to(file)
    before = len(load_thermometer(file).water_points)
    assert t90("tpw", named, water_log(tmp_path), "--write").status == 0
    assert len(load_thermometer(file).water_points) == before + 1
    text = file.read_bytes().decode()
    assert text.count("#") == content.count(b"#")
    assert text.count("\r\n") in (0, text.count("\n"))
    assert ("\r" in text) == (b"\r" in content)
    assert file.stat().st_mode == mode


def test_the_uncertainty_is_written_for_the_files_coverage_factor(t90, tmp_path, file):
    file.write_text(SPRT + "[uncertainty]\ncoverage_factor = 1\n")
    t90("tpw", file, water_log(tmp_path), "--write")
    assert 0.05 < load_thermometer(file).water_points[0].expanded_u_mk < 0.055


def test_the_last_immersion_counts(t90, tmp_path, file):
    time = np.arange(0, 5400, 10.0)
    t90_c = np.select([time < 1800, time < 3000], [AT_DEPTH_C - 5e-4, 23], AT_DEPTH_C)
    result = json.loads(t90("tpw", file, water_log(tmp_path, None, t90_c, time), "--json").out)
    assert result["shift_mk"] == pytest.approx(1.97, abs=0.02)
    assert "the last of 2" in result["notes"][0]


def test_the_water_cell_is_found_in_the_log_directory(t90, tmp_path, file):
    water_log(tmp_path, None, 25 + 0 * TIME, name="bath", cell=None)
    assert "+1.97 mK" in t90("tpw", file, water_log(tmp_path).parent).out


def test_a_zero_power_calibration_needs_the_self_heating(t90, tmp_path, file):
    file.write_text(SPRT.replace("current_ma = 1", "current_ma = 0"))
    log = water_log(tmp_path, sprt(current_ma=0))
    refused = t90("tpw", file, log, "--write")
    assert (refused.status, load_thermometer(file).water_points) == (2, ())
    assert "--self-heating-mk" in refused.err
    result = json.loads(t90("tpw", file, log, "--write", "--self-heating-mk", 1.5, "--json").out)
    assert (round(result["shift_mk"], 2), result["current_ma"]) == (0.47, 0)


@pytest.mark.parametrize(("day", "status"), [("2025-04-01 ", 0), ("", 2)], ids=["dated", "undated"])
def test_another_programs_log(t90, tmp_path, file, day, status):
    (tmp_path / "x.csv").write_text(
        "time;R (Ω)\n" + "".join(f"{day}10:{m:02}:00;25,50010\n" for m in range(30))
    )
    assert t90("tpw", file, tmp_path / "x.csv", "--depth-m", 0.25, "--write").status == status
    # 0.1825 mK at 0.1017 Ω/K
    expected = [] if status else [pytest.approx(25.5001186, abs=1e-7)]
    assert [point.r_ohm for point in load_thermometer(file).water_points] == expected


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ({"thermometer": sprt(serial="S-2")}, "not of 'S-1'"),
        ({"t90_c": 25 + 0 * TIME}, "no steady period"),
        ({"t90_c": 0.01 + TIME * 2e-5}, "no steady period"),
    ],
)
def test_what_is_not_this_thermometer_in_a_water_cell_is_refused(t90, tmp_path, file, log, cause):
    outcome = t90("tpw", file, water_log(tmp_path, **log), "--write")
    assert (outcome.status, file.read_text()) == (2, SPRT)
    assert cause in outcome.err


def test_a_large_shift_is_warned_of_and_reaches_the_budget(t90, tmp_path, file):
    converter = bridge()
    moved = sprt(r_tpw_ohm=25.5 * (1 + 0.05 * 3.9885e-3))  # by 50 mK
    log = write_channel(
        tmp_path / "logs",
        "w",
        converter,
        logged(converter, "w", TIME, AT_DEPTH_C + 0 * TIME, moved),
        cell=CELL,
    )
    outcome = t90("tpw", file, log, "--write")
    assert "warning: R_tpw has moved by +50.0" in outcome.err
    (point,) = load_thermometer(file).water_points
    assert (point.resistor, point.resistor_ohm, point.resistor_expanded_u_ppm) == ("rs25", 25, 0.5)
    lines = json.loads(t90("budget", file, "--at", 419.527, "--json").out)["components"]
    # If the shift is a resistance added at all temperatures, W(Zn) falls by 1.569 times it: 89.5 mK.
    shift_mk = next(line["u_mk"] for line in lines if line["name"] == "r_tpw_shift")
    assert shift_mk == pytest.approx(89.5 / 3**0.5, rel=2e-3)


def test_the_self_heating_shown_is_the_periods(t90, tmp_path, file):
    file.write_text(SPRT.replace("current_ma = 1", "current_ma = 0"))
    converter = bridge(sprt(current_ma=0))
    heating_ohm = np.where(TIME < 900, 1e-4, 3e-4).tolist()
    stream = (
        converter.reading(
            Sample(START + t, ratio=(25.5 + h) / 25, current_ma=1.0, self_heating=h / 25, u_self_heating=0.0),
            "lab", "w", 1,
        )
        for t, h in zip(TIME.tolist(), heating_ohm, strict=True)
    )  # fmt: skip
    log = write_channel(tmp_path / "logs", "w", converter, stream, cell=CELL)
    # 0.2 mΩ at 0.1017 Ω/K
    assert json.loads(t90("tpw", file, log, "--json").out)["self_heating_mk"] == pytest.approx(1.97, abs=0.02)


STATED = {
    "--readout-u-ppm": 2,
    "--current-ma": 1,
    "--self-heating-u-mk": 0.4,
    "--set": "cell.expanded_u_mk=0.1",
}


@pytest.mark.parametrize("withheld", [None, "--readout-u-ppm", "--self-heating-u-mk", "--set"])
def test_another_programs_log_has_an_uncertainty_only_once_all_is_stated(t90, tmp_path, file, withheld):
    file.write_text(SPRT.replace("current_ma = 1", "current_ma = 0"))
    (tmp_path / "x.csv").write_text(
        "time,r_ohm\n" + "".join(f"2025-04-01T10:{m:02}:00Z,25.5002\n" for m in range(30))
    )
    options = [word for pair in STATED.items() if pair[0] != withheld for word in pair]
    outcome = t90("tpw", file, tmp_path / "x.csv", "--self-heating-mk", 2, "--json", *options)
    expected = None if withheld else pytest.approx((0.1**2 + 0.5014**2 + 0.4**2) ** 0.5, abs=1e-3)
    assert json.loads(outcome.out)["expanded_u_mk"] == expected
    assert (withheld or "") in outcome.err
    nothing_off = t90("tpw", file, tmp_path / "x.csv", "--self-heating-mk", 0, "--json", *options)
    assert json.loads(nothing_off.out)["expanded_u_mk"] == expected


def test_a_shift_is_by_the_thermometers_own_slope(t90, tmp_path, file):
    """An industrial Pt100 has 0.3918 Ω/K, where the reference function would give it 0.3989."""
    file.write_text('serial = "P"\nr_tpw_ohm = 100\nsubrange.10 = { a = -0.018 }\n')
    rows = "".join(f"2025-04-01T10:{m:02}:00Z,100.01959\n" for m in range(30))
    (tmp_path / "x.csv").write_text("time,r_ohm\n" + rows)
    outcome = t90("tpw", file, tmp_path / "x.csv", "--json")
    assert json.loads(outcome.out)["shift_mk"] == pytest.approx(50, abs=0.01)
    assert "moved by +50.00 mK" in outcome.err
