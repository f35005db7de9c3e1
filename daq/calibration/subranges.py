"""Which of the ITS-90's sub-ranges a set of points calibrates."""

from collections.abc import Sequence

from daq.calibration.point import Point
from daq.errors import BadInput
from daq.scale import SUBRANGES
from daq.scale.fixed_points import WATER_POINT_K
from daq.scale.interpolation import EXTRAPOLATION_K
from daq.scale.reference import MARGIN_K
from daq.thermometry.certificate import meet_at_water
from daq.thermometry.curve_points import COLD_BATH_K, CurvePoint, points_of_subrange, single_cold_bath
from daq.thermometry.record import CertifiedPoint
from daq.uncertainty.contributions import by_temperature


def subranges_for(rows: Sequence[Point], fits_r_tpw: bool) -> list[int]:
    """Choose the widest whose fixed points are all there, and the simplest that span the other points."""
    names = {row.name for row in rows}
    found = {number for number, subrange in SUBRANGES.items() if names.issuperset(subrange.points)}
    compared = {row.t90_k for row in rows if row.name is None}
    away = [row.t90_k for row in rows if abs(row.t90_k - WATER_POINT_K) > MARGIN_K]
    below, above = [t for t in away if t < WATER_POINT_K], [t for t in away if t > WATER_POINT_K]
    if compared and below and above and _spanning((5,), away):
        return [5]
    if compared & set(below) and (min(below) <= COLD_BATH_K[1] or not above):
        found |= _spanning((4, 3, 2, 1), below)
    if compared & set(above):
        # R_tpw uses up one of them, unless a point at 0 °C or a third one below it gives that.
        taken = fits_r_tpw and len(away) == len(rows) and len(by_temperature(below)) < 3
        found |= _spanning((11, 10) if len(by_temperature(above)) - taken < 2 else (9, 8, 7, 6), above)
    if not found:
        raise BadInput(
            "these points define no sub-range of the ITS-90; add the missing ones, "
            "or choose a --subrange and fit it with --least-squares"
        )
    return sorted(n for n in found if not any(m != n and _contains(m, n) for m in found))


def require_points(rows: Sequence[Point], numbers: Sequence[int], fits_r_tpw: bool) -> None:
    # A row that has no W yet stands in with its resistance, to say that it was measured.
    points = [CurvePoint(row.name, row.t90_k, row.w or row.r_ohm, None, CertifiedPoint()) for row in rows]
    problems, used_k, needed = [], [], 1
    for number in numbers:
        in_one_bath = single_cold_bath(number, points)
        own = in_one_bath or points_of_subrange(number, points, fits_r_tpw)
        used_k += [point.t90_k for point in own if point.w]
        needed += (count := 1 if in_one_bath else len(SUBRANGES[number].coefficients))
        if missing := [point.label for point in own if point.w is None]:
            problems.append(
                f"sub-range {number} lacks {', '.join(missing)}; add those points, or at least "
                f"{len(SUBRANGES[number].points)} comparison points in its range, or use --least-squares"
            )
        elif len(by_temperature([point.t90_k for point in own if not _at_water(point)])) < count:
            problems.append(
                f"sub-range {number} needs {count} temperatures, spread across the range; add more"
            )
    if fits_r_tpw and not (
        (len(numbers) == 1 or meet_at_water(numbers))
        and len(by_temperature(used_k + [p.t90_k for p in points if _at_water(p)])) >= needed
    ):
        raise BadInput(
            "there is no R_tpw; add an H2O point with its r_ohm, or give --r-tpw-ohm. To fit it instead, "
            f"give resistances at {needed} temperatures or more, for one sub-range or one each side of 0 °C"
        )
    if problems:
        raise BadInput(*problems)


def _at_water(point: CurvePoint) -> bool:
    return point.name is None and abs(point.t90_k - WATER_POINT_K) <= MARGIN_K


def _spanning(numbers: Sequence[int], t90_k: Sequence[float]) -> set[int]:
    """Find the first of these sub-ranges that covers the points, or else the first that nearly does."""
    for margin_k in (MARGIN_K, EXTRAPOLATION_K)[: len(numbers)]:
        for number in numbers:
            subrange = SUBRANGES[number]
            reach_k = EXTRAPOLATION_K if number == 4 else margin_k  # boiling nitrogen stands in for argon
            if subrange.low_k - reach_k <= min(t90_k) and max(t90_k) <= subrange.high_k + margin_k:
                return {number}
    return set()


def _contains(outer: int, inner: int) -> bool:
    wide, narrow = SUBRANGES[outer], SUBRANGES[inner]
    return wide.low_k <= narrow.low_k and narrow.high_k <= wide.high_k
