"""A bound on a calibration's uncertainty, which a certificate carries in place of the itemised budget.

A certificate gives each point one U, and so loses what the points share. The thermometer that is made from
it gets one more term, of whatever size keeps its uncertainty from falling below the bound.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from daq.calibration.results import CurveReadings
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.reference import MARGIN_K
from daq.thermometry import Thermometer
from daq.uncertainty.terms import Term

_KNOTS, _SAMPLES = 81, 1601
_BETWEEN_SAMPLES = 1.002


class Line(NamedTuple):
    """U and its coverage factor at each of a bound's temperatures, with straight lines between."""

    expanded_u_mk: list[float]
    coverage_factors: list[float]


class Bound(NamedTuple):
    t90_c: list[float]
    certified: Line
    own_r_tpw: Line | None  # what is left if the user measures R_tpw, and does so exactly


def bound_of(thermometer: Thermometer, least_u_mk: Any) -> Bound:
    low_c, high_c = thermometer.limits_c
    knots_c = np.unique(np.r_[low_c, np.linspace(low_c, high_c, _KNOTS)[1:-1].round(3), high_c]) + 0.0
    t90_c = _samples_c(thermometer, knots_c)

    def line(own_r_tpw: bool) -> Line:
        u_mk, k = _uncertainties(thermometer, t90_c, own_r_tpw)
        factors = np.interp(knots_c, t90_c, k).round(2)
        expanded_mk = _above(knots_c, t90_c, np.maximum(k * u_mk, least_u_mk(t90_c)))
        standard_mk = _above(knots_c, t90_c, u_mk)  # which a reader must get back from U and k
        return Line(np.maximum(expanded_mk, factors * standard_mk).tolist(), factors.tolist())

    return Bound(knots_c.tolist(), line(False), line(True) if thermometer.has_w else None)


def shortfall(
    thermometer: Thermometer, knots_c: Sequence[float], certified_mk: list[float], own_r_tpw_mk: list[float]
) -> Term:
    """Give the term that lifts this thermometer's standard uncertainties to those of a bound."""
    t90_c = _samples_c(thermometer, np.array(knots_c))
    lacking = [
        np.interp(t90_c, knots_c, wanted_mk) ** 2 - _uncertainties(thermometer, t90_c, own_r_tpw)[0] ** 2
        for own_r_tpw, wanted_mk in ((False, certified_mk), (True, own_r_tpw_mk))
        if thermometer.has_w or not own_r_tpw
    ]
    u_mk = _above(np.array(knots_c), t90_c, np.sqrt(np.max(lacking, axis=0).clip(0)))
    return Term(at_c=tuple(knots_c), u_mk=tuple((np.ceil(1e4 * u_mk) / 1e4).tolist()))


def _samples_c(thermometer: Thermometer, knots_c: Any) -> Any:
    """Give close temperatures, with the corners at the points and both sides of each change of sub-range."""
    changes_k = [
        limit_k + side * MARGIN_K + nudge_k
        for curve in thermometer.curves
        for side, limit_k in zip((-1, 1), curve.limits_k, strict=True)
        for nudge_k in (-1e-5, 1e-5)
    ]
    corners_c = np.array([*changes_k, *(point.t90_k for point in thermometer.points)]) - ZERO_CELSIUS_K
    ends_c = max(knots_c[0], thermometer.reach_c[0]), min(knots_c[-1], thermometer.reach_c[1])
    return np.unique(np.r_[np.linspace(*ends_c, _SAMPLES), corners_c, knots_c].clip(*ends_c))


def _uncertainties(thermometer: Thermometer, t90_c: Any, own_r_tpw: bool) -> Any:
    """Give u and k at each temperature. In a gap between two sub-ranges, u is 0."""
    readings = map(CurveReadings(thermometer, own_r_tpw).at, t90_c.tolist())
    return np.array([(each.u_mk or 0.0, each.coverage_factor or 2.0) for each in readings]).T


def _above(knots_c: Any, t90_c: Any, values: Any) -> Any:
    """Give the value at each knot, raised until the straight lines on both its sides clear all values."""
    at_knots = np.interp(knots_c, t90_c, values)
    excess = values - np.interp(t90_c, knots_c, at_knots)
    padded_c = np.r_[-np.inf, knots_c, np.inf]
    near = (padded_c[:-2, None] <= t90_c) & (t90_c <= padded_c[2:, None])
    return _BETWEEN_SAMPLES * (at_knots + np.where(near, excess, 0).max(axis=1))
