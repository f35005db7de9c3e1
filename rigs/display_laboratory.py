"""A laboratory that calibrates a thermometer with a display twice, with a true error for each effect."""

from datetime import date
from typing import NamedTuple

import numpy as np

from daq.calibration.at_points import at_points
from daq.calibration.heading import FitOptions
from daq.calibration.point import Point
from daq.calibration.results_file import ResultsFile
from daq.certificates.content import content_of
from daq.files.job import Job
from daq.views.certificate.digits import printed_change, printed_point

SETPOINTS_C = (0.0, 37.0, 100.0)
_PARTS = np.array([0.6, 0.64, 0.48])  # of the typed u: the reference, the bath and the display's noise


class Outcome(NamedTuple):
    """How far each printed figure is from the truth: over its printed U, and over its u."""

    errors: list[tuple[float, float]]
    changes: list[tuple[float, float]]


def trial(step_k: float, typed_u_mk: float, probability: float | None, seed: int) -> Outcome:
    random = np.random.default_rng(seed)
    options = FitOptions("D", coverage_probability=probability, no_fit=True)

    def calibration(true_mk: np.ndarray) -> ResultsFile:
        reference_mk, bath_mk, noise_mk = _PARTS * typed_u_mk / 2
        at_sensor_c = np.array(SETPOINTS_C) + random.normal(0, 0.05, 3)
        measured_c = at_sensor_c + 1e-3 * (random.normal(0, reference_mk) + random.normal(0, bath_mk, 3))
        shown_c = step_k * np.round((at_sensor_c + 1e-3 * (true_mk + random.normal(0, noise_mk, 3))) / step_k)
        rows = [
            Point("row", None, t + 273.15, expanded_u_mk=typed_u_mk, indicated_c=shown, resolution_k=step_k)
            for t, shown in zip(measured_c.tolist(), shown_c.tolist(), strict=True)
        ]
        return at_points(rows, options).file

    then_mk = random.normal(0, 3e3 * step_k, 3)
    now_mk = then_mk + random.normal(0, 1e3 * step_k, 3)
    content = content_of(calibration(now_mk), Job(), date(2026, 1, 1), calibration(then_mk))
    assert content.changes
    errors, changes = [], []
    for point, change, now, then in zip(
        content.results.points, content.changes.points, now_mk, then_mk, strict=True
    ):
        shown, since = printed_point(point), printed_change(change)
        assert shown.error_mk is not None and shown.expanded_u_mk and since.expanded_u_mk
        off = (float(shown.error_mk) - now) / float(shown.expanded_u_mk)
        errors.append((off, off * point.coverage_factor))
        off = (float(since.change_mk) - (now - then)) / float(since.expanded_u_mk)
        changes.append((off, off * change.coverage_factor))
    return Outcome(errors, changes)
