"""How much a thermometer has changed since an earlier calibration.

The two calibrations count as independent. What they share, such as a reference, would only make U smaller.
"""

import math
from datetime import date
from typing import NamedTuple

from daq.calibration.results import CurveReadings
from daq.certificates.calibrated import Calibrated, record_of, results_of
from daq.certificates.days import days_of
from daq.certificates.reported import ReportedPoint, Results
from daq.errors import BadInput
from daq.files.job import Job
from daq.scale import CallendarVanDusen
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry.checks import residual_mk
from daq.thermometry.heating import same_current
from daq.uncertainty.contributions import SAME_TEMPERATURE_K

_SLOPE_LIMIT = 0.02  # relative, of a slope that is not from a curve


class Change(NamedTuple):
    """How much higher the thermometer reads at a point than it did by the earlier calibration."""

    point: ReportedPoint
    change_mk: float
    expanded_u_mk: float | None
    coverage_factor: float


class Changes(NamedTuple):
    since: date | None
    points: list[Change]
    sound: bool  # the earlier calibration was real, and its uncertainty is whole
    lacks_current: bool  # the earlier calibration's is not known


class _Then(NamedTuple):
    change_mk: float
    expanded_u_mk: float | None
    coverage_factor: float


def changes_since(earlier: Calibrated, now: Results, start: date | None, job: Job) -> Changes:
    """Compare the thermometer as it came now with how it was left then."""
    record, then = record_of(earlier), results_of(earlier, None, job.least_u_mk)
    since = days_of(record, Job(time_zone=job.time_zone), date.max).end
    _require_comparable(then, now)
    if since and start and since > start:
        raise BadInput(f"the earlier calibration is of {since}, after this one's {start}; check --earlier")
    readings = then.curve and CurveReadings(then.curve.thermometer)
    changes = []
    for point in now.points:
        if point.adjustment != now.adjustments[0]:
            continue
        if found := _from_curve(point, then, readings) if readings else _from_points(point, then, job):
            changes.append(_combined(point, found, then.coverage_probability != now.coverage_probability))
    if not changes:
        raise BadInput(
            "the earlier calibration has no result at any of these temperatures; leave out --earlier"
        )
    lacking = any(each.makes_a_draft for each in then.unstated) or not all(
        each.expanded_u_mk for each in changes
    )
    lacks_current = then.current_ma is None and then.sensor != "display"
    return Changes(since, changes, not (lacking or (record and record.simulated)), lacks_current)


def _require_comparable(then: Results, now: Results) -> None:
    if (then.sensor == "display") != (now.sensor == "display"):
        raise BadInput("one calibration is of a display, and the other of a resistance; check --earlier")
    if not same_current(then.current_ma, now.current_ma):
        raise BadInput(
            f"the earlier calibration is for {then.current_ma:g} mA and this one for {now.current_ma:g} mA, "
            "so self-heating would pass for a change; leave out --earlier"
        )
    before, after = ([(p.t90_c, p.r_ohm, p.w, p.indicated_c) for p in each.points] for each in (then, now))
    if before == after and then.curve and now.curve:
        raise BadInput("the earlier calibration has the very points of this one; check --earlier")


def _from_curve(point: ReportedPoint, then: Results, readings: CurveReadings) -> _Then | None:
    assert then.curve
    thermometer, reading = then.curve.thermometer, readings.at(point.t90_c)
    if not point.r_ohm or reading.status != "ok":
        return None
    curve = next(each for each in thermometer.curves if each.number == reading.subrange)
    change_mk = residual_mk(curve, point.r_ohm / thermometer.r_tpw_ohm, point.t90_c + ZERO_CELSIUS_K)
    return _Then(change_mk, reading.expanded_u_mk, reading.coverage_factor or 2.0)


def _from_points(point: ReportedPoint, then: Results, job: Job) -> _Then | None:
    """Compare with the nearest earlier point, and by preference one that was reached from the same side."""
    near = [
        each
        for each in then.points
        if each.adjustment == then.adjustments[-1]
        and abs(each.t90_c - point.t90_c) <= SAME_TEMPERATURE_K
        and bool(each.r_ohm) == bool(point.r_ohm)
    ]
    if not near:
        return None
    old = min(near, key=lambda each: (each.approach != point.approach, abs(each.t90_c - point.t90_c)))
    if point.error_mk is not None and old.error_mk is not None:
        return _Then(point.error_mk - old.error_mk, old.expanded_u_mk, old.coverage_factor)
    if point.r_ohm and old.r_ohm:
        read_k = (point.r_ohm - old.r_ohm) / (
            point.slope_ohm_per_k or old.slope_ohm_per_k or _nominal_slope(point, job)
        )
    else:
        read_k = ((point.w or 1.0) - (old.w or 1.0)) / (old.slope_w_per_k or math.nan)
    of_slope_mk = old.coverage_factor * 1e3 * _SLOPE_LIMIT * abs(read_k) / math.sqrt(3)
    expanded_u_mk = old.expanded_u_mk and math.hypot(old.expanded_u_mk, of_slope_mk)
    return _Then(1e3 * (read_k - (point.t90_c - old.t90_c)), expanded_u_mk, old.coverage_factor)


def _nominal_slope(point: ReportedPoint, job: Job) -> float:
    if not (job.item.nominal_r0_ohm or job.tolerance_class):
        raise BadInput(
            "one temperature does not show how many ohms make a kelvin; for a platinum sensor, "
            "give nominal_r0_ohm in the job's [item]"
        )
    standard = CallendarVanDusen()
    return float((point.r_ohm or 0.0) * standard.slope_per_k(point.t90_c) / standard.ratio(point.t90_c))


def _combined(point: ReportedPoint, then: _Then, other_probability: bool) -> Change:
    if not (point.expanded_u_mk and then.expanded_u_mk):
        return Change(point, then.change_mk, None, point.coverage_factor)
    u_now_mk, u_then_mk = (
        point.expanded_u_mk / point.coverage_factor,
        then.expanded_u_mk / then.coverage_factor,
    )
    k_then = max(then.coverage_factor, point.coverage_factor) if other_probability else then.coverage_factor
    u_mk = math.hypot(u_now_mk, u_then_mk)
    # Two rectangles add up to a shape with longer tails than either, so a k below 2 does not carry over.
    k = max(math.hypot(point.expanded_u_mk, k_then * u_then_mk) / u_mk, 2.0)
    return Change(point, then.change_mk, k * u_mk, k)
