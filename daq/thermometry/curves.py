"""A thermometer's calibration over one range: W to T90, and what its points contribute to uncertainty."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daq.errors import BadInput
from daq.scale import SUBRANGES, Interpolation, reference_slope_per_k, reference_wr
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.interpolation import EXTRAPOLATION_K, estimator
from daq.scale.numbers import Numbers, dot, half_digit
from daq.thermometry.certificate import Certificate
from daq.thermometry.curve_points import CurvePoint, points_of_subrange, single_cold_bath
from daq.uncertainty.components import Quantity

_TABLE_1_ROUNDING = 1e-8  # certificates are solved with Wr to 8 decimals, and that is 1e-8 off at water


class Solution(NamedTuple):
    """A curve at a measured W."""

    w: Numbers
    t90_k: Numbers
    approximate_k: Numbers  # by equation 9b or 10b
    k_per_w: Numbers
    wr: Numbers
    k_per_wr: Numbers
    basis: list[Numbers]  # the functions that the calibration's coefficients multiply


class Curve(ABC):
    """One equation of a thermometer. The uncertainty of every kind is propagated in the same way.

    The curve is linear in its coefficients, and these are linear in the values at the calibration
    points. So the sensitivity to point i is f_i = Σ_k basis_k·M_ki, where M is the fit's own matrix.
    """

    number: int | None = None
    name = "cvd"
    fits_r_tpw = True
    has_w = True  # it works with the ratio to R_tpw
    keys: Mapping[str, str] = {}  # a channel's keys that are named otherwise for this kind of sensor
    quantities: Mapping[str, Quantity] = {}  # the components whose quantity is not the table's
    limits_k: tuple[float, float]
    reach_k: tuple[float, float]
    points: Sequence[CurvePoint] = ()
    matrix: Numbers = None

    @abstractmethod
    def solve(self, w: Numbers) -> Solution:
        """Solve for T90. The W is not checked: it must be one that `w` gives within `reach_k`."""

    @abstractmethod
    def solve_near(self, w: Numbers, t90_k: Numbers) -> Solution:
        """Solve the curve made linear about a calibration point's temperature, which is safe for any W."""

    @abstractmethod
    def w(self, t90_k: Numbers) -> Numbers: ...

    @abstractmethod
    def rounding_mk(self, at: Solution, rounding_w: float) -> float:
        """Give what the last digits of the coefficients are worth, with this much of W besides."""

    def key(self, name: str) -> str:
        return self.keys.get(name, name)

    def heating_factor(self, w: Numbers) -> Numbers:
        """Give what a channel's coefficient of self-heating is multiplied by, besides the current squared."""
        return 1.0

    @property
    def unstated_points(self) -> list[str]:
        return [point.label for point in self.points if point.u_mk is None]

    @property
    def has_comparison_points(self) -> bool:
        return any(point.fixed_point is None for point in self.points)

    @property
    def spare_points(self) -> int:
        """How many more points there are than values to fit."""
        return 0 if self.matrix is None else len(self.points) - len(self.matrix)

    def weights_mk(self) -> list[float] | None:
        u_mk = [point.u_mk or 0.0 for point in self.points]
        return u_mk if min(u_mk) > 1e-6 else None

    def at_points(self) -> Solution:
        w = [point.w or self.w(point.t90_k) for point in self.points]
        return self.solve_near(np.array(w), np.array([point.t90_k for point in self.points]))

    def points_mk(self, at: Solution, own_r_tpw: bool) -> Numbers:
        """Give the uncertainty from all the points, with their correlation (Dinu and Neagu, equation 8)."""
        basis = self._basis(at, own_r_tpw)
        parts = [dot(row, basis) for row in self._factor]
        return dot(parts, parts) ** 0.5 * at.k_per_wr

    def point_sensitivities(self, at: Solution, own_r_tpw: bool) -> list[Numbers]:
        """Give the error in T90 for a unit error of temperature at each point."""
        basis = self._basis(at, own_r_tpw)
        return [dot(row, basis) * at.k_per_wr for row in self._per_point]

    def r_tpw_sensitivity(self, at: Solution) -> Numbers:
        """Give the error in Wr for a unit relative error of the R_tpw in the points' W."""
        return dot(self._r_tpw_row, at.basis)

    def _basis(self, at: Solution, own_r_tpw: bool) -> list[Numbers]:
        if own_r_tpw and self.fits_r_tpw:  # a new R_tpw removes the calibration's error at the water point
            return [
                function - at.w * water for function, water in zip(at.basis, self._water_basis, strict=True)
            ]
        return at.basis

    def _restrict(
        self, certificate: Certificate, limits_k: Sequence[float], reach_k: Sequence[float]
    ) -> None:
        low, high = limits_k
        if certificate.min_c is not None:
            low = max(low, certificate.min_c + ZERO_CELSIUS_K)
        if certificate.max_c is not None:
            high = min(high, certificate.max_c + ZERO_CELSIUS_K)
        if low >= high:
            raise BadInput("none of it lies between min_c and max_c; mend those, or remove this table")
        self.limits_k = low, high
        self.reach_k = max(low - EXTRAPOLATION_K, reach_k[0]), min(high + EXTRAPOLATION_K, reach_k[1])

    def _propagate(self, correlation: float) -> None:
        at, count = self.at_points(), len(self.points)
        self.matrix = estimator(at.basis, np.array(self.weights_mk() or 1.0) / at.k_per_wr)
        if 1 + (count - 1) * correlation < 0:
            raise BadInput(
                f"{count} points cannot all have a correlation of {correlation:g}; "
                f"make uncertainty.fixed_point_correlation at least {-1 / (count - 1):.3f}"
            )
        per_point = (self.matrix / at.k_per_wr).T
        u_mk = np.array([point.u_mk or 0.0 for point in self.points])
        # Under one common correlation, the mean of the errors is independent of their departures from it.
        singly = per_point * u_mk[:, None]
        mean = singly.mean(axis=0)
        root = (1 - correlation) ** 0.5 * (singly - mean) + (1 + (count - 1) * correlation) ** 0.5 * mean
        # A triangular root of the covariance halves the arithmetic of each reading.
        triangle = np.fliplr(np.linalg.qr(np.fliplr(root))[1]).tolist()
        self._factor = [row[: len(row) - i] for i, row in enumerate(triangle)]
        self._per_point: list[list[float]] = per_point.tolist()
        self._r_tpw_row: list[float] = (self.matrix @ (at.w * at.k_per_w / at.k_per_wr)).tolist()

    @cached_property
    def _water_basis(self) -> list[Numbers]:
        return self.solve(1.0).basis


