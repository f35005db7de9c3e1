"""Uncertainties that a careless fit would make too small, and the findings that make a draft."""

import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest

from daq.files import load_thermometer
from daq.thermometry import Converter
from rigs.oracle import wr
from tests.certificates.laboratory import JOB as UNDATED_JOB
from tests.certificates.laboratory import calibrated, issued, run

JOB = "start = 2026-04-13" + UNDATED_JOB
HEAD = "t90_c,r_ohm,expanded_u_mk\n"


def iec(t):
    return 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t * t - 4.183e-12 * (t - 100) * t**3 * (t < 0))


def ideal(t):
    return float(wr(t + 273.15, t < 0.01))


def fitted(folder, points, *options):
    return calibrated(folder, points, "--serial", "X", "--current-ma", 1, *options)


def certified(folder, points, *options):
    return issued(folder, fitted(folder, points, *options), JOB)


def table_mk(certificate):
    return {float(row[0]): float(row[3]) for row in certificate.rows("computed")}


def test_baths_near_fixed_points_are_no_cells_and_keep_their_temperatures(tmp_path):
    rows = {t: round(25 * (1 + 0.9999 * (ideal(t) - 1)), 6) for t in (0.004, 156.55, 231.98)}
    certificate = certified(tmp_path, HEAD + "".join(f"{t},{r},10\n" for t, r in rows.items()))
    assert "DRAFT" not in certificate.printed
    assert "fixed-point cells" not in certificate.text()
    assert min(table_mk(certificate).values()) >= 10
    printed = {float(row[0]): float(row[2]) for row in certificate.rows("points")}
    assert printed == pytest.approx(rows, abs=6e-5)
    assert load_thermometer(certificate.thermometer).r_tpw_ohm == pytest.approx(25, abs=2e-6)


def test_a_bath_beside_cells_is_not_called_a_cell(tmp_path):
    (tmp_path / "bath.csv").write_text(f"{HEAD}156.55,{25 * ideal(156.55):.7f},5\n", encoding="utf-8")
    cells = f"point,r_ohm,expanded_u_mk\nSn,{25 * ideal(231.928):.7f},1\nH2O,25,0.3\n"
    certificate = certified(tmp_path, cells, tmp_path / "bath.csv")
    assert [row[0] for row in certificate.rows("points")] == ["H2O", "–", "Sn"]


def test_the_u_of_w_holds_the_water_point(tmp_path):
    """CCT/08-19-rev2, C.23: at zinc, W = 2.5689, and the slope is 0.003495/K against water's 0.003989/K."""
    cells = {"Zn": (419.527, 1.0), "Sn": (231.928, 0.8)}
    rows = "".join(f"{name},{25.5 * ideal(t):.8f},{u}\nH2O,25.5,0.5\n" for name, (t, u) in cells.items())
    certificate = certified(tmp_path, "point,r_ohm,expanded_u_mk\n" + rows)
    right_mk = math.hypot(1.0, 0.5 * 2.5689 * 0.003989 / 0.003495)
    assert [(row[3], row[5]) for row in certificate.rows("points")[::2]] == [("0.50", "–"), ("1.0", "1.8")]
    assert float(certificate.rows("computed")[-1][4]) == pytest.approx(right_mk, abs=0.1)
    column = ElementTree.parse(certificate.dcc).find(".//*[@refType='t90_w']//{*}uncertaintyXMLList")
    assert float(column.text.split()[-1]) == pytest.approx(1e-3 * right_mk * 0.003495, abs=1e-7)


@pytest.mark.parametrize(
    ("temperatures", "term", "final"),
    [
        ((0.002, 200, 400), "", False),
        ((0.002, 200, 202, 400), "", False),
        ((100, 200, 400), "", False),
        ((-190, -80, 0.002, 100, 200, 400), "", False),
        ((0.002, 100, 200, 400), "", True),
        ((-40, 0.002, 50, 100, 150), "", True),
        ((0.002, 200, 400), "\n[uncertainty.terms.interpolation]\nexpanded_u_mk = 40\n", True),
    ],
)
def test_a_pt100_on_the_its90_needs_a_spare_point_or_a_term(temperatures, term, final, tmp_path):
    path = fitted(tmp_path, HEAD + "".join(f"{t},{iec(t):.4f},10\n" for t in temperatures))
    path.write_text(path.read_text(encoding="utf-8") + term, encoding="utf-8")
    certificate = issued(tmp_path, path, JOB)
    assert ("DRAFT" not in certificate.printed, "purity" not in certificate.text()) == (final, final)
    for t, r_ohm, _, u_mk, *_ in certificate.rows("computed") if final else ():
        assert abs(float(r_ohm) - iec(float(t))) / 0.345e-3 < float(u_mk)


@pytest.mark.parametrize(
    "options", [("--cvd",), ("--cvd", "--resistor", "r", "--resistor-ohm", 100, "--resistor-u-ppm", 0), ()]
)
@pytest.mark.parametrize(("shared_mk", "right_mk"), [(4, 10), (0, 10 / math.sqrt(5))])
def test_repeats_share_their_u_unless_all_are_independent(options, shared_mk, right_mk, tmp_path):
    visits = [t + i / 1000 for t in (20, 60, 100) for i in range(5)]
    rows = "".join(f"{t:.3f},{iec(t):.6f},10,{shared_mk}\n" for t in visits)
    path = fitted(tmp_path, "t90_c,r_ohm,expanded_u_mk,expanded_u_shared_mk\n" + rows, *options)
    assert Converter(load_thermometer(path)).budget_at(20).expanded_u_mk == pytest.approx(right_mk, abs=0.1)


