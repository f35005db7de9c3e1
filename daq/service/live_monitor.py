"""A channel's monitor inside the daemon. It starts from the log, so a restart forgets nothing.

It judges on a steady time: the clock's, less every step since the monitor was made.
What it says goes out on the clock's time again.
"""

import contextlib
import heapq
import logging
import re
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from daq.log import layout
from daq.log.day_files import DayFiles
from daq.log.setups import Setup, at_seq, read_setups
from daq.log.writer import Log
from daq.monitors import Monitor
from daq.reading import Event, Reading, time_text
from daq.station.setup import ChannelSetup
from daq.system.clock import give_way
from daq.system.loop import in_thread

logger = logging.getLogger("t90")

_MOST_WAITING = 50_000
_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]{15}Z")
_REBUILDING = {"state": "waiting", "summary": "reading the log", "alarms": []}
_OUT = {"state": "waiting", "summary": "the thermometer is out", "alarms": []}
_FAILED = {"state": "failed", "summary": "the monitor has failed", "alarms": ["monitor_failed"]}


class LiveMonitor:
    def __init__(self, setup: ChannelSetup, log: Log, simulated: bool) -> None:
        self._name = setup.name
        self._log = log
        self._simulated = simulated
        self._out = setup.settings.out
        self._stated = setup.record(simulated)
        self._setups: dict[str | None, Setup] = {}  # of each source's last reading
        self._monitor = Monitor(setup.name, setup.settings, setup.thermometer, setup.settings.interval_s)
        self.sources = self._monitor.sources
        self._logged_up_to = {name: log.streams[name].seq for name in self.sources}
        # Live readings wait here until the monitor has been through the log.
        self._waiting: deque[tuple[Reading, Setup]] | None = deque(maxlen=_MOST_WAITING)
        self._abandoned = threading.Event()
        self._failed = False
        self._made = time.time()
        self._offset_s = 0.0
        self._earlier_offsets_s: dict[str | None, float] = {}  # of the sources not heard since a step
        self.alarms: dict[str, str] = {}  # those last told as active, each with its message

    def clock_stepped(self, step_s: float) -> None:
        self._earlier_offsets_s = dict.fromkeys(self.sources, self._offset_s) | self._earlier_offsets_s
        self._offset_s += step_s
        self._monitor.clock_offset_s = self._offset_s

    def feed(self, reading: Reading, setup: Setup) -> None:
        self._judge(self._steadied(reading) if self._offset_s or self._earlier_offsets_s else reading, setup)

    def _steadied(self, reading: Reading) -> Reading:
        """Put a reading on the steady time. The first after a step may have been stamped before it."""
        stamp, now = reading.time or 0.0, time.time() - self._offset_s
        offsets_s = (self._offset_s, self._earlier_offsets_s.pop(reading.channel, self._offset_s))
        return reading._replace(time=min((stamp - each for each in offsets_s), key=lambda t: abs(t - now)))

    def _judge(self, reading: Reading, setup: Setup) -> None:
        if self._waiting is not None:
            self._waiting.append((reading, setup))
        elif not self._failed:
            with self._contained():
                self._tell(self._feed(reading, setup))

    def _feed(self, reading: Reading, setup: Setup) -> list[Event]:
        """Judge a reading. A change in the set-up of the channel, or of its reference, ends the period."""
        before, events = self._setups.setdefault(reading.channel, setup), []
        if before.seq != setup.seq:
            both = before.continued_by(setup)
            if both is None:
                events = self._monitor.change_setup()
            self._setups[reading.channel] = (both or setup)._replace(seq=setup.seq)
        return events if self._out or setup.is_out else events + self._monitor.feed(reading)

    def tick(self, now: float) -> None:
        if self._waiting is None and not (self._failed or self._out):
            with self._contained():
                self._tell(self._monitor.tick(now - self._offset_s))

    def state(self) -> dict[str, Any]:
        if self._out:
            return _OUT
        if self._waiting is None and not self._failed:
            with self._contained():
                state: dict[str, Any] = _shifted(self._monitor.state(), self._offset_s)
                return state
        return _FAILED if self._failed else _REBUILDING

    def abandon(self) -> None:
        self._abandoned.set()

    async def rebuild(self) -> None:
        streams = [self._log.streams[name] for name in self.sources]
        if any(s.unwritten and s.unwritten[0].seq <= self._logged_up_to[s.name] for s in streams):
            await self._log.flush()
        with self._contained():
            told, raised = await in_thread(self._replay)
            if not self._abandoned.is_set():
                self._reconcile(told, raised)
        waiting, self._waiting = self._waiting or (), None
        for reading, setup in () if self._abandoned.is_set() else waiting:
            self._judge(reading, setup)

    @contextlib.contextmanager
    def _contained(self) -> Iterator[None]:
        """Keep a monitor's fault from costing a reading. A restart would only meet it again in the log."""
        try:
            yield
        except Exception as error:
            self._failed = True
            logger.exception("the monitor of %s failed; please report this", self._name)
            message = f"its monitor failed with {error!r}: readings go on, but no alarm will come"
            self.alarms = {"monitor_failed": message}
            self._log.event(Event(time.time(), "monitor_failed", message, self._name), logging.ERROR)

    def _reconcile(self, told: list[str], raised: dict[str, Event]) -> None:
        """Tell how the alarms differ from those last told, since the log was judged by today's limits."""
        now, active = time.time() - self._offset_s, self._monitor.state()["alarms"]
        self.alarms = {alarm: raised[alarm].message for alarm in active}
        self._tell(raised[alarm]._replace(time=now) for alarm in active if alarm not in told)
        for alarm in told:
            if alarm not in active:
                message = f"the {alarm} alarm no longer holds"
                self._tell([Event(now, "alarm_cleared", message, self._name, data={"alarm": alarm})])

    def _replay(self) -> tuple[list[str], dict[str, Event]]:
        """Go through the log. Return the alarms last told as active, and the last start of each."""
        raised = {}
        since = time_text(max(self._made - self._monitor.history_s, 0))
        pasts = (self._past(name, since) for name in self.sources)
        for reading, setup in heapq.merge(*pasts, key=lambda each: each[0].time or 0):
            if self._abandoned.is_set():
                break
            for event in self._feed(reading, setup):
                if event.kind == "alarm":
                    raised[event.data["alarm"]] = event
            give_way()  # to the event loop
        if (last := self._setups.get(self._name)) and last.differences(self._stated):
            del self._setups[self._name]
            self._monitor.change_setup()
        return layout.alarms(self._log.directory, self._name), raised

    def _past(self, channel: str, since: str) -> Iterator[tuple[Reading, Setup]]:
        folder = layout.channel_folder(self._log.directory, channel)
        try:
            setups = read_setups(folder)
        except OSError:  # rows that cannot be placed are no history
            return
        for entry in DayFiles(folder).since(since, time_text(self._made), self._logged_up_to[channel]):
            try:
                reading = Reading.from_record(entry)
            except ValueError:
                continue  # a damaged time
            if bool(reading.simulated) == self._simulated:
                yield reading, at_seq(setups, entry["seq"])

    def _tell(self, events: Iterable[Event]) -> None:
        for event in events:
            event = event._replace(
                time=event.time + self._offset_s, data=_shifted(event.data, self._offset_s)
            )
            self._log.event(event, logging.WARNING if event.kind == "alarm" else logging.INFO)
            if event.kind == "alarm":
                self.alarms[event.data["alarm"]] = event.message
            elif event.kind == "alarm_cleared":
                self.alarms.pop(event.data["alarm"], None)
            if event.kind in ("alarm", "alarm_cleared"):
                self._log.store_alarms(self._name, self._monitor.state()["alarms"])


def _shifted(value: Any, offset_s: float) -> Any:
    """Return a JSON value, with every time in it moved."""
    if not offset_s:
        return value
    if isinstance(value, Mapping):
        return {key: _shifted(each, offset_s) for key, each in value.items()}
    if isinstance(value, list):
        return [_shifted(each, offset_s) for each in value]
    if isinstance(value, str) and _TIME.fullmatch(value):
        return time_text(datetime.fromisoformat(value).timestamp() + offset_s)
    return value
