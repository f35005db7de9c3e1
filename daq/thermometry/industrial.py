"""The Callendar-Van Dusen equation as a thermometer's curve."""

from collections.abc import Sequence

import numpy as np

from daq.errors import BadInput
from daq.scale import callendar, reference_slope_per_k, reference_wr
from daq.scale.fixed_points import WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, dot
from daq.scale.reference import MARGIN_K
from daq.thermometry.certificate import Certificate, Cvd
from daq.thermometry.curve_points import CurvePoint
from daq.thermometry.curves import Curve, Solution, platinum_rounding_mk
from daq.uncertainty.contributions import by_temperature


class IndustrialCurve(Curve):
    def __init__(self, cvd: Cvd, certificate: Certificate, points: Sequence[CurvePoint]) -> None:
        self.equation = cvd.equation()
        self._water_ratio = self.equation.ratio(WATER_POINT_K - ZERO_CELSIUS_K)
        low_c, high_c = callendar.LIMITS_C
        reach_k = (low_c - MARGIN_K / 2 + ZERO_CELSIUS_K, high_c + MARGIN_K / 2 + ZERO_CELSIUS_K)
        lowest_c = low_c if cvd.holds_below_zero else 0.0
        self._restrict(certificate, (lowest_c + ZERO_CELSIUS_K, high_c + ZERO_CELSIUS_K), reach_k)
        self._require_rising()
        self.points = [point for point in points if point.w and reach_k[0] < point.t90_k < reach_k[1]]
        self._coefficient_count = cvd_coefficient_count([point.t90_k for point in self.points])
        if len({round(point.t90_k) for point in self.points}) >= self._coefficient_count:
            self._propagate(certificate.uncertainty.fixed_point_correlation)

    def solve(self, w: Numbers) -> Solution:
        return self.solve_near(w, self.equation.solve(w * self._water_ratio) + ZERO_CELSIUS_K)

    def solve_near(self, w: Numbers, t90_k: Numbers) -> Solution:
        ratio, t90_c = w * self._water_ratio, t90_k - ZERO_CELSIUS_K
        basis, k_per_ratio = callendar.basis(t90_c), 1 / self.equation.slope_per_k(t90_c)
        found_k = t90_k + (ratio - dot((1.0, *self.equation), basis)) * k_per_ratio
        k_per_w = k_per_ratio * self._water_ratio
        return Solution(w, found_k, found_k, k_per_w, ratio, k_per_ratio, basis[: self._coefficient_count])

    def w(self, t90_k: Numbers) -> Numbers:
        return self.equation.ratio(t90_k - ZERO_CELSIUS_K) / self._water_ratio

    def rounding_mk(self, at: Solution, rounding_w: float) -> float:
        return platinum_rounding_mk(at, self.equation, at.basis[1:], rounding_w)

    def equation_error_mk(self, at: Solution) -> Numbers:
        """Find by how much this fit would miss a sensor that follows the ITS-90's reference function.

        Where spare points show that this sensor is missed by less, the difference is taken off, along
        straight lines from point to point. What happens between the points they cannot show.
        """
        at_points = self.at_points()
        t90_k = np.array([point.t90_k for point in self.points])
        expected_mk, found_mk = self._misfit_mk(t90_k, t90_k), 1e3 * (at_points.t90_k - t90_k)
        seen = np.clip(expected_mk @ found_mk / max(expected_mk @ expected_mk, 1e-12), 0, 1)
        knots = [group[0] for group in by_temperature(t90_k.tolist())]
        ruled_out_mk = (1 - seen) * np.interp(at.t90_k, t90_k[knots], expected_mk[knots])
        return self._misfit_mk(at.t90_k, t90_k) - ruled_out_mk

    def _misfit_mk(self, t90_k: Numbers, fitted_at_k: Numbers) -> Numbers:
        scale = self.equation.a / reference_slope_per_k(ZERO_CELSIUS_K)
        fixed_c = self.equation.c if self._coefficient_count == 3 else 0.0

        def to_be_fitted(t90_k: Numbers) -> Numbers:
            return scale * reference_wr(t90_k) - fixed_c * callendar.basis(t90_k - ZERO_CELSIUS_K)[3]

        t90_c = t90_k - ZERO_CELSIUS_K
        fitted = dot(
            list(self.matrix @ to_be_fitted(fitted_at_k)), callendar.basis(t90_c)[: self._coefficient_count]
        )
        return 1e3 * (to_be_fitted(t90_k) - fitted) / self.equation.slope_per_k(t90_c)

    def _require_rising(self) -> None:
        """Refuse coefficients by which a resistance in the range has more than one temperature."""
        t90_c = np.linspace(*self.reach_k, 50) - ZERO_CELSIUS_K
        ratio = self.equation.ratio(t90_c)
        with np.errstate(all="ignore"):
            solved = np.all(abs(self.equation.solve(ratio) - t90_c) < 1e-7)
        if not solved or ratio.min() <= 0 or self.equation.slope_per_k(t90_c).min() < 1e-3:
            raise BadInput(
                f"no platinum sensor has these coefficients from {t90_c[0]:.0f} to {t90_c[-1]:.0f} °C; "
                "check their exponents, or give the calibrated range as min_c and max_c"
            )


def cvd_coefficient_count(t90_k: Sequence[float]) -> int:
    """Count R0, a and b; and c if a fourth point is below −50 °C, above which it adds under 20 mK."""
    return 4 if len({round(t) for t in t90_k}) > 3 and min(t90_k) < ZERO_CELSIUS_K - 50 else 3
