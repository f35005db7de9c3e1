import json

import numpy as np
import pytest

from daq.files import load_thermometer
from daq.scale import reference_wr
from daq.thermometry import Converter, Sample
from rigs.oracle import Exact
from tests.thermometry.helpers import certificate_cases

# A real certificate's points, and the coefficients that it prints.
POINTS = """point,r_ohm,w,expanded_u_mk,current_ma
Ar,,0.21599515,1.3,1
Hg,,0.84416744,1.0,1
H2O,25.618327,,0.3,1
Sn,,1.89261521,1.5,1
Zn,,2.56858298,1.7,1
Al,,3.37546422,4.0,1
"""
PRINTED = """serial = "printed"
Rtpw = 25.618327
subrange.4 = { a = -1.6130258e-4, b = 7.4373262e-6 }
subrange.7 = { a = -1.9948318e-4, b = -1.3323309e-6, c = -4.6999653e-6 }
"""


@pytest.fixture
def run(t90, tmp_path):
    def run(text, *options):
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        return t90("calibrate", tmp_path / "points.csv", "--output", tmp_path / "new.toml", *options)

    return run


@pytest.fixture
def calibrated(run, tmp_path):
    def calibrated(text, *options):
        outcome = run(text, "--json", *options)
        assert outcome.status == 0, outcome.err
        assert "warning" not in outcome.err
        return load_thermometer(tmp_path / "new.toml"), json.loads(outcome.out)["residuals"]

    return calibrated


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])


def test_fixed_points_give_the_certificates_coefficients(calibrated, tmp_path):
    (tmp_path / "printed.toml").write_text(PRINTED)
    thermometer, residuals = calibrated(POINTS)
    printed, r_ohm = load_thermometer(tmp_path / "printed.toml"), np.linspace(5.6, 86.4, 100)
    assert thermometer.t90_c(r_ohm) == pytest.approx(printed.t90_c(r_ohm), abs=3e-6)  # W has 8 decimals
    assert (thermometer.serial, thermometer.r_tpw_ohm, thermometer.current_ma) == ("new", 25.618327, 1)
    assert [(r["point"], r["residual_mk"]) for r in residuals] == [
        (n, 0) for n in ("Ar", "Hg", "Sn", "Zn", "Al")
    ]
    assert Converter(thermometer).budget_at(419.527).components[0].u_mk == pytest.approx(0.85)


def test_the_file_is_printed_with_its_purity_and_never_overwritten(t90, run, tmp_path):
    assert "purity criterion 8b, W(Hg) ≤ 0.844235, is met" in run(POINTS, "--serial", "new").out
    before = (tmp_path / "new.toml").read_text(encoding="utf-8")
    assert t90("calibrate", tmp_path / "points.csv", "--serial", "new").out == before
    assert run(POINTS.replace("25.618327", "25.6")).status == 2
    assert (tmp_path / "new.toml").read_text(encoding="utf-8") == before


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_capsule_thermometers_own_table_calibrates_the_cold_subranges(calibrated, shared_data, number):
    path = shared_data / "capsule_fixed_points.csv"
    thermometer, residuals = calibrated(path.read_text(), "--subrange", number)
    t90_k, r_ohm = np.loadtxt(path, delimiter=",", skiprows=1)[(0, 3, 4)[number - 1] : -1].T
    assert thermometer.t90_c(r_ohm) == pytest.approx(t90_k - 273.15, abs=1e-7)
    assert sum(residual["fitted"] for residual in residuals) == (7, 5, 3)[number - 1]
    if case := certificate_cases(shared_data).get(f"capsule-subrange-{number}"):
        stated = thermometer.certificate.subrange[number].stated()
        assert stated == pytest.approx(case["subranges"][str(number)], rel=1e-6)


@pytest.mark.parametrize("number", [5, 6, 8])
def test_head_pressure_and_other_temperatures_are_allowed_for(calibrated, number):
    exact = Exact(number)
    cells = {  # the stated temperature, depth, pressure, and the temperature at the sensor
        "H2O": ("", 0.25, 611, 0.01 - 0.1825e-3),
        "Hg": ("", 0.1, "", -38.8344 + 0.71e-3),
        "Ga": ("", 0.2, 91325, 29.7646 - 0.24e-3 + 0.2e-3),
        "Sn": (231.927, 0.2, "", 231.927 + 0.44e-3),
        "Zn": ("", "", 111325, 419.527 + 0.43e-3),
        "Al": (660.32, "", "", 660.32),
        "Ag": ("", 0.1, "", 961.78 + 0.54e-3),
    }
    rows = [
        (name, *cells[name][:3], 25 * exact.w(cells[name][3] + 273.15)) for name in ("H2O", *exact.points)
    ]
    thermometer, _ = calibrated(table("point,t90_c,depth_m,pressure_pa,r_ohm", rows))
    t90_k = np.linspace(exact.low_k, exact.high_k, 9)
    assert thermometer.t90_c([25 * exact.w(t) for t in t90_k]) == pytest.approx(t90_k - 273.15, abs=4e-6)


