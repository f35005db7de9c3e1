"""A comparison point from any period of a station's log, for a caller that has judged it stable."""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.analysis.logs import channel_log
from daq.analysis.points import Compared, points_of
from daq.analysis.request import Request
from daq.analysis.survey import Survey, epoch_of
from daq.batches import Array
from daq.calibration.point import Point
from daq.errors import BadInput
from daq.log import layout
from daq.log.day_files import DayFiles
from daq.log.setups import at_seq
from daq.monitors import MonitorSettings
from daq.monitors.statistics import correlation, student_95
from daq.reading import Reading, time_text
from daq.thermometry.record import Approach

_FEWEST_PAIRS = 5
_MOST_BLOCKS = 300
_SPIKE_SIGMAS = 8
_LEAST_SPIKE_MK = 10.0  # above a meter's last digit, whose flicker belongs in the mean
_MOST_SPIKES = 0.1  # of all readings
_GAP = 5  # usual intervals between the reference's readings, across which nothing is interpolated


def comparison_point(
    directory: Path, sensor: str, reference: str, start: float, end: float, approach: Approach | None = None
) -> Point:
    """Each of the sensor's readings is paired with the reference, interpolated to its instant."""
    own, (time, t90_c, r_ohm) = _period(directory, sensor, start, end)
    other, (reference_time, reference_c, _) = _period(directory, reference, start, end)
    steps = np.diff(reference_time)
    step = steps[(np.searchsorted(reference_time, time) - 1).clip(0, len(steps) - 1)]
    paired = (time >= reference_time[0]) & (time <= reference_time[-1]) & (step <= _GAP * np.median(steps))
    if paired.sum() < _FEWEST_PAIRS:
        raise BadInput(
            f"{sensor}: fewer than {_FEWEST_PAIRS} of its readings have one of {reference} beside them"
        )
    at_c = np.interp(time, reference_time, reference_c)
    differences_mk = 1e3 * (t90_c - at_c)
    paired[paired] = ~_spikes(differences_mk[paired])
    mean = (float(values[paired].mean()) for values in (time, at_c, r_ohm, differences_mk))
    means = Compared._make([start, end, *mean, interval_mk(differences_mk[paired]), approach])
    return points_of(replace(own, reference=other), [means])[0]


def _period(directory: Path, channel: str, start: float, end: float) -> tuple[Survey, Array]:
    """The channel's set-up, and the times, temperatures and resistances of its valid readings."""
    request, folder = Request(start=start, end=end), layout.channel_folder(directory, channel)
    log = channel_log(folder, layout.day_files(folder), request)
    entries = DayFiles(folder).since(time_text(start), time_text(end), sys.maxsize)
    readings = [each for each in map(Reading.from_record, entries) if each.valid and each.r_ohm]
    if len(readings) < _FEWEST_PAIRS:
        raise BadInput(f"{channel}: it has fewer than {_FEWEST_PAIRS} valid readings in this period")
    setup = at_seq(log.setups, readings[-1].seq or 0)
    if len(set(map(epoch_of, readings))) > 1 or setup.seq > (readings[0].seq or 0):
        raise BadInput(f"{channel}: its thermometer, current or settings changed in this period")
    if setup.is_out:
        raise BadInput(f"{channel}: its thermometer is out; say where it is with t90 place")
    rows = [
        (each.time, each.t90_c, (each.r_ohm or 0.0) - (each.self_heating_ohm or 0.0)) for each in readings
    ]
    columns = np.array(rows, dtype=float).T
    if (np.diff(columns[0]) < 0).any():
        raise BadInput(f"{channel}: the clock was set back in this period, so its readings cannot be paired")
    survey = Survey(replace(log, setups=[setup]), MonitorSettings(), request, epochs=readings[-1:])
    if not all(each.u_complete for each in readings):
        survey.incomplete.append((start, end))
    return survey, columns


def _spikes(differences_mk: Array) -> Array:
    """A few wild readings. If there are many, they are the scatter."""
    distances_mk = abs(differences_mk - np.median(differences_mk))
    limit_mk = max(_SPIKE_SIGMAS * 1.4826 * np.median(distances_mk), _LEAST_SPIKE_MK)
    wild: Array = distances_mk > limit_mk
    return wild if wild.mean() <= _MOST_SPIKES else np.zeros_like(wild)


def interval_mk(values_mk: Array) -> float:
    """Half the mean's 95 % interval, for readings that may be correlated."""
    blocks = np.array(
        [block.mean() for block in np.array_split(values_mk, min(len(values_mk), _MOST_BLOCKS))]
    )
    inflation, freedom = correlation(blocks)
    variance = max(inflation * blocks.var(ddof=1) / len(blocks), values_mk.var(ddof=1) / len(values_mk))
    return student_95(freedom) * math.sqrt(variance)
