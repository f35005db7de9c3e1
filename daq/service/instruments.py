"""A station's instruments: opening and closing those that its settings add, change or remove."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable

from daq.log.writer import Log
from daq.reading import Event
from daq.service.acquisition import Acquisition, saved_settings_file
from daq.service.jobs import Jobs
from daq.station.setup import Station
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
        self._loops: dict[str, asyncio.Task[None]] = {}

    def changed(self, old: Station, new: Station) -> list[str]:
        """Those that cannot run on under the new settings."""
        return [
            name
            for name, acquisition in self.acquisitions.items()
            if acquisition.setup != new.instruments.get(name)
            or any(
                self._log.simulated and old.channels[c].settings.simulate != new.channels[c].settings.simulate
                for c in acquisition.setup.inputs
            )
        ]

    async def open(self, station: Station, sensors: Sensors | None) -> dict[str, Acquisition]:
        """Those that are not running yet. Nothing is read before `run`."""
        fresh = {
            name: Acquisition(setup, self._take, self._tell_state, self._tell_warning)
            for name, setup in station.instruments.items()
            if name not in self.acquisitions
        }
        for name, acquisition in fresh.items():
            trace = self._trace(name) if self._trace else None
            await acquisition.open(self._buses, trace, sensors, saved_settings_file(station, name))
        return fresh

    def run(self, station: Station, fresh: dict[str, Acquisition]) -> None:
        self.acquisitions |= fresh
        for name, acquisition in self.acquisitions.items():
            inputs = acquisition.setup.inputs
            acquisition.set_intervals({c: station.channels[c].settings.interval_s for c in inputs})
            if name in fresh:
                self._loops[name] = self._jobs.spawn(acquisition.run())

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
