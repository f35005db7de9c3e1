"""The dashboard's SQLite file: 30 days of temperatures and events, in a bounded size. Every call blocks.

Time is cut into slots of several lengths, and each slot keeps its lowest and its highest reading. So spikes
are kept, every point is a real reading, and neither the order of readings nor repeats matter.
"""

import contextlib
import errno
import math
import secrets
import socket
import sqlite3
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, starmap
from pathlib import Path

from daq.errors import BadInput
from daq.views.dashboard.gaps import Mark, Stream
from daq.views.dashboard.records import Entry, PastEvent, Point, Series

DAY_S = 86400
KEPT_DAYS = 30
MAX_EVENTS = 100_000
MAX_SERIES = 5000
MAX_SLOTS = 300  # in one plot

# A slot's length, and for how long slots of that length are kept.
_KEPT_S = {1: 3600, 10: DAY_S, 60: math.inf, 600: math.inf, 3600: math.inf}
_LEAST_SQLITE = (3, 32)  # for iif()
_APPLICATION_ID, _FORMAT = 0x74393068, 1  # "t90h"
# Slots are in order of time and not of series, so that a write touches few pages, whatever the channels.
_SCHEMA = """
CREATE TABLE series (
    id INTEGER PRIMARY KEY AUTOINCREMENT, station TEXT, channel TEXT, simulated INTEGER,
    first REAL, last REAL, UNIQUE (station, channel, simulated));
CREATE TABLE slots (
    length_s INTEGER, number INTEGER, series INTEGER,
    low_time REAL, low_c REAL, high_time REAL, high_c REAL, expanded_u_mk REAL, gap_s REAL,
    PRIMARY KEY (length_s, number, series)) WITHOUT ROWID;
CREATE TABLE events (
    time REAL, station TEXT, seq INTEGER, kind TEXT, source TEXT, message TEXT,
    placed REAL, simulated INTEGER,
    PRIMARY KEY (time, station, seq));
CREATE INDEX events_by_place ON events (placed, seq);
CREATE TABLE days (number INTEGER PRIMARY KEY);
CREATE TABLE session (token TEXT);
"""
# An older file lacks this table, and an older release ignores it.
_MARKS = """
CREATE TABLE IF NOT EXISTS marks (
    station TEXT, channel TEXT, seq INTEGER, time REAL, PRIMARY KEY (station, channel));"""
_ADD_SERIES = """
INSERT INTO series VALUES (NULL, ?, ?, ?, ?, ?) ON CONFLICT (station, channel, simulated) DO UPDATE
SET first = min(first, excluded.first), last = max(last, excluded.last)"""
_ADD_SLOT = """
INSERT INTO slots VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (length_s, number, series) DO UPDATE SET
    low_time = iif(excluded.low_c < low_c, excluded.low_time, low_time), low_c = min(low_c, excluded.low_c),
    high_time = iif(excluded.high_c > high_c, excluded.high_time, high_time),
    high_c = max(high_c, excluded.high_c),
    expanded_u_mk = max(expanded_u_mk, excluded.expanded_u_mk), gap_s = max(gap_s, excluded.gap_s)"""
_SLOTS_BETWEEN = """
WITH RECURSIVE wanted(n) AS (SELECT :first UNION ALL SELECT n + 1 FROM wanted WHERE n < :last)
SELECT low_time, low_c, high_time, high_c, expanded_u_mk, gap_s
FROM wanted CROSS JOIN slots WHERE length_s = :length_s AND number = n AND series = :series"""
_LAST_GAPS = """
SELECT station, channel, simulated, gap_s FROM series CROSS JOIN slots
WHERE length_s = 60 AND number = CAST(last / 60 AS INTEGER) AND slots.series = id"""
_FIND_SERIES = "SELECT id, first, last FROM series WHERE (station, channel, simulated) = (?, ?, ?)"


class Unusable(Exception):
    pass


class InUse(Unusable):
    pass


class DiskTrouble(Unusable):
    """The disk is full or failing, which is no mistake of the user's."""


