"""The running station: its instruments, channels, log and publisher, and how a reload changes them."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Coroutine, Iterator
from importlib.metadata import version
from typing import Any, NoReturn

from daq.errors import BadInput
from daq.log import layout
from daq.log.writer import Log
from daq.mqtt.publisher import Publisher
from daq.mqtt.runs import relay
from daq.mqtt.settings import MqttSettings
from daq.reading import Event, Reading
from daq.service.acquisition import Acquisition
from daq.service.channel import Channel
from daq.service.clock import ClockStep, ClockWatch
from daq.service.health import INTERVAL_S, Health, Problem
from daq.service.housekeeping import end_alarms, step_between_runs, tidy
from daq.service.instruments import Instruments, Sensors, simulated_sensors
from daq.service.jobs import Jobs
from daq.service.live_monitor import LiveMonitor
from daq.service.standards import StandardsWatch
from daq.service.state_topics import StateTopics, left_behind
from daq.service.status import Status, answering
from daq.station.loader import load_station
from daq.station.setup import Station
from daq.system.loop import in_thread
from drivers.links.link import Trace
from drivers.sample import Sample

_HOUSEKEEPING_S = 3600
_FIRST_TRY_S = 10.0  # an instrument that is yet to be tried is no problem for this long


def _intervals_s(station: Station) -> dict[str, float]:
    return {name: channel.settings.interval_s for name, channel in station.channels.items()}


class Daemon:
    """A running station. An unforeseen error ends `run`, after a clean stop, and systemd starts it again."""

    def __init__(
        self, station: Station, simulate: bool = False, trace: Callable[[str], Trace] | None = None
    ) -> None:
        self.station = station
        self.channels: dict[str, Channel] = {}
        self._simulate = simulate
        self._trace = trace
        self._clock = ClockWatch()
        self._standards = StandardsWatch()
        self._health_sent: tuple[list[str], float] = ([], -math.inf)  # its problems' keys, and when
        self._refusal: str | None = None  # of the last reload
        self._reloads = 0
        self._monitors: dict[str, list[LiveMonitor]] = {}  # by the channel whose readings they want
        self._publishing: tuple[Publisher, asyncio.Task[None]] | None = None
        self._jobs = Jobs(on_failure=self.stop)
        self._changing = asyncio.Lock()
        self._rebuilding = asyncio.Lock()
        self._stop = asyncio.Event()

    async def run(self, on_ready: Callable[[], None] = lambda: None) -> None:
        """Measure until `stop`. Raises OSError at the end of a run that has lost rows from its log."""
        sensors = self._prepare(self.station)
        self._log = Log(self.station.name, self.station.log, self._simulate)
        self._health = Health(self._log)
        self._instruments = Instruments(
            self._log, self._jobs, self._trace, self._take, lambda changed: self._topics.instrument(changed)
        )
        try:
            await self._start(sensors)
            async with answering(self.station.path, self.status):
                on_ready()
                await self._stop.wait()
        finally:
            lost = await self._shut_down()
        if self._jobs.failure:
            raise self._jobs.failure
        if lost:
            raise OSError(f"this run has lost {lost} rows from the log in {self._log.directory}")

    async def _start(self, sensors: Sensors | None) -> None:
        station, log = self.station, self._log
        await log.begin(_intervals_s(station), station.log.sync_s)
        how = "simulating" if self._simulate else "measuring"
        log.started(f"t90 {version('t90-daq')} is {how}; the log is {log.directory}")
        self.spawn(log.run())
        await self._open_streams(station)
        if step := step_between_runs(log, station.channels):
            self._tell_step(step)
        logged = list(filter(layout.is_channel, log.streams))
        self._topics = StateTopics(log, await in_thread(left_behind, station, logged))
        alarms = await in_thread(lambda: {name: layout.alarms(log.directory, name) for name in logged})
        await self._apply(station, sensors)
        for name, active in alarms.items():
            if name in self.channels:
                self.channels[name].monitor.alarms = {alarm: f"alarm {alarm}" for alarm in active}
            else:
                end_alarms(log, name, active)
        self.spawn(self._tick())
        self.spawn(self._keep_house())
        self.spawn(relay(lambda: self.station.mqtt, station.name, log.directory))

    def stop(self) -> None:
        self._stop.set()

    @property
    def acquisitions(self) -> dict[str, Acquisition]:
        return self._instruments.acquisitions

    @property
    def progressing(self) -> bool:
        return self._log.disk.alive and all(loop.progressing for loop in self.acquisitions.values())

    def overview(self) -> list[tuple[str, Reading | None, dict[str, Any]]]:
        """Return each channel's name, newest reading and monitor state."""
        return [
            (name, each.latest, each.monitor_state(self.channels)) for name, each in self.channels.items()
        ]

    def health(self) -> dict[str, Any]:
        """Return the station's health, as in the `health` topic."""
        return self._health.judge(self.station.log, self._publisher, self._problems())

    def status(self) -> Status:
        channels = {
            name: {"latest": latest and latest.record(), "monitor": state}
            for name, latest, state in self.overview()
        }
        return self.health() | {"running": 1, "reloads": self._reloads, "channels": channels}

    def _problems(self) -> Iterator[Problem]:
        if self._stop.is_set():
            yield Problem("stopped", "the station has been stopped")
        if self._refusal:
            yield Problem("reload_refused", self._refusal)
        for name, acquisition in self.acquisitions.items():
            connected, reason = acquisition.state[:2]
            if not connected and (acquisition.was_tried or self._health.uptime_s > _FIRST_TRY_S):
                yield Problem("instrument", f"{name} is not connected: {reason}", instrument=name)
        for name, channel in self.channels.items():
            for alarm, message in channel.monitor.alarms.items():
                yield Problem("alarm", f"{name}: {message}", channel=name, name=alarm)
        yield from self._standards.problems(self.station)

    def _publish_health(self, at_once: bool = False) -> None:
        health, (keys_sent, sent_at) = self.health(), self._health_sent
        keys, now = [problem["key"] for problem in health["problems"]], time.monotonic()
        if at_once or keys != keys_sent or now - sent_at >= INTERVAL_S - 1.5:  # the ticks are 1 s apart
            self._health_sent = (keys, now)
            self._topics.health(health)

    @property
    def _publisher(self) -> Publisher | None:
        return self._publishing[0] if self._publishing else None

    def _check_clock(self) -> bool:
        """Tell of a step of the clock, and return whether there has just been one."""
        if step := self._clock.check():
            self._tell_step(step)
            for channel in self.channels.values():
                channel.monitor.clock_stepped(step.step_s)
        return step is not None

    def _tell_step(self, step: ClockStep) -> None:
        self._health.note(step)
        self._log.event(step.event(), logging.WARNING)

    async def reload(self) -> None:
        """Read the files again. Whatever they leave unchanged runs on untouched."""
        try:
            station = await in_thread(load_station, self.station.path)
            if (station.name, station.log.directory) != (self.station.name, self.station.log.directory):
                raise BadInput(f"{station.path}: a new station name or log directory needs a restart")
            sensors = await in_thread(self._prepare, station)
        except Exception as error:  # unforeseen ones too: a restart would meet the same file
            cause = error if isinstance(error, BadInput) else repr(error)
            self._refusal = f"the reload was refused, and the old settings stay:\n{cause}"
            self._tell("reload_refused", self._refusal, logging.ERROR)
        else:
            await self._open_streams(station)  # a disk that hangs here does not keep us from stopping
            async with self._changing:
                if not self._stop.is_set():
                    await self._apply(station, sensors)
                    self._refusal = None
                    self._tell("reloaded", f"reloaded {station.path}")
        self._reloads += 1

    def _prepare(self, station: Station) -> Sensors | None:
        """Do all that can still refuse the settings, before any of them takes effect."""
        if station.mqtt:
            try:
                station.mqtt.password()
            except BadInput as error:
                raise BadInput(f"{station.path}: mqtt.{error}") from None
        return simulated_sensors(station) if self._simulate else None

    async def _open_streams(self, station: Station) -> None:
        steps = [layout.steps_stream(name) for name, c in station.channels.items() if c.settings.zero_power]
        await self._log.open([*station.channels, *steps])

    async def _apply(self, station: Station, sensors: Sensors | None) -> None:
        await self._instruments.close(self._instruments.changed(self.station, station))
        if any(self._log.streams[name].unreleased for name in self.channels.keys() - station.channels):
            await self._log.flush()  # or a removed channel's last reading would bring its `latest` back
        fresh = await self._instruments.open(station, sensors)
        await self._publish_with(station.mqtt)
        # From here on nothing waits, so no sample meets half of the new settings.
        self.station = station
        self._log.adopt(station.log)
        self._log.expect(_intervals_s(station), station.log.sync_s)
        for warning in station.warnings:
            self._tell("warning", warning, logging.WARNING)
        self._renew_channels()
        self._instruments.run(station, fresh)
        self._topics.arrange(station, self.acquisitions, self._publisher)

    def _renew_channels(self) -> None:
        self._check_clock()
        old, self.channels, self._monitors = self.channels, {}, {}
        now = time.time()
        for name, setup in self.station.channels.items():
            if name in old and old[name].setup == setup:
                channel = old.pop(name)
            else:
                channel = Channel(setup, self._log, self._simulate, now)
                channel.monitor.alarms = dict(old[name].monitor.alarms) if name in old else {}
                self.spawn(self._rebuild(channel.monitor))
            self.channels[name] = channel
            for source in channel.monitor.sources:
                self._monitors.setdefault(source, []).append(channel.monitor)
        for name, channel in old.items():
            channel.monitor.abandon()
            if name not in self.channels:
                end_alarms(self._log, name, channel.monitor.alarms)

    async def _rebuild(self, monitor: LiveMonitor) -> None:
        async with self._rebuilding:
            await monitor.rebuild()

    async def _publish_with(self, settings: MqttSettings | None) -> None:
        if self._publishing and self._publishing[0].settings != settings:
            publisher, task = self._publishing
            await publisher.stop(task)
            self._publishing, self._log.on_release = None, lambda stream, entry: None
        if settings and not self._publishing:
            publisher = Publisher(self.station.name, settings, self._log)
            publisher.on_connect = lambda: self._publish_health(at_once=True)
            self._publishing, self._log.on_release = (publisher, self.spawn(publisher.run())), publisher.offer

    def _take(self, name: str, sample: Sample) -> None:
        self._check_clock()
        channel = self.channels[name]
        acquisition = self.acquisitions[channel.setup.settings.instrument]
        channel.note_instrument(acquisition)
        reading = channel.take(sample, acquisition.state.connected)
        for monitor in self._monitors[name]:
            monitor.feed(reading, channel.recorded)

    async def _tick(self) -> NoReturn:
        while True:
            await asyncio.sleep(1)
            self._publish_health()
            for name in list(self.channels):
                await asyncio.sleep(0)  # a reading, or a reload, may come between any two
                channel = self.channels.get(name)
                if channel and (acquisition := self.acquisitions.get(channel.setup.settings.instrument)):
                    now = time.time()
                    if not self._check_clock():
                        channel.monitor.tick(now)
                    self._topics.channel(channel, acquisition, self.channels)

    async def _keep_house(self) -> NoReturn:
        while True:
            await tidy(self._log, self.station)
            await asyncio.sleep(_HOUSEKEEPING_S)
            for channel in list(self.channels.values()):
                channel.review()
                await asyncio.sleep(0)

    async def _shut_down(self) -> int:
        """Stop everything, and return how many rows the run has lost."""
        self._stop.set()
        async with self._changing:
            await self._instruments.close(self.acquisitions)
            for channel in self.channels.values():
                channel.monitor.abandon()
            self._tell("stopped", "stopped")
            await self._log.flush()
            if self._publisher:
                self._publish_health(at_once=True)
            await self._publish_with(None)
            self._jobs.cancel()
            return await self._log.close()

    def spawn(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run a job for as long as the daemon runs. Its failure is the daemon's."""
        return self._jobs.spawn(job)

    def _tell(self, kind: str, message: str, level: int = logging.INFO) -> None:
        self._log.event(Event(time.time(), kind, message), level)
