"""The log's writer as a state machine. It touches no disk and reads no clock: `Log` does both for it.

An entry is released for publishing once it is written. Where its disk fails it is released unwritten,
and its row waits in a bounded buffer.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import islice, takewhile
from pathlib import Path

from daq.log import layout
from daq.log.appender import Appender, SavedOver
from daq.log.cursor import Position
from daq.log.day_files import DayFiles
from daq.log.rows import Entry, LogRow

_ROWS_PER_BATCH = 2000  # of each stream
_OWN_ROOM = 1000  # rows that a stream may hold beyond a full buffer
_RECENT_ROWS = 20_000  # shared among the streams
_LEAST_RECENT_ROWS = 100


class Phase(Enum):
    IDLE = auto()  # start: WRITING
    WRITING = auto()  # finish: IDLE; overdue: HUNG
    HUNG = auto()  # finish: IDLE


@dataclass(eq=False, slots=True)
class Stream:
    """One channel's readings, its zero-power steps, or the station's events."""

    name: str
    files: DayFiles
    appender: Appender
    seq: int  # the last one given out
    released: int
    acknowledged: int
    setup: bytes = b""  # the line of the record that covers the next reading
    unwritten: deque[LogRow] = field(default_factory=deque)
    unreleased: deque[Entry] = field(default_factory=deque)
    # The last rows, written or not. They outlast a disk that hangs and a file that is saved over.
    recent: deque[LogRow] = field(default_factory=deque)

    @property
    def position(self) -> Position:
        return Position(self.acknowledged, max(self.released, self.acknowledged))

    def held_after(self, seq: int, most: int) -> list[Entry]:
        """Return the next released entries that are still in memory."""
        oldest = self.recent[0].seq if self.recent else 0
        older = takewhile(lambda row: row.seq < oldest, self.unwritten) if seq + 1 < oldest else ()
        rows = list(islice((row for row in older if row.seq > seq), most))
        rows = rows or list(islice(self.recent, skip := max(seq + 1 - oldest, 0), skip + most))
        entries = (self.files.format.entry(row.header, row.line) for row in rows if row.seq <= self.released)
        return list(filter(None, entries))


@dataclass(slots=True)
class Batch:
    """What the disk is to write in one go, and afterwards how that went."""

    rows: dict[Stream, list[LogRow]] = field(default_factory=dict)
    positions: dict[Stream, Position] = field(default_factory=dict)
    documents: dict[Path, str] = field(default_factory=dict)
    spares: dict[Path, str] = field(default_factory=dict)  # documents to write only if they have gone
    written: dict[Stream, int] = field(default_factory=dict)  # how many of the rows
    faults: dict[Path, str | None] = field(default_factory=dict)  # None for what was tried and went well
    saved_over: dict[Stream, SavedOver] = field(default_factory=dict)


@dataclass
class WriterState:
    directory: Path
    buffer_rows: int
    release: Callable[[Stream, Entry], None]
    tell: Callable[[str, str, dict[str, int]], None]  # an event's kind, message and data
    streams: dict[str, Stream] = field(default_factory=dict)
    phase: Phase = Phase.IDLE
    faults: dict[Path, str] = field(default_factory=dict)
    held: int = 0  # rows in the buffer
    dropped: int = 0  # since the last recovery
    lost: int = 0  # in this run: dropped, or saved over and no longer in memory
    logged_bytes: int = 0
    write_failure: str | None = None  # in words, for as long as it lasts
    sync_failure: str | None = None
    _next: Batch = field(default_factory=Batch)
    _saved: dict[Stream, Position] = field(default_factory=dict)
    _documents: dict[Path, str] = field(default_factory=dict)

    @property
    def can_start(self) -> bool:
        due = self._next
        return self.phase is Phase.IDLE and bool(due.rows or due.positions or due.documents or due.spares)

    def failing(self, stream: Stream) -> bool:
        return self.phase is Phase.HUNG or (bool(self.faults) and stream.files.directory in self.faults)

    def add_stream(self, stream: Stream) -> None:
        self.streams[stream.name] = stream
        self.move_cursor(stream, stream.acknowledged)

    def share_memory(self) -> None:
        tables = sum(stream.files.format.is_table for stream in self.streams.values())
        for stream in self.streams.values():
            share = _RECENT_ROWS // tables if stream.files.format.is_table else 0
            least = _OWN_ROOM if stream.name == layout.EVENTS else _LEAST_RECENT_ROWS
            stream.recent = deque(stream.recent, max(share, least))

    def append(self, stream: Stream, entry: Entry) -> None:
        row = stream.files.format.row(entry, stream.setup)
        stream.seq = row.seq
        stream.recent.append(row)
        self.logged_bytes += len(row.line)
        stream.unreleased.append(entry)
        # A full buffer costs no row of a stream that can be written, nor the news that it is full.
        if self.held < self.buffer_rows or (
            len(stream.unwritten) < _OWN_ROOM and (stream.name == layout.EVENTS or not self.failing(stream))
        ):
            stream.unwritten.append(row)
            self.held += 1
        else:
            self.dropped += 1
            self.lost += 1
            if self.dropped == 1 and stream.name != layout.EVENTS:
                self.tell("log_dropping", "the log's buffer is full: rows are dropped", {})
        if self.failing(stream):
            self._release(stream)
        else:
            self._next.rows[stream] = []

    def store(self, path: Path, text: str) -> None:
        if self._documents.get(path) != text:
            self._documents[path] = self._next.documents[path] = text

    def move_cursor(self, stream: Stream, seq: int) -> None:
        stream.acknowledged = seq
        self._next.positions[stream] = stream.position

    def retry(self, inspect: bool = False) -> None:
        """Make all that is not on the disk due again. To inspect is to put back what was moved away."""
        for stream in self.streams.values():
            if stream.unwritten or (inspect and stream.recent):
                self._next.rows[stream] = []
            if self._saved.get(stream) != stream.position:
                self._next.positions[stream] = stream.position
        self._next.documents |= {path: self._documents[path] for path in self.faults.keys() & self._documents}
        if inspect:
            self._next.spares = self._documents

    def start(self) -> Batch:
        due, self._next, self.phase = self._next, Batch(), Phase.WRITING
        rows = {stream: list(islice(stream.unwritten, _ROWS_PER_BATCH)) for stream in due.rows}
        return Batch(rows, {s: s.position for s in due.positions}, due.documents, dict(due.spares))

    def overdue(self) -> None:
        self.phase = Phase.HUNG
        for stream in self.streams.values():
            self._release(stream)
        self._tell_failure(self.directory, "the disk does not answer")

    def finish(self, batch: Batch) -> None:
        self.faults = {path: cause for path, cause in (self.faults | batch.faults).items() if cause}
        self.phase = Phase.WRITING  # no batch starts until this one is accounted for
        for stream in batch.rows:
            for _ in range(batch.written.get(stream, 0)):
                stream.unwritten.popleft()
                self.held -= 1
            if stream in batch.saved_over:
                self._restore(stream, batch.saved_over[stream])
            if stream.unwritten and not self.failing(stream):
                self._next.rows[stream] = []
            self._release(stream)
        if not self.faults or self.directory / layout.CURSOR_FILE not in self.faults:
            self._saved |= batch.positions
        if self.faults:
            self._tell_failure(*next(iter(self.faults.items())))
        elif (self.write_failure or self.dropped) and self.held < _ROWS_PER_BATCH:
            dropped, self.dropped, self.write_failure = self.dropped, 0, None
            message = f"the log is being written again; {dropped} rows were dropped"
            self.tell("log_recovered", message, {"dropped_rows": dropped})
        self.phase = Phase.IDLE

    def note_sync(self, fault: tuple[Path, str] | None) -> None:
        if fault and not self.sync_failure:
            self.sync_failure = "{} cannot be synced to the disk ({}), so rows may be lost".format(*fault)
            self.tell("log_failed", self.sync_failure, {})
        elif self.sync_failure and not fault and not self.write_failure:
            self.sync_failure = None
            self.tell("log_recovered", "the log is being synced again", {"dropped_rows": 0})

    def _restore(self, stream: Stream, found: SavedOver) -> None:
        """Write again what the other program's copy lacks."""
        remembered = [row for row in stream.recent if row.seq in found.missing]
        rows = [row for row in remembered if row.day == layout.day_of(found.path)]
        stream.unwritten.extendleft(reversed(rows))
        lost = len(found.missing) - len(remembered)
        self.held += len(rows)
        self.lost += lost
        message = f"another program has changed {found.path}, so logging goes on in a new file"
        if rows:
            message += f"; {len(rows)} rows that it lacks are written there again"
        if lost:
            message += f"; {lost} rows ARE LOST, from seq {found.missing.start} on"
        self.tell("log_changed", message, {"restored_rows": len(rows), "lost_rows": lost})

    def _release(self, stream: Stream) -> None:
        waits_from = stream.unwritten[0].seq if stream.unwritten and not self.failing(stream) else None
        while stream.unreleased and (waits_from is None or stream.unreleased[0]["seq"] < waits_from):
            entry = stream.unreleased.popleft()
            stream.released = entry["seq"]
            if stream.name.endswith(layout.STEPS_SUFFIX):  # never published
                stream.acknowledged = stream.released
            else:
                self.release(stream, entry)

    def _tell_failure(self, path: Path, cause: str) -> None:
        outlook = f"Publishing goes on, and up to {self.buffer_rows} rows wait in memory"
        told, self.write_failure = (
            self.write_failure,
            f"THE LOG CANNOT BE WRITTEN to {path} ({cause}). {outlook}",
        )
        if not told:
            self.tell("log_failed", self.write_failure, {})