def test_each_point_is_divided_by_the_water_point_that_follows_it(calibrated):
    rows = [("H2O", 24.99), ("Zn", 25 * 2.5689173), ("H2O", 24.9999), ("H2O", 25.0001)]
    rows += [("Sn", 25.001 * 1.89279668), ("Sn", 25.001 * 1.89279868), ("H2O", 25.001)]
    thermometer, residuals = calibrated(table("point,r_ohm", rows))
    assert thermometer.r_tpw_ohm == 25.001
    assert thermometer.certificate.subrange[8].stated() == pytest.approx({"a": 0, "b": 0}, abs=2e-8)
    assert [r["residual_mk"] for r in residuals] == pytest.approx([-0.269, 0.269, 0], abs=1e-3)


def test_a_spare_fixed_point_is_a_check_unless_least_squares_is_asked_for(calibrated, tmp_path):
    text = "point,w\nIn,1.60980385\nSn,1.89279768\nZn,2.56891730\n"
    _, residuals = calibrated(text, "--r-tpw-ohm", 25)
    assert [(r["fitted"], round(r["residual_mk"], 2)) for r in residuals] == [
        (False, 0.53),
        (True, 0),
        (True, 0),
    ]
    (tmp_path / "new.toml").unlink()
    thermometer, residuals = calibrated(text, "--r-tpw-ohm", 25, "--least-squares")
    assert all(r["fitted"] and 0.01 < abs(r["residual_mk"]) < 0.4 for r in residuals)
    assert thermometer.certificate.uncertainty.terms["fit"].dof == 1


BATHS_C = np.array([20.0, 50, 80, 110, 140, 170, 200])
U_MK = np.array([2.0, 2, 2, 4, 4, 8, 8])


@pytest.mark.parametrize("with_water", [True, False])
def test_comparison_points_give_the_weighted_least_squares_fit_and_its_uncertainty(calibrated, with_water):
    exact = Exact(9)
    errors_k = np.array([1, -1, 0.5, -2, 1, 3, -3]) * 1e-3
    r_ohm = np.array([25 * exact.w(t + 273.15) for t in BATHS_C + errors_k])
    rows = [("", *row, 0) for row in zip(BATHS_C, r_ohm, U_MK, strict=True)]
    rows += [("H2O", "", 25, 0, 0)] * with_water
    thermometer, residuals = calibrated(table("point,t90_c,r_ohm,expanded_u_mk,expanded_u_shared_mk", rows))

    # Wr is a quadratic in R, which numpy fits by itself; a heavy point holds it to the water point.
    def slope(t90_c):
        return reference_wr(t90_c + 273.65) - reference_wr(t90_c + 272.65)

    weights = np.r_[1 / (U_MK / 2e3 * slope(BATHS_C)), 1e10 * with_water]
    fit, covariance = np.polyfit(
        np.r_[r_ohm, 25], np.r_[reference_wr(BATHS_C + 273.15), 1], 2, w=weights, cov="unscaled"
    )
    expected_mk = 1e3 * (np.polyval(fit, r_ohm) - reference_wr(BATHS_C + 273.15)) / slope(BATHS_C)
    assert [r["residual_mk"] for r in residuals] == pytest.approx(expected_mk, abs=1e-3)
    one, powers = Converter(thermometer), r_ohm[3] ** np.array([2, 1, 0])
    one.reading(Sample(None, r_ohm=r_ohm[3]))
    expected_u_mk = 1e3 * (powers @ covariance @ powers) ** 0.5 / slope(110)
    assert one.budget_mk()["comparison_points"] == pytest.approx(expected_u_mk, rel=5e-3)
    assert one.budget_mk()["fit"] == pytest.approx((sum(expected_mk**2) / (4 + with_water)) ** 0.5, abs=1e-3)
    assert thermometer.limits_c == (0 if with_water else 20, 200)


def test_a_point_outside_the_subrange_is_named_and_moves_nothing(run, tmp_path):
    rows = [(t, 25 * reference_wr(t + 273.15) + 0.01 * (t < 0)) for t in (-40, 20, 60, 100)]
    assert "line 2 is not used" in run(table("t90_c,r_ohm", rows), "--subrange", 10).err
    assert load_thermometer(tmp_path / "new.toml").r_tpw_ohm == pytest.approx(25, abs=1e-8)


@pytest.mark.parametrize("t90_c", [[-196, -80, 0, 100, 300], [-20, 30, 100], [10, 40, 60, 90]])
def test_callendar_van_dusen_is_fitted(calibrated, t90_c):
    def r_ohm(t):
        return 100.02 * (1 + 3.91e-3 * t - 5.8e-7 * t * t - 4.183e-12 * (t - 100) * t**3 * (t < 0))

    thermometer, _ = calibrated(
        table("t90_c,r_ohm,expanded_u_mk", [(t, r_ohm(t), 10) for t in t90_c]), "--cvd"
    )
    cvd = thermometer.certificate.cvd
    assert (cvd.r0_ohm, cvd.a, cvd.b) == pytest.approx((100.02, 3.91e-3, -5.8e-7), rel=1e-8)
    assert thermometer.limits_c == (t90_c[0], t90_c[-1])
    assert 1 < Converter(thermometer).budget_at(t90_c[0]).components[0].u_mk <= 5.001


