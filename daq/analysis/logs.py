"""From the paths on the command line to each channel's readings."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import accumulate, pairwise
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from daq.analysis.foreign import ForeignChannel, foreign_channels
from daq.analysis.request import Request
from daq.batches import ReadingBatch
from daq.errors import BadInput
from daq.files.text import shows_progress, warn
from daq.log import layout
from daq.log.access import require_readable, unreadable
from daq.log.day_files import DayFiles
from daq.log.reader import is_log, read_batches
from daq.log.setups import Setup, read_setups

_LONG_BYTES = 20_000_000
_LONG_ROWS = 250_000
_DAY_S = 86400
_MOST_BACKWARDS = 10  # steps in a row; a clock that is set back makes one
_ALL = (-inf, inf)

Span = tuple[float, float]
Advance = Callable[[Path], None]


@dataclass
class ChannelLog:
    """A channel's log, or a stretch of it."""

    name: str
    files: list[Path]
    directory: Path | None = None  # the log directory, where the files still lie in one
    foreign: ForeignChannel | None = None  # where another program wrote it
    setups: Sequence[Setup] = (Setup(0, 0.0, {}),)
    seqs: Span = _ALL  # from the first, and up to the second
    times: Span = _ALL

    @property
    def setup(self) -> Setup:
        """The last set-up. A stretch has no other."""
        return self.setups[-1]

    def section(self, key: str) -> dict[str, Any]:
        """Return one table of the record of its set-up."""
        return self.setup.section(key)

    def stretches(self) -> list[tuple["ChannelLog", Span]]:
        """Return a stretch for each set-up, with the times between which that was in force."""
        if len(self.setups) == 1:
            return [(self, _ALL)]
        limits = {path: DayFiles(path.parent).seq_limits(path) for path in self.files}
        seqs = pairwise([-inf, *(each.seq for each in self.setups[1:]), inf])
        times = pairwise([-inf, *accumulate((each.time for each in self.setups[1:]), max), inf])
        found = []
        for setup, (first, until), span in zip(self.setups, seqs, times, strict=True):
            files = [path for path, (low, high) in limits.items() if low < until and high >= first]
            found.append((replace(self, files=files, setups=[setup], seqs=(first, until)), span))
        return found

    def during(self, times: Span) -> "ChannelLog":
        """Return the part of it between these times."""
        return self if times == _ALL else replace(self.near(*times), times=times)

    def near(self, start: float, end: float) -> "ChannelLog":
        """Return it without the day files that cannot hold these times."""
        files = [path for path in self.files if _may_hold(path, start, end)]
        return self if files == self.files else replace(self, files=files)

    def batches(self, request: Request, advance: Advance | None) -> Iterator[ReadingBatch]:
        """Yield the readings of the period, all under this log's name. No batch is empty."""
        own, start, end = None, max(request.start, self.times[0]), min(request.end, self.times[1])
        for path in self.files:
            for batch in _in_order(self._of_file(path, request, progress=advance is None), path):
                own = own or batch["channel"][0]
                if np.any(batch.columns["channel"] != own):
                    raise BadInput(f"{path}: it holds several channels; choose with --where channel={own}")
                inside = (batch["time"] >= start) & (batch["time"] < end)
                if self.seqs != _ALL:
                    inside &= (batch["seq"] >= self.seqs[0]) & (batch["seq"] < self.seqs[1])
                if inside.any():
                    yield (batch if inside.all() else batch.take(inside)).replace(channel=self.name)
            if advance:
                advance(path)

    def _of_file(self, path: Path, request: Request, progress: bool) -> Iterator[ReadingBatch]:
        if self.foreign:
            return self.foreign.batches(request, progress)
        return read_batches(path, request.table, progress=progress)