class HistoryFile:
    def __init__(self, path: Path | None, max_bytes: int) -> None:
        """Open the file, or without a path a history in memory. Raises `Unusable`."""
        if sqlite3.sqlite_version_info < _LEAST_SQLITE:
            raise BadInput(
                f"the dashboard's history needs SQLite 3.32 or later, and this Python has "
                f"{sqlite3.sqlite_version}; install t90 with a newer Python"
            )
        self._max_bytes = max_bytes
        try:
            with contextlib.ExitStack() as undo:
                if path:
                    path.parent.mkdir(parents=True, exist_ok=True)
                self._db = sqlite3.connect(path or ":memory:", timeout=0, check_same_thread=False)
                undo.callback(self._db.close)
                token = self._prepare()
                undo.pop_all()
        except OSError as error:
            of_disk = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO)
            raise (DiskTrouble if of_disk else Unusable)(error.strerror) from None
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InUse("another program is using it") from None
            of_disk = error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
            raise (DiskTrouble if of_disk else Unusable)(str(error)) from None
        # The name under which the broker holds our messages. A copy of the file gets another.
        place = f"{socket.gethostname()} {path and path.resolve()} {token}"
        self.session = "t90.dash." + uuid.uuid5(uuid.NAMESPACE_URL, ascii(place)).hex[:14]

    def _prepare(self) -> str:
        db = self._db
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        marks = (self._pragma("application_id"), self._pragma("user_version"))
        new = not db.execute("SELECT 1 FROM sqlite_master").fetchone()
        if not new and marks != (_APPLICATION_ID, _FORMAT):
            raise Unusable("it is not a history that this release of t90 knows")
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 5000000;"
        )
        with db:
            db.executescript(f"BEGIN EXCLUSIVE; {_SCHEMA if new else ''} {_MARKS}")
            db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            db.execute(f"PRAGMA user_version = {_FORMAT}")
            if new:
                db.execute("INSERT INTO session VALUES (?)", [secrets.token_hex()])
        return str(db.execute("SELECT token FROM session").fetchone()[0])

    def _pragma(self, name: str) -> int:
        return int(self._db.execute(f"PRAGMA {name}").fetchone()[0])

    def close(self) -> None:
        self._db.close()

    def add(
        self,
        readings: Mapping[Series, Sequence[Entry]],
        events: Iterable[PastEvent],
        now: float,
        marks: Mapping[Stream, Mark] | None = None,
    ) -> None:
        events, rows = list(events), []
        with self._db as db:
            for series, entries in readings.items():
                db.execute(_ADD_SERIES, (*series, min(entries).time, max(entries).time))
                series_id = db.execute(_FIND_SERIES, series).fetchone()[0]
                for length_s, kept_s in _KEPT_S.items():
                    for number, (low, high) in _extremes(entries, length_s).items():
                        if now - (number + 1) * length_s < kept_s:
                            rows.append((length_s, number, series_id, *low[:2], *high))
            db.executemany(_ADD_SLOT, rows)
            db.executemany("INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?)", events)
            places = [(*stream, *mark) for stream, mark in (marks or {}).items()]
            db.executemany("INSERT OR REPLACE INTO marks VALUES (?, ?, ?, ?)", places)
            times = [row[3] for row in rows] + [event.placed for event in events]
            db.executemany("INSERT OR IGNORE INTO days VALUES (?)", {(time // DAY_S,) for time in times})
        while self._used_bytes() > self._max_bytes and self._thin_out():
            pass

    def _used_bytes(self) -> int:
        return (self._pragma("page_count") - self._pragma("freelist_count")) * self._pragma("page_size")

    def _thin_out(self) -> bool:
        """Drop the oldest of whatever takes the most room, so that detail goes before the overview does."""
        with self._db as db:
            counts = db.execute("SELECT count(*), length_s FROM slots GROUP BY length_s").fetchall()
            count, length_s = max(counts, default=(0, 0))
            events = db.execute("SELECT count(*) FROM events").fetchone()[0]
            if 4 * events > count:  # an event takes about the room of four slots
                self._keep_events(events * 9 // 10)
            else:
                db.execute(
                    "DELETE FROM slots WHERE length_s = :length_s AND number <= (SELECT number FROM slots "
                    "WHERE length_s = :length_s ORDER BY number LIMIT 1 OFFSET :tenth)",
                    {"length_s": length_s, "tenth": count // 10},
                )
        return bool(count or events)

    def _keep_events(self, count: int) -> None:
        self._db.execute(
            "DELETE FROM events WHERE rowid IN "
            "(SELECT rowid FROM events ORDER BY placed DESC LIMIT -1 OFFSET ?)",
            [count],
        )

    def prune(self, now: float) -> None:
        """Drop what is old. Only days with data count, so a clock that is a year wrong erases nothing."""
        with self._db as db:
            oldest = db.execute(
                "SELECT number FROM days WHERE number <= ? ORDER BY number DESC LIMIT 1 OFFSET ?",
                (now // DAY_S, KEPT_DAYS),
            ).fetchone()
            start = oldest[0] * DAY_S if oldest else -1e18
            for length_s, kept_s in _KEPT_S.items():
                number = max(start, now - kept_s) // length_s
                db.execute("DELETE FROM slots WHERE length_s = ? AND number < ?", (length_s, number))
            db.execute("DELETE FROM days WHERE number < ?", [start // DAY_S])
            db.execute("DELETE FROM events WHERE placed < ?", [start])
            db.execute("DELETE FROM marks WHERE time < ?", [start])
            db.execute("UPDATE series SET first = ?1 WHERE first < ?1", [start])
            db.execute(
                "DELETE FROM series WHERE last < ? OR id IN "
                "(SELECT id FROM series ORDER BY last DESC LIMIT -1 OFFSET ?)",
                (start, MAX_SERIES),
            )
            self._keep_events(MAX_EVENTS)

    def series(self) -> list[Series]:
        rows = self._db.execute("SELECT station, channel, simulated FROM series")
        return [Series(station, channel, bool(simulated)) for station, channel, simulated in rows]

    def marks(self) -> dict[Stream, Mark]:
        rows = self._db.execute("SELECT station, channel, seq, time FROM marks")
        return {(station, channel): Mark(seq, time) for station, channel, seq, time in rows}

    def last_gaps_s(self) -> dict[Series, float]:
        """Return what counted as a gap when each series was last heard."""
        rows = self._db.execute(_LAST_GAPS)
        return {Series(station, name, bool(simulated)): gap_s for station, name, simulated, gap_s in rows}

    def events(self, start: float, end: float, most: int, stations: Sequence[str] = ()) -> list[PastEvent]:
        """List a period's events, newest first. With no `stations`, they are those of all."""
        query = "SELECT * FROM events WHERE placed BETWEEN ? AND ? ORDER BY placed DESC, seq DESC"
        with contextlib.closing(self._db.execute(query, (start, end))) as rows:
            return list(islice((e for e in starmap(PastEvent, rows) if e.is_of(stations)), most))

    def points(self, series: Series, start: float, end: float, unsaved: Sequence[Entry] = ()) -> list[Point]:
        """Return the trace over a period, broken where there was no temperature."""
        series_id, *times = self._db.execute(_FIND_SERIES, series).fetchone() or [None]
        times += [entry.time for entry in unsaved]
        start, end = max(start, min(times, default=math.inf)), min(end, max(times, default=-math.inf))
        if start > end:
            return []
        width_s = max(1, (end - start) / (MAX_SLOTS - 1))
        finest_s = max(length_s for length_s in _KEPT_S if length_s <= width_s)
        width_s = math.ceil(width_s / finest_s) * finest_s
        found: list[Entry] = []
        until = math.nextafter(end, math.inf)
        # Longer slots fill in the earlier part, for which the shorter ones are no longer kept.
        for length_s in (length_s for length_s in _KEPT_S if length_s >= finest_s):
            found += [e for e in self._entries(series_id, length_s, start, until) if start <= e.time < until]
            until = min(found).time if found else until
        found += [entry for entry in unsaved if start <= entry.time <= end]
        points: list[Point] = []
        last = None
        for entry in sorted({entry for pair in _extremes(found, width_s).values() for entry in pair}):
            if last and entry.time - last.time > max(last.gap_s, entry.gap_s) + 2 * (width_s - finest_s + 1):
                points.append(Point(last.time, None))
            points.append(Point(*entry[:3]))
            last = entry
        return points

    def _entries(self, series: int | None, length_s: int, start: float, end: float) -> Iterator[Entry]:
        # Only days with data are looked through, since a wrong clock can leave years between them.
        days = "SELECT number FROM days WHERE number BETWEEN ? AND ?"
        for (day,) in self._db.execute(days, (start // DAY_S, end // DAY_S)).fetchall():
            first, last = max(start, day * DAY_S) // length_s, min(end, (day + 1) * DAY_S - 1) // length_s
            keys = {"series": series, "length_s": length_s, "first": int(first), "last": int(last)}
            for low_time, low_c, high_time, high_c, u_mk, gap_s in self._db.execute(_SLOTS_BETWEEN, keys):
                gap_s += 2 * (length_s - 1)  # the extremes of neighbouring slots can be that far apart
                yield Entry(low_time, low_c, u_mk, gap_s)
                yield Entry(high_time, high_c, u_mk, gap_s)


def _extremes(entries: Iterable[Entry], length_s: float) -> dict[int, tuple[Entry, Entry]]:
    """Find the lowest and the highest in each slot, both with the slot's largest uncertainty and gap."""
    slots: dict[int, list[Entry]] = {}
    for entry in entries:
        slots.setdefault(int(entry.time // length_s), []).append(entry)
    extremes = {}
    for number, inside in slots.items():
        times, values, uncertainties, gaps = zip(*inside, strict=True)
        low, high, largest = min(values), max(values), (max(uncertainties), max(gaps))
        extremes[number] = (
            Entry(times[values.index(low)], low, *largest),
            Entry(times[values.index(high)], high, *largest),
        )
    return extremes
