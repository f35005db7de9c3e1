"""The record of a channel's set-up: what was on the bench, from each `seq` on.

Each line of the file is one `Setup`. A line replaces those above it that start at its `seq` or later.
"""

import json
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from math import inf
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from daq.log import layout
from daq.log.rows import to_json
from daq.reading import posix_time, time_text

# These are on record, but no point depends on them.
_INCIDENTAL = ("monitors.alarms.", "instrument.not_read_back")
_IDENTITY = "instrument.identity"  # absent until the readout has answered
_FOR_EVER = posix_time("9999-01-01T00:00Z")
_OF_META = ("simulated", "thermometer", "monitors", "instrument")


class Setup(NamedTuple):
    """What was on a channel's bench. The keys of `values` are described in docs/reference/formats.md."""

    seq: int  # of the first row that it covers
    time: float  # when the station took it up
    values: Mapping[str, Any]
    in_doubt_until: float = -inf  # rows before this time may have had another set-up

    def section(self, key: str) -> dict[str, Any]:
        """Return one table of the record; empty where that is missing or damaged."""
        value = self.values.get(key)
        return value if isinstance(value, dict) else {}

    @property
    def is_out(self) -> bool:
        """Whether the thermometer was in no cell and no bath."""
        return bool(self.section("monitors").get("out"))

    def differences(self, values: Mapping[str, Any]) -> list[str]:
        """List the keys, such as `resistor.r_ohm`, in which `values` differ. Only their tables count."""
        ours, theirs = dict(flat_keys({key: self.values.get(key) for key in values})), dict(flat_keys(values))
        return [
            key
            for key in ours | theirs
            if ours.get(key) != theirs.get(key)
            and not key.startswith(_INCIDENTAL)
            and (key != _IDENTITY or (key in ours and key in theirs))
        ]

    def continued_by(self, later: "Setup") -> "Setup | None":
        """Return the two as one, or None where something that a point depends on has changed."""
        if self.in_doubt_until != later.in_doubt_until or self.differences(later.values):
            return None
        instrument = self.section("instrument") | later.section("instrument")
        return self._replace(values={**later.values, "instrument": instrument})

    def line(self) -> bytes:
        first = {"seq": self.seq, "time": time_text(self.time)}
        if self.in_doubt_until > -inf:
            first["in_doubt_until"] = time_text(min(self.in_doubt_until, _FOR_EVER))
        return to_json({**first, **self.values}).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Setup | None":
        """Read a line of the record. Return None for a damaged one."""
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            values = json.loads(line)
            seq, time, doubt = values.pop("seq"), values.pop("time"), values.pop("in_doubt_until", None)
            if isinstance(seq, int):
                return cls(seq, posix_time(time), values, posix_time(doubt) if doubt else -inf)
        return None


def read_setups(folder: Path) -> list[Setup]:
    """List a channel's set-ups in order, each unlike the one before. Together they cover every row."""
    recorded = _recorded(folder)
    if not recorded:
        return [of_meta(folder)]
    if recorded[0].seq > 1:  # the record of the earlier rows is lost, and meta.json is of a later time
        recorded.insert(0, Setup(0, 0.0, _meta_values(folder), inf))
    setups = [recorded[0]._replace(seq=0)]
    for setup in recorded[1:]:
        if both := setups[-1].continued_by(setup):
            setups[-1] = both
        else:
            setups.append(setup)
    return setups


def at_seq(setups: Sequence[Setup], seq: int) -> Setup:
    """Return the set-up of the row with this `seq`."""
    return setups[max(bisect_right(setups, seq, key=attrgetter("seq")) - 1, 0)]


def between(setups: Sequence[Setup], start: float, end: float) -> list[Setup]:
    """List the set-up that was in force at `start`, and those taken up from then until `end`."""
    first = max((index for index, each in enumerate(setups) if each.time <= start), default=0)
    return [setups[first], *(each for each in setups[first + 1 :] if each.time < end)]


def of_meta(folder: Path) -> Setup:
    """Return the set-up of a log of format 1 or 2. Its meta.json holds since the last start or reload."""
    return Setup(0, 0.0, _meta_values(folder), _last_start(folder.parent))


def _meta_values(folder: Path) -> dict[str, Any]:
    return {key: value for key, value in (layout.meta(folder) or {}).items() if key in _OF_META}


def _recorded(folder: Path) -> list[Setup]:
    waiting = _lines(folder / layout.WAITING_FILE)  # first, as its lines may be moving to the other file
    lines = _lines(folder / layout.SETUPS_FILE) + waiting
    setups: list[Setup] = []
    for line in filter(bytes.strip, lines):
        if setup := Setup.from_line(line):
            while setups and setups[-1].seq >= setup.seq:
                setups.pop()
            setups.append(setup)
        elif setups and line.endswith(b"\n"):  # a torn line covers no row, but this one was damaged later
            setups[-1] = setups[-1]._replace(in_doubt_until=inf)
    return setups


def _lines(path: Path) -> list[bytes]:
    try:
        return path.read_bytes().splitlines(keepends=True)
    except (FileNotFoundError, NotADirectoryError):
        return []


def _last_start(directory: Path) -> float:
    """Return when the last start or reload was. If its event is pruned, it lies before all the rest."""
    earliest = inf
    with suppress(OSError):
        for path in reversed(layout.day_files(directory / layout.EVENTS, ".jsonl")):
            events = [(posix_time(event["time"]), event.get("kind")) for event in layout.events_in(path)]
            if starts := [time for time, kind in events if kind in ("started", "reloaded")]:
                return max(starts)
            earliest = min([earliest, *(time for time, _ in events)])
    return earliest


def flat_keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of nested tables, under a key such as `cell.depth_m`."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flat_keys(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
