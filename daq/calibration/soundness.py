"""Whether a curve can be trusted at its points, and between them."""

import math
from statistics import NormalDist
from typing import NamedTuple

from daq.calibration.disagreement import OF_SENSOR
from daq.calibration.results import PointResult, budget_along, point_results
from daq.scale.fixed_points import WATER_POINT_K, ZERO_CELSIUS_K
from daq.thermometry import Thermometer
from daq.thermometry.checks import is_sprt
from daq.thermometry.curve_points import COLD_BATH_K
from daq.thermometry.curves import Curve
from daq.uncertainty.contributions import SAME_TEMPERATURE_K

INTERPOLATION = "interpolation"  # the user's term for how far a sensor departs from its equation

_FALSE_ALARMS = 0.01  # of calibrations whose points are all sound
_OF_EQUATION = ("cvd_equation", "nonuniqueness_1", "nonuniqueness_3", INTERPOLATION)
_FROM_RESIDUALS = ("fit", "check_points", *OF_SENSOR)
_NARROW_K = WATER_POINT_K - COLD_BATH_K[0]


class Contradiction(NamedTuple):
    """A point that the curve misses by more than its uncertainty and the equation's explain."""

    point: PointResult

    def __str__(self) -> str:
        point, missed_mk = self.point, abs(self.point.residual_mk)
        return (
            f"the fit contradicts the point at {point.t90_c:z.3f} °C by {missed_mk:.4g} mK, as its U is "
            f"{point.expanded_u_mk:.3g} mK; check that row and drop it, or accept it with an expanded_u_mk "
            "that covers its residual"
        )


class Untested(NamedTuple):
    """A curve that nothing shows to hold between its points."""

    curve: Curve

    def __str__(self) -> str:
        cause = "the thermistor's series has no spare point"
        if number := self.curve.number:
            cause = (
                f"sub-range {number} has no spare point, and the sensor fails the ITS-90's purity criteria"
            )
        return (
            f"{cause}, so its error between the points is not known; measure one more temperature between "
            "them, or state that error with t90 calibrate --interpolation-u-mk"
        )


def contradiction(thermometer: Thermometer) -> Contradiction | None:
    """Find the worst such point. It pulls the curve from the others, so these are not judged."""
    points = [point for point in point_results(thermometer) if point.u_mk]
    if not points:
        return None
    # Bonferroni: the more points there are, the further the worst of them lies by chance.
    factor = max(3.0, NormalDist().inv_cdf(1 - _FALSE_ALARMS / (2 * len(points))))
    suspects = [point for point in points if abs(point.residual_mk) > factor * (point.u_mk or 0.0)]
    if not suspects:
        return None
    budget_at = budget_along(thermometer)
    fitted_c = {
        round(each.t90_k - ZERO_CELSIUS_K, 8) for curve in thermometer.curves for each in curve.points
    }
    for point in sorted(suspects, key=lambda point: -abs(point.residual_mk) / (point.u_mk or 1.0)):
        if math.isnan(thermometer.r_ohm(point.t90_c)):  # no curve reaches it
            continue
        parts = {line.name: line.u_mk for line in budget_at(point.t90_c).components}
        # A point that only checks the curve also meets the errors of the points that define it.
        names = _OF_EQUATION if point.t90_c in fitted_c else parts.keys() - _FROM_RESIDUALS
        curve_mk = 2 * math.hypot(*(parts.get(name, 0.0) for name in names))
        if abs(point.residual_mk) > factor * (point.u_mk or 0.0) + curve_mk:
            return Contradiction(point)
    return None


def untested(thermometer: Thermometer) -> list[Untested]:
    """Find the curves whose own error has no term: a thermistor's, or an SPRT's on a sensor that is none."""
    if INTERPOLATION in thermometer.certificate.uncertainty.terms or is_sprt(thermometer):
        return []
    curves = [curve for curve in thermometer.curves if curve.number or not curve.has_w]
    lacking = [curve for curve in curves if not _has_spare_temperature(thermometer, curve)]
    if len(lacking) < len(curves):  # the scatter about the other curve stands for one cold bath's short span
        lacking = [curve for curve in lacking if curve.limits_k[1] - curve.limits_k[0] > _NARROW_K]
    return [Untested(curve) for curve in lacking]


def _has_spare_temperature(thermometer: Thermometer, curve: Curve) -> bool:
    """Tell whether one is left over. Temperatures within a twentieth of the range count as one."""
    low_k, high_k = curve.limits_k
    fitted_k = {point.t90_k for point in curve.points} | (set() if curve.fits_r_tpw else {WATER_POINT_K})
    checks_k = {
        point.t90_k
        for point in thermometer.points
        if point.w and point.name != "H2O" and low_k <= point.t90_k <= high_k
    } - fitted_k
    count, last_k = 0, -math.inf
    for t90_k in sorted(fitted_k | checks_k):
        if t90_k - last_k > max(SAME_TEMPERATURE_K, (high_k - low_k) / 20):
            count, last_k = count + 1, t90_k
    measured = bool(checks_k) or "fit" in thermometer.certificate.uncertainty.terms
    return measured and count > len(curve.matrix) + (not curve.fits_r_tpw)
