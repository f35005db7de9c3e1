"""`t90 check --connect`: one reading of each channel, or the likely cause why there is none."""

import asyncio
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from daq.reading import Reading
from daq.service.acquisition import saved_settings_file
from daq.station.setup import InstrumentSetup, Station
from drivers.address import parse_address
from drivers.links.buses import Buses
from drivers.links.link import Trace
from drivers.operation.diagnosis import find_framing, likely_cause, other_framings
from drivers.operation.instrument import Instrument, InstrumentState
from drivers.operation.trace import RECEIVED, SENT
from drivers.system import port_users

_MOST_HEARD_BYTES = 4096
_TEXT = re.compile(rb"[ -~]{8}[\r\n]")  # which shows that the serial settings are right


class Trial(NamedTuple):
    """One instrument, connected to and read once on each channel."""

    name: str
    state: InstrumentState
    readings: list[tuple[Reading, str]]  # each with why it has no temperature
    warnings: Sequence[str] = ()  # the guards that cannot run
    cause: str | None = None  # of the failure, or of one that is waiting to happen

    @property
    def passed(self) -> bool:
        return self.state.connected and all(reading.valid for reading, _ in self.readings)


class _Listener:
    """A trace that keeps the first bytes to come back."""

    def __init__(self, trace: Trace | None) -> None:
        self.trace = trace
        self.has_asked = False
        self.heard = b""

    def __call__(self, way: str, data: bytes) -> None:
        self.has_asked |= way == SENT
        if way == RECEIVED:
            self.heard = (self.heard + data)[:_MOST_HEARD_BYTES]
        if self.trace:
            self.trace(way, data)


async def try_instruments(
    station: Station, trace: Callable[[str], Trace] | None, tell: Callable[[str], None]
) -> list[Trial]:
    """Read each instrument's channels once. `tell` is told of what will take a while."""
    buses = Buses()

    async def diagnosed(setup: InstrumentSetup) -> Trial:
        listener = _Listener(trace(setup.name) if trace else None)
        trial = await _try(station, setup, buses, listener)
        return trial._replace(cause=await _cause(setup, trial, listener, tell))

    return await asyncio.gather(*map(diagnosed, station.instruments.values()))


async def _try(station: Station, setup: InstrumentSetup, buses: Buses, trace: Trace) -> Trial:
    states = [InstrumentState(False, "", None)]
    saved_file = saved_settings_file(station, setup.name)
    instrument = Instrument(setup.settings, setup.inputs, buses, states.append, trace, saved_file)
    readings = []
    try:
        for name in setup.inputs:
            sample = await instrument.read(name)
            if not states[-1].connected:
                return Trial(setup.name, states[-1]._replace(reason=states[-1].reason or sample.detail), [])
            reading = station.channels[name].converter().reading(sample, station.name, name)
            readings.append((reading, sample.detail))
        return Trial(setup.name, states[-1], readings, instrument.warnings)
    finally:
        await instrument.close()


async def _cause(
    setup: InstrumentSetup, trial: Trial, listener: _Listener, tell: Callable[[str], None]
) -> str | None:
    settings = setup.settings
    if not trial.passed and (cause := likely_cause(settings, listener.heard)):
        return cause
    if users := await asyncio.to_thread(port_users, parse_address(settings.address)):
        return f"{settings.address} is in use by {' and '.join(users)}; stop that, as it can take the replies"
    is_unanswered = listener.has_asked and not trial.state.connected and not _TEXT.search(listener.heard)
    if not is_unanswered or not (framings := other_framings(settings)):
        return None
    tell(f"{setup.name} does not answer. Trying {len(framings)} other serial settings.")
    if not (answered := await find_framing(settings, listener.trace)):
        bauds = sorted(framing.baud or 0 for framing in framings)
        return (
            f"the cable or the panel, as no setting from {bauds[0]} to {bauds[-1]} baud gets an answer; "
            "try a null-modem cable, and check that the panel has the serial port selected"
        )
    return "\n    ".join(
        [
            f"the serial settings. At {answered.framing} it answers {answered.identity}, "
            f"so put this in [instruments.{setup.name}]:",
            *answered.keys(settings),
        ]
    )
