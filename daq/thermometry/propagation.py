"""How the sources of error in a calibration's points reach a reading."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from daq.scale.fixed_points import WATER_POINT_K
from daq.scale.numbers import Numbers
from daq.thermometry.curve_points import CurvePoint
from daq.thermometry.curves import Curve, Solution, r_tpw_estimator
from daq.thermometry.thermometer import Thermometer
from daq.uncertainty.contributions import Contribution, by_temperature
from daq.uncertainty.sources import Source
from daq.uncertainty.tabulated import Tabulated

_KNOTS = 500
_MOST_CORNERS = 100  # a curve through more points has none to speak of


class Tables(NamedTuple):
    """A calibration's standard uncertainties, as functions of T90."""

    points_mk: Tabulated
    water_mk: Tabulated  # of the sources that the water point alone has
    inverse_dof: Tabulated | None  # 1/ν of the points, where it is not 0


class Propagation:
    """The errors of a calibration's points, carried to a reading as Σ g_i·c_i (GUM, equation 16).

    Where a source's correlation is unknown, it is taken once as the same error at all points and once as
    another at each temperature, and the larger result counts. That covers every common correlation between.

    `in_use` holds the relative uncertainties of sources that are in the reading's own resistance too.
    """

    def __init__(
        self,
        thermometer: Thermometer,
        curve: Curve,
        own_r_tpw: bool,
        in_use: Mapping[Source, float] | None = None,
    ) -> None:
        self._curve, self._own_r_tpw = curve, own_r_tpw
        self.points = list(curve.points)
        self._to_r_tpw = np.zeros(len(self.points))  # its relative error for 1 mK in each point
        water = thermometer.water_cell_point
        if thermometer.certificate.r_tpw_fitted and not curve.fits_r_tpw:
            everywhere, weights = r_tpw_estimator(thermometer.curves)
            self.points += [point for point in everywhere if point not in curve.points]
            self._to_r_tpw = np.array([weights[everywhere.index(point)] for point in self.points])
        elif water and water.itemised and not curve.fits_r_tpw and water not in self.points:
            self.points.append(water)
            self._to_r_tpw = np.append(self._to_r_tpw, 1e-3 / curve.solve(1.0).k_per_w)
        self.sources, self.matrix = contribution_matrix(self.points)
        names = [each.source for each in self.sources]
        self._in_use = np.array([(in_use or {}).get(name, 0.0) for name in names])
        elsewhere = {each.source for point in self.points if point is not water for each in point.budget}
        self.of_water = np.array([name not in elsewhere for name in names], dtype=bool)
        self._groups = by_temperature([point.t90_k for point in self.points])

    def sensitivities(self, at: Solution) -> Numbers:
        """Give the error of the readings (columns) for a unit error in each point (rows)."""
        curve = self._curve
        direct = np.zeros((len(self.points), np.size(at.w)))
        direct[: len(curve.points)] = np.reshape(
            curve.point_sensitivities(at, self._own_r_tpw), (len(curve.points), -1)
        )
        # R_tpw divides each point's R, and the reading's unless that has its own (CCT C.22, C.23).
        through_r_tpw = at.k_per_wr * curve.r_tpw_sensitivity(at) - (
            0 if self._own_r_tpw else at.k_per_w * at.w
        )
        return np.outer(self._to_r_tpw, 1e3 * through_r_tpw) - direct

    def effects_mk(self, at: Solution) -> Numbers:
        """Give what each source (rows) contributes to the readings (columns)."""
        sensitivities = self.sensitivities(at)
        effects = self.matrix @ sensitivities + np.outer(self._in_use, 1e3 * at.k_per_w * at.w)
        for row, source in enumerate(self.sources):
            if source.correlation == "unknown":
                apart = self._apart(self.matrix[row, :, None] * sensitivities)
                effects[row] = np.maximum(abs(effects[row]), apart)
        return effects

    def leverage(self) -> Tabulated:
        """Give the curve's u for a unit scatter of the temperatures about it (GUM H.15), but at least 1."""
        knots_k, at = across(self._curve)
        return Tabulated(knots_k, self._apart(self.sensitivities(at)).clip(1))

    def _apart(self, effects: Numbers) -> Numbers:
        """Combine the points' effects (rows), taking the error as another one at each temperature."""
        return np.linalg.norm([effects[group].sum(axis=0) for group in self._groups], axis=0)

    def contributions(self, at: Solution) -> list[Contribution]:
        """List what each source contributes to one reading."""
        effects_mk = self.effects_mk(at)[:, 0].tolist()
        return [each.model_copy(update={"u_mk": u}) for each, u in zip(self.sources, effects_mk, strict=True)]

    def tables(self) -> Tables:
        knots_k, at = across(self._curve)
        effects = self.effects_mk(at)
        points_mk = np.linalg.norm(effects[~self.of_water], axis=0)
        per_dof = np.array([1 / (each.dof or np.inf) for each in self.sources])
        inverse_dof = per_dof @ effects**4 / points_mk.clip(1e-9) ** 4
        return Tables(
            Tabulated(knots_k, points_mk),
            Tabulated(knots_k, np.linalg.norm(effects[self.of_water], axis=0)),
            Tabulated(knots_k, inverse_dof) if per_dof.any() else None,
        )


def contribution_matrix(points: Sequence[CurvePoint]) -> tuple[list[Contribution], Numbers]:
    """Give one contribution of each source, and what each source (rows) adds to each point (columns)."""
    sources = {each.source: each for point in points for each in point.budget}
    rows = {name: row for row, name in enumerate(sources)}
    matrix = np.zeros((len(sources), len(points)))
    for column, point in enumerate(points):
        for each in point.budget:
            matrix[rows[each.source], column] += each.u_mk
    return list(sources.values()), matrix


def across(curve: Curve) -> tuple[Numbers, Solution]:
    """Solve a curve across its reach, and at its points, where uncertainties have their corners."""
    corners_k = [WATER_POINT_K, *(point.t90_k for point in curve.points)][:_MOST_CORNERS]
    knots_k = np.unique(np.r_[np.geomspace(*curve.reach_k, _KNOTS), corners_k].clip(*curve.reach_k))
    return knots_k, curve.solve_near(curve.w(knots_k), knots_k)
