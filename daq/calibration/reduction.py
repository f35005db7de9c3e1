"""A calibration's points, reduced to one value of W at each temperature."""

from collections.abc import Sequence
from itertools import groupby
from math import inf
from statistics import fmean

from daq.calibration.point import Point
from daq.errors import BadInput
from daq.scale import FIXED_POINTS, hydrogen_t90_k
from daq.scale.fixed_points import PLATINUM_POINTS, STANDARD_PRESSURE_PA, WATER_POINT_K
from daq.scale.interpolation import EXTRAPOLATION_K
from daq.scale.numbers import within
from daq.scale.reference import MARGIN_K
from daq.thermometry.heating import same_current
from daq.thermometry.record import SelfHeating
from daq.thermometry.thermometer import mk_per_relative
from daq.uncertainty.contributions import combination


def in_order(rows: Sequence[Point]) -> list[Point]:
    """Sort the points as they were measured: by their times, or else as they stand in the table."""
    timed = all(row.time is not None for row in rows)
    return sorted(rows, key=lambda row: row.time or 0.0) if timed else list(rows)


def distinct(rows: Sequence[Point], divided_by_water: bool) -> list[Point]:
    """Drop copied rows, which are no further measurements. The least certain copy stands for all.

    A water cell may well give an earlier value again. It is kept if a new point needs it for its W.
    """
    kept: list[Point] = []
    places: dict[object, int] = {}
    for row in rows:
        key = (row.t90_k, row.r_ohm, row.w, row.indicated_c, row.adjustment, row.current_ma, row.approach)
        if key in places and not (divided_by_water and row.is_water and row.cell and not kept[-1].is_water):
            both = kept[places[key]], row
            kept[places[key]] = max(both, key=lambda r: inf if r.expanded_u_mk is None else r.expanded_u_mk)
        else:
            places[key] = len(kept)
            kept.append(row)
    return kept


def merged(repeats: Sequence[Point]) -> Point:
    """Give the mean of a fixed point's repeats. What they share, such as the cell, does not shrink."""
    stated = [row.expanded_u_mk for row in repeats if row.expanded_u_mk is not None]
    mean = max(repeats, key=lambda row: row.expanded_u_mk or 0.0)._replace(
        t90_k=fmean(row.t90_k for row in repeats),
        r_ohm=fmean(row.r_ohm or 0.0 for row in repeats),
        w=fmean(row.w or 0.0 for row in repeats),
        expanded_u_mk=max(stated) if len(stated) == len(repeats) else None,
        time=repeats[-1].time,
        two_currents=_mean_heating(repeats),
    )
    if not all(row.contributions for row in repeats):
        return mean
    return mean.with_budget(combination(*((1 / len(repeats), row.budget()) for row in repeats)))


def _mean_heating(repeats: Sequence[Point]) -> SelfHeating | None:
    found = [row.two_currents for row in repeats if row.two_currents]
    if len(found) < len(repeats) or not all(
        same_current(each.current_ma, found[0].current_ma) for each in found
    ):
        return None
    return SelfHeating(current_ma=found[0].current_ma, mk=round(fmean(each.mk for each in found), 5))


def sensor_t90_k(
    name: str | None, t90_k: float | None, depth_m: float | None, pressure_pa: float | None
) -> float:
    """Give the temperature at the sensor. In a cell, `t90_k` is its surface's at standard pressure."""
    if name is None:
        if t90_k is None:
            raise BadInput("it has neither a fixed point's name nor a temperature; give one")
        if depth_m or pressure_pa:
            raise BadInput("depth_m and pressure_pa are for fixed points; name the point, or empty them")
        return t90_k
    point = FIXED_POINTS[name]
    if point.kind == "vapour" and t90_k is None:
        if pressure_pa is None:
            raise BadInput(f"{name} has no defined temperature; give its temperature or its pressure_pa")
        t90_k = hydrogen_t90_k(pressure_pa)
    t90_k = point.t90_k if t90_k is None else t90_k
    if abs(t90_k - point.t90_k) > (MARGIN_K if name == "H2O" else EXTRAPOLATION_K):
        raise BadInput(f"{t90_k:g} K is far from {name} at {point.t90_k} K; check the name and the unit")
    if pressure_pa is None or point.kind in ("triple", "vapour"):
        pressure_pa = STANDARD_PRESSURE_PA
    corrected_c = point.expected_t90_c(
        within(depth_m or 0.0, 0, 1, "depth_m"), within(pressure_pa, 2e4, 3e5, "pressure_pa")
    )
    return t90_k + corrected_c - point.t90_c


def nearest_point(t90_k: float) -> str | None:
    """Find the fixed point within 0.1 K, if there is one."""
    return next((name for name in PLATINUM_POINTS if abs(FIXED_POINTS[name].t90_k - t90_k) <= MARGIN_K), None)


def with_ratios(
    rows: Sequence[Point], r_tpw_ohm: float | None, k_per_w: float
) -> tuple[list[Point], Point | None]:
    """Give the rows, each with its W, and the last water point, referred to 0.01 °C.

    A resistance is divided by the water point that follows it, as the thermometer is then in the
    same state of oxidation and strain. Repeats of the water point in a row are averaged.
    """

    def at_triple_point(row: Point) -> Point:
        r_ohm = (row.r_ohm or 0.0) / (1 + (row.t90_k - WATER_POINT_K) / k_per_w)
        return row._replace(t90_k=WATER_POINT_K, r_ohm=r_ohm)

    runs = [list(run) for _, run in groupby(rows, key=lambda row: row.is_water)]
    waters = {i: merged(list(map(at_triple_point, run))) for i, run in enumerate(runs) if run[0].is_water}
    last = waters[max(waters)] if waters else None
    reduced = []
    for i, run in enumerate(runs):
        water = waters.get(i) or waters.get(i + 1) or last
        divisor_ohm = water.r_ohm if water else r_tpw_ohm
        for row in run:
            divided = row._replace(w=row.r_ohm / divisor_ohm) if row.r_ohm and divisor_ohm else row
            reduced.append(_referred(divided, water, last) if water and last else divided)
    return reduced, last


def _referred(row: Point, water: Point, last: Point) -> Point:
    """Put the last water point's errors for the row's own, as the file's resistances are W times that."""
    if water is last or row.is_water or not (row.r_ohm and water.contributions and last.contributions):
        return row
    scale = mk_per_relative(row.t90_k) / mk_per_relative(WATER_POINT_K)
    return row.with_budget(combination((1, row.budget()), (scale, last.budget()), (-scale, water.budget())))
