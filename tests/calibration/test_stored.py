"""A table of points with budgets, and the thermometer file made from it, as t90 first wrote them."""

import pytest

from daq.calibration.fit import FitOptions, calibrate
from daq.calibration.results import budget_along, point_results
from daq.files import load_thermometer
from daq.files.points import read_points
from rigs.support import ROOT

STORED = ROOT / "tests/fixtures/format-2/calibration"


def test_both_open_whole():
    again = calibrate(read_points([STORED / "points.csv"]), FitOptions("S", cvd=True)).thermometer
    for thermometer in (load_thermometer(STORED / "pt100.toml"), again):
        assert thermometer.t90_c(95.0) == pytest.approx(-12.7747, abs=5e-5)
        assert budget_along(thermometer)(-30).expanded_u_mk == pytest.approx(6.0, abs=0.05)
        assert [each.kind for each in thermometer.standards] == ["reference", "readout", "resistor"]
        lacking = [each.component for each in budget_along(thermometer)(0).lacking]
        assert lacking[4:] == ["drift", "immersion"]  # the five that it lists, and one that it is silent on
        coldest = point_results(thermometer)[0]
        assert (len(coldest.budget), round(coldest.expanded_u_mk, 3)) == (13, 6.287)
