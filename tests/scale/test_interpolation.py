import numpy as np
import pytest

from daq.errors import BadInput
from daq.scale import FIXED_POINTS, SUBRANGES, Interpolation, reference_wr
from rigs.oracle import KELVIN, MEASURED_W, Exact

every_subrange = pytest.mark.parametrize("number", range(1, 12))


@every_subrange
def test_within_a_microkelvin_of_mpmath_both_ways(number, record_property):
    exact = Exact(number)
    interpolation = Interpolation(number, exact.coefficients)
    t90_k = np.geomspace(exact.low_k, exact.high_k, 60)
    w = np.array([exact.w(t) for t in t90_k])
    slope = np.gradient(w, t90_k)
    errors_k = [
        interpolation.t90_k(w) - t90_k,
        [interpolation.t90_k(one) for one in w] - t90_k,
        (interpolation.w(t90_k) - w) / slope,
        ([interpolation.w(one) for one in t90_k] - w) / slope,
    ]
    record_property("worst", float(np.abs(errors_k).max()))
    assert np.abs(errors_k).max() < 1e-6
    assert interpolation.t90_k(1.0) == pytest.approx(273.16, abs=3e-6)


@every_subrange
def test_the_fit_gives_the_coefficients_that_mpmath_solves_for(number):
    exact = Exact(number)
    fitted = Interpolation.fit(
        number, [MEASURED_W[n] for n in exact.points], [KELVIN[n] for n in exact.points]
    )
    assert fitted.coefficients == pytest.approx(exact.coefficients, rel=1e-7)


def test_w_past_a_fold_of_the_deviation_function_is_refused():
    capsule = Interpolation(1, Exact(1).coefficients)
    assert reference_wr(13.9) < capsule.evaluate(0.0011)[0] < reference_wr(15)
    with pytest.raises(BadInput, match="out of range"):
        capsule.t90_k(0.0011)


@pytest.mark.parametrize(
    ("number", "coefficients", "message"),
    [
        (12, {}, "no sub-range 12"),
        (8, {"a": 0}, "takes the coefficients a, b"),
        (8, {"a": 0, "b": 0.4}, "does not rise"),
        (10, {"a": 1}, "does not rise"),
        (10, {"a": float("nan")}, "does not rise"),
    ],
)
def test_impossible_coefficients_are_refused(number, coefficients, message):
    with pytest.raises(BadInput, match=message):
        Interpolation(number, coefficients)


# The rest follows Appendix 1 of the BIPM's guide to platinum resistance thermometry.


def sensitivities(number):
    exact = Exact(number)
    w = np.linspace(exact.w(exact.low_k), exact.w(exact.high_k), 101)
    return w, Interpolation(number, exact.coefficients).sensitivities(w)


def lagrange(w, name, names):
    at = {"H2O": 1.0, **MEASURED_W}
    return np.prod([(w - at[other]) / (at[name] - at[other]) for other in names if other != name], axis=0)


@every_subrange
def test_sensitivities_add_up_to_one_and_to_w(number):
    w, f = sensitivities(number)
    assert sum(f.values()) == pytest.approx(1, abs=1e-9)
    assert sum(f[name] * MEASURED_W.get(name, 1) for name in f) == pytest.approx(w, abs=1e-8)


@pytest.mark.parametrize("number", [5, 7, 8, 9, 10, 11])
def test_the_polynomial_subranges_have_the_closed_forms_a1_3_to_a1_18(number):
    w, f = sensitivities(number)
    for name in f:
        assert f[name] == pytest.approx(lagrange(w, name, f), abs=1e-9)


def test_the_silver_subrange_has_the_closed_forms_a1_21():
    w, f = sensitivities(6)
    names, w_al, w_ag = ["H2O", "Sn", "Zn", "Al"], MEASURED_W["Al"], MEASURED_W["Ag"]
    silver = ((w - w_al).clip(0) / (w_ag - w_al)) ** 2
    assert f["Ag"] == pytest.approx(silver, abs=1e-9)
    for name in names:
        assert f[name] == pytest.approx(
            lagrange(w, name, names) - lagrange(w_ag, name, names) * silver, abs=1e-9
        )


@pytest.mark.parametrize(("name", "other"), [("Hg", "Ar"), ("Ar", "Hg")])
def test_the_argon_subrange_has_the_closed_forms_a1_24(name, other):
    w, f = sensitivities(4)
    here, there = MEASURED_W[name], MEASURED_W[other]
    assert f[name] == pytest.approx(
        (w - 1) * np.log(w / there) / ((here - 1) * np.log(here / there)), abs=1e-9
    )


@pytest.mark.parametrize("names", [("O2", "Ar", "Hg"), ("Ar", "O2", "Hg"), ("Hg", "Ar", "O2")])
def test_the_oxygen_subrange_has_the_closed_form_a1_27(names):
    w, f = sensitivities(3)
    own, ar, hg = (MEASURED_W[name] for name in names)

    def determinant(w):
        return (
            np.log(w) ** 2 * (hg - 1) * (ar - 1) * (ar - hg)
            - np.log(ar) ** 2 * (hg - 1) * (w - 1) * (w - hg)
            + np.log(hg) ** 2 * (w - 1) * (ar - 1) * (w - ar)
        )

    assert f[names[0]] == pytest.approx(determinant(w) / determinant(own), abs=1e-9)


# Coefficients of 1, W, W², ln W, ln² W and ln³ W.
NUMERICAL = {
    3: {
        "O2": (-1.598425679, 3.403991489, -1.805565809, 0, 0.4032254894, 0),
        "Ar": (3.930746333, -8.465193581, 4.534447249, 0, -0.5593488293, 0),
        "Hg": (-4.044936086, 16.33613127, -12.29119519, 0, 0.4643043265, 0),
        "H2O": (2.712615432, -11.27492918, 9.562313751, 0, -0.3081809866, 0),
    },
    2: {
        "Hg": (-24.30265740, 42.99793720, -18.69528095, -14.20610018, -2.778961721, -0.1788181624),
        "Ar": (33.02979668, -46.64306946, 13.61327293, 20.51522598, 4.195086350, 0.2785479955),
        "O2": (-29.45087407, 39.79347654, -10.34260259, -19.77485453, -4.269113231, -0.2941747479),
        "Ne": (7.413452875, -9.508661062, 2.095208241, 5.423905534, 1.384488984, 0.1102290468),
        "H2": (-1.715380724, 2.160321157, -0.4449404100, -1.291145588, -0.3520630280, -0.03269335415),
        "H2O": (16.02566264, -28.80000438, 13.77434278, 9.33296879, 1.820562646, 0.1169092222),
    },
}


@pytest.mark.parametrize("number", NUMERICAL)
def test_the_numerical_forms_of_the_oxygen_and_neon_subranges(number, record_property):
    subrange = SUBRANGES[number]
    w = np.geomspace(reference_wr(subrange.low_k), 1, 200)
    ideal = Interpolation(number, dict.fromkeys(subrange.coefficients, 0))
    f = ideal.sensitivities(w, {name: FIXED_POINTS[name].wr for name in subrange.points})
    basis = np.array([w**0, w, w**2, np.log(w), np.log(w) ** 2, np.log(w) ** 3])
    worst = max(abs(f[name] - values @ basis).max() for name, values in NUMERICAL[number].items())
    record_property("worst", float(worst))
    assert worst < 2e-6
