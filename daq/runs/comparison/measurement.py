"""Each sensor's result at a point, from the station's log."""

from pathlib import Path
from statistics import median, stdev
from typing import NamedTuple

from daq.analysis.comparison import comparison_point
from daq.calibration import hysteresis
from daq.errors import BadInput
from daq.files.point_table import point_row
from daq.log.follower import readings_between
from daq.monitors.findings import duration_text
from daq.reading import Reading, time_text
from daq.runs.agreement import mismatch
from daq.runs.comparison import soundness
from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.plan import FEWEST_READINGS, Plan
from daq.runs.comparison.record import PointRecord, SensorResult
from daq.runs.comparison.visit import Visit
from daq.runs.halt import Halt
from daq.station.setup import ChannelSetup
from daq.thermometry.record import Approach

_FROM = {"rising": "from below", "falling": "from above", None: "without a change of temperature"}


class _Value(NamedTuple):
    time: float
    t90_c: float
    expanded_u_mk: float


def point_record(laboratory: BathLaboratory, number: int, visit: Visit, began: float) -> PointRecord:
    """Work out a point of a run that `began` then. Raises Halt if the reference was not the plan's."""
    plan, log = laboratory.plan, laboratory.log
    approach = hysteresis.approach(visit.from_c, visit.setpoint_c)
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
    if found := mismatch(log, plan.reference, laboratory.simulated, visit.set_at, end):
        raise Halt(found)
    readings = readings_between(log, plan.reference.name, visit.set_at, end)
    reference = _valid(readings)
    measuring_c = [t90_c for time, t90_c, _ in reference if time >= start]
    point.sensors_moved_mk = _sensors_moved_mk(plan, log, reference, measuring_c)
    if point.sensors_moved_mk and len(set(measuring_c)) == 1:
        stuck = SensorResult(problem="the reference kept giving one value while the sensors moved")
        point.sensors = {sensor.name: stuck for sensor in plan.sensors}
    else:
        point.reference_c = median(measuring_c) if measuring_c else None
        for sensor in plan.sensors:
            try:
                result = _result(laboratory, sensor, visit, readings, approach, began)
            except (BadInput, OSError) as problem:  # it costs the other sensors nothing
                result = SensorResult(problem=str(problem))
            point.sensors[sensor.name] = result
            if result.t90_c is not None and result.difference_mk is not None:
                note = soundness.beyond_tolerance(sensor, result.t90_c, result.difference_mk)
                point.notes += [note] if note else []
    if point.sensors_moved_mk and point.t90_c is not None:
        point.notes.append(
            f"Every sensor moved by {point.sensors_moved_mk:g} mK or more after the reference had come to "
            "rest. They are slower than it is, or its readout was stuck for a time."
        )
    point.status = "partial" if any(result.problem for result in point.sensors.values()) else "measured"
    planned = hysteresis.approach(*plan.settings.setpoints_c[number - 2 : number]) if number > 1 else None
    if planned and planned != approach:
        point.notes.append(
            f"It was reached {_FROM[approach]}, and not {_FROM[planned]} as planned, "
            "so it may not show a sensor's hysteresis."
        )
    return point


def _valid(readings: list[Reading]) -> list[_Value]:
    return [
        _Value(each.time, each.t90_c, each.expanded_u_mk or 0.0)
        for each in readings
        if each.time is not None and each.t90_c is not None
    ]


def _sensors_moved_mk(plan: Plan, log: Path, reference: list[_Value], last_c: list[float]) -> float | None:
    """Return the least that a sensor moved once the reference rested at `last_c`; None if one stood still.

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
    """Return the median of each three in turn, which passes over a spike."""
    return [median(value.t90_c for value in values[i : i + 3]) for i in range(len(values) - 2)]


def _result(
    laboratory: BathLaboratory,
    sensor: ChannelSetup,
    visit: Visit,
    reference: list[Reading],
    approach: Approach | None,
    began: float,
) -> SensorResult:
    """Work out one sensor's result, given the reference's readings of the visit. Raises BadInput."""
    plan, log, (start, end) = laboratory.plan, laboratory.log, visit.period
    assert visit.arrived is not None
    if found := mismatch(log, sensor, laboratory.simulated, start, end):
        raise BadInput(found)
    readings = readings_between(log, sensor.name, visit.set_at, end)
    measuring = [[each for each in both if (each.time or 0.0) >= start] for both in (reference, readings)]
    soundness.check_measuring(plan, sensor, *measuring)
    point = comparison_point(log, sensor.name, plan.reference.name, start, end, approach=approach)
    row = point_row(point)
    if abs(row["t90_c"] - visit.setpoint_c) > plan.settings.near_k:
        raise BadInput("the log holds other readings with the same times; was the clock set back?")
    pairs = soundness.Pairs.of(reference, readings)
    if pairs.is_constant:  # it may have frozen before a visit in which the bath hardly moved
        whole_run = (readings_between(log, each.name, began, end) for each in (plan.reference, sensor))
        pairs = soundness.Pairs.of(*whole_run)
    soundness.check_alive(sensor, pairs, start)
    soundness.check_in_place(sensor, pairs, start)
    # The longer stretch shows a slower approach, and the shorter is free of the bath's own.
    for calm in (pairs.since(visit.arrived - plan.stability.window_s), pairs.since(visit.arrived)):
        soundness.check_caught_up(sensor, calm, start, end - visit.set_at, row["expanded_u_mk"])
    figures = {key: row[key] for key in ("t90_c", "r_ohm", "difference_mk", "expanded_u_mk")}
    return SensorResult(**figures, row=row)
