"""The log on the event loop: it gives `WriterState` a clock, and hands its batches to the disk's thread."""

import asyncio
import contextlib
import json
import logging
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, NoReturn

from pydantic import Field

from daq.keys import Strict
from daq.log import layout
from daq.log.appender import Appender
from daq.log.cursor import Position
from daq.log.day_files import DayFiles
from daq.log.disk import Disk
from daq.log.last_run import seqs_at_risk
from daq.log.rows import Entry
from daq.log.writer_state import Batch, Phase, Stream, WriterState
from daq.reading import Event, time_text
from daq.system.files import sync
from daq.system.loop import in_thread

logger = logging.getLogger("t90")

_TICK_S = 0.5
_STALLED_S = 3.0
_READ_S = 1.0  # a read that takes longer goes on, while the other streams have their turn
_READ_KEPT_S = 60.0
_BATCH_GAP_S = 0.001  # on average; any longer, and the publisher waits idle for its cursor
_PROMPT_BATCHES = 8
_CLOSE_S = 1.0


class LogSettings(Strict):
    directory: Path = Path("logs")
    keep_days: Annotated[int, Field(ge=1, le=100_000)] | None = None
    compress_after_days: Annotated[int, Field(ge=1, le=100_000)] | None = None
    buffer_rows: Annotated[int, Field(ge=100, le=10_000_000)] = 50_000
    sync_s: Annotated[float, Field(ge=0.1, le=3600)] = 0.5
    low_space_mb: Annotated[float, Field(ge=0)] = 200
    low_space_days: Annotated[float, Field(ge=0)] = 7


class _Read(NamedTuple):
    after_seq: int
    started: float
    entries: asyncio.Future[list[Entry]]


