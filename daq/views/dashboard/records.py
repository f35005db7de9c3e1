"""What the dashboard's history holds."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple


class Series(NamedTuple):
    """The readings of one channel. A rehearsal's are kept apart from the real ones."""

    station: str
    channel: str
    simulated: bool = False


class Entry(NamedTuple):
    time: float
    t90_c: float
    expanded_u_mk: float
    gap_s: float  # a longer time to the next one is a gap


class Point(NamedTuple):
    time: float
    t90_c: float | None  # None breaks the line
    expanded_u_mk: float = 0


class PastEvent(NamedTuple):
    time: float
    station: str
    seq: int
    kind: str
    source: str
    message: str
    placed: float  # its time, or that of its arrival where the station's clock is ahead
    simulated: bool = False

    def is_of(self, stations: Sequence[str]) -> bool:
        return not stations or self.station in stations


def own_event(
    time: float, station: str, kind: str, source: str, message: str, now: float, simulated: bool
) -> PastEvent:
    """Make an event of the dashboard's own. Its `seq` is negative, and tells it from others of its time."""
    seq = -1 - zlib.crc32(f"{kind} {source}".encode())
    return PastEvent(time, station, seq, kind, source, message, min(time, now), simulated)
