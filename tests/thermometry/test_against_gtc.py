import numpy as np
import pytest

from daq.thermometry import Sample
from rigs.thermometry import Bench

CASES = {
    "independent": {},
    "correlated with each other and with use": {"between": 0.6, "with_use": 0.5},
    "own water point, fully correlated points": {"own_r_tpw": True, "between": 1.0},
    "own water point, correlated with use": {"own_r_tpw": True, "between": -0.1, "with_use": 0.8},
}
every_case = pytest.mark.parametrize("case", CASES)
every_subrange = pytest.mark.parametrize("number", range(1, 12))


def compare(number, case, record_property):
    bench = Bench(number, **CASES[case])
    converter = bench.converter()
    temperatures_k = np.geomspace(bench.exact.low_k, bench.exact.high_k, 12).tolist()
    ours = [converter.reading(Sample(None, ratio=bench.ratio(t_k))).u_mk for t_k in temperatures_k]

    def against(theirs):
        worst = np.abs(np.divide(ours, theirs) - 1).max()
        record_property("worst", float(worst))
        return worst

    return bench, temperatures_k, against


@every_subrange
@every_case
def test_the_combined_uncertainty_is_that_of_gtc(number, case, record_property):
    bench, temperatures_k, against = compare(number, case, record_property)
    calibration = bench.gtc_calibration()
    assert against([bench.gtc_budget(bench.ratio(t), t, calibration)[0] for t in temperatures_k]) < 0.005


@every_subrange
@every_case
def test_it_is_the_spread_of_a_monte_carlo_run_that_calibrates_for_each_draw(number, case, record_property):
    bench, temperatures_k, against = compare(number, case, record_property)
    assert against(bench.monte_carlo_mk(temperatures_k)) < 0.02


@pytest.mark.parametrize("own_r_tpw", [False, True])
@pytest.mark.parametrize(("number", "t_k"), [(1, 14.0), (4, 150.0), (6, 1100.0), (7, 400.0)])
def test_each_component_is_that_of_gtc(number, t_k, own_r_tpw):
    bench = Bench(number, own_r_tpw)
    converter = bench.converter()
    converter.reading(Sample(None, ratio=bench.ratio(t_k)))
    _, theirs = bench.gtc_budget(bench.ratio(t_k), t_k)
    theirs.setdefault("nonuniqueness_1", 0.0)  # GTC drops an input with no uncertainty
    theirs["fixed_points"] = np.linalg.norm([theirs.pop(name) for name in bench.points])
    theirs["water_point"] = np.hypot(theirs.pop("cell"), theirs.pop("r_tpw"))
    assert converter.budget_mk() == pytest.approx(theirs, rel=2e-3, abs=1e-6)