class Log:
    def __init__(self, station: str, settings: LogSettings, simulated: bool = False) -> None:
        self.station, self.directory, self.simulated = station, settings.directory, simulated
        self.on_release: Callable[[Stream, Entry], None] = lambda stream, entry: None
        self.state = WriterState(
            self.directory, settings.buffer_rows, lambda *what: self.on_release(*what), self._announce
        )
        self.streams = self.state.streams
        self._loop = asyncio.get_running_loop()
        self.disk = Disk(
            self.directory,
            settings.sync_s,
            lambda batch: self._loop.call_soon_threadsafe(self._finish, batch),
        )
        self._known = dict(self.disk.cursor.positions)
        self.last_times: dict[str, str] = {}  # of each stream's last entry before this run
        self._at_risk: dict[str, int] = {}
        self._skipped: Mapping[str, int] = {}
        self._reads: dict[Stream, _Read] = {}
        self._this_done, self._next_done = asyncio.Event(), asyncio.Event()
        self._start_at = 0.0
        self._gathering: asyncio.TimerHandle | None = None

    @property
    def backlog_rows(self) -> int:
        """Readings and events that no broker has acknowledged."""
        return sum(max(stream.released - stream.acknowledged, 0) for stream in self.streams.values())

    def adopt(self, settings: LogSettings) -> None:
        self.state.buffer_rows = settings.buffer_rows
        self.disk.syncer.set_interval(settings.sync_s)

    async def begin(self, intervals_s: Mapping[str, float], sync_s: float) -> None:
        """Open the log for a run with these channels. Its start is safe on the disk before any row is out."""
        self._skipped = self.disk.last_run.skipped(seqs_at_risk(intervals_s, sync_s))
        self.expect(intervals_s, sync_s)
        await self.open(list(self._skipped))
        await self.flush()
        with contextlib.suppress(OSError):  # the syncer tries again, and reports
            async with asyncio.timeout(_STALLED_S):
                for path in (self.directory / layout.RUNNING_FILE, self.directory):
                    await in_thread(sync, path)

    def expect(self, intervals_s: Mapping[str, float], sync_s: float) -> None:
        """Put on record how many `seq` a power cut could take from channels that are read so often."""
        for name, count in seqs_at_risk(intervals_s, sync_s).items():
            self._at_risk[name] = max(count, self._at_risk.get(name, 0))
        self.store(layout.RUNNING_FILE, self.disk.last_run.document(self._at_risk))

    @property
    def last_ending(self) -> dict[str, Any]:
        """How the run before this one ended, as in the `started` event and in health."""
        times = [time for name, time in self.last_times.items() if layout.is_channel(name)]
        return {"unclean": int(self.disk.last_run.unclean), "last_row": max(times, default=None)}

    def started(self, message: str) -> None:
        """Tell of the start, and of an unclean end before it."""
        ending, last = self.last_ending, self.disk.last_run
        if last.unclean:
            how = "the computer went down" if last.computer_went_down else "it was killed"
            message += f". The last run did not stop cleanly: {how}"
            message += f", and its last row is of {ending['last_row'][:19]}Z" if ending["last_row"] else ""
        data = ending | {"skipped_seqs": dict(self._skipped)}
        self.event(
            Event(time.time(), "started", message, data=data),
            logging.WARNING if last.unclean else logging.INFO,
        )

    async def open(self, names: list[str]) -> None:
        """Find where these streams left off. Channels since removed may still have a backlog."""
        self.store(layout.FORMAT_FILE, {"format": layout.FORMAT})
        for name in dict.fromkeys([layout.EVENTS, *names, *self._known]):
            if name not in self.streams:
                await self._open(name)
        self.state.share_memory()
        self._dispatch()

    async def _open(self, name: str) -> None:
        appender = Appender(files := DayFiles(self.directory / name))
        logged, last_time = await in_thread(appender.recover)
        acknowledged, used = self._known.get(name, Position())
        seq = max(logged, used)
        if skipped := self._skipped.get(name):
            acknowledged, seq = acknowledged + skipped * (acknowledged >= seq), seq + skipped
        acknowledged = seq if name.endswith(layout.STEPS_SUFFIX) else acknowledged
        self.state.add_stream(Stream(name, files, appender, seq, seq, acknowledged))
        if isinstance(last_time, str):
            self.last_times[name] = last_time
        if 0 < logged < used and files.format.is_table:
            message = (
                f"readings {logged + 1} to {used} of the last run are not in the log; "
                "the disk or the power failed, or another program saved over the file"
            )
            self.event(Event(time.time(), "warning", message, name), logging.WARNING)

    def append(self, stream: Stream, entry: Entry) -> None:
        """Log an entry, whose `seq` must be `stream.seq + 1`."""
        self.state.append(stream, entry)
        self._dispatch()

    def event(self, event: Event, level: int = logging.INFO) -> None:
        """Put a change of state in the journal, the log and the outbox."""
        subject = event.channel or event.instrument
        logger.log(level, "%s", f"{subject}: {event.message}" if subject else event.message)
        if stream := self.streams.get(layout.EVENTS):  # the very first write may fail before that is open
            first = {"time": time_text(event.time), "station": self.station, "seq": stream.seq + 1}
            last = {"data": dict(event.data), "simulated": int(self.simulated)}
            self.append(stream, first | event._asdict() | first | last)

    def store(self, name: str, document: Mapping[str, Any]) -> None:
        """Keep a JSON file beside the logs."""
        self.state.store(self.directory / name, json.dumps(document, indent=1, allow_nan=False) + "\n")
        self._dispatch()

    def store_meta(self, channel: str, meta: Mapping[str, Any]) -> None:
        self.store(f"{channel}/{layout.META_FILE}", meta)

    def store_alarms(self, channel: str, alarms: list[str]) -> None:
        self.store(f"{channel}/{layout.ALARMS_FILE}", {"alarms": alarms})

    def store_calibration(self, calibration_hash: str, inputs: Mapping[str, Any]) -> None:
        self.store(layout.calibration_file(calibration_hash), inputs)

    def store_topics(self, topics: Iterable[str]) -> None:
        self.store(layout.TOPICS_FILE, {"station": self.station, "retained": sorted(topics)})

    async def after(self, stream: Stream, seq: int, most: int) -> list[Entry]:
        """Return the next entries that still exist. Raises OSError where they may be on a disk that fails."""
        held = stream.held_after(seq, most)
        if not held or held[0]["seq"] > seq + 1:
            stored = await self._read(stream, seq, most)
            if stored and (not held or stored[0]["seq"] < held[0]["seq"]):
                return stored
        return held

    async def _read(self, stream: Stream, seq: int, most: int) -> list[Entry]:
        """Read entries from the disk. A stream has one thread at most, however long its disk hangs."""
        read, now = self._reads.get(stream), self._loop.time()
        if read and read.entries.done() and (read.after_seq != seq or now - read.started > _READ_KEPT_S):
            read = None
        if read is None and self.state.phase is not Phase.HUNG:
            read = self._reads[stream] = _Read(seq, now, in_thread(stream.files.after, seq, most))
            read.entries.add_done_callback(lambda done: done.exception())  # nobody may come back for it
            await asyncio.wait([read.entries], timeout=_READ_S)
        if read is None or not read.entries.done():
            raise TimeoutError(f"{stream.files.directory} does not answer")
        return self._reads.pop(stream).entries.result()

    async def acknowledge(self, seqs: Mapping[Stream, int]) -> None:
        """Move the cursor, and wait until it is saved, so that only the caller's window can repeat."""
        saved = self._next_done
        for stream, seq in seqs.items():
            self.state.move_cursor(stream, seq)
        self._dispatch()
        if self.state.phase is not Phase.HUNG:
            await saved.wait()

    def move_cursor(self, stream: Stream, seq: int) -> None:
        self.state.move_cursor(stream, seq)
        self._dispatch()

    async def run(self) -> NoReturn:
        """Retry what failed, notice a disk that hangs, and put back what the user has moved away."""
        while True:
            for tick in range(1, 11):
                await asyncio.sleep(_TICK_S)
                if self.state.phase is Phase.WRITING and self._loop.time() - self._start_at > _STALLED_S:
                    self.state.overdue()
                    self._this_done.set()
                    self._next_done.set()
                    self._next_done = asyncio.Event()
                self.state.note_sync(self.disk.syncer.fault())
                self.state.retry(inspect=tick == 10)
                self._dispatch()

    async def flush(self, inspect: bool = False) -> None:
        """Write what can be written now."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CLOSE_S):
                for _ in ("the rows", "then the cursor that counts them"):
                    self.state.retry(inspect)
                    self._dispatch()
                    while self._gathering or self.state.phase is Phase.WRITING:
                        await (self._next_done if self._gathering else self._this_done).wait()

    async def close(self) -> int:
        """Write what is left and close. Return how many rows this run has lost."""
        await self.flush(inspect=True)
        await in_thread(self.disk.close, _CLOSE_S * 2)
        if lost := self.state.held + self.state.lost:
            logger.critical("%d rows could not be written to %s", lost, self.directory)
        return lost

    def _dispatch(self) -> None:
        if not self._gathering and self.state.can_start:
            # Waking the thread costs more than a row does, so at high rates rows gather for a moment.
            now = self._loop.time()
            self._start_at = max(self._start_at + _BATCH_GAP_S, now - _PROMPT_BATCHES * _BATCH_GAP_S)
            if self._start_at > now:
                self._gathering = self._loop.call_at(self._start_at, self._start)
            else:
                self._start()

    def _start(self) -> None:
        self._gathering, self._this_done, self._next_done = None, self._next_done, asyncio.Event()
        self.disk.submit(self.state.start())

    def _finish(self, batch: Batch) -> None:
        self._this_done.set()
        self.state.finish(batch)
        self._dispatch()

    def _announce(self, kind: str, message: str, data: dict[str, int]) -> None:
        level = logging.WARNING if kind in ("log_recovered", "log_changed") else logging.CRITICAL
        self.event(Event(time.time(), kind, message, data=data), level)
