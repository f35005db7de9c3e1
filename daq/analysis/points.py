"""Plateaus and comparisons as points for `t90 calibrate`, with their corrections applied."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daq.analysis import point_budgets
from daq.analysis.survey import Survey
from daq.calibration.hysteresis import approaches
from daq.calibration.point import Point
from daq.monitors.findings import Plateau
from daq.reading import Reading, time_text
from daq.scale import FIXED_POINTS
from daq.scale.fixed_points import STANDARD_PRESSURE_PA, ZERO_CELSIUS_K
from daq.thermometry.heating import same_current
from daq.thermometry.record import Approach, SelfHeating
from daq.thermometry.thermometer import mk_per_relative
from daq.uncertainty.contributions import combined_u_mk

_ICE_POINT_MK = (-13, -7)


class Compared(NamedTuple):
    """A period's means, from readings that were paired with the reference's at the same instant."""

    start: float
    end: float
    time: float
    reference_c: float
    r_ohm: float
    difference_mk: float
    interval_mk: float  # half the difference's 95 % interval, from its scatter
    approach: Approach | None = None


def points_of(survey: Survey, periods: Sequence[Plateau | Compared] | None = None) -> list[Point]:
    """Give the point of each period, or of all that the survey found. Every point from a log is made here."""
    if not survey.has_resistances:
        return []
    periods = [*survey.plateaus, *_compared(survey)] if periods is None else periods
    points = [
        _fixed_point(survey, each) if isinstance(each, Plateau) else compared_point(survey, each)
        for each in periods
    ]
    return _with_mean_heating(survey, points, periods)


def _compared(survey: Survey) -> Iterator[Compared]:
    periods = survey.stable_periods
    for period, approach in zip(periods, approaches([each.mean.value for each in periods]), strict=True):
        if period.comparison and survey.reference:
            mean, reference_c = period.comparison.difference, period.comparison.reference_t90_c
            times = period.start, period.end, (period.start + period.end) / 2
            yield Compared(*times, reference_c, mean.r_ohm, 1e3 * mean.value, mean.interval_mk, approach)


def _with_mean_heating(
    survey: Survey, points: list[Point], periods: Sequence[Plateau | Compared]
) -> list[Point]:
    """Give each point the mean of its readings' own corrections for self-heating."""
    if not points or all(each.self_heating_ohm is None for each in survey.epochs):
        return points
    sums, counts = np.zeros(len(points)), np.zeros(len(points))
    request = replace(
        survey.request, start=min(each.start for each in periods), end=max(each.end for each in periods) + 1
    )
    for batch in survey.log.near(request.start, request.end).batches(request, lambda _: None):
        time, heating_ohm = batch["time"], batch["self_heating_ohm"]
        for index, period in enumerate(periods):
            inside = (time >= period.start) & (time <= period.end) & np.isfinite(heating_ohm)
            sums[index] += heating_ohm[inside].sum()
            counts[index] += inside.sum()
    return [
        _with_heating(survey, point, float(total / count)) if count else point
        for point, total, count in zip(points, sums, counts, strict=True)
    ]


def _with_heating(survey: Survey, point: Point, heating_ohm: float) -> Point:
    if not (point.r_ohm and point.time):
        return point
    heating_mk = heating_ohm * _mk_per_relative(survey, point.t90_c) / point.r_ohm
    reading = survey.epoch_at(point.time)
    converter = survey.converter(reading)
    is_measured = converter and "zero_power" in converter.settings.extra_fields
    if is_measured and point.current_ma == 0 and reading.current_ma:
        point = point._replace(
            two_currents=SelfHeating(current_ma=reading.current_ma, mk=round(heating_mk, 5))
        )
    return point._replace(self_heating_mk=heating_mk)


def _fixed_point(survey: Survey, plateau: Plateau) -> Point:
    """Find the resistance that the thermometer has at the defined temperature."""
    defined_c, cell = FIXED_POINTS[plateau.substance].t90_c, survey.settings.cell
    assert cell
    point = _measured(survey, plateau.value_time, defined_c, plateau.t90_c, plateau.r_ohm, plateau.u_value_mk)
    point = point.joined(point_budgets.of_changes(survey, (plateau.start, plateau.end)))
    excess_mk = 1e3 * (cell.expected_t90_c - defined_c)
    surface = cell.model_copy(update={"depth_m": 0.0, "pressure_pa": STANDARD_PRESSURE_PA})
    correction_mk = 1e3 * (surface.expected_t90_c - defined_c)
    return point.joined(cell.budget())._replace(
        name=plateau.substance,
        cell=plateau.substance,
        r_ohm=(point.r_ohm or 0.0) * (1 - excess_mk / _mk_per_relative(survey, defined_c)),
        head_mk=excess_mk - correction_mk,
        correction_mk=correction_mk,
    )


