"""Each sensor's result at a point, from the station's log."""

import math
from pathlib import Path
from statistics import median, stdev
from typing import NamedTuple

from daq.analysis.comparison import comparison_point
from daq.errors import BadInput
from daq.files.point_table import point_row
from daq.log.follower import readings_between
from daq.monitors.comparison import compare
from daq.monitors.findings import duration_text
from daq.monitors.settings import BathSettings
from daq.reading import Reading, time_text
from daq.runs.comparison.plan import FEWEST_READINGS, Plan
from daq.runs.comparison.record import Approach, PointRecord, SensorResult
from daq.runs.comparison.visit import Visit
from daq.station.setup import ChannelSetup

_STEP_K = 1.0  # a smaller change of temperature has no direction that a sensor would remember
_FROM = {"rising": "from below", "falling": "from above", None: "without a change of temperature"}


class _Value(NamedTuple):
    time: float
    t90_c: float
    expanded_u_mk: float


def point_record(plan: Plan, log: Path, number: int, visit: Visit) -> PointRecord:
    approach = _approach(visit.from_c, visit.setpoint_c)
    point = PointRecord(
        number=number,
        setpoint_c=visit.setpoint_c,
        status="unstable",
        approach=approach,
        from_c=round(visit.from_c, 3),
        set_at=time_text(visit.set_at),
        slewing_s=visit.first_near and round(max(visit.first_near - visit.set_at, 0), 3),
    )
    if visit.phase != "done":
        waited = duration_text(plan.settings.timeout_s)
        point.notes.append(f"After {waited} the run was still waiting for {visit.waiting_for()}.")
        return point
    assert visit.arrived is not None and visit.first_near is not None
    point.settling_s = round(visit.arrived - visit.first_near, 3)
    point.start, point.end = map(time_text, visit.period)
    start, end = visit.period
    reference = _valid(readings_between(log, plan.reference.name, visit.set_at, end))
    measuring_c = [t90_c for time, t90_c, _ in reference if time >= start]
    point.sensors_moved_mk = _sensors_moved_mk(plan, log, reference, measuring_c)
    if point.sensors_moved_mk and len(set(measuring_c)) == 1:
        stuck = SensorResult(problem="the reference kept giving one value while the sensors moved")
        point.sensors = {sensor.name: stuck for sensor in plan.sensors}
    else:
        point.sensors = _results(plan, log, visit.period, visit.setpoint_c, approach)
    if point.sensors_moved_mk and point.t90_c is not None:
        point.notes.append(
            f"Every sensor moved by {point.sensors_moved_mk:g} mK or more after the reference had come to "
            "rest. They are slower than it is, or its readout was stuck for a time."
        )
    point.status = "partial" if any(result.problem for result in point.sensors.values()) else "measured"
    planned = _approach(*plan.settings.setpoints_c[number - 2 : number]) if number > 1 else None
    if planned and planned != approach:
        point.notes.append(
            f"It was reached {_FROM[approach]}, and not {_FROM[planned]} as planned, "
            "so it may not show a sensor's hysteresis."
        )
    return point


def _approach(from_c: float, to_c: float) -> Approach | None:
    return None if abs(to_c - from_c) < _STEP_K else "rising" if to_c > from_c else "falling"


def _valid(readings: list[Reading]) -> list[_Value]:
    return [
        _Value(each.time, each.t90_c, each.expanded_u_mk or 0.0)
        for each in readings
        if each.time is not None and each.t90_c is not None
    ]


def _sensors_moved_mk(plan: Plan, log: Path, reference: list[_Value], last_c: list[float]) -> float | None:
    """The least that a sensor moved since the reference came to rest at `last_c`. None if one stood still.

    A reference that has stuck gives this, but so do sensors that are all much slower than it.
    """
    if len(last_c) < 2:
        return None
    level_c, band_k = median(last_c), 4 * stdev(last_c)
    away = [i for i, t90_c in enumerate(_smoothed(reference)) if abs(t90_c - level_c) > band_k]
    first = reference[away[-1] + 2 if away else 0]
    allowed_k = band_k + 1e-3 * (plan.stability.drift_mk + first.expanded_u_mk)  # a readout may be coarse
    moved_k = []
    for sensor in plan.sensors:
        values = _valid(readings_between(log, sensor.name, first.time, reference[-1].time))
        if len(values) >= FEWEST_READINGS:
            own_c = [value.t90_c for value in values[-FEWEST_READINGS:]]
            own_level_c = median(own_c)
            moved_k.append(max(abs(t90_c - own_level_c) for t90_c in _smoothed(values)))
            if moved_k[-1] <= allowed_k + 4 * stdev(own_c):
                return None
    return round(1e3 * min(moved_k), 1) if moved_k else None


def _smoothed(values: list[_Value]) -> list[float]:
    """The median of each three in turn, which passes over a spike."""
    return [median(value.t90_c for value in values[i : i + 3]) for i in range(len(values) - 2)]


def _results(
    plan: Plan, log: Path, period: tuple[float, float], setpoint_c: float, approach: Approach | None
) -> dict[str, SensorResult]:
    """A sensor that has failed has a problem in place of its figures, and costs the others nothing."""
    reference = readings_between(log, plan.reference.name, *period)
    found = {}
    for sensor in plan.sensors:
        try:
            _check(plan, sensor, reference, readings_between(log, sensor.name, *period))
            point = comparison_point(log, sensor.name, plan.reference.name, *period, approach=approach)
            if abs(point.t90_c - setpoint_c) > plan.settings.near_k:
                raise BadInput("the log holds other readings with the same times; was the clock set back?")
        except (BadInput, OSError) as problem:
            found[sensor.name] = SensorResult(problem=str(problem))
        else:
            row = point_row(point)
            figures = {key: row[key] for key in ("t90_c", "r_ohm", "difference_mk", "expanded_u_mk")}
            found[sensor.name] = SensorResult(**figures, row=row)
    return found


def _check(plan: Plan, sensor: ChannelSetup, reference: list[Reading], readings: list[Reading]) -> None:
    """Raises BadInput unless the sensor was at the reference's temperature, as far as readings show it."""
    if others := {reading.thermometer for reading in readings} - {sensor.thermometer.serial}:
        raise BadInput(
            f"the log has {others.pop()} on this channel, and the plan {sensor.thermometer.serial}"
        )
    times = [reading.time or 0.0 for reading in readings if reading.valid]
    comparison = compare(reference, readings)
    if not comparison or not times or times[-1] - times[0] < plan.settings.measure_s / 2:
        statuses = ", ".join(sorted({reading.status for reading in readings if not reading.valid}))
        raise BadInput(f"too few valid readings, {len(times)} of {len(readings)} ({statuses or 'no others'})")
    difference = comparison.difference
    if abs(difference.value) > plan.settings.follow_k:
        raise BadInput(f"it reads {difference.value:+.1f} K from the reference; is it in the bath?")
    # The slope of n even readings has √(12/n) of their scatter. Noise that is not white needs a floor.
    noise_mk = max(3, 4 * math.sqrt(12 / max(difference.n, FEWEST_READINGS))) * difference.scatter_mk
    drift_mk = difference.drift_mk_per_h * (times[-1] - times[0]) / 3600
    if abs(drift_mk) > (sensor.settings.bath or BathSettings()).drift_mk + noise_mk:
        raise BadInput(f"it moved by {drift_mk:+.1f} mK against the reference, so it had not settled")
