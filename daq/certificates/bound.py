"""A bound on a calibration's uncertainty, which a certificate carries in place of the itemised budget.

A certificate gives each point one U, and so loses what the points share. The thermometer that is made from
it gets one more term, of whatever size keeps its uncertainty from falling below the bound.
"""

from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from daq.certificates.reported import Least, reported_budget
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.reference import MARGIN_K
from daq.thermometry import Converter, Sample, Thermometer
from daq.thermometry.certificate import WaterPoint
from daq.uncertainty.terms import Term

_KNOTS, _SAMPLES = 81, 1601
_BETWEEN_SAMPLES = 1.002


class Bound(NamedTuple):
    """Expanded uncertainties for k = 2, with straight lines between them."""

    t90_c: list[float]
    expanded_u_mk: list[float]
    own_r_tpw_expanded_u_mk: list[float]  # what is left if the user measures R_tpw, and does so exactly


def bound_of(thermometer: Thermometer, least_u_mk: Least) -> Bound:
    low_c, high_c = thermometer.reach_c
    knots_c = np.unique(np.round(np.linspace(low_c - 0.001, high_c + 0.001, _KNOTS), 3)) + 0.0
    t90_c, budget_at = _samples_c(thermometer, knots_c), reported_budget(thermometer)
    # Degrees of freedom cannot be handed on, so a larger k stays in the bound.
    factors = [max(budget_at(each).coverage_factor, 2) for each in t90_c[::4]]
    widening = _above(knots_c, t90_c[::4], factors)
    bounds_mk = [widening * _above(knots_c, t90_c, u_mk) for u_mk in _standard_mk(thermometer, t90_c)]
    bounds_mk = [np.maximum(each, _above(knots_c, t90_c, least_u_mk(t90_c))) for each in bounds_mk]
    return Bound(knots_c.tolist(), bounds_mk[0].tolist(), bounds_mk[1].tolist())


def shortfall(thermometer: Thermometer, bound: Bound) -> Term:
    """The term that lifts this thermometer's uncertainty to the bound."""
    knots_c = np.array(bound.t90_c)
    t90_c = _samples_c(thermometer, knots_c)
    wanted_mk = np.array([np.interp(t90_c, knots_c, expanded_mk) / 2 for expanded_mk in bound[1:]])
    lacking_mk = np.sqrt((wanted_mk**2 - _standard_mk(thermometer, t90_c) ** 2).max(axis=0).clip(0))
    u_mk = np.ceil(1e4 * _above(knots_c, t90_c, lacking_mk)) / 1e4
    return Term(at_c=tuple(bound.t90_c), u_mk=tuple(u_mk.tolist()))


def _samples_c(thermometer: Thermometer, knots_c: Any) -> Any:
    """Closely spaced, with the corners at the points and both sides of each change of sub-range."""
    changes_k = [
        limit_k + side * MARGIN_K + nudge_k
        for curve in thermometer.curves
        for side, limit_k in zip((-1, 1), curve.limits_k, strict=True)
        for nudge_k in (-1e-5, 1e-5)
    ]
    corners_c = np.array([*changes_k, *(point.t90_k for point in thermometer.points)]) - ZERO_CELSIUS_K
    return np.r_[np.linspace(*thermometer.reach_c, _SAMPLES), corners_c, knots_c].clip(*thermometer.reach_c)


def _standard_mk(thermometer: Thermometer, t90_c: Any) -> Any:
    """With the certificate's R_tpw, and with an exact one of the user's."""
    exact = WaterPoint(time=datetime(2999, 1, 1, tzinfo=UTC), r_ohm=thermometer.r_tpw_ohm, expanded_u_mk=0)
    in_use = Thermometer(thermometer.certificate.model_copy(update={"water_point": (exact,)}))
    r_ohm, like = thermometer.r_ohm(t90_c), Sample(None, current_ma=thermometer.current_ma)
    return np.nan_to_num([Converter(each).convert(r_ohm, like)[1] for each in (thermometer, in_use)])


def _above(knots_c: Any, t90_c: Any, values: Any) -> Any:
    """At each knot the largest value on either side of it, so that the lines between clear them all."""
    padded_c = np.r_[-np.inf, knots_c, np.inf]
    near = (padded_c[:-2, None] <= t90_c) & (t90_c <= padded_c[2:, None])
    return _BETWEEN_SAMPLES * np.where(near, values, 0).max(axis=1)
