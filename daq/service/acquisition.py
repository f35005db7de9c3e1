"""One instrument's loop: wait for the next channel's turn, read it, hand the sample on."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from daq.log import layout
from daq.service.schedule import Schedule
from daq.station.setup import InstrumentSetup, Station
from daq.system.files import replace_file
from drivers.links.buses import Buses
from drivers.links.link import Trace
from drivers.operation.instrument import Instrument, InstrumentState
from drivers.sample import Sample
from drivers.saved_settings import SavedFile

if TYPE_CHECKING:
    from drivers.simulators.device import Sensor

_GRACE_S = 10.0
_UNTRIED = InstrumentState(False, "not tried yet", None)


def saved_settings_file(station: Station, instrument: str) -> SavedFile:
    """Say where a readout's own settings wait until t90 has put them back."""
    return SavedFile(station.log.directory / layout.SAVED_SETTINGS / f"{instrument}.json", replace_file)


class Acquisition:
    def __init__(
        self,
        setup: InstrumentSetup,
        take: Callable[[str, Sample], None],
        on_state: Callable[["Acquisition"], None],
        on_warning: Callable[["Acquisition", str], None] = lambda acquisition, warning: None,
    ) -> None:
        self.setup = setup
        self.state = _UNTRIED
        self.since = time.time()  # when `state` last changed
        self._take = take
        self._on_state, self._on_warning = on_state, on_warning
        self.warnings: list[str] = []  # the guards that cannot run at present
        self._loop = asyncio.get_running_loop()
        self._schedule = Schedule()
        self._wake = asyncio.Event()
        self._progress_due = self._loop.time()
        self._resources = contextlib.AsyncExitStack()
        self._stopping = False
        self._moved: set[str] = set()  # since the present reading began

    async def open(
        self,
        buses: Buses,
        trace: Trace | None,
        sensors: Mapping[str, "Sensor"] | None,
        saved_in: SavedFile | None = None,
    ) -> None:
        """Make the instrument, or with sensors a simulator in its place. Nothing is sent yet."""
        settings, inputs = self.setup.settings, self.setup.inputs
        if sensors is not None:
            from drivers.simulators.simulation import simulating

            settings = (
                await self._resources.enter_async_context(simulating(settings, inputs, sensors))
            ).settings
            saved_in = None
        self.instrument = Instrument(settings, inputs, buses, self._changed, trace, saved_in)
        self._resources.push_async_callback(self.instrument.close)

    def move(self, channel: str, setup: InstrumentSetup) -> None:
        """Take up a channel's new set-up, while the instrument's other channels go on."""
        self.setup = setup
        self.instrument.replace_input(channel, setup.inputs[channel])
        self._moved.add(channel)

    def set_intervals(self, intervals_s: Mapping[str, float]) -> None:
        self._schedule.set_intervals(intervals_s, self._loop.time())
        self._wake.set()

    @property
    def was_tried(self) -> bool:
        return self.state is not _UNTRIED

    @property
    def progressing(self) -> bool:
        """Whether the loop has neither overslept, nor had a reading outlast its every deadline."""
        return self._loop.time() < self._progress_due + _GRACE_S

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            while not self._stopping:
                channel, due = self._schedule.next()
                if due > (now := self._loop.time()):
                    await self._sleep_until(due)
                    continue
                self._progress_due = now + self.instrument.longest_read_s
                self._moved.clear()
                sample = await self.instrument.read(channel)
                if self._stopping and sample.status != "ok":
                    return  # cut short by us, which says nothing about the instrument
                self._warn(self.instrument.warnings)
                if channel in self._moved:
                    continue  # it was begun under the last set-up
                self._schedule.done(channel, self._loop.time())
                # A task, so that the instrument is already measuring again while this sample is converted.
                group.create_task(self._hand_on(channel, sample))

    async def _hand_on(self, channel: str, sample: Sample) -> None:
        self._take(channel, sample)

    async def close(self) -> None:
        """End `run`, in the middle of a slow reading too."""
        self._stopping = True
        self._wake.set()
        await self._resources.aclose()

    async def _sleep_until(self, due: float) -> None:
        self._progress_due = due
        self._wake.clear()
        alarm = self._loop.call_at(due, self._wake.set)
        await self._wake.wait()
        alarm.cancel()

    def _warn(self, warnings: list[str]) -> None:
        told, self.warnings = self.warnings, warnings
        for warning in warnings:
            if warning not in told:
                self._on_warning(self, warning)

    def _changed(self, state: InstrumentState) -> None:
        if not self._stopping:
            self.state, self.since = state, time.time()
            self._on_state(self)
