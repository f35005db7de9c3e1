from datetime import date

import pytest

from daq.calibration.reduction import nearest_point
from daq.scale import reference_wr
from daq.thermometry import Certificate, Thermometer, check_thermometer
from rigs.oracle import MEASURED_W
from tests.thermometry.helpers import certificate_cases, converter, ideal, industrial

TODAY = date(2025, 6, 1)


def typed_in(case, with_uncertainty=True):
    """The case's points at fixed points, as a user would type them in."""
    points = {}
    for point in case["points"]:
        if (name := nearest_point(point["t90_c"] + 273.15)) and name != "H2O":
            u_mk = point.get("expanded_u_mk") if with_uncertainty else None
            points[name] = {"w": point.get("w"), "r_ohm": point.get("r"), "expanded_u_mk": u_mk}
            if "capsule" in case["id"]:
                points[name]["t90_c"] = point["t90_c"]
    return Thermometer(
        Certificate(
            serial="x", r_tpw_ohm=case["r_tpw"] or 25, subrange=case["subranges"], fixed_points=points
        )
    )


def test_a_certificate_that_contradicts_itself_is_flagged_at_tin(shared_data):
    case = certificate_cases(shared_data)["pl-2.5ohm-ag-as-printed"]
    (error,) = check_thermometer(typed_in(case), TODAY).errors
    assert "tin point (Sn) by +3.675 mK, where its uncertainty is 1.5 mK" in error
    by_digits = check_thermometer(typed_in(case, with_uncertainty=False), TODAY).errors
    assert [("tin point" in text, "zinc" in text, "digits allow" in text) for text in by_digits] == [
        (True, False, True),
        (False, True, True),
    ]
    assert error in converter(typed_in(case)).warnings(None, TODAY)


@pytest.mark.parametrize("with_uncertainty", [True, False])
def test_the_sound_certificates_are_not_flagged(shared_data, with_uncertainty):
    for name, case in certificate_cases(shared_data).items():
        if case["expect"] != "inconsistent":
            assert check_thermometer(typed_in(case, with_uncertainty), TODAY)[:2] == ([], []), name


@pytest.mark.parametrize(
    ("point", "flagged"),
    [
        ({"w": 1.89279768}, False),
        ({"w": 1.8928}, False),
        ({"w": 1.89279778}, True),
        ({"w": 1.89279778, "expanded_u_mk": 0.03}, False),
        ({"w": 1.89279778, "expanded_u_mk": 0.02}, True),
        ({"w": 1.89279397, "t90_c": 231.927}, False),
    ],
)
def test_a_point_may_miss_by_its_uncertainty_or_else_by_its_digits(point, flagged):
    assert bool(check_thermometer(ideal(fixed_points={"Sn": point}), TODAY).errors) == flagged


def test_a_point_that_does_not_define_the_subrange_may_miss_by_the_nonuniqueness():
    assert check_thermometer(ideal(8, fixed_points={"In": {"w": 1.60980485}}), TODAY)[:2] == ([], [])
    errors, (warning,), _ = check_thermometer(ideal(8, fixed_points={"In": {"w": 1.60982185}}), TODAY)
    assert not errors
    assert "indium" in warning


def test_the_neon_subrange_may_fold_back_before_its_hydrogen_point():
    measured = {**MEASURED_W, "H2": 0.0005}
    points = {name: {"w": measured[name], "expanded_u_mk": 1} for name in ("H2", "Ne", "O2", "Ar", "Hg")}
    thermometer = ideal(subrange={2: {}}, fixed_points=points)
    assert thermometer.curves[0].interpolation.evaluate(0.0005)[1] < 0
    assert check_thermometer(thermometer, TODAY).errors == []
    assert converter(thermometer).budget_at(-248.5939).components[0].u_mk == pytest.approx(0.5)


def test_r_tpw_is_held_against_the_water_points_own_resistance():
    thermometer = ideal(r_tpw_ohm=25.000132, fixed_points={"H2O": {"r_ohm": 25.000312}})
    assert "water point" in check_thermometer(thermometer, TODAY).errors[0]


def test_an_industrial_certificate_is_held_against_its_points():
    points = [{"t90_c": 100, "r_ohm": 138.5055}, {"t90_c": 200, "r_ohm": 175.956, "expanded_u_mk": 30}]
    (error,) = check_thermometer(industrial(comparison_point=points), TODAY).errors
    assert "200.000 °C" in error


@pytest.mark.parametrize(("a", "wrong"), [(0, False), (-1e-7, False), (-2e-5, True)])
def test_a_fit_may_miss_its_points_by_their_scatter_but_not_all_to_one_side(a, wrong):
    errors = {30: 2e-6, 60: -2e-6, 90: 2e-6, 120: -1e-6}
    points = [{"t90_c": t, "w": reference_wr(t + 273.15) + error} for t, error in errors.items()]
    thermometer = ideal(subrange={10: {"a": a}}, comparison_point=points)
    assert bool(check_thermometer(thermometer, TODAY).errors) == wrong


def test_dates_are_warned_of():
    assert check_thermometer(ideal(expires=TODAY), TODAY).warnings == []
    assert "expired on 2025-05-31" in check_thermometer(ideal(expires="2025-05-31"), TODAY).warnings[0]
    findings = check_thermometer(ideal(water_point=[{"time": "2052-01-01", "r_ohm": 25.0001}]), TODAY)
    assert "in the future" in findings.warnings[0]
    assert "+1.00 mK" in findings.notes[-1]


def test_purity_is_reported_and_not_enforced(shared_data):
    cases = certificate_cases(shared_data)
    impure = check_thermometer(typed_in(cases["pt100-table-501"]), TODAY)
    assert [" is not " in note for note in impure.notes] == [True, True, True]
    assert not impure.errors
    notes = check_thermometer(typed_in(cases["pl-2.5ohm-ag-as-printed"]), TODAY).notes
    assert notes[1] == "purity criterion 8c, W(Ag) ≥ 4.2844, is met: W = 4.28556295"
