"""How a station, its channels and its runs stand, and whether they are alive. No I/O."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, field
from typing import Literal

from daq.views.subscriber.messages import (
    HealthMessage,
    InstrumentMessage,
    MetaMessage,
    MonitorMessage,
    Problem,
    ReadingMessage,
    RunMessage,
)

CLOCK_SKEW_S = 60
USUAL_SILENCE_S = 30  # three of a station's usual intervals between `health` messages
LEAST_PATIENCE_S = 10

Life = Literal["alive", "unconfirmed", "silent"]


@dataclass
class Heartbeat:
    """When a sender was last heard. A retained message outlives its sender, so it does not count."""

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
        """Give how long a reading counts as current. An instrument may be slower than the interval."""
        return max(LEAST_PATIENCE_S, 3 * self.meta.interval_s, 3 * self._pace_s)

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
class RunState:
    progress: RunMessage
    heartbeat: Heartbeat
    received: float
    retained: bool

    @property
    def age_s(self) -> float:
        """Give the age of its message when that arrived."""
        return self.received - self.progress.time.timestamp() if self.progress.time else 0

    def life(self, now: float) -> Life:
        if self.progress.relayed:
            return "silent"
        return self.heartbeat.life(now, 3 * self.progress.interval_s)

    def has_died(self, now: float) -> bool:
        return self.progress.state == "running" and self.life(now) == "silent"


@dataclass
class StationState:
    heartbeat: Heartbeat
    offline_since: float | None = None  # by the monotonic clock
    cut_off: bool = False  # it went offline with the broker, and has not come back yet
    health: HealthMessage | None = None  # a station of t90 0.1 sends none
    runs: dict[str, RunState] = field(default_factory=dict)  # by bench
    channels: dict[str, ChannelState] = field(default_factory=dict)
    instruments: dict[str, InstrumentMessage] = field(default_factory=dict)

    def life(self, now: float) -> Life:
        if self.health:
            return self.heartbeat.life(now, 3 * self.health.interval_s)
        briskest_s = min((channel.patience_s for channel in self.channels.values()), default=0)
        return self.heartbeat.life(now, max(USUAL_SILENCE_S, briskest_s))

    @property
    def offline(self) -> bool:
        return self.offline_since is not None

    @property
    def stopped(self) -> bool:
        return bool(self.health and any(problem.kind == "stopped" for problem in self.health.problems))

    def absence(self, now: float) -> str | None:
        """Say why the station is not measuring, if it is not."""
        if self.offline and self.stopped:
            return "the station was stopped"
        if self.offline and (not self.cut_off or self.life(now) == "silent"):
            return "the station is offline"
        # A run can be rehearsed for a station that has never run.
        only_rehearsed = self.runs and not (self.health or self.channels)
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
        """List the problems that the station reports, or else those that its other topics show."""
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
