"""A thermometer's calibration over one range: W to T90, and what its points contribute to uncertainty."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daq.errors import BadInput
from daq.scale import FIXED_POINTS, SUBRANGES, Interpolation, callendar, reference_wr
from daq.scale.fixed_points import WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.interpolation import EXTRAPOLATION_K, estimator
from daq.scale.numbers import Numbers, dot
from daq.scale.reference import MARGIN_K
from daq.thermometry.certificate import Certificate, Cvd, Point


class CalibrationPoint(NamedTuple):
    name: str | None  # None for a comparison point
    t90_k: float
    w: float | None  # None where the certificate gives no value
    u_mk: float | None
    source: Point

    @property
    def label(self) -> str:
        return self.name or f"{self.t90_k - ZERO_CELSIUS_K:.3f} °C"


class Solution(NamedTuple):
    """A curve at a measured W."""

    w: Numbers
    t90_k: Numbers
    approximate_k: Numbers  # by equation 9b or 10b
    k_per_w: Numbers
    wr: Numbers
    k_per_wr: Numbers
    terms: list[Numbers]  # what the calibration's coefficients multiply


class Curve(ABC):
    """The uncertainty of every kind of curve is propagated in the same way.

    The curve is linear in its coefficients, and these are linear in the values at the calibration
    points. So the sensitivity to point i is f_i = Σ_k terms_k·M_ki, where M is the fit's own matrix.
    """

    number: int | None = None
    name = "cvd"
    fits_r_tpw = True
    limits_k: tuple[float, float]
    reach_k: tuple[float, float]
    points: Sequence[CalibrationPoint] = ()
    matrix: Numbers = None

    @abstractmethod
    def solve(self, w: Numbers) -> Solution:
        """The W is not checked: it must be one that `w` gives within `reach_k`."""

    @abstractmethod
    def solve_near(self, w: Numbers, t90_k: Numbers) -> Solution:
        """The curve made linear about a calibration point's temperature, which is safe for any W."""

    @abstractmethod
    def w(self, t90_k: Numbers) -> Numbers: ...

    @property
    def unstated_points(self) -> list[str]:
        return [point.label for point in self.points if point.u_mk is None]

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
        """The uncertainty from all the points, with their correlation (Dinu and Neagu, equation 8)."""
        terms = self._terms(at, own_r_tpw)
        parts = [dot(row, terms) for row in self._factor]
        return dot(parts, parts) ** 0.5 * at.k_per_wr

    def point_sensitivities(self, at: Solution, own_r_tpw: bool) -> list[Numbers]:
        """The error in T90 for a unit error of temperature at each point."""
        terms = self._terms(at, own_r_tpw)
        return [dot(row, terms) * at.k_per_wr for row in self._per_point]

    def r_tpw_sensitivity(self, at: Solution) -> Numbers:
        """The error in Wr for a unit relative error of the R_tpw that the points' W were formed with."""
        return dot(self._r_tpw_row, at.terms)

    def _terms(self, at: Solution, own_r_tpw: bool) -> list[Numbers]:
        if own_r_tpw and self.fits_r_tpw:  # a new R_tpw removes the calibration's error at the water point
            return [term - at.w * water for term, water in zip(at.terms, self._water_terms, strict=True)]
        return at.terms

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
        self.matrix = estimator(at.terms, np.array(self.weights_mk() or 1.0) / at.k_per_wr)
        if 1 + (count - 1) * correlation < 0:
            raise BadInput(
                f"{count} points cannot all have a correlation of {correlation:g}; "
                f"make uncertainty.fixed_point_correlation at least {-1 / (count - 1):.3f}"
            )
        per_point = (self.matrix / at.k_per_wr).T
        values, vectors = np.linalg.eigh(correlation + (1 - correlation) * np.eye(count))
        u_mk = np.array([point.u_mk or 0.0 for point in self.points])
        root = (vectors * np.sqrt(values.clip(0))).T @ (per_point * u_mk[:, None])
        # A triangular root of the covariance halves the arithmetic of each reading.
        triangle = np.fliplr(np.linalg.qr(np.fliplr(root))[1]).tolist()
        self._factor = [row[: len(row) - i] for i, row in enumerate(triangle)]
        self._per_point: list[list[float]] = per_point.tolist()
        self._r_tpw_row: list[float] = (self.matrix @ (at.w * at.k_per_w / at.k_per_wr)).tolist()
        self._water_terms = self.solve(1.0).terms


