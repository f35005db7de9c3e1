"""What was found in one stretch of a channel's log: the readings that had one set-up."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import inf

from daq.analysis.clock_steps import ClockStep
from daq.analysis.envelope import Envelope
from daq.analysis.logs import ChannelLog
from daq.analysis.logs import Span as Span
from daq.analysis.request import Override, Request
from daq.errors import BadInput
from daq.log import layout
from daq.monitors import MonitorSettings
from daq.monitors.findings import Finding, Json, Plateau, StablePeriod
from daq.reading import Event, Reading
from daq.thermometry import Converter, Thermometer

MOST_EVENTS = 2000
_EDGE = 0.02  # of a period: its first or last block may hold a few readings from across a change


@dataclass
class Survey:
    log: ChannelLog
    settings: MonitorSettings
    request: Request
    statuses: Counter[str] = field(default_factory=Counter)
    found: list[Finding] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    epochs: list[Reading] = field(default_factory=list)  # the last reading of each; see `epoch_of`
    at_rest: list[Reading] = field(default_factory=list)  # one from each stable period or plateau
    reference: "Survey | None" = None  # of the channel that it is compared with: only its log and epochs
    incomplete: list[Span] = field(default_factory=list)  # of a reference: where `u_complete` was 0
    clock_steps: list[ClockStep] = field(default_factory=list)
    gaps: int = 0
    start: float = inf
    end: float = -inf
    state: Json = field(default_factory=dict)
    envelope: Envelope = field(init=False)
    _converters: dict[str | None, Converter | None] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.log.foreign:
            self.request = self.log.foreign.own(self.request)

    @property
    def stable_periods(self) -> list[StablePeriod]:
        return [each for each in self.found if isinstance(each, StablePeriod)]

    @property
    def plateaus(self) -> list[Plateau]:
        return [each for each in self.found if isinstance(each, Plateau) and not each.objection]

    @property
    def not_plateaus(self) -> list[Plateau]:
        return [each for each in self.found if isinstance(each, Plateau) and each.objection]

    @property
    def results(self) -> list[Finding]:
        return [*self.stable_periods, *self.plateaus]

    @property
    def simulated(self) -> bool:
        return any(reading.simulated for reading in self.epochs)

    @property
    def has_resistances(self) -> bool:
        """Whether the log holds resistances, and not temperatures alone."""
        return any(reading.r_ohm is not None for reading in self.epochs)

    @property
    def overrides(self) -> list[Override]:
        return self.request.overrides(self.log.section("monitors"))

    def time_in_doubt(self, finding: Finding) -> bool:
        return any(step.touches(finding.start, finding.end) for step in self.clock_steps)

    def epoch_at(self, time: float) -> Reading:
        """Return a reading made as those at this time were; by preference, one from a time of rest."""
        epoch = next((each for each in self.epochs if (each.time or 0.0) >= time), self.epochs[-1])
        alike = (each for each in self.at_rest if epoch_of(each) == epoch_of(epoch))
        return min(alike, key=lambda each: abs((each.time or 0.0) - time), default=epoch)

    def epochs_in(self, span: Span) -> list[Reading]:
        edge_s = _EDGE * (span[1] - span[0])
        ends = pairwise([-inf, *(each.time or 0.0 for each in self.epochs)])
        return [
            epoch
            for epoch, (after, end) in zip(self.epochs, ends, strict=True)
            if after < span[1] - edge_s and end > span[0] + edge_s
        ]

    def setup_in_doubt(self, start: float) -> bool:
        """Say whether readings from this time on may have had another set-up than the one on record."""
        setup = self.log.setup
        return bool(setup.values) and start < setup.in_doubt_until and not self.request.same_set_up

    def complete_in(self, span: Span) -> bool:
        return not any(start <= span[1] and end >= span[0] for start, end in self.incomplete)

    def converter(self, reading: Reading) -> Converter | None:
        """Return the conversion that made this reading, if its record is at hand."""
        if self.log.foreign:
            return self.request.converter()
        if reading.calibration not in self._converters:
            self._converters[reading.calibration] = None
            with suppress(BadInput):
                inputs = self.inputs(reading)
                self._converters[reading.calibration] = Converter.from_inputs(inputs) if inputs else None
        return self._converters[reading.calibration]

    def inputs(self, reading: Reading) -> Json | None:
        directory = self.log.directory
        return layout.calibration(directory, reading.calibration or "") if directory else None

    @cached_property
    def thermometer(self) -> Thermometer | None:
        """The thermometer of the last reading."""
        given, last = self.request.thermometer, self.epochs[-1] if self.epochs else None
        if given and (last is None or last.thermometer == given.serial):
            return given
        converter = self.converter(last) if last else None
        return converter.thermometer if converter else None


def epoch_of(reading: Reading) -> tuple[object, ...]:
    """Return what the readings of one epoch share. A dated R_tpw that comes into force begins another."""
    corrected = reading.self_heating_ohm is not None
    return (
        reading.calibration,
        reading.current_ma and round(reading.current_ma, 2),
        corrected,
        reading.simulated,
    )
