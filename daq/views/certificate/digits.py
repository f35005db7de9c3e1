"""A certificate's numbers with the digits that both documents give them."""

from decimal import Decimal
from typing import NamedTuple

from daq.calibration.conformity import Verdict
from daq.certificates.change import Change
from daq.certificates.decisions import Decided
from daq.certificates.reported import ReportedCurve, ReportedPoint, Results
from daq.certificates.rounding import rounded_up, to_match

_WITHOUT_U_MK = 1.0  # gives the digits where there is no uncertainty to go by
_FINEST_MK = 0.001
_LEAST_SLOPE_PER_K = 0.001  # relative; gives the digits where the slope is not known


class PrintedPoint(NamedTuple):
    fixed_point: str | None
    approach: str | None
    adjustment: str | None
    t90_c: Decimal
    r_ohm: Decimal | None
    expanded_u_ohm: Decimal | None
    w: Decimal | None
    expanded_u_w: Decimal | None
    w_expanded_u_mk: Decimal | None
    indicated_c: Decimal | None
    error_mk: Decimal | None
    expanded_u_mk: Decimal | None
    coverage_factor: Decimal
    residual_mk: Decimal | None


class PrintedDecision(NamedTuple):
    point: PrintedPoint
    error_mk: Decimal
    tolerance_mk: Decimal
    acceptance_mk: Decimal
    verdict: Verdict


class PrintedChange(NamedTuple):
    t90_c: Decimal
    change_mk: Decimal
    expanded_u_mk: Decimal | None
    coverage_factor: Decimal


class PrintedHeating(NamedTuple):
    point: PrintedPoint  # at zero power
    self_heating_mk: Decimal
    w: Decimal | None  # at the working current


class PrintedRow(NamedTuple):
    t90_c: Decimal
    r_ohm: Decimal
    w: Decimal | None
    slope_ohm_per_k: Decimal
    expanded_u_mk: Decimal
    coverage_factor: Decimal
    subrange: int | None
    w_expanded_u_mk: Decimal | None


def exact(value: float) -> Decimal:
    """Give the shortest digits that give this number back."""
    return Decimal(f"{Decimal(repr(float(value) + 0.0)).normalize():f}")


def printed_point(point: ReportedPoint, has_ohms: bool = True) -> PrintedPoint:
    u_mk, r_ohm = _for_digits(point.expanded_u_mk), point.r_ohm if has_ohms else None
    ohm_per_mk = 1e-3 * abs(point.slope_ohm_per_k or _LEAST_SLOPE_PER_K * (r_ohm or 0.0))
    w_per_mk = 1e-3 * (point.slope_w_per_k or 0.0)
    in_ohms = r_ohm and point.slope_ohm_per_k and point.expanded_u_mk
    return PrintedPoint(
        point.fixed_point,
        point.approach,
        point.adjustment,
        exact(point.t90_c) if point.defined else to_match(point.t90_c, 1e-3 * u_mk),
        _matched(r_ohm, u_mk * ohm_per_mk),
        rounded_up(u_mk * ohm_per_mk) if in_ohms else None,
        _matched(point.w, u_mk * w_per_mk),
        _rounded(point.w_expanded_u_mk and point.w_expanded_u_mk * w_per_mk),
        _rounded(point.w_expanded_u_mk),
        _indication(point),
        _matched(point.error_mk, u_mk),
        _rounded(point.expanded_u_mk),
        _factor(point.coverage_factor),
        _matched(point.residual_mk, u_mk),
    )


def printed_decision(decided: Decided) -> PrintedDecision:
    point, decision = decided
    u_mk = _for_digits(point.expanded_u_mk)
    error_mk, tolerance_mk, acceptance_mk = (to_match(value_mk, u_mk) for value_mk in decision[:3])
    return PrintedDecision(printed_point(point), error_mk, tolerance_mk, acceptance_mk, decision.verdict)


def printed_change(change: Change) -> PrintedChange:
    return PrintedChange(
        printed_point(change.point).t90_c,
        to_match(change.change_mk, _for_digits(change.expanded_u_mk)),
        _rounded(change.expanded_u_mk),
        _factor(change.coverage_factor),
    )


def printed_heatings(results: Results) -> list[PrintedHeating]:
    """Give each point at the working current, with the digits that it has at zero power."""
    if not results.working_current:
        return []
    return [
        PrintedHeating(
            printed_point(point),
            Decimal(f"{heated.self_heating_mk:z.2f}"),
            printed_point(point._replace(w=heated.w)).w,
        )
        for point, heated in zip(results.points, results.working_current.points, strict=True)
    ]


def printed_table(curve: ReportedCurve) -> list[PrintedRow]:
    """Give one number of decimals in each column: that of the row with the smallest uncertainty."""
    u_ohm = min(1e-3 * _for_digits(row.expanded_u_mk) * abs(row.slope_ohm_per_k) for row in curve.table)
    r_tpw_ohm = curve.thermometer.r_tpw_ohm
    return [
        PrintedRow(
            exact(row.t90_c),
            to_match(row.r_ohm, u_ohm),
            to_match(row.r_ohm / r_tpw_ohm, u_ohm / r_tpw_ohm) if curve.thermometer.has_w else None,
            Decimal(f"{row.slope_ohm_per_k:#.5g}"),
            rounded_up(row.expanded_u_mk),
            _factor(row.coverage_factor),
            row.subrange,
            _rounded(row.w_expanded_u_mk),
        )
        for row in curve.table
    ]


def _indication(point: ReportedPoint) -> Decimal | None:
    """Give the digits that the display showed, and any more that a mean of its readings has."""
    if point.indicated_c is None:
        return None
    shown = exact(round(point.indicated_c, 6))
    return shown + 0 * exact(point.resolution_k) if point.resolution_k else shown


def _matched(value: float | None, uncertainty: float) -> Decimal | None:
    return None if value is None else to_match(value, uncertainty)


def _rounded(uncertainty: float | None) -> Decimal | None:
    return None if uncertainty is None else rounded_up(uncertainty)


def _for_digits(expanded_u_mk: float | None) -> float:
    return max(expanded_u_mk or _WITHOUT_U_MK, _FINEST_MK)


def _factor(coverage_factor: float) -> Decimal:
    return Decimal(f"{coverage_factor:.2f}")
