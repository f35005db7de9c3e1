import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import BadInput
from daq.scale import FIXED_POINTS, reference_slope_per_k, reference_t90_k, reference_wr

# ITS-90 Table 1.
TABLE_1 = {
    "H2": (13.8033, "0.00119007"), "Ne": (24.5561, "0.00844974"), "O2": (54.3584, "0.09171804"),
    "Ar": (83.8058, "0.21585975"), "Hg": (234.3156, "0.84414211"), "H2O": (273.16, "1.00000000"),
    "Ga": (302.9146, "1.11813889"), "In": (429.7485, "1.60980185"), "Sn": (505.078, "1.89279768"),
    "Zn": (692.677, "2.56891730"), "Al": (933.473, "3.37600860"), "Ag": (1234.93, "4.28642053"),
}  # fmt: skip


@pytest.mark.parametrize("name", TABLE_1)
def test_table_1_to_its_eight_decimals(name):
    t90_k, wr = TABLE_1[name]
    assert f"{reference_wr(t90_k):.8f}" == wr
    assert (FIXED_POINTS[name].t90_k, FIXED_POINTS[name].wr) == (t90_k, float(wr))


@given(st.floats(13.71, 1235.0))
def test_the_inverse_is_exact_and_the_slope_is_the_derivative(t90_k):
    assert reference_t90_k(reference_wr(t90_k)) == pytest.approx(t90_k, abs=1e-8)
    if abs(t90_k - 273.16) > 1e-3:
        slope = (reference_wr(t90_k + 1e-3) - reference_wr(t90_k - 1e-3)) / 2e-3
        assert reference_slope_per_k(t90_k) == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize(
    ("low_k", "high_k", "worst_mk"), [(13.8033, 273.15, 0.096), (273.16, 1234.93, 0.134)]
)
def test_the_approximate_inverses_err_as_the_scale_says(low_k, high_k, worst_mk):
    t90_k = np.linspace(low_k, high_k, 5000)
    error_mk = 1e3 * (reference_t90_k(reference_wr(t90_k), approximate=True) - t90_k)
    assert abs(error_mk).max() == pytest.approx(worst_mk, abs=0.001)


def test_arrays_of_any_shape_give_what_floats_do():
    t90_k = [[14, 273.15], [273.16, 1200]]
    assert reference_wr(t90_k) == pytest.approx(np.vectorize(reference_wr)(t90_k), rel=1e-14)
    assert type(reference_wr(np.float32(300))) is type(reference_t90_k(1)) is float
    assert reference_wr([]).shape == (0,)


@pytest.mark.parametrize("t90_k", [13.6, 1236, -5, float("nan"), [300, float("inf")]])
def test_a_temperature_out_of_range_is_refused(t90_k):
    with pytest.raises(BadInput, match="out of range"):
        reference_wr(t90_k)


@pytest.mark.parametrize(
    ("name", "expected_c"),
    [("Sn", 231.928 + 0.44e-3 - 0.33e-3), ("Ga", 29.7646 - 0.24e-3 + 0.2e-3), ("H2O", 0.01 - 0.146e-3)],
)
def test_head_counts_everywhere_and_pressure_not_at_a_triple_point(name, expected_c):
    assert FIXED_POINTS[name].expected_t90_c(0.2, 91_325) == pytest.approx(expected_c, abs=1e-10)