def test_a_spreadsheets_spelling_gives_the_same_file(calibrated):
    text = "Calibration\n\nFixed point;R (Ω);Depth / m\n"
    text += "Water;25,5;\nTIN;48,2663408;0 m\nzinc;65,5073912;\nMean;46,4;\n"
    thermometer, _ = calibrated("\ufeff" + text)
    assert thermometer.r_ohm([231.928, 419.527]) == pytest.approx([48.2663408, 65.5073912], abs=1e-9)


def test_one_channel_can_be_chosen(run, calibrated):
    text = "point,r_ohm,channel,simulated\nH2O,25,a,1\nH2O,100,b,1\nGa,27.953,a,1\nGa,111.81,b,1\n"
    assert "choose one with --channel" in run(text).err
    thermometer, _ = calibrated(text, "--channel", "b")
    assert (thermometer.r_tpw_ohm, thermometer.certificate.note) == (100, "From simulated readings.")


def test_what_a_mean_or_a_second_column_would_hide_is_told(run):
    outcome = run("point,r_ohm,w\nH2O,25,1\nH2O,25.0002,1\nGa,27.9530,1.2\nGa,27.9531,\n")
    assert "the 2 values at H2O span 2.01 mK" in outcome.out  # 8 ppm, at 0.2507 mK each
    assert "the 2 values at Ga span 1.01 mK" in outcome.out  # 4e-6 in W, at 253 K per unit
    assert "line 4: its w is not used" in outcome.err


def test_an_output_that_cannot_be_made_is_bad_input(t90, run, tmp_path):
    run(POINTS)
    outcome = t90("calibrate", tmp_path / "points.csv", "--output", tmp_path / "none" / "new.toml")
    assert (outcome.status, outcome.out) == (2, "")
    assert "cannot be created" in outcome.err


WATER = "point,r_ohm,t90_c,depth_m,pressure_pa,current_ma\nH2O,25,,,,1\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WATER + "Sn,47.32,,,,", [], "define no sub-range"),
        (WATER + "Sn,47.32,,,,", ["--subrange", 8], "sub-range 8 lacks Zn"),
        (WATER + "In,47.32,,,,", [], "line 3: W = 1.8928, where platinum has about 1.61"),
        (WATER + "Pb,55.0,,,,", [], "line 3: 'Pb' is not a fixed point"),
        (WATER + "In,4O.245,,,,", [], "line 3: '4O.245' is not a number"),
        (WATER + "In,40.245,,,,\nIn,40.435,,,,", [], "line 4: In is 2.0 K from its value in"),
        (WATER + "In,40.245,,,,\nH2O,25.1,,,,", [], "line 4: H2O is 1.0 K from its value in"),
        (WATER + "In,,,,,1", [], "neither r_ohm nor w"),
        (WATER + "In,40.245,429.7485,,,", [], "check the name and the unit"),
        (WATER + "In,40.245,,18,,", [], "depth_m = 18 is out of range"),
        (WATER + "In,40.245,,,101.3,", [], "pressure_pa = 101.3 is out of range"),
        (WATER + "In,40.245,,,,0", [], "both 0 mA and 1 mA"),
        (WATER + ",34.8,100,0.2,,", [], "are for fixed points"),
        (WATER + "H2_17,0.06,,,,", [], "no defined temperature"),
        (WATER + "In,40.245,,,,", ["--r-tpw-ohm", 25], "keep one"),
        (WATER + "In,40.245,,,,", ["--cvd"], "3 coefficients need as many points"),
        (WATER + ",34.82,100,,,\n,34.820001,100,,,", ["--subrange", 9], "spread across the range"),
        ("point,w\nSn,1.8927\nZn,2.5689", [], "there is no R_tpw"),
        ("point,r_ohm,depth_cm\nH2O,25,20\nGa,27.953,18", [], "head it depth_m"),
        ("point,r_ohm,U (mK)\nH2O,25,1\nGa,27.953,1", [], "expanded_u_mk if it is an expanded uncertainty"),
        ("T,R\n32.018,25\n85.576,27.953", [], "does not give its unit"),
        ("t90_c,r_ohm\n0.01,25\n50,29.9\nn/a,34.8\n150,39.6\n200,44.3", [], "line 4: 'n/a' is not a value"),
        ("T,R\n273.16,25\n302.9146,27.953\nca. 430,40.245", [], "line 4: 'ca. 430' is not a"),
        ("point,r_ohm,depth_m\nH2O,25,0.2\nGa,27.953,0.2 cm", [], "line 3: '0.2 cm' is not a number"),
        ("point,ratio\nH2O,0.25\nGa,0.27953", [], "with r_ohm or w"),
    ],
)
def test_doubtful_points_are_refused_and_nothing_is_written(run, tmp_path, text, options, message):
    outcome = run(text + "\n", *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert not (tmp_path / "new.toml").exists()
