"""The uncertainty that a reading owes to R_tpw: the calibration's water cell, and the value in force."""

import math
from typing import NamedTuple

from daq.scale import reference_slope_per_k
from daq.scale.fixed_points import WATER_POINT_K
from daq.scale.numbers import Numbers, positive_part
from daq.thermometry.certificate import WaterPoint
from daq.thermometry.curves import Curve, Solution
from daq.thermometry.points_budget import PointsBudget
from daq.thermometry.thermometer import RTpw, Thermometer
from daq.uncertainty import unstated
from daq.uncertainty.contributions import Contribution
from daq.uncertainty.sources import Source, cell_source
from daq.uncertainty.standards import Standard
from daq.uncertainty.unstated import Unstated

PER_MK = 1e-3 * reference_slope_per_k(WATER_POINT_K)  # the relative change of R_tpw


class _InUse(NamedTuple):
    """What the R_tpw in force adds to the uncertainty of the calibration's cell."""

    u_relative: float = 0.0
    missing: Unstated | None = None


class WaterPointBudget:
    """What R_tpw adds to a reading on one curve, beyond what `points` counts.

    `cancels` says that the channel's resistor is the one that this R_tpw was measured against.
    """

    def __init__(
        self,
        thermometer: Thermometer,
        curve: Curve,
        r_tpw: RTpw,
        points: PointsBudget,
        resistor: Standard | None,
    ) -> None:
        certificate = thermometer.certificate
        own, k = thermometer.water_point_of(r_tpw), certificate.uncertainty.coverage_factor
        self._curve, self._points, self._own = curve, points, own
        propagation, water = points.propagation, thermometer.water_cell_point
        self._itemised = bool(propagation and water in propagation.points)
        # The points' own budgets may hold the calibrating laboratory's ohm.
        has_ohm = bool(propagation and not own and any(s.kind == "resistor" for s in thermometer.standards))
        self.cancels = bool(resistor and not has_ohm and thermometer.was_measured_against(r_tpw, resistor))

        cell = None if water is None or water.u_mk is None else water.u_mk * PER_MK
        total_ohm = certificate.r_tpw_expanded_u_ohm
        total = None if total_ohm is None else total_ohm / k / thermometer.r_tpw_ohm
        # A fit includes the calibration's water point. So does one overall figure, up to its size.
        separate = (points.by_points or not own) and not (curve.fits_r_tpw or certificate.r_tpw_fitted)
        apart = separate and not self._itemised
        self._u_cell = ((total if cell is None else cell) or 0.0) if apart else 0.0
        self._undivided = apart and not own and cell is None

        if own:
            in_use = _of_own(own, k, self.cancels, lacks_cell=separate and cell is None and total is None)
            counts_ohm = self.cancels or own.resistor_expanded_u_ppm is not None
        else:
            in_use = _of_certificate(cell, total, self.cancels or has_ohm) if separate else _InUse()
            counts_ohm = self.cancels or has_ohm or total is not None
        self.u_in_use = in_use.u_relative
        self.lacking = [in_use.missing] if in_use.missing and (points.by_points or own) else []
        if r_tpw.resistor and not counts_ohm:
            self.lacking.append(unstated.R_TPW_RESISTOR)
        shift_mk = (
            thermometer.doubtful_shift_mk(own.r_ohm, 2 * (own.expanded_u_mk or 0.0) / k) if own else 0.0
        )
        self._shift = abs(shift_mk) * PER_MK

    def components(self, at: Solution, mk_per_relative: Numbers) -> dict[str, Numbers]:
        parts, points = {}, self._points
        if self._curve.number or self._own:
            water_mk = self._water_point_mk(at, mk_per_relative)
            if self._itemised and points.tables:
                water_mk = (water_mk**2 + points.tables.water_mk(at.t90_k) ** 2) ** 0.5
            elif points.flat_mk and not self._own:
                water_mk = positive_part(water_mk * water_mk - points.flat_mk**2) ** 0.5
            parts["water_point"] = water_mk
        if self._shift:  # if it is a resistance added at all temperatures (Matthiessen's rule), W has changed
            parts["r_tpw_shift"] = self._shift / math.sqrt(3) * abs(mk_per_relative - 1e3 * at.k_per_w)
        return parts

    def contributions(self, at: Solution) -> list[Contribution]:
        """List what `water_point` adds to one reading by source, less what the points' own sources hold."""
        mk_per_relative, source = 1e3 * at.k_per_w * at.w, Source("component", "R_tpw")
        if self._undivided:
            u_mk = self._water_point_mk(at, mk_per_relative)
            return [Contribution(source=source, u_mk=u_mk, correlation="unknown")]
        if self._own:
            source = Source("water point", f"{self._own.time:%F %R}")
        cell_mk = self._u_cell * self._cell_sensitivity(at, mk_per_relative)
        return [
            Contribution(source=cell_source("H2O"), u_mk=cell_mk),
            Contribution(source=source, u_mk=-self.u_in_use * mk_per_relative),
        ]

    def _water_point_mk(self, at: Solution, mk_per_relative: Numbers) -> Numbers:
        """Follow CCT/08-19-rev2: C.22 for the certificate's R_tpw, and C.23 for the user's own."""
        in_use = self.u_in_use * mk_per_relative
        if not self._u_cell:
            return in_use
        through_points = abs(self._cell_sensitivity(at, mk_per_relative))
        if self._undivided:  # it may be the cell's or the ohm's, so take the larger effect
            return self._u_cell * (through_points + positive_part(mk_per_relative - through_points))
        return ((self._u_cell * through_points) ** 2 + in_use * in_use) ** 0.5

    def _cell_sensitivity(self, at: Solution, mk_per_relative: Numbers) -> Numbers:
        # With the certificate's R_tpw the same error is in the reading's W, and cancels at the points.
        through_points = 1e3 * at.k_per_wr * self._curve.r_tpw_sensitivity(at)
        return through_points if self._own else through_points - mk_per_relative


def _of_own(own: WaterPoint, k: float, cancels: bool, lacks_cell: bool) -> _InUse:
    resistor_ppm = 0.0 if cancels else own.resistor_expanded_u_ppm or 0.0
    u_relative = math.hypot((own.expanded_u_mk or 0.0) * PER_MK, 1e-6 * resistor_ppm) / k
    if own.expanded_u_mk is None:
        return _InUse(u_relative, unstated.OWN_R_TPW)
    return _InUse(u_relative, unstated.CALIBRATION_CELL if lacks_cell else None)


def _of_certificate(cell: float | None, total: float | None, ohm_is_counted: bool) -> _InUse:
    """Find the calibrating laboratory's ohm, as what R_tpw's total uncertainty has beyond the cell's."""
    if cell is None:
        return _InUse(missing=unstated.R_TPW if total is None else None)
    if ohm_is_counted:
        return _InUse()
    if total is None:
        return _InUse(missing=unstated.CALIBRATION_OHM)
    return _InUse(positive_part(total**2 - cell**2) ** 0.5)
