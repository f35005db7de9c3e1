"""A comparison run in `t90 report`: which logs belong to it, and its part of the report."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from daq.analysis.request import Request
from daq.errors import BadInput
from daq.log import layout
from daq.monitors.findings import Json
from daq.reading import posix_time
from daq.runs.record import RECORD_FILE, is_run, load_record


class ReportedRun(NamedTuple):
    logs: list[Path]
    request: Request
    record: Json
    points: list[Json]  # those that the run has accepted, and no other stable period


def reported_run(paths: Sequence[Path], request: Request) -> ReportedRun | None:
    """Return the run to report on; None unless the one path is a run's folder, or its record."""
    folder = paths[0].parent if paths[0].name == RECORD_FILE else paths[0]
    if len(paths) > 1 or not is_run(folder):
        return None
    from daq.runs.comparison.record import ComparisonRecord  # it loads the station and all the drivers

    if (stored := layout.document(folder / RECORD_FILE) or {}).get("procedure") == "fixed-points":
        log = layout.channel_folder(folder / str(stored.get("log")), str(stored.get("channel")))
        raise BadInput(
            f"{folder}: a calibration in cells has no page of its own; run t90 report {log.resolve()}"
        )
    record = load_record(folder, ComparisonRecord)
    logs = [layout.channel_folder(folder / record.log, channel) for channel in record.thermometers]
    if not any(log.is_dir() for log in logs):
        raise BadInput(
            f"{folder}: the run's readings are no longer in {folder / record.log}; "
            f"put the log back, or correct `log` in {RECORD_FILE}"
        )
    # A run that has crashed, or is still going, has no end on record.
    end = math.inf if record.state == "running" else posix_time(record.events[-1].time)
    period = replace(request, start=max(request.start, posix_time(record.run)), end=min(request.end, end))
    if layout.channel_folder(folder / record.log, record.reference).is_dir():
        period = replace(period, reference=record.reference)
    return ReportedRun([log for log in logs if log.is_dir()], period, record.with_findings(), record.rows())
