"""A log as a table, and the calibration points in it."""

from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from daq.analysis.logs import find_logs
from daq.analysis.request import Request, period
from daq.files.text import warn
from daq.interface.frames import points_frame, readings_frame, require_polars
from daq.interface.remarks import remarking
from daq.views.comparison_report import reported_run

if TYPE_CHECKING:
    from polars import DataFrame

Moment = str | date | None  # a datetime is a date too


@remarking
def read_log(path: str | Path, start: Moment = None, end: Moment = None) -> "DataFrame":
    """Read a log into one table, with a column for each field of a reading.

    `path` is a station file, a log folder, a channel's folder, one day's file or a comparison's folder. The
    rows are from `start` up to `end`, and a day alone includes that day. Times are in UTC, and what is
    missing is null.

    >>> log = daq.read_log("logs/bath", start="2026-12-21")
    >>> log["time"].dtype
    Datetime(time_unit='us', time_zone='UTC')
    >>> round(log.to_pandas()["t90_c"].mean(), 2).item()
    24.95
    """
    require_polars()
    first, last = _period(start, end)
    paths, request = [_log_of(path)], Request(start=first, end=last)
    if run := reported_run(paths, request):
        paths, request = run.logs, run.request
    logs = find_logs(paths, request)
    frame = readings_frame(batch for log in logs for batch in log.batches(request, None))
    return frame.sort("time", maintain_order=True) if len(logs) > 1 else frame


@remarking
def find_points(
    path: str | Path,
    start: Moment = None,
    end: Moment = None,
    *,
    changes: Mapping[str, object] | None = None,
    same_set_up: bool = False,
) -> "DataFrame":
    """Find the calibration points in a log or a run's folder, as `t90 report --points` does.

    `changes` are those of `--set`. Each row carries its whole budget, so rows may be dropped or joined
    with those of another log before `calibrate`.

    >>> points = daq.find_points("cells")
    >>> points["point"].to_list()
    ['H2O', 'Sn']
    """
    from daq.views.report.write import table_of_points, write_report

    require_polars()
    first, last = _period(start, end)
    keys = [f"{key}={value}" for key, value in (changes or {}).items()]
    request = Request(start=first, end=last, changes=keys, same_set_up=same_set_up)
    report = write_report([_log_of(path)], request, None, None)
    return points_frame(table_of_points(report, f"{path}: there are no points"))


def _log_of(path: str | Path) -> Path:
    if Path(path).suffix.lower() != ".toml":
        return Path(path)
    from daq.station.loader import load_station

    return load_station(Path(path)).log.directory


def _period(start: Moment, end: Moment) -> tuple[float, float]:
    for moment in (start, end):
        if isinstance(moment, datetime) and moment.tzinfo is None:
            warn(f"{moment} has no time zone, so it is taken as UTC; use .astimezone() for this computer's")
    first, last = (None if moment is None else str(moment) for moment in (start, end))
    return period(first, last, None)