@pytest.mark.parametrize(("off_k", "u_mk", "final"), [(0.2, 10, False), (0.2, 210, True), (0.012, 10, True)])
def test_a_point_that_the_fit_contradicts_makes_a_draft(off_k, u_mk, final, tmp_path):
    rows = [(t, iec(t + off_k), u_mk) if t == 100 else (t, iec(t), 10) for t in range(0, 201, 25)]
    certificate = certified(tmp_path, HEAD + "".join(f"{t},{r:.4f},{u}\n" for t, r, u in rows), "--cvd")
    assert ("DRAFT" not in certificate.printed) == final
    assert ("contradicts the point at 100.000 °C" not in certificate.text()) == final


def test_the_equations_own_misfit_contradicts_no_point(tmp_path):
    rows = "".join(f"{t},{100 * ideal(t):.5f},3\n" for t in range(0, 421, 60))
    certificate = certified(tmp_path, HEAD + rows, "--cvd")
    assert max(abs(float(row[-1])) for row in certificate.rows("points")) > 10
    assert "DRAFT" not in certificate.printed


def test_file_page_and_dcc_agree_on_u_k_and_range(tmp_path):
    errors_k = {0: 0.002, 50: -0.007, 100: 0.007, 150: -0.002}
    rows = "".join(f"{t},{iec(t + error):.4f},6\n" for t, error in errors_k.items())
    certificate = certified(tmp_path, HEAD + rows, "--cvd")
    reading = json.loads(run("convert", certificate.thermometer, iec(76), "--json"))
    assert 6.5 < reading["coverage_factor"] < 12.7  # 1.2 degrees of freedom; GUM table G.2 has 12.71 for 1
    (row,) = (row for row in certificate.rows("computed") if row[0] == "76")
    assert 0 <= float(row[3]) - reading["expanded_u_mk"] < 1
    assert float(row[4]) == pytest.approx(reading["coverage_factor"], abs=0.01)
    root = ElementTree.parse(certificate.dcc)
    bound = root.iterfind(".//{*}result[@refType='t90_uncertainty']//{*}valueXMLList")
    _, t90_c, u_k, _, k, _ = (np.array(each.text.split(), dtype=float) for each in bound)
    assert (t90_c[0], t90_c[-1]) == (0, 150)
    assert 1e3 * np.interp(76, t90_c, u_k) == pytest.approx(reading["expanded_u_mk"], rel=0.02)
    assert np.interp(76, t90_c, k) == pytest.approx(reading["coverage_factor"], abs=0.02)
    stated = root.find(".//{*}result[@refType='t90_table']//{*}uncertaintyXMLList").text.split()
    assert [1e3 * float(each) for each in stated] == pytest.approx(list(table_mk(certificate).values()))
    (tmp_path / "log.csv").write_text(f"r_ohm\n{iec(76)}\n{iec(10)}\n", encoding="utf-8")
    assert f",{reading['coverage_factor']}," in run(
        "convert", certificate.thermometer, "--file", tmp_path / "log.csv"
    )


@pytest.mark.parametrize(
    ("order", "limit_mk", "words"),
    [
        ((10, 40, 70, 100), None, "Hysteresis was not measured, and U does not include it."),
        ((10, 55, 100, 55, 10), 10, "differ by up to 20 mK"),
        ((10, 30, 55, 80, 100, 55), 20, "differ by up to 20 mK"),
    ],
)
def test_hysteresis_is_said_and_covers_the_other_branch(order, limit_mk, words, tmp_path):
    def branch(t, falling):
        return iec(t + (0.00995 if falling else -0.00995) * (1 - ((t - 55) / 45) ** 2))

    rows = "".join(f"{t},{branch(t, 100 in order[:i]):.6f},1\n" for i, t in enumerate(order))
    certificate = certified(tmp_path, HEAD + rows, "--cvd")
    assert words in certificate.text()
    assert words in certificate.dcc.read_text(encoding="utf-8")
    term = load_thermometer(certificate.thermometer).certificate.uncertainty.terms.get("hysteresis")
    assert (term and round(term.half_width_mk)) == limit_mk
    for t, r_ohm, _, u_mk, *_ in certificate.rows("computed") if term else ():
        assert all(abs(float(r_ohm) - branch(float(t), side)) / 0.38e-3 < float(u_mk) for side in (0, 1))


def test_the_scatter_grows_away_from_the_points_as_in_the_gums_example(tmp_path):
    """GUM H.3: the readings and corrections of table H.6, whose line has u = 4.1 mK at 30 °C."""
    read_c = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    corrections_mk = [-171, -169, -166, -159, -164, -165, -156, -157, -159, -161, -160]
    rows = "".join(
        f"{t + b / 1e3:.3f},{100 * ideal(t):.7f},0.01,0\n"
        for t, b in zip(read_c, corrections_mk, strict=True)
    )
    path = fitted(tmp_path, "t90_c,r_ohm,expanded_u_mk,expanded_u_shared_mk\n" + rows, "--subrange", 11)
    converter = Converter(load_thermometer(path))
    assert 4.1 <= converter.convert(100 * ideal(30))[1] < 4.1 * 1.25
    assert 3.5 <= converter.convert(100 * ideal(24))[1] < 3.8  # among the points, their scatter of 3.5 mK
