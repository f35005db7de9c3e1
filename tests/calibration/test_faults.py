"""Ways in which a calibration's uncertainty comes out too small, each with its right value."""

import csv
import json
import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from daq.calibration.fit import FitOptions, calibrate
from daq.calibration.point import Point
from daq.calibration.results import budget_along, point_results
from daq.files import load_thermometer
from daq.thermometry import Accuracy, Converter, Resistor, Sample
from rigs.calibration_inputs import Sensor
from rigs.oracle import KELVIN

ONE_REFERENCE = """t90_c,r_ohm,expanded_u_mk
-40.00003,84.2678682,7.20
-0.00002,100.0099963,7.66
49.99996,119.4219305,8.48
99.99997,138.5438435,9.37
199.99996,175.9175795,11.21
"""
THREE = "t90_c,r_ohm,expanded_u_mk\n0.01,100.0000000,3\n231.928,187.5721128,3\n419.527,253.8908593,3\n"
REPEATS = """point,r_ohm,expanded_u_mk
H2O,25.617300,0.3
Zn,65.802835,1.2
H2O,25.618300,0.3
Zn,65.804635,1.2
H2O,25.618300,0.3
Sn,48.485668,0.8
H2O,25.618300,0.3
"""
PT100, SPRT = Sensor(100.02, -0.018, -1e-4), Sensor(25.5, -2e-4, 1e-5)


@pytest.fixture
def run(t90, tmp_path):
    """The thermometer that a table gives, if any, and what the command said."""

    def run(text, *options):
        output = tmp_path / "new.toml"
        output.unlink(missing_ok=True)
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        outcome = t90("calibrate", tmp_path / "points.csv", "--output", output, *options)
        return load_thermometer(output) if output.exists() else None, outcome

    return run


def baths(*visits, header="", cells=""):
    """A visit is a temperature, or one with the mK by which the sensor is too warm."""
    pairs = [visit if isinstance(visit, tuple) else (visit, 0) for visit in visits]
    rows = [f",{t},{PT100.r_ohm(t + 273.15 + 1e-3 * off):.9f},4{cells}\n" for t, off in pairs]
    return f"point,t90_c,r_ohm,expanded_u_mk{header}\n" + "".join(rows)


def u_of(thermometer, t90_c, name):
    return next(line.u_mk for line in budget_along(thermometer)(t90_c).components if line.name == name)


@pytest.mark.parametrize("options", [["--cvd"], []])
@pytest.mark.parametrize("copies", [1, 4])
def test_one_references_error_does_not_average_away(run, options, copies):
    header, _, rows = ONE_REFERENCE.partition("\n")
    thermometer, _ = run(f"{header}\n{rows * copies}", *options)
    if options:
        assert budget_along(thermometer)(0).expanded_u_mk == pytest.approx(7.7, abs=0.05)
    assert budget_along(thermometer)(75).expanded_u_mk > 8.48  # between the points at 8.48 and 9.37 mK


@pytest.mark.parametrize(
    ("shared_mk", "expected_mk"), [(0, 4 / math.sqrt(3)), (3, math.sqrt(9 + 7 / 3)), (4, 4)]
)
def test_a_table_can_say_what_its_points_share(run, shared_mk, expected_mk):
    """A straight line through three points is their mean at the middle one."""
    text = baths(20, 21, 22, header=",expanded_u_shared_mk", cells=f",{shared_mk}")
    thermometer, _ = run(text, "--subrange", 11)
    assert 2 * u_of(thermometer, 21, "comparison_points") == pytest.approx(expected_mk, rel=1e-3)


def test_repeats_of_a_fixed_point_share_its_cell_in_a_least_squares_fit(run):
    def table(repeats):
        names = ["Sn", "Zn"] * repeats
        rows = [f"{n},{SPRT.r_ohm(KELVIN[n]) + 1e-7 * i:.9f},2\n" for i, n in enumerate(names)]
        return "point,r_ohm,expanded_u_mk\n" + "".join(rows) + "H2O,25.5,0.2\n"

    for repeats in (1, 4):
        assert u_of(run(table(repeats), "--least-squares")[0], 419.527, "fixed_points") == pytest.approx(
            1, 1e-3
        )


