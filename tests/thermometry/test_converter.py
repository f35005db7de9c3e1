import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.errors import BadInput
from daq.thermometry import Certificate, ConversionSettings, Converter, Sample, Thermometer
from daq.thermometry.noise import Noise
from rigs.oracle import MEASURED_W
from tests.thermometry.helpers import MK_PER_OHM, STATED, converter, ideal, posix

EXTRAS = ["thermodynamic", "its20xx", "t68", "zero_power"]
WATER_POINT = {"time": "2025-01-01", "r_ohm": 25.0001, "expanded_u_mk": 0.2}


def elaborate():
    return converter(
        ideal(fixed_points=STATED, current_ma=0, water_point=[WATER_POINT], expires="2030-01-01"),
        {"reading_ppm": 1, "range_ppm": 1, "linearity_ratio": 1e-7},
        {"r_ohm": 100, "calibrated": "2024-01-01", "drift_ppm_per_year": 1, "u_drift_ppm_per_year": 1},
        extra_fields=EXTRAS,
        coverage_probability=0.95,
        self_heating_mk_per_ma2=1,
        u_self_heating_mk_per_ma2=1,
        calibration_correlation=0.5,
        terms={"bath": {"u_mk": 1, "dof": 4}},
    )


def test_ratio_to_r_to_w_to_temperature():
    one = converter(resistor={"r_ohm": 99.99})
    reading = one.reading(Sample(1.0, ratio=0.4732467446744674, current_ma=1.0), "lab", "tin", 7)
    assert reading[:6] == (1.0, "lab", "tin", 7, "ok", 1)
    assert (reading.r_ohm, reading.w) == pytest.approx((47.319942, 1.89279768), abs=1e-11)
    assert (reading.t90_c, reading.t90_k) == pytest.approx((231.928, 505.078), abs=2e-6)
    assert (reading.ratio, reading.subrange, reading.thermometer) == (0.4732467446744674, 8, "ideal")
    assert reading.u_mk == pytest.approx(np.linalg.norm(list(one.budget_mk().values())), abs=1e-7)
    assert reading.expanded_u_mk == 2 * reading.u_mk


@pytest.mark.parametrize(
    ("sample", "status"),
    [
        (Sample(1.0, "overload"), "overload"),
        (Sample(1.0, "no_reply", r_ohm=25.0), "no_reply"),
        (Sample(1.0), "bad_reply"),
        (Sample(1.0, ratio=1.0), "bad_reply"),  # there is no resistor
        (Sample(1.0, r_ohm=25.0, self_heating=float("nan")), "bad_reply"),
        (Sample(1.0, r_ohm=1000.0), "out_of_range"),
    ],
)
def test_a_sample_that_cannot_be_converted_has_no_temperature(sample, status):
    reading = converter().reading(sample)
    assert (reading.status, reading.valid, reading.t90_c, reading.u_mk) == (status, 0, None, None)


ANY = elaborate()
numbers = st.none() | st.floats() | st.floats(0.05, 0.6) | st.integers(-5, 50) | st.just(np.float64(0.3))


@settings(max_examples=1000)
@given(st.tuples(*[numbers] * 7), st.floats(0.05, 0.6) | numbers)
def test_any_sample_gives_a_reading_of_plain_finite_values(values, ratio):
    time, r_ohm, *rest = values
    reading = ANY.reading(Sample(time, "ok", r_ohm, ratio, *rest))
    assert tuple(reading.extra) == ANY.extra_fields
    flat = [*reading[:-1], *reading.extra.values(), *ANY.budget_mk().values()]
    assert {type(value) for value in flat} <= {float, int, str, type(None)}
    json.dumps(flat, allow_nan=False)
    assert reading.valid == (reading.t90_c is not None)


def test_arrays_give_what_readings_do_across_blocks_and_subranges():
    one, like = elaborate(), Sample(posix("2025-06-01"), current_ma=1.0, range_ohm=100.0)
    r_ohm = np.random.default_rng(1).uniform(2, 70, 40_000)
    t90_c, u_mk = one.convert(r_ohm, like)
    for i in range(0, 40_000, 173):
        reading = one.reading(like._replace(r_ohm=r_ohm[i]))
        expected = (reading.t90_c, reading.u_mk) if reading.valid else (np.nan, np.nan)
        assert (t90_c[i], u_mk[i]) == pytest.approx(expected, abs=1e-7, nan_ok=True)


def test_a_reading_can_be_computed_again_from_the_record_of_its_inputs():
    one = elaborate()
    for day in ("2024-06-01", "2025-06-01"):
        sample = Sample(posix(day), ratio=0.3, current_ma=1.0)
        reading = one.reading(sample)
        record = json.loads(json.dumps(one.inputs(reading.calibration)))
        assert Converter.from_inputs(record).reading(sample) == reading
    with pytest.raises(BadInput, match="damaged"):
        Converter.from_inputs(record | {"thermometer": {}})


