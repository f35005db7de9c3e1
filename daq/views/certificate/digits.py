"""A certificate's numbers with the digits that both documents give them."""

from decimal import Decimal
from typing import NamedTuple

from daq.calibration.conformity import Decision, Verdict
from daq.certificates.reported import CurveValue, ReportedPoint
from daq.certificates.rounding import rounded_up, to_match

_WITHOUT_U_MK = 1.0  # gives the digits where there is no uncertainty to go by
_FINEST_MK = 0.001


class PrintedPoint(NamedTuple):
    fixed_point: str | None
    approach: str | None
    t90_c: Decimal
    r_ohm: Decimal | None
    expanded_u_ohm: Decimal | None
    w: Decimal | None
    expanded_u_w: Decimal | None
    expanded_u_mk: Decimal | None
    coverage_factor: Decimal
    residual_mk: Decimal
    w_expanded_u_mk: Decimal | None


class PrintedDecision(NamedTuple):
    point: PrintedPoint
    error_mk: Decimal
    tolerance_mk: Decimal
    acceptance_mk: Decimal
    verdict: Verdict


class PrintedRow(NamedTuple):
    t90_c: Decimal
    r_ohm: Decimal
    w: Decimal
    slope_ohm_per_k: Decimal
    expanded_u_mk: Decimal
    coverage_factor: Decimal
    subrange: int | None
    w_expanded_u_mk: Decimal | None


def exact(value: float) -> Decimal:
    """Give the shortest digits that give this number back."""
    return Decimal(f"{Decimal(repr(float(value) + 0.0)).normalize():f}")


def printed_point(point: ReportedPoint) -> PrintedPoint:
    u_mk = _for_digits(point.expanded_u_mk)
    u_ohm, u_w = (1e-3 * u_mk * slope for slope in (point.slope_ohm_per_k, point.slope_w_per_k))
    stated = point.expanded_u_mk is not None
    return PrintedPoint(
        point.fixed_point,
        point.approach,
        exact(point.t90_c) if point.defined else to_match(point.t90_c, 1e-3 * u_mk),
        None if point.r_ohm is None else to_match(point.r_ohm, u_ohm),
        rounded_up(u_ohm) if stated and point.r_ohm is not None else None,
        None if point.w is None else to_match(point.w, u_w),
        _rounded(point.w_expanded_u_mk and 1e-3 * point.w_expanded_u_mk * point.slope_w_per_k),
        rounded_up(u_mk) if stated else None,
        _factor(point.coverage_factor),
        to_match(point.residual_mk, u_mk),
        _rounded(point.w_expanded_u_mk),
    )


def printed_decision(point: ReportedPoint, decision: Decision) -> PrintedDecision:
    u_mk = _for_digits(point.expanded_u_mk)
    error_mk, tolerance_mk, acceptance_mk = (to_match(value_mk, u_mk) for value_mk in decision[:3])
    return PrintedDecision(printed_point(point), error_mk, tolerance_mk, acceptance_mk, decision.verdict)


def printed_table(rows: list[CurveValue], r_tpw_ohm: float) -> list[PrintedRow]:
    """Give one number of decimals in each column: that of the row with the smallest uncertainty."""
    u_ohm = min(1e-3 * _for_digits(row.expanded_u_mk) * row.slope_ohm_per_k for row in rows)
    return [
        PrintedRow(
            exact(row.t90_c),
            to_match(row.r_ohm, u_ohm),
            to_match(row.r_ohm / r_tpw_ohm, u_ohm / r_tpw_ohm),
            Decimal(f"{row.slope_ohm_per_k:#.5g}"),
            rounded_up(row.expanded_u_mk),
            _factor(row.coverage_factor),
            row.subrange,
            _rounded(row.w_expanded_u_mk),
        )
        for row in rows
    ]


def _rounded(uncertainty: float | None) -> Decimal | None:
    return None if uncertainty is None else rounded_up(uncertainty)


def _for_digits(expanded_u_mk: float | None) -> float:
    return max(expanded_u_mk or _WITHOUT_U_MK, _FINEST_MK)


def _factor(coverage_factor: float) -> Decimal:
    return Decimal(f"{coverage_factor:.2f}")
