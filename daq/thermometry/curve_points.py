"""A certificate's points, and which of them a sub-range is fitted to."""

from collections.abc import Sequence
from typing import NamedTuple

from daq.scale import FIXED_POINTS, SUBRANGES
from daq.scale.fixed_points import WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.interpolation import EXTRAPOLATION_K
from daq.scale.reference import MARGIN_K
from daq.thermometry.certificate import Certificate
from daq.thermometry.record import CertifiedPoint, ComparisonPoint
from daq.uncertainty.contributions import Contributions, by_temperature, coldest_repeats, stated_budget
from daq.uncertainty.sources import cell_source

COLD_BATH_K = (ZERO_CELSIUS_K - 51, ZERO_CELSIUS_K - 5)


class CurvePoint(NamedTuple):
    """A certificate's point, as a curve works with it."""

    name: str | None  # None for a comparison point
    t90_k: float
    w: float | None  # None where the certificate gives no value
    u_mk: float | None
    certified: CertifiedPoint
    budget: Contributions = ()

    @property
    def fixed_point(self) -> str | None:
        """The cell that it was measured in, even if it is fitted like a comparison point."""
        if isinstance(self.certified, ComparisonPoint):
            return self.certified.fixed_point
        return None if self.certified.compared else self.name

    @property
    def itemised(self) -> bool:
        """Whether the certificate says what its uncertainty is made of."""
        return bool(self.certified.budget or self.certified.expanded_u_shared_mk)

    @property
    def label(self) -> str:
        return self.fixed_point or f"{self.t90_k - ZERO_CELSIUS_K:z.3f} °C"


def curve_points(certificate: Certificate, r_tpw_ohm: float) -> list[CurvePoint]:
    """List all the points that a certificate mentions. Repeats share their U, unless nothing is shared."""
    named: list[tuple[str | None, CertifiedPoint]] = [*certificate.fixed_points.items()]
    named += [(None, point) for point in certificate.comparison_point]
    temperatures_k = [
        FIXED_POINTS[name or ""].t90_k if point.t90_c is None else point.t90_c + ZERO_CELSIUS_K
        for name, point in named
    ]
    points = []
    for (name, point), t90_k, visit_k in zip(
        named, temperatures_k, coldest_repeats(temperatures_k), strict=True
    ):
        w = point.w if point.r_ohm is None else point.r_ohm / r_tpw_ohm
        k = point.coverage_factor or certificate.uncertainty.coverage_factor
        u_mk, shared_mk = (
            None if u is None else u / k for u in (point.expanded_u_mk, point.expanded_u_shared_mk)
        )
        found = CurvePoint(name, t90_k, w, u_mk, point)
        own = f"{visit_k:.3f} K" if shared_mk else f"{found.label}, W = {w or 0:.10g}"
        cell = cell_source(found.fixed_point) if found.fixed_point else None
        budget = stated_budget(point.budget, u_mk, shared_mk, cell, own)
        points.append(found._replace(budget=budget))
    return points


def single_cold_bath(number: int, points: Sequence[CurvePoint]) -> list[CurvePoint]:
    """Find the points that fit `a` alone: those of sub-range 4, if they are all at one bath's temperature."""
    below = [point for point in points if point.w and point.t90_k < WATER_POINT_K - MARGIN_K]
    t90_k = [point.t90_k for point in below]
    if number != 4 or len(by_temperature(t90_k)) != 1 or not COLD_BATH_K[0] <= t90_k[0] <= COLD_BATH_K[1]:
        return []
    return below if any(point.name is None for point in below) else []


def points_of_subrange(
    number: int, points: Sequence[CurvePoint], fits_r_tpw: bool = False
) -> list[CurvePoint]:
    """Choose its defining fixed points; or, where it has comparison points, all the points within it."""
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
        by_name.get(name) or CurvePoint(name, FIXED_POINTS[name].t90_k, None, None, CertifiedPoint())
        for name in subrange.points
    ]
