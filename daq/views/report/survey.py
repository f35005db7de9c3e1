"""One pass over a channel's log, through the monitor that watches it live."""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.monitors import Monitor, MonitorSettings
from daq.monitors.findings import Finding, Json, Plateau, StablePeriod
from daq.outputs import archive
from daq.reading import Event, Reading
from daq.thermometry import Converter, Thermometer
from daq.views.report.logs import Advance, ChannelLog, channel_log, progress
from daq.views.report.request import Request
from daq.views.report.trace import Columns, Recorder

MOST_EVENTS = 2000
_MOST_EPOCHS = 2000
_AT_REST = ("stable", "plateau_started")


@dataclass
class Survey:
    log: ChannelLog
    settings: MonitorSettings
    request: Request
    statuses: Counter[str] = field(default_factory=Counter)
    found: list[Finding] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    epochs: list[Reading] = field(default_factory=list)  # the last reading before each change of set-up
    at_rest: list[Reading] = field(default_factory=list)  # one from each stable period or plateau
    reference_complete: bool = True
    gaps: int = 0
    start: float = float("inf")
    end: float = -float("inf")
    state: Json = field(default_factory=dict)
    trace: Columns = field(init=False)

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

    def epoch_at(self, time: float) -> Reading:
        """A reading that was made as those at this time were; if it can be, one with the noise of rest."""
        epoch = next((each for each in self.epochs if (each.time or 0.0) >= time), self.epochs[-1])
        alike = (each for each in self.at_rest if _setup(each) == _setup(epoch))
        return min(alike, key=lambda each: abs((each.time or 0.0) - time), default=epoch)

    def converter(self, reading: Reading) -> Converter | None:
        """The conversion that made this reading, if its record is at hand."""
        if self.log.foreign:
            return self.request.converter()
        inputs = self.inputs(reading)
        try:
            return Converter.from_inputs(inputs) if inputs else None
        except BadInput:
            return None

    def inputs(self, reading: Reading) -> Json | None:
        directory = self.log.directory
        return archive.calibration(directory, reading.calibration or "") if directory else None

    @cached_property
    def thermometer(self) -> Thermometer | None:
        """That of the last reading."""
        given, last = self.request.thermometer, self.epochs[-1] if self.epochs else None
        if given and (last is None or last.thermometer == given.serial):
            return given
        converter = self.converter(last) if last else None
        return converter.thermometer if converter else None


def survey_all(logs: Sequence[ChannelLog], request: Request) -> Iterator[Survey]:
    """One at a time, so that memory does not grow with the number of channels."""
    surveys = [Survey(log, request.settings(log.section("monitors")), request) for log in logs]
    request.check_changes_apply([survey.settings for survey in surveys])
    references = [_reference(survey, logs) for survey in surveys]
    files = [path for log in (*logs, *references) if log for path in log.files]
    with progress(files) as advance:
        while surveys:
            survey = surveys.pop(0)
            _run(survey, references.pop(0), advance)
            if survey.statuses:
                yield survey


def _reference(survey: Survey, logs: Sequence[ChannelLog]) -> ChannelLog | None:
    """The channel to compare with: one of those named, or else a neighbour in the log directory."""
    name, log = survey.settings.compare_to, survey.log
    found = next((other for other in logs if other.name == name), None)
    if found is None and name and log.directory and (log.directory / name).is_dir():
        found = channel_log(log.directory / name, archive.day_files(log.directory / name), survey.request)
    if name and found is None and name != log.section("monitors").get("compare_to"):
        names = ", ".join(other.name for other in logs)
        raise BadInput(f"--set: compare_to: there is no channel {shown(name)}; choose from {names}")
    if found is log:
        survey.settings, found = survey.settings.model_copy(update={"compare_to": None}), None
    return found


def _run(survey: Survey, reference: ChannelLog | None, advance: Advance | None) -> None:
    log, request = survey.log, survey.request
    readings = log.readings(request, advance)
    if reference:
        # Two bars cannot share a terminal.
        other = reference.readings(request, advance or (lambda _: None))
        readings = heapq.merge(other, readings, key=lambda reading: reading.time or 0.0)
    monitor, recorder = None, Recorder()
    setup: tuple[object, ...] = ()
    for reading in readings:
        if monitor is None:
            if reading.channel != log.name:
                continue
            converter = survey.converter(reading)
            thermometer = converter.thermometer if converter else request.thermometer
            monitor = Monitor(log.name, survey.settings, thermometer, 0, survey.found.append)
        if (events := monitor.feed(reading)) and len(survey.events) <= MOST_EVENTS:
            survey.events += events
        if reading.channel != log.name:
            survey.reference_complete &= bool(reading.u_complete or not reading.valid)
            continue
        time = reading.time or 0.0
        survey.statuses[reading.status] += 1
        survey.start, survey.end = min(survey.start, time), max(survey.end, time)
        if reading.t90_c is not None:
            recorder.add(time, reading.t90_c, reading.expanded_u_mk or 0.0)
            before, setup = setup, _setup(reading)
            if setup != before and len(survey.epochs) < _MOST_EPOCHS:
                survey.epochs.append(reading)
            survey.epochs[-1] = reading
            if events and len(survey.at_rest) < _MOST_EPOCHS and any(e.kind in _AT_REST for e in events):
                survey.at_rest.append(reading)
    survey.trace = recorder.columns()
    if monitor:
        survey.state, survey.gaps = monitor.finish(), monitor.gaps


def _setup(reading: Reading) -> tuple[object, ...]:
    corrected = reading.self_heating_ohm is not None
    return (
        reading.calibration,
        reading.current_ma and round(reading.current_ma, 2),
        corrected,
        reading.simulated,
    )