def test_the_hash_changes_with_every_input_and_with_nothing_else():
    class Channel(ConversionSettings):
        interval_s: float = 1

    variants = [
        Converter(ideal()),
        Converter(ideal(r_tpw_ohm=25.000001)),
        Converter(ideal(fixed_points=STATED)),
        Converter(ideal(water_point=[WATER_POINT])),
        Converter(ideal(), ConversionSettings(inverse="approximate")),
        converter(ideal()),
        converter(ideal(), resistor={"r_ohm": 100}),
    ]
    assert len({one.calibration() for one in variants}) == len(variants)
    assert Converter(ideal(), Channel(interval_s=5)).calibration() == variants[0].calibration()
    assert variants[3].calibration(posix("2024-01-01")) == variants[0].calibration()


@pytest.mark.parametrize(
    ("name", "hills_k"), [("Ar", 83.8014), ("Hg", 234.3124), ("Sn", 505.089), ("Ag", 1234.976)]
)
def test_the_same_thermometer_is_calibrated_on_hills_fixed_points(name, hills_k):
    points = {name: {"w": w} for name, w in MEASURED_W.items()}
    thermometer = Thermometer(
        Certificate(serial="x", r_tpw_ohm=25, subrange={4: {}, 6: {}}, fixed_points=points)
    )
    reading = converter(thermometer, extra_fields=["its20xx"]).reading(
        Sample(None, r_ohm=25 * MEASURED_W[name])
    )
    assert reading.extra == {"t20xx_proposed_k": pytest.approx(hills_k, abs=1e-6)}


def test_extra_fields():
    narrow, wide = converter(extra_fields=EXTRAS), converter(extra_fields=["thermodynamic_wide"])
    mercury = narrow.reading(Sample(None, r_ohm=25 * 0.84414211, self_heating=1e-4))
    assert mercury.extra["t_k"] == pytest.approx(234.3156 - 2.89e-3, abs=1e-5)
    assert mercury.extra["u_t_mk"] == pytest.approx(np.hypot(mercury.u_mk, 0.13), abs=0.01)
    assert mercury.extra["r_zero_power_ohm"] == pytest.approx(25 * 0.84414211 - 1e-4, abs=1e-10)
    assert mercury.extra["self_heating_mk"] == pytest.approx(0.1 * 247.72 / 25, abs=1e-4)
    tin = Sample(None, r_ohm=25 * 1.89279768)
    assert narrow.reading(tin).extra["t_k"] is None
    assert narrow.reading(tin).extra["t68_c"] == pytest.approx(231.9681, abs=5e-4)
    assert wide.reading(tin).extra == {"t_k": pytest.approx(505.078 + 10.23e-3, abs=1e-5), "u_t_mk": None}


@pytest.mark.parametrize(
    "bath_mk",
    [
        lambda t: 0 * t,
        lambda t: 50 * t,
        lambda t: 5 * np.sin(2 * np.pi * t / 120),
        lambda t: 1000 * np.exp(-t / 300),
        lambda t: 200.0 * (t // 100),
    ],
    ids=["steady", "ramp", "cycling", "settling", "steps"],
)
def test_noise_is_estimated_without_counting_real_change(bath_mk):
    random, one = np.random.default_rng(3), converter()
    times = np.cumsum(random.uniform(0.5, 1.5, 3000))
    r_ohm = 25 + (bath_mk(times) + random.normal(0, 0.1, 3000)) / MK_PER_OHM
    found = [one.reading(Sample(t, r_ohm=r)).u_noise_mk for t, r in zip(times, r_ohm, strict=True)]
    assert found[:10] == [None] * 10
    assert np.mean(found[100:]) == pytest.approx(0.1, rel=0.1)


def test_the_noise_estimate_claims_no_more_degrees_of_freedom_than_it_has():
    noise, estimates = Noise(), []
    for i, value in enumerate(np.random.default_rng(4).normal(0, 1, 60_000).tolist()):
        noise.add(i, value)
        estimates.append(noise.deviation)
    assert 0.85 < noise.dof * 2 * np.var(estimates[200:]) < 1.1  # var(s) = σ²/2ν


def test_values_without_a_time_or_far_apart_are_not_noise():
    for step_s in (None, 3600.0):
        one = converter()
        readings = [one.reading(Sample(step_s and i * step_s, r_ohm=25.0 + i % 7)) for i in range(30)]
        assert {reading.u_noise_mk for reading in readings} == {None}
