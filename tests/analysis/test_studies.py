"""The three studies recover known answers, and say when the visits cannot give one."""

import tomllib

import numpy as np
import pytest

from daq.analysis.studies.levels import Levels, Visit
from daq.monitors.settings import CellSettings
from daq.thermometry import ConversionSettings
from rigs import studies


def pasted(study):
    return tomllib.loads("\n".join(study["paste"]))


@pytest.mark.parametrize(
    ("study", "most_u"), [(studies.immersion, 0.5), (studies.cells, 0.05), (studies.bath, 0.4)]
)
def test_known_answers_are_recovered_within_a_useful_uncertainty(tmp_path, study, most_u):
    found = [study(tmp_path / str(seed), np.random.default_rng(seed))[1] for seed in range(4)]
    trials = [trial for each in found for of_one_figure in each.values() for trial in of_one_figure]
    errors = np.array([abs(each.found - each.true) / each.expanded_u for each in trials])
    assert np.mean(errors <= 1) >= 0.75 and errors.max() < 2
    assert np.median([each.expanded_u for each in trials]) < most_u


def test_u_covers_a_difference_in_95_percent_where_the_scatter_is_all_there_is():
    rng, covered = np.random.default_rng(0), []
    for _ in range(2000):
        visits = [
            Visit(place, time, (place == "B") + rng.normal(0, 0.1), 0.1) for time, place in enumerate("ABA")
        ]
        value, expanded_u = Levels(visits, drifts=True).difference("B", "A")
        covered.append(abs(value - 1) <= expanded_u)
    assert 0.94 < np.mean(covered) < 0.97


def test_a_straight_drift_is_taken_off_exactly():
    visits = [
        Visit(place, 1800 * time, 5 * (place == "B") - 2 * time, 0.1) for time, place in enumerate("ABBA")
    ]
    levels = Levels(visits, drifts=True)
    assert (levels.difference("B", "A").value_mk, levels.drift_mk_per_h) == pytest.approx((5, -4))


def test_the_immersion_line_is_a_term_of_a_channel(tmp_path):
    study, trials = studies.immersion(tmp_path, np.random.default_rng(1))
    assert study["its90_slope_mk_per_m"] == pytest.approx(2.7)
    term = ConversionSettings(**pasted(study)).terms["immersion"]
    assert term.u_mk == pytest.approx(trials["Immersion: rms departure"][0].true, abs=study["expanded_u_mk"])


@pytest.mark.parametrize("substance", ["H2O", "Sn"])
def test_the_second_cell_gets_its_correction_from_the_first(tmp_path, substance):
    study, trials = studies.cells(tmp_path, np.random.default_rng(2), substance=substance)
    cell = CellSettings(substance=substance, **pasted(study))
    assert cell.correction_mk == pytest.approx(0.04 + trials["Two cells: difference"][0].true, abs=0.04)
    # The bridge's and the resistor's 2 ppm would be 0.5 mK.
    assert cell.expanded_u_mk == pytest.approx(np.hypot(0.06, study["expanded_u_mk"]), rel=0.01)
    assert study["expanded_u_mk"] < 0.1


def test_the_uniformity_is_given_by_temperature(tmp_path):
    study, trials = studies.bath(tmp_path, np.random.default_rng(3))
    term = ConversionSettings(**pasted(study)).terms["uniformity"]
    assert term.at_c == (20, 200)
    assert term.half_width_mk == pytest.approx([each.true for each in trials["Bath: range"]], abs=0.4)


def test_without_a_return_there_is_nothing_to_paste(tmp_path):
    rng = np.random.default_rng(4)
    profile, _ = studies.immersion(tmp_path / "a", rng, depths_m=(0.18, 0.14, 0.10))
    comparison, _ = studies.cells(tmp_path / "b", rng, order="AB")
    for study in (profile, comparison):
        assert (study["u_complete"], study["paste"], study["drift_mk_per_h"]) == (0, [], None)
        assert "go back to the first" in study["notes"][0]


@pytest.mark.parametrize("between", ["a metal", "another current", "a night"])
def test_visits_that_cannot_be_compared_make_no_study(tmp_path, between):
    bench = studies.Bench(tmp_path, np.random.default_rng(5), 0.03)

    def stay(substance, serial, depth_m, **more):
        t90_c = studies.FIXED[substance][0]
        bench.stay(sprt=(studies.cell(substance, serial, depth_m) | more, lambda time: t90_c + 0 * time))

    stay("H2O", "A", 0.25)
    if between == "a metal":
        stay("Zn", "Zn-9", 0.18)
        stay("H2O", "B", 0.25)
    elif between == "another current":
        stay("H2O", "B", 0.25, current_ma=1.414)
    else:
        bench.time += 12 * 3600
        stay("H2O", "A", 0.20)
    assert bench.studies() == []


@pytest.mark.parametrize(
    ("study", "said"),
    [
        (studies.immersion, "Immersion profile in Zn cell Zn-9"),
        (studies.cells, "H2O cell B against A"),
        (studies.bath, "Survey of bath B-1"),
    ],
)
def test_the_summary_and_the_page_show_the_figure_and_the_line(t90, tmp_path, study, said):
    found, _ = study(tmp_path, np.random.default_rng(6))
    outcome = t90("report", tmp_path / "logs", "--output", tmp_path / "page.html")
    for text in (outcome.out, (tmp_path / "page.html").read_text(encoding="utf-8")):
        assert said in text and found["paste"][0] in text
