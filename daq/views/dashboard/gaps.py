"""Finding the readings and events that did not arrive, by their `seq`. No I/O."""

from collections.abc import Mapping
from typing import NamedTuple

MAX_STREAMS = 5000

_MAX_OPEN = 20  # gaps of one stream that may yet be filled

Stream = tuple[str, str]  # a station, and its channel or "" for its events


class Mark(NamedTuple):
    """The furthest that a stream has got."""

    seq: int
    time: float


class Gap(NamedTuple):
    """Numbers that were skipped, or that have all come after all."""

    first: int
    last: int
    filled: bool = False


class Gaps:
    """Follows each stream's `seq`, through repeats, late backlog and numbers that are used again."""

    def __init__(self, marks: Mapping[Stream, Mark]) -> None:
        self.marks = dict(marks)
        self._open: dict[Stream, dict[int, Gap]] = {}  # by the number that each awaits next

    def take(self, stream: Stream, seq: int, time: float) -> Gap | None:
        """Return the gap that this entry opens or closes, if any."""
        if not (mark := self.marks.get(stream)):
            if len(self.marks) < MAX_STREAMS:
                self.marks[stream] = Mark(seq, time)
            return None
        awaited = self._open.setdefault(stream, {})
        if seq > mark.seq:
            self.marks[stream] = Mark(seq, time)
            if seq == mark.seq + 1:
                return None
            if len(awaited) >= _MAX_OPEN:
                del awaited[min(awaited)]
            return awaited.setdefault(mark.seq + 1, Gap(mark.seq + 1, seq - 1))
        if time > mark.time:  # the station has lost its count
            self.marks[stream] = Mark(seq, time)
            awaited.clear()
        elif gap := awaited.pop(seq, None):
            if seq == gap.last:
                return gap._replace(filled=True)
            awaited[seq + 1] = gap
        return None