def platinum_rounding_mk(at: Solution, values: Iterable[float], basis: Sequence[float], of_w: float) -> float:
    """Give what the last digits of these coefficients are worth, with a rounding `of_w` besides."""
    of_values = sum(half_digit(value) * abs(factor) for value, factor in zip(values, basis, strict=False))
    return float(1e3 * (of_w + of_values + _TABLE_1_ROUNDING) * max(at.k_per_w, at.k_per_wr))


class SubrangeCurve(Curve):
    number: int

    def __init__(self, number: int, certificate: Certificate, points: Sequence[CurvePoint]) -> None:
        self.number, self.name = number, f"subrange.{number}"
        # Two sub-ranges fit R_tpw together: see `r_tpw_estimator`.
        self.fits_r_tpw = certificate.r_tpw_fitted and len(certificate.subrange) == 1
        coefficients = certificate.subrange[number].stated()
        in_one_bath = (
            single_cold_bath(number, points) if certificate.calibration and not coefficients.get("b") else []
        )
        self.points = in_one_bath or points_of_subrange(number, points, self.fits_r_tpw)
        self._coefficient_count = 1 if in_one_bath else None
        self.interpolation = Interpolation(number, coefficients) if coefficients else self.fitted()
        subrange = SUBRANGES[number]
        self._restrict(certificate, (subrange.low_k, subrange.high_k), self.interpolation.reach_k)
        self._require_platinum()
        self._propagate(certificate.uncertainty.fixed_point_correlation)

    def fitted(self) -> Interpolation:
        """Fit the deviation function to the points."""
        if missing := [point.label for point in self.points if point.w is None]:
            raise BadInput(
                f"it has no coefficients, and [fixed_points] has no w or r_ohm for {', '.join(missing)} "
                "to solve them from; give one or the other"
            )
        w, t90_k = [point.w or 0.0 for point in self.points], [point.t90_k for point in self.points]
        if self._coefficient_count:
            wr, slope = reference_wr(np.array(t90_k)), reference_slope_per_k(np.array(t90_k))
            (a,) = estimator([np.array(w) - 1], slope * np.array(self.weights_mk() or 1.0)) @ (w - wr)
            return Interpolation(self.number, {"a": a, "b": 0.0})
        return Interpolation.fit(self.number, w, t90_k, self.weights_mk())

    def solve(self, w: Numbers) -> Solution:
        wr, wr_per_w, basis = self.interpolation.evaluate(w)
        t90_k, k_per_wr, approximate_k = self.interpolation.inverse(wr)
        if self._coefficient_count:
            del basis[self._coefficient_count :]
        if self.fits_r_tpw:
            basis.append(1.0)
        return Solution(w, t90_k, approximate_k, k_per_wr * wr_per_w, wr, k_per_wr, basis)

    def solve_near(self, w: Numbers, t90_k: Numbers) -> Solution:
        wr, wr_per_w, basis = self.interpolation.evaluate(w)
        expected, slope = self.interpolation.forward(t90_k)
        found_k = t90_k + (wr - expected) / slope
        basis = basis[: self._coefficient_count] + [1.0] * self.fits_r_tpw
        return Solution(w, found_k, found_k, wr_per_w / slope, wr, 1 / slope, basis)

    def w(self, t90_k: Numbers) -> Numbers:
        low_k, high_k = self.interpolation.reach_k
        if isinstance(t90_k, float) and not low_k <= t90_k <= high_k:
            return reference_wr(t90_k)  # sub-range 2 may fold back before it reaches its hydrogen point
        return self.interpolation.w(t90_k)

    def rounding_mk(self, at: Solution, rounding_w: float) -> float:
        return platinum_rounding_mk(at, self.interpolation.coefficients.values(), at.basis, rounding_w)

    def _require_platinum(self) -> None:
        """Refuse a curve far from the reference function. Even an industrial sensor stays near it."""
        t90_k = np.linspace(max(self.limits_k[0], min(54.0, self.limits_k[1])), self.limits_k[1], 20)
        wr = reference_wr(t90_k)
        if np.any(abs(self.w(t90_k) - wr) > 0.1 * abs(wr - 1) + 1e-6):
            raise BadInput("these values are not those of a platinum thermometer; check their exponents")


def r_tpw_estimator(curves: Sequence[Curve]) -> tuple[list[CurvePoint], Numbers]:
    """Give the points of sub-ranges that fit R_tpw together, and its relative error for 1 mK in each.

    All their coefficients and one common constant are found by least squares. The constant is R_tpw's error.
    """
    points = list(dict.fromkeys(point for curve in curves for point in curve.points))
    columns, mk_per_wr = [], np.zeros(len(points))
    for curve in curves:
        at, rows = curve.at_points(), [points.index(point) for point in curve.points]
        mk_per_wr[rows] = 1e3 * at.k_per_wr
        for function in at.basis[: len(at.basis) - curve.fits_r_tpw]:
            columns.append(np.zeros(len(points)))
            columns[-1][rows] = function
    u_mk = np.array([point.u_mk or 0.0 for point in points])
    matrix = estimator([*columns, 1.0], (u_mk if u_mk.min() > 1e-6 else 1.0) / mk_per_wr)
    return points, matrix[-1] / mk_per_wr