class SubrangeCurve(Curve):
    number: int

    def __init__(self, number: int, certificate: Certificate, points: Sequence[CalibrationPoint]) -> None:
        self.number, self.name = number, f"subrange.{number}"
        self.fits_r_tpw = certificate.r_tpw_fitted
        self.points = points_of_subrange(number, points, self.fits_r_tpw)
        coefficients = certificate.subrange[number].stated()
        self.interpolation = Interpolation(number, coefficients) if coefficients else self.fitted()
        subrange = SUBRANGES[number]
        self._restrict(certificate, (subrange.low_k, subrange.high_k), self.interpolation.reach_k)
        self._require_platinum()
        self._propagate(certificate.uncertainty.fixed_point_correlation)

    def fitted(self) -> Interpolation:
        """The deviation function that the points give."""
        if missing := [point.label for point in self.points if point.w is None]:
            raise BadInput(
                f"it has no coefficients, and [fixed_points] has no w or r_ohm for {', '.join(missing)} "
                "to solve them from; give one or the other"
            )
        w, t90_k = [point.w or 0.0 for point in self.points], [point.t90_k for point in self.points]
        return Interpolation.fit(self.number, w, t90_k, self.weights_mk())

    def solve(self, w: Numbers) -> Solution:
        wr, wr_per_w, terms = self.interpolation.evaluate(w)
        t90_k, k_per_wr, approximate_k = self.interpolation.inverse(wr)
        if self.fits_r_tpw:
            terms.append(1.0)
        return Solution(w, t90_k, approximate_k, k_per_wr * wr_per_w, wr, k_per_wr, terms)

    def solve_near(self, w: Numbers, t90_k: Numbers) -> Solution:
        wr, wr_per_w, terms = self.interpolation.evaluate(w)
        expected, slope = self.interpolation.forward(t90_k)
        found_k = t90_k + (wr - expected) / slope
        return Solution(w, found_k, found_k, wr_per_w / slope, wr, 1 / slope, terms + [1.0] * self.fits_r_tpw)

    def w(self, t90_k: Numbers) -> Numbers:
        low_k, high_k = self.interpolation.reach_k
        if isinstance(t90_k, float) and not low_k <= t90_k <= high_k:
            return reference_wr(t90_k)  # sub-range 2 may fold back before it reaches its hydrogen point
        return self.interpolation.w(t90_k)

    def _require_platinum(self) -> None:
        """Even an industrial sensor stays within a few percent of the reference function."""
        t90_k = np.linspace(max(self.limits_k[0], min(54.0, self.limits_k[1])), self.limits_k[1], 20)
        wr = reference_wr(t90_k)
        if np.any(abs(self.w(t90_k) - wr) > 0.1 * abs(wr - 1) + 1e-6):
            raise BadInput("these values are not those of a platinum thermometer; check their exponents")


class IndustrialCurve(Curve):
    def __init__(self, cvd: Cvd, certificate: Certificate, points: Sequence[CalibrationPoint]) -> None:
        self.equation = cvd.equation()
        self._water_ratio = self.equation.ratio(WATER_POINT_K - ZERO_CELSIUS_K)
        low_c, high_c = callendar.LIMITS_C
        reach_k = (low_c - MARGIN_K / 2 + ZERO_CELSIUS_K, high_c + MARGIN_K / 2 + ZERO_CELSIUS_K)
        lowest_c = low_c if cvd.holds_below_zero else 0.0
        self._restrict(certificate, (lowest_c + ZERO_CELSIUS_K, high_c + ZERO_CELSIUS_K), reach_k)
        self.points = [point for point in points if point.w and reach_k[0] < point.t90_k < reach_k[1]]
        self._term_count = cvd_term_count([point.t90_k for point in self.points])
        if len({round(point.t90_k) for point in self.points}) >= self._term_count:
            self._propagate(certificate.uncertainty.fixed_point_correlation)

    def solve(self, w: Numbers) -> Solution:
        return self.solve_near(w, self.equation.solve(w * self._water_ratio) + ZERO_CELSIUS_K)

    def solve_near(self, w: Numbers, t90_k: Numbers) -> Solution:
        ratio, t90_c = w * self._water_ratio, t90_k - ZERO_CELSIUS_K
        terms, k_per_ratio = callendar.terms(t90_c), 1 / self.equation.slope_per_k(t90_c)
        found_k = t90_k + (ratio - dot((1.0, *self.equation), terms)) * k_per_ratio
        k_per_w = k_per_ratio * self._water_ratio
        return Solution(w, found_k, found_k, k_per_w, ratio, k_per_ratio, terms[: self._term_count])

    def w(self, t90_k: Numbers) -> Numbers:
        return self.equation.ratio(t90_k - ZERO_CELSIUS_K) / self._water_ratio


def cvd_term_count(t90_k: Sequence[float]) -> int:
    """R0, a and b; and c as well if a fourth point is below −50 °C, above which it adds under 20 mK."""
    return 4 if len({round(t) for t in t90_k}) > 3 and min(t90_k) < ZERO_CELSIUS_K - 50 else 3


def calibration_points(certificate: Certificate, r_tpw_ohm: float) -> list[CalibrationPoint]:
    """All the points that a certificate mentions."""
    named: list[tuple[str | None, Point]] = [*certificate.fixed_points.items()]
    named += [(None, point) for point in certificate.comparison_point]
    coverage_factor = certificate.uncertainty.coverage_factor
    return [
        CalibrationPoint(
            name,
            FIXED_POINTS[name or ""].t90_k if point.t90_c is None else point.t90_c + ZERO_CELSIUS_K,
            point.w if point.r_ohm is None else point.r_ohm / r_tpw_ohm,
            None if point.expanded_u_mk is None else point.expanded_u_mk / coverage_factor,
            point,
        )
        for name, point in named
    ]


def points_of_subrange(
    number: int, points: Sequence[CalibrationPoint], fits_r_tpw: bool = False
) -> list[CalibrationPoint]:
    """Its defining fixed points; or, where it has comparison points, all the points within it."""
    subrange = SUBRANGES[number]
    # Points may lie a little outside it, as boiling nitrogen does, but not across the water point.
    low_k = subrange.low_k - (MARGIN_K if subrange.low_k == ZERO_CELSIUS_K else EXTRAPOLATION_K)
    high_k = subrange.high_k + (MARGIN_K if subrange.high_k == WATER_POINT_K else EXTRAPOLATION_K)
    inside = [point for point in points if low_k <= point.t90_k <= high_k and point.name != "H2O"]
    away = [point for point in inside if fits_r_tpw or abs(point.t90_k - WATER_POINT_K) > MARGIN_K]
    if any(point.name is None for point in away) and len(away) >= len(subrange.coefficients):
        return [point for point in inside if point.w or point.name in subrange.points]
    by_name = {point.name: point for point in points}
    return [
        by_name.get(name) or CalibrationPoint(name, FIXED_POINTS[name].t90_k, None, None, Point())
        for name in subrange.points
    ]
