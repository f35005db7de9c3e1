import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.scale import reference_wr
from daq.thermometry import Certificate, Converter, Sample, Thermometer
from rigs.oracle import Exact
from tests.thermometry.helpers import certificate_cases, converter, ideal, industrial, posix

COEFFICIENTS = {number: Exact(number).coefficients for number in range(1, 12)}


def real(*numbers):
    return Thermometer(
        Certificate(serial="real", r_tpw_ohm=25, subrange={n: COEFFICIENTS[n] for n in numbers})
    )


def from_case(case):
    return Thermometer(Certificate(serial="x", r_tpw_ohm=case["r_tpw"] or 25, subrange=case["subranges"]))


def test_every_sound_certificate_is_reproduced_within_its_digits(shared_data, record_property):
    cases = [case for case in certificate_cases(shared_data).values() if case["expect"] == "reproduces"]
    assert len(cases) == 8
    for case in cases:
        thermometer = from_case(case)
        for point in case["points"]:
            r_ohm = point.get("r") or point["w"] * thermometer.r_tpw_ohm
            reading = converter(thermometer, subrange=point["subrange"]).reading(Sample(None, r_ohm=r_ohm))
            error_mk = 1e3 * abs(reading.t90_c - point["t90_c"])
            record_property("worst", float(error_mk / case["tolerance_mk"]))
            assert error_mk <= case["tolerance_mk"], (case["id"], point)
            assert reading.status == ("extrapolated" if point.get("outside_subrange") else "ok")


def test_all_501_rows_of_an_industrial_sensors_table(shared_data, record_property):
    t90_c, r_ohm, slope = np.loadtxt(shared_data / "pt100_its90_table.tsv", skiprows=1).T
    thermometer = from_case(certificate_cases(shared_data)["pt100-table-501"])
    errors_mk = 1e3 * abs(thermometer.t90_c(r_ohm) - t90_c)
    record_property("worst", float(errors_mk.max()))
    assert len(errors_mk) == 501
    assert errors_mk.max() < 0.15
    assert thermometer.r_ohm(t90_c) == pytest.approx(r_ohm, abs=6e-5)
    assert thermometer.slope_ohm_per_k(t90_c[:-1] + 0.5) == pytest.approx(slope[:-1], abs=2e-5)


@pytest.mark.parametrize(
    ("t90_c", "subrange", "status"),
    [
        (-204.4, None, "out_of_range"), (-204.3, 4, "extrapolated"), (-189.45, 4, "extrapolated"),
        (-189.44, 4, "ok"), (-38.94, 4, "ok"), (-38.93, 5, "ok"), (-0.11, 5, "ok"), (-0.09, 11, "ok"),
        (29.86, 11, "ok"), (29.87, 8, "ok"), (419.62, 8, "ok"), (419.63, 7, "ok"), (660.42, 7, "ok"),
        (660.43, 7, "extrapolated"), (675.3, 7, "extrapolated"), (675.4, None, "out_of_range"),
    ],
)  # fmt: skip
def test_the_narrowest_subrange_is_used_and_reaches_just_past_its_limits(t90_c, subrange, status):
    r_ohm = 25 * reference_wr(t90_c + 273.15)
    reading = Converter(ideal(4, 5, 7, 8, 11)).reading(Sample(None, r_ohm=r_ohm))
    assert (reading.subrange, reading.status, reading.valid) == (subrange, status, subrange is not None)


def test_a_channel_that_names_its_subrange_uses_no_other():
    thermometer = ideal(4, 7, 8)
    named = converter(thermometer, subrange=7)
    readings = [named.reading(Sample(None, r_ohm=thermometer.r_ohm(t))) for t in (100, -10, -20)]
    assert [(r.subrange, r.status) for r in readings] == [
        (7, "ok"),
        (7, "extrapolated"),
        (None, "out_of_range"),
    ]


