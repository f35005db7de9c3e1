"""`t90 calibrate --thermistor`."""

import json

import numpy as np
import pytest

from daq.files import load_thermometer
from rigs.thermistors import PLANS, fluke_ohm, trial


def table(saved, at_c, ohms=fluke_ohm):
    return saved("t90_c,r_ohm,expanded_u_mk\n" + "".join(f"{t},{ohms(t):.12g},3\n" for t in at_c))


@pytest.mark.parametrize(
    ("powers", "worst_mk"),
    [("0,1", (210, 260)), ("0,1,2", (6, 6.5)), ("0,1,3", (0.6, 1.7)), ("0,1,2,3", (0.1, 0.2))],
)
def test_each_series_misses_flukes_curve_by_what_an_independent_fit_gave(t90, saved, powers, worst_mk):
    at_c = np.linspace(0, 50, 101)
    outcome = t90("calibrate", table(saved, at_c), "--thermistor", "--powers", powers, "--json")
    residuals_mk = [each["residual_mk"] for each in json.loads(outcome.out)["residuals"]]
    assert 0.85 * worst_mk[0] < max(map(abs, residuals_mk)) < 1.15 * worst_mk[1]


def test_five_terms_over_a_narrow_span_stay_well_conditioned(t90, saved):
    points = table(saved, np.linspace(20, 26, 7))
    assert t90("calibrate", points, "--thermistor", "--powers", "0,1,2,3,4", "--output", "t.toml").status == 0
    assert load_thermometer("t.toml").t90_c(fluke_ohm(22.5)) == pytest.approx(22.5, abs=1e-6)
    assert t90("check", "t.toml").status == 0


@pytest.mark.parametrize(
    ("at_c", "options", "is_draft"),
    [
        ((0, 25, 50), [], True),
        ((0, 25, 50), ["--interpolation-u-mk", 3], False),
        ((0, 15, 35, 50), [], False),
    ],
)
def test_the_equations_own_error_needs_a_spare_point_or_a_term(t90, saved, at_c, options, is_draft):
    outcome = t90("calibrate", table(saved, at_c), "--thermistor", *options)
    assert (outcome.status, "no spare point" in outcome.err) == (0, is_draft)


@pytest.mark.parametrize(
    ("ohms", "words"),
    [
        (lambda t: 100 + 0.39 * t, "no thermistor"),
        (lambda t: fluke_ohm(t) / (1000 if t == 20 else 1), "in one unit"),
    ],
)
def test_points_that_are_no_thermistors_are_refused(t90, saved, ohms, words):
    outcome = t90("calibrate", table(saved, (0, 10, 20, 30, 40), ohms), "--thermistor")
    assert (outcome.status, words in outcome.err) == (2, True)


def test_u_covers_the_truth_without_being_needlessly_wide():
    finals = [outcome for seed in range(60) if (outcome := trial(seed, PLANS["5 points, 0 to 100 °C"], 5))]
    errors_mk, u_mk, expanded_u_mk = np.array(finals).transpose(1, 0, 2)
    assert len(finals) > 50
    assert np.mean(abs(errors_mk) <= expanded_u_mk) > 0.89  # two standard deviations below 95 %
    assert np.sqrt(np.mean((errors_mk / u_mk) ** 2)) > 0.6