def test_a_copy_of_an_earlier_ice_point_does_not_replace_a_less_certain_one(run):
    visits = [(0, 2), (-38.8, 3), (0.001, 9), (100, 3), (200, 3)]
    rows = [f"{t},{PT100.r_ohm(t + 273.15):.9f},{u},2" for t, u in visits]
    once, twice = (
        budget_along(run("\n".join(["t90_c,r_ohm,expanded_u_mk,expanded_u_shared_mk", *table]))[0])(10)
        for table in (rows, [*rows, rows[0]])
    )
    assert twice.expanded_u_mk == once.expanded_u_mk


def test_two_thermometers_are_not_fitted_as_one(run):
    text = baths(0, 50, 100, header=",thermometer,channel", cells=",A,p1")
    text += baths(20, 70, 120, cells=",B,p1").partition("\n")[2]
    nothing, refusal = run(text, "--cvd")
    assert (nothing, refusal.status) == (None, 2)
    assert "'A', 'B'; choose one with --thermometer SERIAL" in refusal.err
    thermometer, _ = run(text, "--cvd", "--thermometer", "B")
    assert (thermometer.serial, thermometer.limits_c) == ("B", (20, 120))
    assert not thermometer.certificate.calibration.serial_assumed
    assert run(baths(0, 50, 100))[0].certificate.calibration.serial_assumed


def test_the_error_of_the_callendar_van_dusen_equation_is_covered(run):
    thermometer, _ = run(THREE, "--cvd")
    assert thermometer.t90_c(138.5260237) == pytest.approx(100.0329, abs=1e-4)  # and it is at 100 °C
    assert u_of(thermometer, 100, "cvd_equation") == pytest.approx(32.9, abs=0.5)
    assert u_of(thermometer, 231.928, "cvd_equation") == pytest.approx(0, abs=1e-3)


def test_repeats_that_disagree_are_told_and_counted(run):
    thermometer, outcome = run(REPEATS)
    assert "warning: the 2 values at Zn span 20.10 mK" in outcome.err
    assert u_of(thermometer, 419.527, "fixed_points") == pytest.approx(
        math.hypot(0.6, 10.05 / 3**0.5), rel=1e-3
    )
    assert "the last value at H2O less the first is +9.79 mK" in outcome.out


def test_a_spare_fixed_point_that_is_missed_is_counted(run):
    rows = [f"{n},{SPRT.r_ohm(KELVIN[n] + 6e-3 * (n == 'In')):.9f},1\n" for n in ("In", "Sn", "Zn", "H2O")]
    thermometer, outcome = run("point,r_ohm,expanded_u_mk\n" + "".join(rows))
    assert u_of(thermometer, 100, "check_points") == pytest.approx(6 / math.sqrt(3), rel=1e-2)
    assert "measure it again" in outcome.err
    assert "calibrating laboratory" not in outcome.err


def test_hysteresis_and_the_shift_of_the_ice_point(run):
    thermometer, outcome = run(baths(0, (50, -6), 100, (50, 6), (0, 3)))
    assert "hysteresis at 50.0 °C: falling less rising is +12.00 mK" in outcome.out
    assert u_of(thermometer, 50, "hysteresis") == pytest.approx(6 / math.sqrt(3), rel=1e-3)
    assert u_of(thermometer, 0, "zero_shift") == pytest.approx(3 / math.sqrt(3), rel=1e-3)
    # A relative change: R over dR/dt is 365 K at 100 °C, and 255 K at 0 °C.
    assert u_of(thermometer, 100, "zero_shift") == pytest.approx(3 / math.sqrt(3) * 365 / 255, rel=0.02)
    hottest = point_results(thermometer)[-1]
    assert hottest.expanded_u_mk == pytest.approx(2 * math.hypot(2, 3.464, 2.48), rel=0.01)


