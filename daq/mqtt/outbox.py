"""What to send next on one connection: each stream in order, from its cursor on.

A stream that keeps up is served from memory. One that is behind is read back from the log, at a
set pace on top of its live rate, so memory stays flat however long the broker was away.

Where a backlog lies on a disk that fails, the rows in memory exist nowhere else and cannot wait for it.
They go ahead in a lane of their own, which moves no cursor; so all follows again, in order, later.
"""

import asyncio
import logging
import time
from collections import deque
from dataclasses import dataclass, field

from daq.log.rows import Entry
from daq.log.writer import Log
from daq.log.writer_state import Stream

logger = logging.getLogger("t90")

WINDOW = 20  # messages sent and not yet in the cursor: the most that can repeat after a crash

_DOUBTED_S = 1.0
_IN_MEMORY = 4096  # entries, over all streams
_LEAST_PER_STREAM = 16
_PACE_STEP_S = 0.05
_REREAD_S = 2.0


@dataclass(eq=False, slots=True)
class Lane:
    """One stream's way to the broker."""

    stream: Stream
    queued_seq: int  # the last one put in `queue`
    queue: deque[Entry] = field(default_factory=deque)
    in_flight: dict[int, bool] = field(default_factory=dict)  # seq: is it acknowledged? In order sent.
    ahead: bool = False  # of a backlog that cannot be read
    unreadable: str | None = None  # why its backlog was, at the last try
    resting: bool = False  # until the next try


