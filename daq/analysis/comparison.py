"""A comparison point from any period of a station's log, for a caller that has judged it stable."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from daq.analysis.periods import FEWEST_READINGS, interval_mk, period_of
from daq.analysis.points import Compared, points_of
from daq.batches import Array
from daq.calibration.point import Point
from daq.errors import BadInput
from daq.monitors.statistics import spikes
from daq.thermometry.record import Approach

_LEAST_SPIKE_MK = 10.0  # above a meter's last digit, whose flicker belongs in the mean
_GAP = 5  # usual intervals between the reference's readings, across which nothing is interpolated


def comparison_point(
    directory: Path, sensor: str, reference: str, start: float, end: float, approach: Approach | None = None
) -> Point:
    """Return the sensor's point. Each reading is paired with the reference, interpolated to its instant."""
    own, (time, t90_c, r_ohm) = period_of(directory, sensor, start, end)
    other, (reference_time, reference_c, _) = period_of(directory, reference, start, end)
    at_c, paired = interpolated(time, reference_time, reference_c)
    if paired.sum() < FEWEST_READINGS:
        raise BadInput(
            f"{sensor}: fewer than {FEWEST_READINGS} of its readings have one of {reference} beside them"
        )
    differences_mk = 1e3 * (t90_c - at_c)
    paired[paired] = ~spikes(differences_mk[paired], _LEAST_SPIKE_MK)
    mean = (float(values[paired].mean()) for values in (time, at_c, r_ohm, differences_mk))
    means = Compared._make([start, end, *mean, interval_mk(differences_mk[paired]), approach])
    return points_of(replace(own, reference=other), [means])[0]


def interpolated(time: Array, reference_time: Array, reference_c: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Give the reference at each time, and whether it has readings close by on both sides."""
    steps = np.diff(reference_time)
    step = steps[(np.searchsorted(reference_time, time) - 1).clip(0, len(steps) - 1)]
    paired = (time >= reference_time[0]) & (time <= reference_time[-1]) & (step <= _GAP * np.median(steps))
    return np.interp(time, reference_time, reference_c), paired
