"""All that a subscriber knows of the stations, from the messages that it is given. No I/O."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from daq.mqtt.topics import Address, Topic, parse
from daq.views.subscriber.messages import (
    EventMessage,
    HealthMessage,
    InstrumentMessage,
    MetaMessage,
    MonitorMessage,
    ReadingMessage,
    RunMessage,
)
from daq.views.subscriber.states import LEAST_PATIENCE_S, ChannelState, Heartbeat, RunState, StationState

MAX_PAYLOAD_BYTES = 65_536
MAX_HEALTH_BYTES = 1_000_000  # it lists every alarm of a station
MAX_STATIONS = 100
MAX_CHANNELS = 500
MAX_INSTRUMENTS = 200  # of each station
MAX_BENCHES = 50  # of each station
LAST_WILL_S = 3  # a broker that is being stopped calls its stations offline, at most this long before it goes

# The benches of an older t90, which has only the topic `comparison`. No topic can have these names.
UNNAMED_BENCH, _UNNAMED_REHEARSAL = "", "(rehearsal)"

_OF_CHANNELS = (Topic.READING, Topic.LATEST, Topic.META, Topic.MONITOR)
_OF_RUNS = (Topic.RUN, Topic.COMPARISON)


class Ending(NamedTuple):
    """The outcome of a run. The next run on its bench may follow at once, so it is kept apart."""

    station: str
    bench: str
    run: RunState


class Recorder(Protocol):
    """A keeper of what the board does not keep: every reading, the backlog included, and every event."""

    def reading(
        self, station: str, channel: str, reading: ReadingMessage, gap_s: float, now: float
    ) -> None: ...

    def count(self, stream: tuple[str, str], entry: ReadingMessage, now: float) -> None: ...

    def event(self, station: str, event: EventMessage, now: float) -> None: ...


class Board:
    def __init__(
        self, broker: str, recorder: Recorder | None = None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.broker = broker
        self.broker_problem: str | None = "connecting"
        self.is_first_try = True  # to connect; until that has ended, nothing is known of the broker
        self.clock = clock
        self.connected_at = clock()
        self.stations: dict[str, StationState] = {}
        self.dropped = 0
        self._recorder = recorder
        self._endings: deque[Ending] = deque(maxlen=MAX_STATIONS * MAX_BENCHES)

    def connected(self) -> None:
        """Count everybody's silence from now, as nobody could be heard while the broker was away."""
        self.broker_problem, self.connected_at = None, self.clock()
        self.is_first_try = False
        for station in self.stations.values():
            station.heartbeat.awaited_since = self.connected_at
            for run in station.runs.values():
                run.heartbeat.awaited_since = self.connected_at

    def disconnected(self, problem: str) -> None:
        """Note that the broker is lost. The stations that were on it until now are cut off, and not dead."""
        if not self.broker_problem:
            now = self.clock()
            for station in self.stations.values():
                on_it = station.offline_since is None or now - station.offline_since < LAST_WILL_S
                station.cut_off = station.life(now) != "silent" and (on_it or station.cut_off)
        self.broker_problem, self.is_first_try = problem, False

    def new_endings(self) -> list[Ending]:
        """Hand over the outcomes that have arrived since the last call. Some may be repeats."""
        endings = list(self._endings)
        self._endings.clear()
        return endings

    def station(self, name: str) -> StationState:
        if name not in self.stations:
            _check_room(len(self.stations) < MAX_STATIONS)
            self.stations[name] = StationState(Heartbeat(self.clock()))
        return self.stations[name]

    def take(self, topic: str, payload: bytes, now: float, retained: bool = False) -> None:
        """Take a message. One that is malformed or past a limit is counted, and changes nothing."""
        if not (address := parse(topic)):
            return
        kind, station, name = address
        try:
            _check_room(len(payload) <= (MAX_HEALTH_BYTES if kind is Topic.HEALTH else MAX_PAYLOAD_BYTES))
            if not payload:
                self._clear(address)
                return
            if kind in _OF_CHANNELS:
                self._take_channel(station, name, kind, payload, now)
            elif kind is Topic.INSTRUMENT:
                self._take_instrument(station, name, payload)
            elif kind in _OF_RUNS:
                self._take_run(station, name, RunMessage.model_validate_json(payload), now, retained)
            else:
                self._take_station(station, kind, payload, now)
        except (ValueError, OverflowError):
            self.dropped += 1
            return
        # These two have QoS 0, so a broker has not been holding them for us.
        if kind in (Topic.HEALTH, Topic.LATEST) and not retained:
            self.stations[station].heartbeat.heard = self.clock()

    def _take_station(self, name: str, kind: Topic, payload: bytes, now: float) -> None:
        if kind is Topic.HEALTH:
            self.station(name).health = HealthMessage.model_validate_json(payload)
        elif kind is Topic.EVENT:
            event = EventMessage.model_validate_json(payload)
            if self._recorder:
                self._recorder.event(name, event, now)
        else:
            offline = (b"online", b"offline").index(payload)
            station = self.station(name)
            if offline and not station.offline:
                station.offline_since = self.clock()
            elif not offline:
                if station.offline:
                    station.heartbeat = Heartbeat(self.clock())
                station.offline_since, station.cut_off = None, False

    def _take_run(self, station: str, bench: str, progress: RunMessage, now: float, retained: bool) -> None:
        runs = self.station(station).runs
        if not bench and progress.bench:  # a copy for older subscribers
            if not progress.simulated:
                runs.pop(UNNAMED_BENCH, None)  # whose retained message it has replaced
            return
        bench = bench or (_UNNAMED_REHEARSAL if progress.simulated else UNNAMED_BENCH)
        _check_room(bench in runs or len(runs) < MAX_BENCHES)
        heartbeat = Heartbeat(self.clock(), -math.inf if retained else self.clock())
        runs[bench] = RunState(progress, heartbeat, now, retained)
        if progress.state != "running":
            self._endings.append(Ending(station, bench, runs[bench]))

    def _take_channel(self, station: str, name: str, kind: Topic, payload: bytes, now: float) -> None:
        if kind is Topic.META:
            self._channel(station, name).meta = MetaMessage.model_validate_json(payload)
        elif kind is Topic.MONITOR:
            self._channel(station, name).monitor = MonitorMessage.model_validate_json(payload)
        else:
            reading = ReadingMessage.model_validate_json(payload)
            # `reading` also carries backlog: not the present temperature, and perhaps of a removed channel.
            if kind is Topic.LATEST:
                self._channel(station, name).take_latest(reading, now)
            elif self._recorder:
                self._recorder.count((station, name), reading, now)
            if self._recorder:
                known = self.stations[station].channels if station in self.stations else {}
                gap_s = known[name].patience_s if name in known else LEAST_PATIENCE_S
                self._recorder.reading(station, name, reading, gap_s, now)

    def _take_instrument(self, station: str, name: str, payload: bytes) -> None:
        state = InstrumentMessage.model_validate_json(payload)
        instruments = self.station(station).instruments
        _check_room(name in instruments or len(instruments) < MAX_INSTRUMENTS)
        instruments[name] = state

    def _clear(self, address: Address) -> None:
        """Forget what a retained topic told of, now that an empty payload has cleared it."""
        kind, station, name = address
        if station not in self.stations or kind in (Topic.READING, Topic.EVENT):
            return
        if kind in _OF_CHANNELS:
            self.stations[station].channels.pop(name, None)
        elif kind is Topic.INSTRUMENT:
            self.stations[station].instruments.pop(name, None)
        elif kind is Topic.HEALTH:
            self.stations[station].health = None
        elif kind in _OF_RUNS:
            for bench in [name] if name else [UNNAMED_BENCH, _UNNAMED_REHEARSAL]:
                self.stations[station].runs.pop(bench, None)
        else:
            del self.stations[station]

    def _channel(self, station: str, name: str) -> ChannelState:
        channels = self.station(station).channels
        if name not in channels:
            _check_room(sum(len(known.channels) for known in self.stations.values()) < MAX_CHANNELS)
            channels[name] = ChannelState()
        return channels[name]


def _check_room(room: bool) -> None:
    if not room:
        raise ValueError("past the limit")
