"""All that a subscriber knows of the stations, from the messages that it is given. No I/O."""

import math
import statistics
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol

from daq.mqtt.topics import Address, Topic, parse
from daq.views.subscriber.messages import (
    ComparisonMessage,
    EventMessage,
    HealthMessage,
    InstrumentMessage,
    MetaMessage,
    MonitorMessage,
    Problem,
    ReadingMessage,
)

MAX_PAYLOAD_BYTES = 65_536
MAX_HEALTH_BYTES = 1_000_000  # it lists every alarm of a station
MAX_STATIONS = 100
MAX_CHANNELS = 500
MAX_INSTRUMENTS = 200  # of each station
CLOCK_SKEW_S = 60
USUAL_SILENCE_S = 30  # three of a station's usual intervals between `health` messages

_LEAST_PATIENCE_S = 10
_OF_CHANNELS = (Topic.READING, Topic.LATEST, Topic.META, Topic.MONITOR)

Life = Literal["alive", "unconfirmed", "silent"]


@dataclass
class Heartbeat:
    """A retained message outlives its sender. Only one that is passed on as it is sent proves life."""

    awaited_since: float  # both by the monotonic clock
    heard: float = -math.inf

    def life(self, now: float, patience_s: float) -> Life:
        if now - max(self.heard, self.awaited_since) > patience_s:
            return "silent"
        return "alive" if self.heard >= self.awaited_since else "unconfirmed"


@dataclass
class ChannelState:
    meta: MetaMessage = field(default_factory=MetaMessage)
    monitor: MonitorMessage = field(default_factory=MonitorMessage)
    latest: ReadingMessage | None = None
    measured: float = 0  # when the latest reading was made; by our clock, where the station's is ahead
    clock_ahead: bool = False
    _pace_s: float = 0
    _spacings_s: deque[float] = field(default_factory=lambda: deque(maxlen=5))

    @property
    def patience_s(self) -> float:
        """How long a reading counts as current. An instrument may be slower than its channel's interval."""
        return max(_LEAST_PATIENCE_S, 3 * self.meta.interval_s, 3 * self._pace_s)

    @property
    def simulated(self) -> bool:
        return bool(self.latest and self.latest.simulated)

    def take_latest(self, reading: ReadingMessage, now: float) -> None:
        made = reading.time.timestamp()
        if self.latest and self.latest.time == reading.time:
            return
        if self.latest and (spacing_s := made - self.latest.time.timestamp()) > 0:
            self._spacings_s.append(spacing_s)
            self._pace_s = statistics.median_low(self._spacings_s) if len(self._spacings_s) > 1 else 0
        self.latest, self.measured, self.clock_ahead = reading, min(made, now), made > now + CLOCK_SKEW_S


@dataclass
class ComparisonState:
    progress: ComparisonMessage
    heartbeat: Heartbeat
    received: float

    def life(self, now: float) -> Life:
        return self.heartbeat.life(now, 3 * self.progress.interval_s)


@dataclass
class StationState:
    heartbeat: Heartbeat
    offline: bool = False
    health: HealthMessage | None = None  # a station of t90 0.1 sends none
    comparison: ComparisonState | None = None
    channels: dict[str, ChannelState] = field(default_factory=dict)
    instruments: dict[str, InstrumentMessage] = field(default_factory=dict)

    def life(self, now: float) -> Life:
        if self.health:
            return self.heartbeat.life(now, 3 * self.health.interval_s)
        briskest_s = min((channel.patience_s for channel in self.channels.values()), default=0)
        return self.heartbeat.life(now, max(USUAL_SILENCE_S, briskest_s))

    def absence(self, now: float) -> str | None:
        """Why the station is not measuring, if it is not."""
        if self.offline:
            stopped = self.health and any(problem.kind == "stopped" for problem in self.health.problems)
            return "the station was stopped" if stopped else "the station is offline"
        # A comparison can be rehearsed for a station that has never run.
        only_rehearsed = self.comparison and not (self.health or self.channels)
        if self.life(now) == "silent" and not only_rehearsed:
            return "the station has gone silent; its computer or its network may be down"
        return None

    @property
    def simulated(self) -> bool:
        if self.health:
            return bool(self.health.simulated)
        return any(channel.simulated for channel in self.channels.values())

    @property
    def problems(self) -> list[Problem]:
        """The station's own judgement. Where it sends none, what its other topics show."""
        if self.health:
            return [problem for problem in self.health.problems if problem.kind != "stopped"]
        alarms = [
            Problem(key=f"alarm/{name}/{alarm}", message=f"{name}: alarm {alarm}")
            for name, channel in self.channels.items()
            for alarm in channel.monitor.alarms
        ]
        return alarms + [
            Problem(
                key=f"instrument/{name}", message=f"{name} is not connected: {state.reason or 'no reply'}"
            )
            for name, state in self.instruments.items()
            if not state.connected
        ]


