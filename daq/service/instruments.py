"""A station's instruments: opening and closing those that its settings add, change or remove."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

from daq.log.setups import Setup
from daq.log.writer import Log
from daq.reading import Event
from daq.service.acquisition import Acquisition, saved_settings_file
from daq.service.jobs import Jobs
from daq.station.setup import ChannelSetup, InstrumentSetup, Station
from daq.virtual_lab import sensor_for
from drivers.links.buses import Buses
from drivers.links.link import Trace
from drivers.sample import Sample

Sensors = dict[str, Callable[[float], float | None]]


def simulated_sensors(station: Station) -> Sensors:
    return {
        name: sensor_for(c.settings.simulate, c.thermometer, c.settings, station.path.parent, name)
        for name, c in station.channels.items()
    }


def _simulated(channel: ChannelSetup) -> object:
    """Return what a simulated sensor is made from, which a new calibration does not change."""
    cell = channel.settings.cell
    return channel.settings.simulate, channel.thermometer.serial, cell and (cell.substance, cell.serial)


class Instruments:
    def __init__(
        self,
        log: Log,
        jobs: Jobs,
        trace: Callable[[str], Trace] | None,
        take: Callable[[str, Sample], None],
        on_state: Callable[[Acquisition], None],
    ) -> None:
        self.acquisitions: dict[str, Acquisition] = {}
        self._log, self._jobs, self._trace = log, jobs, trace
        self._take, self._on_state = take, on_state
        self._buses = Buses()
        self._before: Mapping[str, ChannelSetup] = {}  # the channels, until a reload has taken effect
        self._sensors: Sensors = {}
        self._next_sensors: Sensors = {}
        self._loops: dict[str, asyncio.Task[None]] = {}

    def changed(self, old: Station, new: Station) -> list[str]:
        """List the instruments that cannot run on under the new settings."""
        self._before = old.channels
        return [
            name
            for name, acquisition in self.acquisitions.items()
            if name not in new.instruments
            or self._wiring(acquisition.setup) != self._wiring(new.instruments[name])
        ]

    def _wiring(self, setup: InstrumentSetup) -> InstrumentSetup:
        """Leave out what another thermometer changes, unless there is a trace: that needs a new start."""
        inputs = {name: each._replace(min_ohm=0, max_ohm=0) for name, each in setup.inputs.items()}
        return setup if self._trace else replace(setup, inputs=inputs)

    async def open(self, station: Station, sensors: Sensors | None) -> dict[str, Acquisition]:
        """Open the instruments that are not running yet. Nothing is read before `run`."""
        fresh = {
            name: Acquisition(setup, self._take, self._tell_state, self._tell_warning)
            for name, setup in station.instruments.items()
            if name not in self.acquisitions
        }
        self._next_sensors = sensors or {}
        for name, acquisition in fresh.items():
            trace = self._trace(name) if self._trace else None
            wired = sensors and {channel: partial(self._sense, channel) for channel in sensors}
            await acquisition.open(self._buses, trace, wired, saved_settings_file(station, name))
        return fresh

    def run(self, station: Station, fresh: dict[str, Acquisition]) -> None:
        self.acquisitions |= fresh
        for name, acquisition in self.acquisitions.items():
            inputs = acquisition.setup.inputs
            for channel in inputs:
                self._follow(acquisition, station, channel, name in fresh)
            acquisition.set_intervals({c: station.channels[c].settings.interval_s for c in inputs})
            if name in fresh:
                self._loops[name] = self._jobs.spawn(acquisition.run())

    def _follow(self, acquisition: Acquisition, station: Station, name: str, is_fresh: bool) -> None:
        """Have a running instrument, and its simulator, take up what has changed on one channel."""
        channel = station.channels[name]
        before = channel if is_fresh else self._before[name]
        if before is not channel and Setup(0, 0, before.record()).differences(channel.record()):
            acquisition.move(name, station.instruments[acquisition.setup.name])
        if self._next_sensors and (is_fresh or _simulated(before) != _simulated(channel)):
            self._sensors[name] = self._next_sensors[name]

    def _sense(self, channel: str, current_ma: float) -> float | None:
        return self._sensors[channel](current_ma)

    async def close(self, names: Iterable[str]) -> None:
        await asyncio.gather(*map(self._close, list(names)))

    async def _close(self, name: str) -> None:
        await self.acquisitions[name].close()
        task = self._loops.pop(name)
        await asyncio.wait([task], timeout=0.5)
        task.cancel()
        del self.acquisitions[name]

    def _tell_state(self, acquisition: Acquisition) -> None:
        setup, (connected, reason, identity) = acquisition.setup, acquisition.state
        data = {"identity": identity, "model": setup.settings.model, "channels": [*setup.inputs]}
        if connected:
            message = f"connected to {identity}" if identity else "connected"
            self._log.event(Event(time.time(), "instrument_connected", message, None, setup.name, data))
        else:
            event = Event(time.time(), "instrument_disconnected", reason, None, setup.name, data)
            self._log.event(event, logging.WARNING)
        self._on_state(acquisition)

    def _tell_warning(self, acquisition: Acquisition, warning: str) -> None:
        self._log.event(Event(time.time(), "warning", warning, None, acquisition.setup.name), logging.WARNING)
