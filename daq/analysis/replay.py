"""One pass over a channel's log, through the monitor that watches it live."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from math import inf

import numpy as np

from daq.analysis.clock_steps import ClockSteps
from daq.analysis.envelope import Recorder
from daq.analysis.logs import Advance, ChannelLog, channel_log, progress
from daq.analysis.request import Request
from daq.analysis.survey import MOST_EVENTS, Survey, epoch_of
from daq.batches import ReadingBatch
from daq.errors import BadInput
from daq.files.numbers import shown
from daq.log import layout
from daq.monitors import Monitor, MonitorSettings
from daq.monitors.series import changes
from daq.reading import Event, Reading

_MOST_EPOCHS = 2000
_NEAR_S = 3600  # how far outside a stretch its reference's readings are still read
_AT_REST = ("stable", "plateau_started")


def survey_all(logs: Sequence[ChannelLog], request: Request) -> Iterator[Survey]:
    """Yield a survey for each set-up of each channel, in turn, so that memory does not grow with them."""
    due = [each for log in logs for each in _stretches(log, logs, request)]
    request.check_changes_apply([survey.settings for survey, _ in due])
    files = [
        path for survey, reference in due for log in (survey.log, reference) if log for path in log.files
    ]
    with progress(files) as advance:
        while due:
            survey, reference = due.pop(0)
            _run(survey, reference, advance)
            if survey.statuses:
                yield survey


def _stretches(
    log: ChannelLog, logs: Sequence[ChannelLog], request: Request
) -> Iterator[tuple[Survey, ChannelLog | None]]:
    """Cut the log wherever its own set-up or its reference's changes. Each part comes with that reference."""
    for stretch, (start, end) in log.stretches():
        settings = request.settings(stretch.section("monitors"))
        reference = _reference(stretch, settings.compare_to, logs, request)
        if reference is log:
            settings, reference = settings.model_copy(update={"compare_to": None}), None
        if reference is None or settings.out:
            yield Survey(stretch, settings, request), None
            continue
        whole = reference.stretches()
        beside = [(other, span) for other, span in whole if span[0] < end and span[1] > start] or whole[-1:]
        cuts = pairwise([-inf, *(span[0] for _, span in beside[1:]), inf])
        for (other, _), times in zip(beside, cuts, strict=True):
            yield (
                Survey(stretch.during(times), settings, request),
                other.during((start - _NEAR_S, end + _NEAR_S)),
            )


def _reference(
    log: ChannelLog, name: str | None, logs: Sequence[ChannelLog], request: Request
) -> ChannelLog | None:
    """Find the channel to compare with: one of those named, or else a neighbour in the log directory."""
    if not name:
        return None
    if log.foreign and (
        inside := [o for o in logs if o.files == log.files and o.foreign and o.foreign.is_reference]
    ):
        return inside[0]
    if named := next((other for other in logs if other.name == name), None):
        return named
    if log.directory and (folder := layout.channel_folder(log.directory, name)).is_dir():
        return channel_log(folder, layout.day_files(folder), request)
    if name != log.section("monitors").get("compare_to"):
        names = ", ".join(other.name for other in logs)
        raise BadInput(f"--set: compare_to: there is no channel {shown(name)}; choose from {names}")
    return None


