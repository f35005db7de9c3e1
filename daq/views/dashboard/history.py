"""What the dashboard remembers. The file has a thread of its own, so that no disk holds up a live value."""

import asyncio
import itertools
import logging
import math
import re
import sqlite3
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NoReturn, TypeVar

from daq.errors import BadInput
from daq.system.files import state_folder
from daq.views.dashboard.gaps import Gaps, Stream
from daq.views.dashboard.history_file import DiskTrouble, HistoryFile, InUse, Unusable
from daq.views.dashboard.records import Entry, PastEvent, Point, Series
from daq.views.subscriber.messages import EventMessage, ReadingMessage
from daq.views.subscriber.states import CLOCK_SKEW_S

logger = logging.getLogger("t90")

T = TypeVar("T")

RECENT_EVENTS = 40

_MEMORY_MB = 50
_SAVE_EVERY_S = 2.0
_PRUNE_EVERY_S = 60.0
_MAX_UNSAVED = 200_000


class History:
    """The past temperatures and events. Make one with `in_memory`, `in_file` or `in_usual_file`."""

    def __init__(self, file: HistoryFile, path: Path | None, problem: str | None = None) -> None:
        self.path, self.session = path, file.session
        self.recent_events = file.events(-math.inf, math.inf, RECENT_EVENTS)  # newest first
        self._file = file
        self._earlier_gaps_s = file.last_gaps_s()
        self._saved_marks = file.marks()
        self._gaps = Gaps(self._saved_marks)
        self._back_at: float | None = None  # when the first reading came
        self._thread = ThreadPoolExecutor(1)  # one, so that a query comes after the writes before it
        self._readings: dict[Series, list[Entry]] = {}
        self._events: list[PastEvent] = []
        self._unsaved = 0
        self._lost = 0
        self._problem = problem
        self._write_problem: str | None = None

    @classmethod
    def in_memory(cls, problem: str | None = None) -> "History":
        return cls(HistoryFile(None, _MEMORY_MB * 10**6), None, problem)

    @classmethod
    def in_file(cls, path: Path, max_mb: int) -> "History":
        try:
            return cls(HistoryFile(path, max_mb * 10**6), path)
        except DiskTrouble as error:  # exit status 2 would keep systemd from ever starting it again
            return cls.in_memory(
                f"{path} cannot be used ({error}), so the history ends when the dashboard does"
            )
        except (Unusable, sqlite3.Error) as error:
            raise BadInput(f"--history: {path} cannot be used ({error}); name another file") from None

    @classmethod
    def in_usual_file(cls, broker: str, max_mb: int) -> "History":
        """Open this broker's own file. A second dashboard on this computer takes the next one."""
        folder = state_folder()
        stem = "dashboard-" + re.sub(r"[^\w.-]", "-", broker)
        for number in itertools.count(1):
            path = folder / (f"{stem}.sqlite" if number == 1 else f"{stem}-{number}.sqlite")
            try:
                return cls(HistoryFile(path, max_mb * 10**6), path)
            except InUse:
                continue
            except (Unusable, sqlite3.Error) as error:
                problem = f"{path} cannot be used ({error}), so the history ends when the dashboard does"
                break
        return cls.in_memory(f"{problem}. Name another file with --history")

    @property
    def problem(self) -> str | None:
        lost = self._lost and f"{self._lost} readings and events could not be saved"
        return "; ".join(text for text in (self._problem, self._write_problem, lost) if text) or None

    def reading(self, station: str, channel: str, reading: ReadingMessage, gap_s: float, now: float) -> None:
        made, t90_c = reading.time.timestamp(), reading.temperature_c
        if t90_c is None or made > now + CLOCK_SKEW_S:
            return
        series = Series(station, channel, bool(reading.simulated))
        self._back_at = self._back_at or now
        if made < self._back_at:  # the broker hands these over before it says how often the channel is read
            gap_s = max(gap_s, self._earlier_gaps_s.get(series, 0))
        entry = Entry(made, t90_c, reading.expanded_u_mk or 0, math.ceil(gap_s))
        # Most readings come twice in a row: as `reading` and as `latest`.
        if self._readings.get(series, [None])[-1] != entry and self._has_room():
            self._readings.setdefault(series, []).append(entry)

    def event(self, station: str, event: EventMessage, now: float) -> None:
        made, source = event.time.timestamp(), event.channel or event.instrument or ""
        kind = "started_unclean" if event.kind == "started" and event.data.unclean else event.kind
        past = PastEvent(
            made, station, event.seq, kind, source, event.message, min(made, now), bool(event.simulated)
        )
        self.count((station, ""), event, now)
        self.add_event(past)

    def count(self, stream: Stream, entry: ReadingMessage | EventMessage, now: float) -> None:
        self._gaps.take(stream, entry, now)

    def tell_gaps(self, now: float, closing: bool = False) -> None:
        for event in self._gaps.events(now, closing):
            self.add_event(event)

    def add_event(self, past: PastEvent) -> None:
        if all(past[:3] != known[:3] for known in self.recent_events):
            self.recent_events.append(past)
            self.recent_events.sort(key=lambda known: (known.placed, known.seq), reverse=True)
            del self.recent_events[RECENT_EVENTS:]
            if self._has_room():
                self._events.append(past)

    def _has_room(self) -> bool:
        room = self._unsaved < _MAX_UNSAVED
        self._unsaved, self._lost = self._unsaved + room, self._lost + (not room)
        return room

    async def points(self, series: Series, start: float, end: float) -> list[Point]:
        unsaved = list(self._readings.get(series, ()))
        return await self._ask(lambda: self._file.points(series, start, end, unsaved))

    async def events(
        self, start: float, end: float, most: int, stations: Sequence[str] = ()
    ) -> list[PastEvent]:
        unsaved = [event for event in self._events if start <= event.placed <= end and event.is_of(stations)]
        saved = await self._ask(lambda: self._file.events(start, end, most, stations))
        once = {event[:3]: event for event in unsaved + saved}.values()
        return sorted(once, key=lambda event: (event.placed, event.seq), reverse=True)[:most]

    async def series(self) -> list[Series]:
        return sorted({*self._readings, *await self._ask(self._file.series)})

    async def keep(self) -> NoReturn:
        pruned = -math.inf
        while True:
            await asyncio.sleep(_SAVE_EVERY_S)
            if prune := time.monotonic() - pruned > _PRUNE_EVERY_S:
                pruned = time.monotonic()
            self.tell_gaps(time.time())
            await self.save(time.time(), prune)

    async def save(self, now: float, prune: bool = False) -> None:
        """Write what has come. What cannot be written now is tried again the next time."""
        readings, events, count = self._readings, self._events, self._unsaved
        self._readings, self._events = {}, []
        marks = dict(self._gaps.marks.items() - self._saved_marks.items())

        def write() -> None:
            if prune:
                self._file.prune(now)
            self._file.add(readings, events, now, marks)

        try:
            await asyncio.shield(self._ask(write))
        except sqlite3.Error as error:
            if not self._write_problem:
                logger.error("%s cannot be written: %s", self.path, error)
            self._write_problem = f"{self.path} cannot be written ({error})"
            self._events += events
            for series, entries in readings.items():
                self._readings[series] = entries + self._readings.get(series, [])
        else:
            self._write_problem, self._unsaved = None, self._unsaved - count
            self._saved_marks |= marks

    async def close(self) -> None:
        self.tell_gaps(time.time(), closing=True)
        await self.save(time.time())
        await self._ask(self._file.close)
        self._thread.shutdown()

    def _ask(self, question: Callable[[], T]) -> asyncio.Future[T]:
        return asyncio.wrap_future(self._thread.submit(question))