def test_repeats_from_one_side_are_no_hysteresis(run):
    thermometer, _ = run(baths(10, (50, -6), (50, 6), 100))
    assert set(thermometer.certificate.uncertainty.terms) == {"repeatability"}
    assert u_of(thermometer, 50, "repeatability") == pytest.approx(6 / math.sqrt(3), rel=1e-3)


@pytest.mark.parametrize(
    ("t90_c", "subranges"),
    [((-80, -40, 0, 50, 150), [4, 9]), ((-40, 0, 50, 100, 300), [4, 8]), ((-40, -20, 40, 90, 150), [4, 9]),
     ((-30, -10, 25), [5])],
)  # fmt: skip
def test_the_its90_is_fitted_across_zero_with_no_water_cell(run, t90_c, subranges):
    thermometer, _ = run(baths(*t90_c))
    assert (list(thermometer.certificate.subrange), thermometer.certificate.r_tpw_fitted) == (subranges, True)
    between_c = np.linspace(t90_c[0], t90_c[-1], 30)
    assert thermometer.t90_c(PT100.r_ohm(between_c + 273.15)) == pytest.approx(between_c, abs=2e-4)
    assert 2 * u_of(thermometer, 0, "comparison_points") >= 3.99


def test_a_resistor_cancels_only_where_it_is_the_same_one(run):
    rows = "".join(f"{n},{SPRT.r_ohm(KELVIN[n]):.9f},0.1\n" for n in ("Sn", "Zn", "H2O"))
    named = ["--resistor", "standard", "--resistor-ohm", 100.002, "--resistor-u-ppm", 8]
    thermometer, _ = run("point,r_ohm,expanded_u_mk\n" + rows, *named)

    def u_mk(thermometer, r_ohm):
        resistor = Resistor(r_ohm=r_ohm, expanded_u_ppm=8)
        channel = Converter(
            thermometer, accuracy=Accuracy(offset_ohm=0), resistor=resistor, resistor_name="standard"
        )
        return channel.reading(Sample(None, ratio=25.5 / r_ohm)).u_mk

    # At the water point 4 ppm is 1.003 mK.
    assert u_mk(thermometer, 100.002) == pytest.approx(0.05, abs=0.002)
    assert u_mk(thermometer, 99.997) == pytest.approx(math.hypot(0.05, 1.003, 1.003), abs=0.005)
    by_name, outcome = run("point,r_ohm,expanded_u_mk\n" + rows, *named[:2])
    assert "add --resistor-ohm" in outcome.err
    assert u_mk(by_name, 100.002) > 1
    assert "add --resistor-u-ppm" in run("point,r_ohm,expanded_u_mk\n" + rows, *named[:4])[1].err


def logged(source, currents):
    budget = json.dumps({"sources": [{"source": source, "u_mk": 2}]}).replace('"', '""')
    header, *rows = baths(20, 50, 100, header=",budget,current_ma", cells=f',"{budget}"').splitlines()
    return "\n".join([header, *(f"{row},{ma}" for row, ma in zip(rows, currents, strict=True))])


def test_a_logged_points_unknown_current_is_not_taken_for_the_calibrations(run):
    text = logged("instrument", [0, 0, ""])
    assert budget_along(run(text)[0])(50).u_complete == 0
    assert budget_along(run(text, "--current-ma", 0)[0])(50).u_complete == 1


@pytest.mark.parametrize("current_ma", ["", 0, 1])
def test_points_whose_heating_was_taken_off_are_for_zero_power(run, current_ma):
    assert run(logged("self-heating by hand", [current_ma] * 3))[0].current_ma == 0


