"""Finding the readings and events that did not arrive, by their `seq`. No I/O."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from daq.log.layout import EVENTS
from daq.views.dashboard.records import PastEvent, own_event
from daq.views.subscriber.messages import EventMessage, ReadingMessage

MAX_STREAMS = 5000

_MAX_OPEN = 20  # gaps of one stream that may yet be filled
_MAX_STARTS = 200  # of all stations, whose skipped numbers are remembered
_GRACE_S = 5  # for the `started` event that explains a gap, which can arrive after the first readings

Stream = tuple[str, str]  # a station, and its channel or "" for its events


class Mark(NamedTuple):
    """An entry's place in its stream."""

    seq: int
    time: float


class _Gap(NamedTuple):
    """The numbers between two entries that arrived one after the other."""

    stream: Stream
    before: Mark
    after: Mark
    simulated: bool
    filled: bool = False


class Gaps:
    """The gaps in each stream's `seq`, followed through repeats, late backlog and numbers used again."""

    def __init__(self, marks: Mapping[Stream, Mark]) -> None:
        self.marks = dict(marks)  # the furthest that each stream has got
        self._open: dict[Stream, dict[int, _Gap]] = {}  # by the number that each awaits next
        self._untold: deque[tuple[float, _Gap]] = deque(maxlen=MAX_STREAMS)  # with when each was seen
        self._starts: deque[tuple[str, EventMessage]] = deque(maxlen=_MAX_STARTS)

    def take(self, stream: Stream, entry: ReadingMessage | EventMessage, now: float) -> None:
        if entry.seq is None or (stream not in self.marks and len(self.marks) >= MAX_STREAMS):
            return
        if isinstance(entry, EventMessage) and entry.data.skipped_seqs:
            self._starts.append((stream[0], entry))
        new = Mark(entry.seq, entry.time.timestamp())
        mark, awaited = self.marks.setdefault(stream, new), self._open.setdefault(stream, {})
        if new.seq > mark.seq:
            self.marks[stream] = new
            if new.seq > mark.seq + 1:
                if len(awaited) >= _MAX_OPEN:
                    del awaited[min(awaited)]
                awaited[mark.seq + 1] = _Gap(stream, mark, new, bool(entry.simulated))
                self._untold.append((now, awaited[mark.seq + 1]))
        elif new.time > mark.time:  # the station has lost its count
            self.marks[stream] = new
            awaited.clear()
        elif gap := awaited.pop(new.seq, None):
            if new.seq + 1 < gap.after.seq:
                awaited[new.seq + 1] = gap
            else:
                self._untold.append((now, gap._replace(filled=True)))

    def events(self, now: float, closing: bool = False) -> Iterator[PastEvent]:
        """Give an event for each gap that has opened or been filled, once its cause can be known."""
        while self._untold and (closing or abs(now - self._untold[0][0]) >= _GRACE_S):
            _, gap = self._untold.popleft()
            station, channel = gap.stream
            kind, text = self._describe(gap)
            yield own_event(gap.after.time, station, kind, channel, text, now, gap.simulated)

    def _describe(self, gap: _Gap) -> tuple[str, str]:
        first, last = gap.before.seq + 1, gap.after.seq - 1
        numbers = f"seq {first} to {last}" if last > first else f"seq {first}"
        entries = "readings" if gap.stream[1] else "events"
        if gap.filled:
            return "gap_filled", f"the gap in the {entries} is filled: {numbers} came late"
        if last - first < self._skipped(gap):
            return "seq_skipped", f"the station left out {numbers} of the {entries} after a power cut"
        return "gap", f"a gap in the {entries}: {numbers} did not arrive; see the station's log"

    def _skipped(self, gap: _Gap) -> int:
        """Count the numbers that the station has said it left out, at starts within a gap."""
        station, channel = gap.stream
        skipped = {
            start.seq: start.data.skipped_seqs.get(channel or EVENTS, 0)
            for name, start in self._starts
            if name == station and gap.before.time < start.time.timestamp() <= gap.after.time
        }
        return sum(skipped.values())