@pytest.mark.parametrize(
    "numbers", [*combinations(range(1, 12), 1), *combinations((1, 4, 5, 6, 11), 2)], ids=str
)
def test_the_water_point_and_the_ice_point_behave_with_any_subranges(numbers):
    thermometer = real(*numbers)
    one = Converter(thermometer)
    r_ohm = [thermometer.r_ohm(0.0), *(25 + step * 2.5e-8 for step in range(-20, 21))]
    readings = [one.reading(Sample(None, r_ohm=r)) for r in r_ohm]
    assert {(reading.status, reading.subrange) for reading in readings} == {("ok", readings[0].subrange)}
    expected_c = [0.0, *(0.01 + (r - 25) * 250.72 / 25 for r in r_ohm[1:])]
    assert [reading.t90_c for reading in readings] == pytest.approx(expected_c, abs=3e-6)
    assert all(0 <= reading.u_mk < 1e-3 for reading in readings)


@pytest.mark.parametrize("number", range(1, 12))
def test_no_resistance_folds_back_into_range(number):
    thermometer = real(number)
    r_ohm = np.geomspace(1e-9, 1e9, 200_001)
    t90_c = thermometer.t90_c(r_ohm)
    valid = np.flatnonzero(np.isfinite(t90_c))
    assert (np.diff(valid) == 1).all()
    assert (np.diff(t90_c[valid]) > 0).all()
    assert thermometer.r_ohm(t90_c[valid[1:-1]]) == pytest.approx(r_ohm[valid[1:-1]], rel=1e-8)


@pytest.mark.parametrize("thermometer", [real(1, 6), industrial()], ids=["sprt", "cvd"])
@pytest.mark.parametrize("r_ohm", [0, -25, 1e-300, 0.0275, 600, 9.9e37, math.inf, math.nan])
def test_a_nonsense_resistance_has_no_temperature(thermometer, r_ohm):
    assert math.isnan(thermometer.t90_c(r_ohm))
    assert np.isnan(thermometer.t90_c([r_ohm, 30])).tolist() == [True, False]
    assert Converter(thermometer).reading(Sample(None, r_ohm=r_ohm)).t90_c is None


WHOLE = real(1, 4, 5, 6, 9)


@given(st.lists(st.floats(-259.3, 961.8), min_size=1, max_size=20))
def test_floats_and_arrays_agree_both_ways(t90_c):
    r_ohm = WHOLE.r_ohm(t90_c)
    assert [WHOLE.r_ohm(t) for t in t90_c] == pytest.approx(r_ohm, rel=1e-12)
    assert [WHOLE.t90_c(r) for r in r_ohm] == pytest.approx(WHOLE.t90_c(r_ohm), abs=1e-9)
    assert WHOLE.t90_c(r_ohm) == pytest.approx(t90_c, abs=2e-6)


def test_a_reading_uses_the_water_point_in_force_at_its_time():
    history = [
        {"time": "2025-06-01T12:00:00+02:00", "r_ohm": 25.0002},
        {"time": "2025-03-01", "r_ohm": 25.0001},
    ]
    one = Converter(ideal(water_point=history))
    times = ["2025-02-28T23:59:59", "2025-03-01T00:00:00", "2025-06-01T09:59:59", "2025-06-01T10:00:00"]
    readings = [one.reading(Sample(time, r_ohm=25.0001)) for time in (*map(posix, times), None)]
    assert [reading.r_tpw_ohm for reading in readings] == [25, 25.0001, 25.0001, 25.0002, 25.0002]
    assert [round(reading.t90_c, 4) for reading in readings] == [0.011, 0.01, 0.01, 0.009, 0.009]
    assert len({reading.calibration for reading in readings}) == 3


def test_a_new_calibration_replaces_older_water_points():
    thermometer = ideal(calibrated="2025-05-01", water_point=[{"time": "2025-03-01", "r_ohm": 25.0001}])
    assert [thermometer.r_tpw_at(posix(day)).r_ohm for day in ("2025-04-30", "2025-05-01")] == [25.0001, 25]


def test_a_real_industrial_certificate():
    sensor = industrial({"r0_ohm": 100.0225, "a": 3.9155e-3, "b": -6.469e-7})  # PTB's example certificate
    assert sensor.r_ohm([10.001, 39.999, 60.0]) == pytest.approx([103.9329, 115.5841, 123.2880], abs=2e-4)
    assert sensor.limits_c == (0, 850)  # it gives no c


def test_a_range_can_be_narrowed():
    assert industrial().limits_c == (-200, 850)
    assert industrial(max_c=400).limits_c == (-200, 400)
    narrow = ideal(min_c=-40, max_c=100)
    assert (narrow.limits_c, narrow.reach_c) == ((-40, 100), pytest.approx((-55, 115)))
