"""Reading a station's instruments directly, with no daemon, log or broker."""

import asyncio
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from daq.errors import BadInput
from daq.files.text import warn
from daq.interface.remarks import remarking
from daq.interface.shown import ShownReading
from daq.interface.waiting import loop_beside, wait_for
from daq.reading import Reading
from daq.service.acquisition import Acquisition, saved_settings_file
from daq.service.instruments import simulated_sensors
from daq.service.status import is_running
from daq.station.loader import load_station
from daq.station.placing import channel_named
from daq.system.locks import lock_folder
from drivers.links.buses import Buses


class Connection:
    """A station whose channels can be read within a `with` block. `connect` makes one."""

    def __init__(self, station_file: Path, simulate: bool, /) -> None:
        self._station, self._simulate = load_station(station_file), simulate
        self._converters = {name: channel.converter() for name, channel in self._station.channels.items()}
        self._acquisitions: dict[str, Acquisition] = {}
        self._resources = ExitStack()
        self._told: set[str] = set()

    @property
    def channels(self) -> list[str]:
        """The names that `read` takes."""
        return list(self._station.channels)

    @remarking
    def read(self, channel: str) -> Reading:
        """Take one reading. One that fails has a `status` and no temperature, and a warning says why."""
        station = self._station
        name = channel_named(station.path, station.channels, channel)
        if not self._acquisitions:
            raise BadInput(
                f"{station.path}: it is not connected; read within `with daq.connect(...) as ...:`"
            )
        setup, converter = station.channels[name], self._converters[name]
        instrument = self._acquisitions[setup.settings.instrument].instrument
        sample = wait_for(instrument.read(name), self._loop)
        reading = converter.reading(sample, station.name, name)
        for warning in (*setup.warnings(converter, self._simulate), *instrument.warnings):
            if (text := f"{name}: {warning}") not in self._told:
                self._told.add(text)
                warn(text)
        if not reading.valid:
            cause = sample.detail or f"{reading.r_ohm} Ω is not on this thermometer's curve"
            warn(f"{name}: {reading.status}: {cause}")
        return ShownReading(*reading._replace(simulated=int(self._simulate)))

    @remarking
    def __enter__(self) -> Self:
        if self._acquisitions or is_running(self._station.path, self._station.log.directory):
            raise self._in_use()
        with ExitStack() as stack:
            if not self._simulate:
                self._keep_others_out(stack)
            self._loop = stack.enter_context(loop_beside())
            stack.callback(lambda: wait_for(self._close(), self._loop))
            wait_for(self._open(), self._loop)
            self._resources = stack.pop_all()
        for warning in self._station.warnings:
            warn(warning)
        return self

    @remarking
    def __exit__(self, *_: object) -> None:
        self._resources.close()
        for name in () if self._simulate else self._station.instruments:
            if (saved := saved_settings_file(self._station, name).path).exists():
                warn(
                    f"{name} has not confirmed its own settings; they wait in {saved} for the next connection"
                )

    def __repr__(self) -> str:
        state = "closed" if not self._acquisitions else "simulated" if self._simulate else "open"
        return f"<Connection to {self._station.name}, {state}: {', '.join(self.channels)}>"

    def _keep_others_out(self, stack: ExitStack) -> None:
        """Hold the daemon's own lock, as two programs on one instrument can take each other's replies."""
        directory = self._station.log.directory
        try:
            stack.enter_context(lock_folder(directory))
        except BlockingIOError:
            raise self._in_use() from None
        except OSError as error:
            warn(f"{directory} cannot be locked ({error.strerror}), so take care that no daemon starts now")

    def _in_use(self) -> BadInput:
        return BadInput(
            f"{self._station.path}: its daemon is running, or another connection has its instruments; stop "
            f'that, or get the readings with daq.read_log(this file) or daq.follow("{self._station.name}")'
        )

    async def _open(self) -> None:
        station, buses = self._station, Buses()
        sensors = simulated_sensors(station) if self._simulate else None
        for name, setup in station.instruments.items():
            self._acquisitions[name] = Acquisition(setup, lambda *_: None, lambda _: None)
            await self._acquisitions[name].open(buses, None, sensors, saved_settings_file(station, name))

    async def _close(self) -> None:
        opened, self._acquisitions = self._acquisitions, {}
        await asyncio.gather(*(each.close() for each in opened.values()))


@remarking
def connect(station_file: str | Path, simulate: bool = False) -> Connection:
    """Open a station's instruments for a `with` block, at whose end they get their own settings back.

    The drivers check what they do in the daemon. A station whose daemon is running is refused.

    >>> with daq.connect("config/station.toml", simulate=True) as station:
    ...     station.read("bath")
    bath: ... °C ± ... mK (k = 2); simulated; the budget is incomplete
    """
    return Connection(Path(station_file), simulate)
