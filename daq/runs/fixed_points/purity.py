"""The ITS-90's criteria of purity for a run's thermometers: as measured, or else as the fit gives them."""

import contextlib

from daq.calibration.fit import FitOptions, calibrate
from daq.calibration.point import Point
from daq.errors import BadInput
from daq.runs.fixed_points.record import FixedPointRecord, Step
from daq.scale import FIXED_POINTS
from daq.thermometry.purity import LIMITS, Criterion, criteria


def measured_criterion(record: FixedPointRecord, step: Step) -> Criterion | None:
    w = record.w(step)
    return Criterion(step.substance, w, is_measured=True) if w and step.substance in LIMITS else None


def criteria_of(record: FixedPointRecord) -> dict[str, list[Criterion]]:
    found = {}
    for serial in dict.fromkeys(step.thermometer for step in record.steps if step.role == "calibration"):
        steps = [
            step for step, _ in record.measured(serial) if record.w(step) and not record.awaits_check(step)
        ]
        by_point = {}
        with contextlib.suppress(BadInput):  # its points may make up no sub-range yet
            fit = calibrate([_point(step) for step in steps], FitOptions(serial)) if steps else None
            by_point = {each.point: each for each in criteria(fit.thermometer)} if fit else {}
        measured = filter(None, (measured_criterion(record, step) for step in steps))
        found[serial] = list(({each.point: each for each in measured} | by_point).values())
    return found


def _point(step: Step) -> Point:
    assert step.result
    return Point(str(step), step.substance, FIXED_POINTS[step.substance].t90_k, step.result.r_ohm)
