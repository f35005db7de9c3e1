"""Any period of a channel's log, for a run that has itself judged it steady; and its point in a cell."""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.analysis.logs import channel_log
from daq.analysis.points import points_of
from daq.analysis.request import Request
from daq.analysis.survey import Survey, epoch_of
from daq.batches import Array
from daq.calibration.point import Point
from daq.errors import BadInput
from daq.log import layout
from daq.log.day_files import DayFiles
from daq.log.setups import at_seq
from daq.monitors import MonitorSettings
from daq.monitors.findings import Plateau
from daq.monitors.statistics import correlation, spikes, student_95
from daq.reading import Reading, time_text

FEWEST_READINGS = 5
CELL_SPIKE_MK = 1.0  # the least that counts as a spike on a plateau
_MOST_BLOCKS = 300


def plateau_point(directory: Path, channel: str, start: float, end: float) -> Point:
    """Give the point of a period on the plateau of the cell that is on record for it."""
    survey, columns = period_of(directory, channel, start, end)
    settings = MonitorSettings.model_validate(survey.log.section("monitors"))
    if not (cell := settings.cell):
        raise BadInput(f"{channel}: it was in no cell in this period")
    time, t90_c, r_ohm = columns[:, ~spikes(1e3 * columns[1], CELL_SPIKE_MK)]
    plateau = Plateau(
        start=start,
        end=end,
        substance=cell.substance,
        kind=cell.realisation or "steady",
        t90_c=float(t90_c.mean()),
        value_time=float(time.mean()),
        u_value_mk=interval_mk(1e3 * t90_c) / 2,
        u_systematic_mk=0.0,  # the point's budget has it, by source
        expected_t90_c=cell.expected_t90_c,
        slope_mk_per_h=3.6e6 * float(np.polyfit(time - start, t90_c, 1)[0]),
        range_mk=1e3 * float(np.ptp(t90_c)),
        wander_mk=1e3 * float(t90_c.std()),
        r_ohm=float(r_ohm.mean()),
        supercool_k=None,
        n=len(time),
        interruptions=0,
        start_seen=False,
    )
    return points_of(replace(survey, settings=settings), [plateau])[0]


def period_of(directory: Path, channel: str, start: float, end: float) -> tuple[Survey, Array]:
    """Return the channel's set-up, and the times, temperatures and resistances of its valid readings."""
    request, folder = Request(start=start, end=end), layout.channel_folder(directory, channel)
    log = channel_log(folder, layout.day_files(folder), request)
    entries = DayFiles(folder).since(time_text(start), time_text(end), sys.maxsize)
    readings = [each for each in map(Reading.from_record, entries) if each.valid and each.r_ohm]
    if len(readings) < FEWEST_READINGS:
        raise BadInput(f"{channel}: it has fewer than {FEWEST_READINGS} valid readings in this period")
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


def interval_mk(values_mk: Array) -> float:
    """Return half the mean's 95 % interval, for readings that may be correlated."""
    blocks = np.array(
        [block.mean() for block in np.array_split(values_mk, min(len(values_mk), _MOST_BLOCKS))]
    )
    inflation, freedom = correlation(blocks)
    variance = max(inflation * blocks.var(ddof=1) / len(blocks), values_mk.var(ddof=1) / len(values_mk))
    return student_95(freedom) * math.sqrt(variance)