def test_a_cells_correction_and_galliums_triple_point(run):
    ohms = [SPRT.r_ohm(t_k) for t_k in (273.16 - 2e-4, 302.9166 + 5e-4)]
    text = (
        f"point,r_ohm,correction_mk,cell_serial\nH2O,{ohms[0]:.10f},-0.2,W-7\nGa TP,{ohms[1]:.10f},0.5,G-3\n"
    )
    thermometer, _ = run(text)
    assert thermometer.t90_c(SPRT.r_ohm(302.9146)) == pytest.approx(29.7646, abs=3e-6)
    assert [(each.name, each.serial) for each in thermometer.standards] == [("H2O", "W-7"), ("Ga", "G-3")]


def test_a_table_from_before_points_had_budgets_is_not_called_complete(run):
    text = baths(
        0, 50, 100, header=",current_ma,time,channel,simulated", cells=",1,2025-03-01T10:00:00Z,p1,0"
    )
    thermometer, outcome = run(text)
    assert "make it again" in outcome.err
    assert budget_along(thermometer)(50).u_complete == 0


def test_each_points_budget_in_each_form(run, t90, tmp_path):
    record = json.loads(run(REPEATS, "--json", "--coverage-probability", 0.95)[1].out)
    zinc = record["points"][-1]
    assert [each["source"] for each in zinc["budget"]] == ["Zn cell", "repeats at Zn", "zero_shift"]
    assert 1.8 < zinc["coverage_factor"] < 1.9  # two rectangles of 8.2 and 5.8 mK
    assert record["curve"][-1]["expanded_u_mk"] == pytest.approx(zinc["expanded_u_mk"], rel=0.01)
    file = tmp_path / "new.toml"
    assert json.loads(t90("budget", file, "--points", "--json").out.splitlines()[-1]) == zinc
    assert "repeats at Zn" in t90("budget", file, "--points").out
    rows = list(csv.DictReader(t90("budget", file, "--points", "--csv").out.splitlines()))
    assert float(rows[-3]["u_mk"]) == 0.6


@st.composite
def tables(draw):
    """Typed rows with errors of their own, at fixed points or in baths, and the options to fit them with."""
    kind = draw(st.sampled_from(["cells", "least squares", "its-90", "cvd"]))
    if kind in ("cells", "least squares"):
        visits = [(name, KELVIN[name]) for name in ("Zn", "H2O", "Sn", "In", "Zn", "H2O")]
    else:
        visits = [(None, 273.15 + t) for t in (-40, 0, 50, 100, 200, 100, 0)]
    share, rows = draw(st.sampled_from([None, 0, 0.6])), []
    for name, t_k in visits:
        r_ohm, u_mk = float(PT100.r_ohm(t_k + 1e-3 * draw(st.integers(-5, 5)))), draw(st.integers(1, 20))
        shared_mk = None if share is None else share * u_mk
        rows.append(Point("row", name, t_k, r_ohm, None, u_mk, expanded_u_shared_mk=shared_mk, cell=name))
    return rows, FitOptions("S", cvd=kind == "cvd", least_squares=kind == "least squares")


@settings(max_examples=20, deadline=None, derandomize=True, phases=[Phase.generate])
@given(tables(), st.integers(0, 5))
def test_a_repeated_row_or_a_withheld_uncertainty_never_gives_less_that_is_complete(table, index):
    rows, options = table

    def budgets(rows):
        budget_at = budget_along(calibrate(rows, options).thermometer)
        return [budget_at(t90_c) for t90_c in (0.01, 30, 100, 170, 200)]

    before = budgets(rows)
    assert all(each.u_complete for each in before)
    withheld = rows[index]._replace(expanded_u_mk=None, expanded_u_shared_mk=None)
    start, rest = rows[:index], rows[index + 1 :]
    copies = [*start, rows[index], rows[index], *rest], [*rows, rows[index]], rows * 2
    for changed in (*copies, [*start, withheld, *rest]):
        for old, new in zip(before, budgets(changed), strict=True):
            assert not new.u_complete or new.expanded_u_mk >= old.expanded_u_mk - 1e-3