class Outbox:
    def __init__(self, log: Log, backlog_per_s: float) -> None:
        self._log = log
        self._backlog_per_s = backlog_per_s
        self._lanes: dict[Stream, Lane] = {}
        self._ahead: dict[Stream, Lane] = {}
        self._ready: asyncio.Queue[Lane] = asyncio.Queue()  # holds a lane while its queue has entries
        self._behind: dict[Lane, None] = {}  # an ordered set
        self._wake = asyncio.Event()
        self._window = asyncio.Semaphore(WINDOW)
        self._allowance = 0.0
        self._last_delivered: deque[tuple[float, Stream, int]] = deque(maxlen=WINDOW)
        self._take_in_streams()

    def _take_in_streams(self) -> None:
        for stream in self._log.streams.values():
            if stream not in self._lanes:
                self._lanes[stream] = lane = Lane(stream, stream.acknowledged)
                if stream.acknowledged < stream.released:
                    self._behind[lane] = None
                    self._wake.set()
        self._lane_room = max(_IN_MEMORY // len(self._lanes), _LEAST_PER_STREAM)

    @property
    def behind(self) -> bool:
        return bool(self._behind)

    @property
    def unreadable(self) -> str | None:
        """Why some backlog cannot be read."""
        return next((lane.unreadable for lane in self._behind if lane.unreadable), None)

    def offer(self, stream: Stream, entry: Entry) -> None:
        """Take an entry that the log has just released."""
        if stream not in self._lanes:
            self._take_in_streams()
        lane = self._ahead.get(stream) or self._lanes[stream]
        if entry["seq"] == lane.queued_seq + 1 and len(lane.queue) < self._lane_room:
            self._enqueue(lane, [entry])
        elif entry["seq"] > lane.queued_seq:
            self._allowance += 1
            self._behind[lane] = None
            self._wake.set()

    async def next(self) -> tuple[Lane, Entry]:
        """Wait for an entry, and for room in the window. The caller must publish it before its next await."""
        await self._window.acquire()
        lane = await self._ready.get()
        entry = lane.queue.popleft()
        if lane.queue:
            self._ready.put_nowait(lane)
        if lane in self._behind:
            self._wake.set()
        lane.in_flight[entry["seq"]] = False
        return lane, entry

    async def delivered(self, receipts: list[tuple[Lane, int]]) -> None:
        """Move the cursor past what was acknowledged, and then free its room in the window."""
        now, moved = time.monotonic(), {}
        for lane, seq in receipts:
            if lane.ahead:
                del lane.in_flight[seq]
                continue
            self._last_delivered.append((now, lane.stream, seq))
            lane.in_flight[seq] = True
            while lane.in_flight and lane.in_flight[oldest := next(iter(lane.in_flight))]:
                del lane.in_flight[oldest]
                idle = not lane.in_flight and not lane.queue  # then what was passed over counts too
                moved[lane.stream] = lane.queued_seq if idle else oldest
        if moved:
            await self._log.acknowledge(moved)
        for _ in receipts:
            self._window.release()

    def resend_last_acknowledged(self) -> None:
        """Move the cursor back, as a dying broker may acknowledge messages that it does not pass on."""
        for answered_at, stream, seq in self._last_delivered:
            if answered_at >= self._last_delivered[-1][0] - _DOUBTED_S:
                self._log.move_cursor(stream, min(stream.acknowledged, seq - 1))

    async def catch_up(self) -> None:
        """Refill the lanes that are behind, each in its turn."""
        paced_at = time.monotonic()
        while True:
            hungry = (lane for lane in self._behind if len(lane.queue) <= self._lane_room // 2)
            if (lane := next((lane for lane in hungry if not lane.resting), None)) is None:
                self._wake.clear()
                await self._wake.wait()
                continue
            now = time.monotonic()
            earned = min(now - paced_at, 2 * _PACE_STEP_S) * self._backlog_per_s
            self._allowance, paced_at = min(self._allowance + earned, _IN_MEMORY), now
            if self._allowance < 1:
                await asyncio.sleep(_PACE_STEP_S)
                continue
            await self._refill(lane, min(int(self._allowance), self._lane_room // 2))

    async def _refill(self, lane: Lane, most: int) -> None:
        stream, since, released = lane.stream, lane.queued_seq, lane.stream.released
        if lane.ahead:
            entries = stream.held_after(since, most)
        else:
            try:
                entries = await self._log.after(stream, since, most) if since < released else []
            except OSError as error:
                self._rest(lane, error)
                return
            self._resume(lane)
            if (next_seq := entries[0]["seq"] if entries else released + 1) > since + 1:
                message = "%s: seq %d to %d are no longer in the log and cannot be sent"
                logger.warning(message, stream.name, since + 1, next_seq - 1)
        # What a rehearsal left unsent is no backlog of a real run.
        wanted = [entry for entry in entries if self._log.simulated or not entry.get("simulated")]
        if wanted := [entry for entry in wanted if entry["seq"] > lane.queued_seq]:
            self._allowance -= len(wanted)
            self._enqueue(lane, wanted)
        lane.queued_seq = max(lane.queued_seq, entries[-1]["seq"] if entries else released)
        del self._behind[lane]
        if lane.queued_seq < stream.released:
            self._behind[lane] = None  # to the back of the line
        elif not (lane.ahead or lane.queue or lane.in_flight):
            self._log.move_cursor(stream, lane.queued_seq)

    def _rest(self, lane: Lane, error: OSError) -> None:
        """Try a backlog that cannot be read again later, while the other lanes go on."""

        def wake() -> None:
            lane.resting = False
            self._wake.set()

        stream, told = lane.stream, lane.unreadable
        lane.unreadable, lane.resting = f"{stream.name}: publishing waits for its backlog ({error})", True
        if not told and not isinstance(error, TimeoutError):
            logger.error("%s; make that file readable, or move it away", lane.unreadable)
        if self._log.state.failing(stream) and stream not in self._ahead:
            written = stream.unwritten[0].seq - 1 if stream.unwritten else stream.released
            self._ahead[stream] = ahead = Lane(stream, max(written, lane.queued_seq), ahead=True)
            self._behind[ahead] = None
        asyncio.get_running_loop().call_later(_REREAD_S, wake)

    def _resume(self, lane: Lane) -> None:
        lane.unreadable = None
        if ahead := self._ahead.pop(lane.stream, None):
            self._behind.pop(ahead, None)

    def _enqueue(self, lane: Lane, entries: list[Entry]) -> None:
        if not lane.queue:
            self._ready.put_nowait(lane)
        lane.queue.extend(entries)
        lane.queued_seq = entries[-1]["seq"]