def compared_point(sensor: Survey, means: Compared) -> Point:
    """Give the sensor's resistance at its reference's temperature."""
    reference, span = sensor.reference, (means.start, means.end)
    assert reference
    read_c = means.reference_c + 1e-3 * means.difference_mk
    point = _measured(sensor, means.time, means.reference_c, read_c, means.r_ohm, means.interval_mk / 2)
    point = point.joined(point_budgets.of_reference(reference, sensor, span, means.time, means.reference_c))
    return point.joined(point_budgets.of_changes(sensor, span, reference))._replace(
        simulated=point.simulated or bool(reference.epoch_at(means.time).simulated),
        approach=means.approach,
        difference_mk=means.difference_mk,
    )


def _measured(
    survey: Survey, time: float, t90_c: float, read_c: float, r_ohm: float, scatter_mk: float
) -> Point:
    """Make a point of the sensor's own part. `read_c` is what it read by the file that it was logged with."""
    reading = survey.epoch_at(time)
    mk_per_ohm = _mk_per_relative(survey, t90_c) / r_ohm
    by_hand_mk = survey.request.self_heating_mk if reading.self_heating_ohm is None else None
    budget, resistor = point_budgets.of_sensor(
        survey, time, read_c, scatter_mk, r_ohm * mk_per_ohm, by_hand_mk is not None
    )
    return Point(
        place=survey.log.name,
        name=None,
        t90_k=t90_c + ZERO_CELSIUS_K,
        r_ohm=r_ohm - (by_hand_mk or 0.0) / mk_per_ohm,
        current_ma=_current_ma(survey, reading, by_hand_mk),
        time=time,
        channel=survey.log.name,
        simulated=bool(reading.simulated),
        thermometer=reading.thermometer,
        self_heating_mk=by_hand_mk or (reading.self_heating_ohm or 0.0) * mk_per_ohm,
        u_measured_mk=combined_u_mk(budget.contributions),
        resistor=resistor,
    ).joined(budget)


def _mk_per_relative(survey: Survey, t90_c: float) -> float:
    """Give the sensor's own sensitivity, or platinum's for a log that names no thermometer."""
    thermometer = survey.thermometer
    return thermometer.mk_per_relative(t90_c) if thermometer else mk_per_relative(t90_c + ZERO_CELSIUS_K)


def _current_ma(survey: Survey, reading: Reading, by_hand_mk: float | None) -> float | None:
    """Give the current that the resistance holds for.

    A correction by hand takes off all the self-heating. The log's own refers to the calibration's current.
    """
    if by_hand_mk:
        return 0.0
    if by_hand_mk is None and reading.self_heating_ohm is None:
        return survey.request.current_ma if reading.current_ma is None else reading.current_ma
    converter = survey.converter(reading)
    thermometer = converter.thermometer if converter else survey.thermometer
    return thermometer.r_tpw_at(reading.time).current_ma if thermometer else None


def plateau_notes(plateau: Plateau) -> list[str]:
    """Say why its value may not be the fixed point's, by more than its uncertainty says."""
    which = f"The {plateau.kind} from {time_text(plateau.start)[:19]}Z"
    if plateau.kind == "freeze" and not plateau.start_seen:
        return [f"{which} may have begun before it was read, and its maximum may have been higher."]
    if plateau.kind == "melt" and not (plateau.start_seen and plateau.complete):
        return [f"{which} was not seen from start to end, so its value is the middle of the part seen."]
    if plateau.kind == "steady" and _ICE_POINT_MK[0] < plateau.offset_mk < _ICE_POINT_MK[1]:
        return ["An ice bath, which is 10 mK colder than a water cell, would give this shift too."]
    return []


def point_notes(survey: Survey, points: list[Point]) -> list[str]:
    """Say what someone who calibrates with these points has to know."""
    cell, thermometer = survey.settings.cell, survey.thermometer
    notes = [note for plateau in survey.plateaus for note in plateau_notes(plateau)]
    if points and cell and cell.depth_m is None:
        notes.append("No depth is given for the cell, so there is no correction for its hydrostatic head.")
    notes += unstated_notes(points)
    if thermometer and any(not same_current(point.current_ma, thermometer.current_ma) for point in points):
        notes.append(
            f"The points hold for the measuring current, and not for the calibration's "
            f"{thermometer.current_ma:g} mA: their self-heating is not known."
        )
    if survey.request.self_heating_mk and any(each.self_heating_ohm is not None for each in survey.epochs):
        notes.append("--self-heating-mk is not applied to readings that the log has already corrected.")
    return notes


def unstated_notes(points: list[Point]) -> list[str]:
    lacking = dict.fromkeys(missing for point in points for missing in point.unstated)
    return [
        f"There is no U, as it lacks {missing}." if missing.major else f"A final certificate needs {missing}."
        for missing in lacking
        if missing.makes_a_draft
    ]