def _run(survey: Survey, reference: ChannelLog | None, advance: Advance | None) -> None:
    request, recorder, steps = survey.request, Recorder(), ClockSteps(survey.log.directory)
    batches = survey.log.batches(request, advance)
    if (first := next(batches, None)) is None:
        return
    converter = survey.converter(_reading(first, 0))
    thermometer = converter.thermometer if converter else request.thermometer
    monitor = Monitor(survey.log.name, survey.settings, thermometer, 0, survey.found.append)
    others: Iterator[ReadingBatch] = iter(())
    if reference and not reference.setup.is_out:
        survey.reference = Survey(reference, MonitorSettings(), request)
        others = reference.batches(request, advance or (lambda _: None))  # two bars cannot share a terminal
    for batch, other in _side_by_side(chain([first], batches), others):
        if survey.reference and other:
            _note_epochs(survey.reference, other)
            _note_incomplete(survey.reference, other)
        for row, event in [] if survey.settings.out else monitor.feed_batch(batch, other):
            _note_event(survey, event, _reading(batch, row) if event.kind in _AT_REST else None)
        if batch:
            _note_readings(survey, batch, recorder)
            steps.add(batch["time"])
    for event in monitor.flush():
        _note_event(survey, event, survey.epochs[-1] if event.kind in _AT_REST else None)
    survey.envelope, survey.state, survey.gaps = recorder.columns(), monitor.finish(), monitor.gaps
    if survey.log.foreign and survey.log.foreign.timeless:  # nothing can be judged of its stability
        survey.found, survey.events, survey.at_rest = [], [], []
        survey.state |= {"state": "waiting", "summary": "no times", "since": None, "window": None}
    survey.clock_steps = steps.between(survey.start, survey.end)


def _side_by_side(
    own: Iterator[ReadingBatch], others: Iterator[ReadingBatch]
) -> Iterator[tuple[ReadingBatch, ReadingBatch | None]]:
    """Cut two channels' batches so that each pair covers the same time. Either of a pair can be empty."""
    other = next(others, None)
    for batch in own:
        while other and other["time"].max() <= batch["time"].max():
            count = int(np.argmax(batch["time"] >= other["time"].max()))
            yield batch.take(slice(count)), other
            batch, other = batch.take(slice(count, None)), next(others, None)
        count = int(np.argmax(other["time"] > batch["time"].max())) if other else 0
        yield batch, other and other.take(slice(count))
        other = other and other.take(slice(count, None))
    for rest in chain([other], others) if other else ():
        yield ReadingBatch(0, {}), rest


def _note_readings(survey: Survey, batch: ReadingBatch, recorder: Recorder) -> None:
    time, t90_c, valid = batch["time"], batch["t90_c"], ~np.isnan(batch["t90_c"])
    status = batch.columns["status"]
    survey.statuses.update({status: len(batch)} if isinstance(status, str) else status.tolist())
    survey.start, survey.end = min(survey.start, time.min().item()), max(survey.end, time.max().item())
    recorder.add(time[valid], t90_c[valid], np.nan_to_num(batch["expanded_u_mk"][valid]))
    _note_epochs(survey, batch)


def _note_epochs(survey: Survey, batch: ReadingBatch) -> None:
    """Keep the last valid reading of each epoch."""
    if not len(rows := np.flatnonzero(~np.isnan(batch["t90_c"]))):
        return
    changed = changes(batch, rows, "calibration", "simulated")  # these four are what `epoch_of` looks at
    for column in (np.nan_to_num(batch["current_ma"], nan=-1).round(2), np.isnan(batch["self_heating_ohm"])):
        changed |= column[rows[1:]] != column[rows[:-1]]
    epochs = survey.epochs
    for reading in batch.take(rows[np.append(changed, True)]):
        if not epochs or (epoch_of(reading) != epoch_of(epochs[-1]) and len(epochs) < _MOST_EPOCHS):
            epochs.append(reading)
        epochs[-1] = reading


def _note_incomplete(survey: Survey, batch: ReadingBatch) -> None:
    valid = ~np.isnan(batch["t90_c"])
    time, lacking = batch["time"][valid], batch["u_complete"][valid] != 1
    edges = np.flatnonzero(np.diff(lacking, prepend=False, append=False))
    survey.incomplete += zip(time[edges[::2]].tolist(), time[edges[1::2] - 1].tolist(), strict=True)


def _note_event(survey: Survey, event: Event, at_rest: Reading | None) -> None:
    if len(survey.events) <= MOST_EVENTS:
        survey.events.append(event)
    if at_rest and at_rest.valid and len(survey.at_rest) < _MOST_EPOCHS:
        survey.at_rest.append(at_rest)


def _reading(batch: ReadingBatch, row: int) -> Reading:
    return next(iter(batch.take(slice(row, row + 1))))