def _in_order(batches: Iterator[ReadingBatch], path: Path) -> Iterator[ReadingBatch]:
    """Pass the batches on, but refuse a file whose times are missing or run backwards."""
    last, backwards, count = -inf, 0, 0
    for batch in batches:
        time, count = batch["time"], count + len(batch)
        if count % _LONG_ROWS < len(batch) and shows_progress() and not sys.stderr.isatty():
            warn(f"{count - count % _LONG_ROWS} rows read: {path.name}")
        if np.isnan(time).any():
            raise BadInput(f"{path}: its readings have no times; a report needs them")
        steps = np.diff(time, prepend=last)
        steps = steps[steps != 0]
        runs = np.diff(np.flatnonzero(steps > 0), prepend=-1 - backwards, append=len(steps)) - 1
        if runs.max() > _MOST_BACKWARDS:
            raise BadInput(f"{path}: its times run backwards; sort it with the oldest reading first")
        last, backwards = time[-1], runs[-1]
        yield batch


def find_logs(paths: Sequence[Path], request: Request) -> list[ChannelLog]:
    """Find the channels: one for each folder of day files, and one or more for each other program's file."""
    days: dict[Path, set[Path]] = {}
    logs, foreign, by_column = [], [], bool(request.table.column or request.columns)
    for path in dict.fromkeys(file for given in paths for file in _files(given)):
        is_day = bool(layout.day_of(path)) and not by_column
        # A power cut can leave a day file empty.
        if is_day and ((path.is_file() and not path.stat().st_size) or is_log(path)):
            days.setdefault(path.absolute().parent, set()).add(path.absolute())
        elif by_column or not is_log(path, request.table):
            foreign.append(path)
        else:
            logs.append(ChannelLog(path.stem, [path]))
    logs += [channel_log(directory, list(files), request) for directory, files in days.items()]
    channels = foreign_channels(foreign, request, logs_beside=[log.name for log in logs])
    logs[:0] = [ChannelLog(each.name, [each.path], foreign=each) for each in channels]
    names = [log.name for log in logs]
    for log in logs:
        if names.count(log.name) > 1 and log.files:
            log.name = str(log.files[0].parent if layout.day_of(log.files[0]) else log.files[0])
    return logs


def channel_log(directory: Path, files: list[Path], request: Request) -> ChannelLog:
    directory = directory.resolve()
    require_readable(directory)
    wanted = (path for path in files if _may_hold(path, request.start, request.end))
    files = sorted(wanted, key=layout.day_and_part)
    return ChannelLog(directory.name, files, layout.directory_of(directory), setups=read_setups(directory))


def _files(path: Path) -> list[Path]:
    """List a file itself, or the day files of a channel's folder or of a whole log directory."""
    try:
        if not path.is_dir():
            return [path]
        files = _day_files(path) or [file for each in layout.folders_in(path) for file in _day_files(each)]
    except PermissionError:
        raise unreadable(path) from None
    if not files:
        raise BadInput(f"{path}: there are no day files like 2025-03-31.csv in it; name the logs themselves")
    return files


def _day_files(folder: Path) -> list[Path]:
    require_readable(folder)
    return layout.day_files(folder)


def _may_hold(path: Path, start: float, end: float) -> bool:
    """Say whether a file may hold such times. Rows near midnight or a clock step can lie in the next."""
    try:
        midnight = datetime.fromisoformat(layout.day_of(path)).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return True
    return start < midnight + 2 * _DAY_S and end > midnight - _DAY_S


@contextmanager
def progress(files: Sequence[Path]) -> Iterator[Advance | None]:
    """Show a bar across many files, or a line for each where there is no terminal. One file has its own."""
    total = sum(path.stat().st_size for path in files if path.is_file())
    if len(files) < 2 or total < _LONG_BYTES or not shows_progress():
        yield None
        return
    from rich.console import Console  # slow to import, and most reports show no such bar
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Reading the logs", total=total)

        def advance(path: Path) -> None:
            bar.advance(task, path.stat().st_size)
            if bar.disable:
                warn(f"{bar.tasks[0].percentage:3.0f} % read: {path.parent.name}/{path.name}")

        yield advance
