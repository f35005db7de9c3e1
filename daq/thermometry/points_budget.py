"""The uncertainty of a calibration's curve: from its points, or else one figure, or else its class."""

import math
from collections.abc import Mapping

from daq.scale.callendar import LIMITS_C, TOLERANCE_CLASSES
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, clip, largest
from daq.scale.reference import MARGIN_K
from daq.thermometry.certificate import Cvd
from daq.thermometry.curves import Curve, Solution
from daq.thermometry.industrial import IndustrialCurve
from daq.thermometry.propagation import Propagation, across
from daq.thermometry.thermometer import Thermometer
from daq.uncertainty import unstated
from daq.uncertainty.contributions import Contribution, bath_gaps
from daq.uncertainty.sources import Source
from daq.uncertainty.tabulated import Tabulated
from daq.uncertainty.unstated import Unstated, any_major, each_once

SCATTER = "fit"  # the term for the scatter of the points about the curve


class PointsBudget:
    """What one curve's points add to a reading.

    `in_use` holds the relative uncertainties of sources that are in the reading's own resistance too.
    """

    def __init__(
        self, thermometer: Thermometer, curve: Curve, own_r_tpw: bool, in_use: Mapping[Source, float]
    ) -> None:
        self._thermometer, self._curve, self._own_r_tpw = thermometer, curve, own_r_tpw
        self.name = "comparison_points" if curve.has_comparison_points else "fixed_points"
        self.flat_mk, self._classed = _in_place_of_points(thermometer, curve)
        replaced = self.flat_mk is not None or self._classed is not None
        self.by_points = curve.matrix is not None and not replaced
        self.lacking = _lacking(thermometer, curve, self.name, replaced)
        by_source = self.by_points and _has_sources(thermometer, curve)
        self.propagation = Propagation(thermometer, curve, own_r_tpw, in_use) if by_source else None
        self.tables = self.propagation.tables() if self.propagation else None
        self._equation_mk = _equation_error_mk(curve) if self.by_points else None
        self.leverage = None
        if self.by_points and SCATTER in thermometer.certificate.uncertainty.terms:
            self.leverage = (self.propagation or Propagation(thermometer, curve, own_r_tpw)).leverage()

    def components(self, at: Solution, lacking: list[Unstated]) -> dict[str, Numbers]:
        parts = {}
        if self.tables:
            parts[self.name] = self.tables.points_mk(at.t90_k)
        elif self.by_points or self._curve.number:
            parts[self.name] = self._curve.points_mk(at, self._own_r_tpw) if self.by_points else 0.0
        if self.flat_mk is not None:
            parts["calibration"] = self.flat_mk
        elif self._classed:
            parts["calibration"] = _class_mk(self._classed, at.t90_k - ZERO_CELSIUS_K, lacking)
        elif not parts:
            parts["calibration"] = 0.0
        if self._equation_mk:
            parts["cvd_equation"] = abs(self._equation_mk(at.t90_k))
        return parts

    def contributions(self, at: Solution) -> list[Contribution] | None:
        """List what the points add to one reading, by source. It is None where that is not known."""
        if self.propagation:
            return self.propagation.contributions(at)
        if not self.by_points or self._thermometer.certificate.uncertainty.fixed_point_correlation:
            return None
        return Propagation(self._thermometer, self._curve, self._own_r_tpw).contributions(at)

    def inverse_dof(self, t90_k: float) -> float:
        return float(self.tables.inverse_dof(t90_k)) if self.tables and self.tables.inverse_dof else 0.0


def _without_u(thermometer: Thermometer, curve: Curve) -> list[str]:
    # Sub-ranges that fit R_tpw together depend on each other's points.
    curves = thermometer.curves if thermometer.certificate.r_tpw_fitted else [curve]
    return list(dict.fromkeys(label for each in curves for label in each.unstated_points))


def _in_place_of_points(thermometer: Thermometer, curve: Curve) -> tuple[float | None, Cvd | None]:
    """Give the file's one figure, or else its class, unless every point has an uncertainty of its own."""
    stated, cvd = thermometer.certificate.uncertainty, thermometer.certificate.cvd
    if curve.matrix is not None and not _without_u(thermometer, curve):
        return None, None
    if stated.expanded_u_mk is not None:
        return stated.expanded_u_mk / stated.coverage_factor, None
    return None, cvd if cvd and cvd.tolerance_class else None


def _lacking(thermometer: Thermometer, curve: Curve, name: str, replaced: bool) -> list[Unstated]:
    """List what the curve's uncertainty lacks. What the points lacked, every reading lacks."""
    record = thermometer.certificate.calibration
    of_bath = (missing for point in thermometer.points for missing in bath_gaps(point.certified.budget))
    inherited = (
        [missing.of_calibration() for missing in each_once([*record.unstated, *of_bath])] if record else []
    )
    if replaced:
        return inherited
    if curve.matrix is None:
        return [*inherited, unstated.CVD_CALIBRATION]
    without_u = _without_u(thermometer, curve)
    if without_u and not any_major(inherited):  # which says more closely what they lack
        return [*inherited, unstated.of_points(name, without_u)]
    return inherited


def _has_sources(thermometer: Thermometer, curve: Curve) -> bool:
    """Tell whether errors go by source. Plain fixed points need none, nor do points of stated correlation."""
    certificate = thermometer.certificate
    compared = any(point.name is None for point in curve.points)
    return (
        any(point and point.itemised for point in (*curve.points, thermometer.water_cell_point))
        or (compared and not certificate.uncertainty.fixed_point_correlation)
        or (certificate.r_tpw_fitted and not curve.fits_r_tpw)
    )


def _equation_error_mk(curve: Curve) -> Tabulated | None:
    if not isinstance(curve, IndustrialCurve):
        return None
    knots_k, at = across(curve)
    return Tabulated(knots_k, curve.equation_error_mk(at))


def _class_mk(cvd: Cvd, t90_c: Numbers, lacking: list[Unstated]) -> Numbers:
    if largest(t90_c - clip(t90_c, *cvd.class_limits_c() or LIMITS_C)) > MARGIN_K:
        lacking.append(unstated.CLASS_RANGE)
    return 1e3 / math.sqrt(3) * TOLERANCE_CLASSES[cvd.tolerance_class or ""].tolerance_k(t90_c)