class Recorder(Protocol):
    """Takes what the board does not keep: every reading, the backlog included, and every event."""

    def reading(
        self, station: str, channel: str, reading: ReadingMessage, gap_s: float, now: float
    ) -> None: ...

    def event(self, station: str, event: EventMessage, now: float) -> None: ...


class Board:
    def __init__(
        self, broker: str, recorder: Recorder | None = None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.broker = broker
        self.broker_problem: str | None = "connecting"
        self.clock = clock
        self.connected_at = clock()
        self.stations: dict[str, StationState] = {}
        self.dropped = 0
        self._recorder = recorder

    def connected(self) -> None:
        """Nobody could be heard while the broker was away, so everybody's silence counts from now."""
        self.broker_problem, self.connected_at = None, self.clock()
        for station in self.stations.values():
            station.heartbeat.awaited_since = self.connected_at
            if station.comparison:
                station.comparison.heartbeat.awaited_since = self.connected_at

    def station(self, name: str) -> StationState:
        if name not in self.stations:
            _check_room(len(self.stations) < MAX_STATIONS)
            self.stations[name] = StationState(Heartbeat(self.clock()))
        return self.stations[name]

    def take(self, topic: str, payload: bytes, now: float, retained: bool = False) -> None:
        """A message that is malformed, oversized or past a limit is counted, and changes nothing."""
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
            else:
                self._take_station(station, kind, payload, now, retained)
        except (ValueError, OverflowError):
            self.dropped += 1
            return
        # These two have QoS 0, so a broker has not been holding them for us.
        if kind in (Topic.HEALTH, Topic.LATEST) and not retained:
            self.stations[station].heartbeat.heard = self.clock()

    def _take_station(self, name: str, kind: Topic, payload: bytes, now: float, retained: bool) -> None:
        if kind is Topic.HEALTH:
            self.station(name).health = HealthMessage.model_validate_json(payload)
        elif kind is Topic.COMPARISON:
            progress = ComparisonMessage.model_validate_json(payload)
            heartbeat = Heartbeat(self.clock(), -math.inf if retained else self.clock())
            self.station(name).comparison = ComparisonState(progress, heartbeat, now)
        elif kind is Topic.EVENT:
            event = EventMessage.model_validate_json(payload)
            if self._recorder:
                self._recorder.event(name, event, now)
        elif kind is Topic.STATUS:
            offline = bool((b"online", b"offline").index(payload))
            station = self.station(name)
            if station.offline and not offline:
                station.heartbeat = Heartbeat(self.clock())
            station.offline = offline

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
            if self._recorder:
                known = self.stations[station].channels if station in self.stations else {}
                gap_s = known[name].patience_s if name in known else _LEAST_PATIENCE_S
                self._recorder.reading(station, name, reading, gap_s, now)

    def _take_instrument(self, station: str, name: str, payload: bytes) -> None:
        state = InstrumentMessage.model_validate_json(payload)
        instruments = self.station(station).instruments
        _check_room(name in instruments or len(instruments) < MAX_INSTRUMENTS)
        instruments[name] = state

    def _clear(self, address: Address) -> None:
        """An empty payload clears a retained topic: what it told of is gone."""
        kind, station, name = address
        if station not in self.stations or kind in (Topic.READING, Topic.EVENT):
            return
        if kind in _OF_CHANNELS:
            self.stations[station].channels.pop(name, None)
        elif kind is Topic.INSTRUMENT:
            self.stations[station].instruments.pop(name, None)
        elif kind is Topic.HEALTH:
            self.stations[station].health = None
        elif kind is Topic.COMPARISON:
            self.stations[station].comparison = None
        elif kind is Topic.STATUS:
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
