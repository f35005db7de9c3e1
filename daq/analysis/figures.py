"""Every figure of a report, as JSON values. The page shows these and no others."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from importlib.metadata import version
from itertools import groupby, islice
from operator import itemgetter
from time import time as now
from typing import Any

from daq.analysis.budget import budget_at, budget_record
from daq.analysis.points import Compared, compared_point, point_notes, points_of
from daq.analysis.r_tpw_history import history, shift_mk
from daq.analysis.request import Override
from daq.analysis.steps import hint
from daq.analysis.survey import MOST_EVENTS, Span, Survey
from daq.calibration.point import UNDATED_S
from daq.files.point_table import point_row
from daq.log import layout
from daq.monitors.findings import Finding, Json, Plateau
from daq.monitors.settings import BathSettings
from daq.monitors.statistics import allan_deviation
from daq.reading import time_text
from daq.scale import FIXED_POINTS
from daq.uncertainty.contributions import combined_u_mk

_LISTS = ("stable_periods", "plateaus", "not_plateaus", "points")
_JOINED = ("files", "calibrations", "clock_steps", "events", "notes")
_OF_A_SETUP = (
    "start",
    "end",
    "readings",
    "u_complete",
    "thermometer",
    "instrument",
    "limits",
    "monitor",
    "min_c",
    "max_c",
)
_NEAR_A_FIXED_POINT_K = 0.02
_MOST_STEPS = 5  # of the clock, or unclean starts, that get a note


def report_record(stretches: list[Json]) -> Json:
    """Return a report's figures. All channels' findings stand together, each with its channel's name."""
    return {
        "software": f"t90 {version('t90-daq')}",
        "made": time_text(now()),
        "start": min(stretch["start"] for stretch in stretches),
        "end": max(stretch["end"] for stretch in stretches),
        "simulated": any(stretch["simulated"] for stretch in stretches),
        **{name: [each for stretch in stretches for each in stretch[name]] for name in _LISTS},
        "channels": [_channel(list(own)) for _, own in groupby(stretches, itemgetter("name"))],
    }


def _channel(stretches: list[Json]) -> Json:
    """Join a channel's stretches: the totals and the lists of all, and the rest from the last one."""
    start, end = min(each["start"] for each in stretches), max(each["end"] for each in stretches)
    measured = [each for each in stretches if each["min_c"] is not None]
    channel = {key: value for key, value in stretches[-1].items() if key not in (*_LISTS, "setup")}
    channel |= {key: _joined(stretches, key) for key in _JOINED}
    serial = channel["thermometer"]
    return channel | {
        "events": channel["events"][:MOST_EVENTS],
        "start": start,
        "end": end,
        "duration_s": round((datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds(), 3),
        "simulated": any(each["simulated"] for each in stretches),
        "u_complete": min(each["u_complete"] for each in stretches),
        "readings": sum(each["readings"] for each in stretches),
        "statuses": dict(sum((Counter(each["statuses"]) for each in stretches), Counter())),
        "min_c": min((each["min_c"] for each in measured), default=None),
        "max_c": max((each["max_c"] for each in measured), default=None),
        "water_points": _joined(
            [each for each in stretches if each["thermometer"] == serial], "water_points"
        ),
        "setups": [each["setup"] | {key: each[key] for key in _OF_A_SETUP} for each in stretches],
    }


def _joined(stretches: list[Json], key: str) -> list[Any]:
    return list({json.dumps(item): item for each in stretches for item in each[key]}.values())


def stretch_record(survey: Survey, number: int = 1, accepted: list[Json] | None = None) -> Json:
    """Return the figures of one set-up of a channel. A run's `accepted` points replace its own."""
    envelope, last = survey.envelope, survey.epochs[-1] if survey.epochs else None
    points = points_of(survey) if accepted is None else []
    rows = [point_row(point) for point in points] if accepted is None else accepted
    events = list(islice(_events(survey), MOST_EVENTS + 1))
    limits = survey.settings.cell or survey.settings.bath or BathSettings()
    return {
        "name": survey.log.name,
        "station": last and last.station,
        "setup": _setup(survey, number),
        "files": [path.name for path in survey.log.files],
        "start": time_text(survey.start),
        "end": time_text(survey.end),
        "duration_s": round(survey.end - survey.start, 3),
        "simulated": survey.simulated,
        "u_complete": int(all(each.u_complete for each in (*survey.epochs, *survey.at_rest))),
        "readings": survey.statuses.total(),
        "statuses": dict(survey.statuses),
        "min_c": float(envelope.low.min()) if last else None,
        "max_c": float(envelope.high.max()) if last else None,
        "thermometer": last and last.thermometer,
        "instrument": survey.log.section("instrument") or None,
        "calibrations": _calibrations(survey) if survey.has_resistances else [],
        "limits": limits.model_dump(exclude_none=True),
        "monitor": _last_state(survey),
        "stable_periods": _with_comparison_u(survey, _records(survey, survey.stable_periods, number)),
        "plateaus": _records(survey, survey.plateaus, number),
        "not_plateaus": _records(survey, survey.not_plateaus, number),
        "points": rows,
        "allan": _allan(survey),
        "budget": _budget(survey),
        "water_points": _water_points(survey, rows),
        "clock_steps": [step.record() for step in survey.clock_steps],
        "events": events[:MOST_EVENTS],
        "notes": [
            *setup_notes(survey, survey.overrides, survey.start),
            *_unclean_notes(events),
            *_notes(survey, len(events)),
            *point_notes(survey, points),
        ],
    }


def _setup(survey: Survey, number: int) -> Json:
    channel, cell = survey.log.section("channel"), survey.settings.cell
    return {
        "number": number,
        "cell_serial": cell and cell.serial,
        "bath_serial": channel.get("bath_serial"),
        "position": channel.get("position"),
        "depth_m": cell.depth_m if cell else channel.get("depth_m"),
        "compare_to": survey.settings.compare_to,
        "in_doubt": int(survey.setup_in_doubt(survey.start)),
        "hint": hint(survey),
        "overrides": [each._asdict() for each in survey.overrides],
    }


def setup_notes(survey: Survey, overrides: Sequence[Override], start: float) -> list[str]:
    """Say where the set-up that was used is not simply the one on record."""
    notes, until = [], survey.log.setup.in_doubt_until
    if overrides:
        notes.append(f"The options override the set-up: {'; '.join(map(str, overrides))}.")
    if survey.setup_in_doubt(start):
        which = f"before {time_text(until)[:19]}Z" if until < survey.end else "of this period"
        notes.append(
            f"The log has no sure record of the cell, readout, range and reference for the readings {which}. "
            "Those of a later time are used; if they held then too, give --same-set-up."
        )
    return notes


def _records(survey: Survey, findings: Iterable[Finding], number: int) -> list[Json]:
    whose = {"channel": survey.log.name, "setup": number}
    return [whose | each.record() | {"time_in_doubt": int(survey.time_in_doubt(each))} for each in findings]


def _with_comparison_u(survey: Survey, records: list[Json]) -> list[Json]:
    for record, period in zip(records, survey.stable_periods, strict=True):
        if period.comparison:
            record["comparison"] |= _comparison_u(survey, (period.start, period.end), record["comparison"])
    return records


def _last_state(survey: Survey) -> Json:
    if not (comparison := survey.state.get("comparison")):
        return survey.state
    window = survey.end - (survey.settings.bath or BathSettings()).window_s, survey.end
    return survey.state | {"comparison": comparison | _comparison_u(survey, window, comparison)}


def _comparison_u(survey: Survey, span: Span, comparison: Json) -> Json:
    """Return a comparison's uncertainty. It is that of its point, which has both channels' readouts."""
    if not (survey.reference and survey.reference.epochs and survey.has_resistances):
        return {"u_complete": 0}  # a log of temperatures says nothing of its readout
    figures = (comparison[key] for key in ("reference_t90_c", "r_ohm", "difference_mk", "interval_mk"))
    point = compared_point(survey, Compared._make([*span, sum(span) / 2, *figures, None]))
    expanded_u_mk = round(2 * combined_u_mk(point.contributions), 5)
    return {"expanded_u_mk": expanded_u_mk, "u_complete": int(point.expanded_u_mk is not None)}


def longest_first(survey: Survey) -> list[Finding]:
    return sorted(survey.results, key=lambda finding: finding.start - finding.end)


def _allan(survey: Survey) -> Json | None:
    """Return the Allan deviation of the longest stable period or plateau, or else of the whole record."""
    if survey.log.foreign and survey.log.foreign.timeless:
        return None
    start, end, over = survey.start, survey.end, "the whole record"
    if survey.results:
        longest = longest_first(survey)[0]
        start, end, over = longest.start, longest.end, "the longest stable period"
        if isinstance(longest, Plateau):
            (start, end), over = _middle(survey, longest), "the longest plateau's middle"
    stretch = survey.envelope.between(start, end)
    for step in survey.clock_steps:  # two passes through the same times would be shuffled together
        stretch = stretch.where(~step.repeats(stretch.time))
    if survey.results and len(stretch.time):
        stretch = stretch.without_outliers()
    if not (curve := allan_deviation(stretch.time, stretch.mean)):
        return None
    return {
        "over": over,
        "start": time_text(start),
        "end": time_text(end),
        "tau_s": [round(tau_s, 4) for tau_s, _ in curve],
        "deviation_mk": [round(1e3 * deviation, 6) for _, deviation in curve],
    }


def _middle(survey: Survey, plateau: Plateau) -> tuple[float, float]:
    """Return the middle 60 % of a plateau, or of its longest immersion: a recovery is not noise."""
    start, end = plateau.start, plateau.end
    if plateau.interruptions and len((stretch := survey.envelope.between(start, end)).time) > 1:
        start, end = stretch.without_outliers().longest_run()
    return 0.8 * start + 0.2 * end, 0.2 * start + 0.8 * end


def _budget(survey: Survey) -> Json | None:
    """Return the budget at the longest stable period or plateau, or else at the last reading."""
    if not survey.epochs:
        return None
    time, t90_c = survey.end, survey.epochs[-1].t90_c or 0.0
    if survey.results:
        longest = longest_first(survey)[0]
        time = (longest.start + longest.end) / 2
        t90_c = longest.t90_c if isinstance(longest, Plateau) else longest.mean.value
    budget = budget_at(survey, time, t90_c)
    return budget_record(budget, survey.epoch_at(time)) if budget else None


def _calibrations(survey: Survey) -> list[Json]:
    records = []
    for reading in {each.calibration: each for each in survey.epochs}.values():
        converter = survey.converter(reading)
        certificate = converter.thermometer.certificate if converter else None
        resistor = converter.resistor if converter else None
        records.append(
            {
                "calibration": reading.calibration,
                "last_used": time_text(reading.time or 0.0),
                "thermometer": reading.thermometer,
                "r_tpw_ohm": reading.r_tpw_ohm,
                "current_ma": reading.current_ma,
                "certificate": certificate and certificate.model_dump(mode="json", exclude_defaults=True),
                "resistor": resistor and resistor.model_dump(mode="json", exclude_defaults=True),
            }
        )
    return records


def _water_points(survey: Survey, points: list[Json]) -> list[Json]:
    newest = survey.thermometer
    if newest is None or not newest.has_w:
        return []
    used = {each.calibration: each for each in survey.epochs if each.thermometer == newest.serial}
    earlier = [converter.thermometer for each in used.values() if (converter := survey.converter(each))]
    measured = [
        {
            "source": "this report",
            "time": record["time"],
            "r_ohm": record["r_ohm"],
            "shift_mk": shift_mk(newest, record["r_ohm"], newest.r_tpw_ohm),
            "expanded_u_mk": record["expanded_u_mk"],
        }
        for record in points
        if record["point"] == "H2O" and record["thermometer"] == newest.serial
    ]
    return [*history([*earlier, newest]), *measured]


def _events(survey: Survey) -> Iterable[Json]:
    """Give the events as the station logged them, or for any other log as the monitor finds them now."""
    log = survey.log
    if not log.directory or not layout.has_events(log.directory):
        for event in survey.events:
            yield {
                "time": time_text(event.time),
                "kind": event.kind,
                "message": event.message,
                "data": dict(event.data),
            }
        return
    channel, instrument = log.files[0].parent.name, log.section("instrument").get("name")
    start, end = max(survey.request.start, survey.start - 60), min(survey.request.end, survey.end + 60)
    for logged in layout.events(log.directory, start, end):
        general = not logged.get("channel") and logged.get("instrument") in (None, instrument)
        if general or logged.get("channel") == channel:
            texts = {key: str(logged.get(key, "")) for key in ("time", "kind", "message")}
            yield texts | {"data": data if isinstance(data := logged.get("data"), dict) else {}}


def _unclean_notes(events: list[Json]) -> list[str]:
    starts = [each for each in events if each["kind"] == "started" and each["data"].get("unclean")]
    notes = []
    for start in starts[:_MOST_STEPS]:
        last_row = start["data"].get("last_row")
        notes.append(
            f"The station started again at {start['time'][:19]}Z after a power cut, a kill or a watchdog "
            f"restart.{f' Its last row before that is of {str(last_row)[:19]}Z.' if last_row else ''}"
        )
    if (more := len(starts) - _MOST_STEPS) > 0:
        notes.append(f"It had {more} more such starts, which are among the events.")
    return notes


def _notes(survey: Survey, events: int) -> list[str]:
    notes = [step.note() for step in survey.clock_steps[:_MOST_STEPS]]
    if (more := len(survey.clock_steps) - _MOST_STEPS) > 0:
        notes.append(f"The clock was stepped {more} more times; --json lists them under clock_steps.")
    foreign = survey.log.foreign
    if foreign and foreign.timeless:
        notes.append("The log has no times, so each row counts as a second, and stability is not judged.")
    elif survey.start < UNDATED_S:
        notes.append("The log has no dates, so its times are counted from 1970-01-01.")
    if not survey.epochs:
        statuses = ", ".join(f"{count} {status}" for status, count in survey.statuses.items())
        cure = "; check --column, --quantity and the thermometer's sub-ranges" if survey.log.foreign else ""
        notes.append(f"No reading has a temperature ({statuses}){cure}.")
    if survey.gaps and not survey.results:
        key = "cell.gap_s" if survey.settings.cell else "bath.gap_s"
        notes.append(
            f"Gaps in the readings: {survey.gaps}. The window starts again after each; "
            f"if the readings pause by design, allow for that with --set {key}=SECONDS."
        )
    if events > MOST_EVENTS:
        notes.append(f"Only the first {MOST_EVENTS} events are listed.")
    if foreign and foreign.expanded_u_mk is not None:
        notes.append(f"U has its scatter, and the {foreign.expanded_u_mk:g} mK of --reference-u-mk.")
    elif survey.epochs and not survey.has_resistances:
        notes.append(
            "The log holds temperatures alone. U covers only their scatter, and not the thermometer or "
            "the instrument, so it is incomplete. There is no budget, and there are no calibration points."
        )
    elif any(survey.converter(each) is None for each in survey.epochs[-1:]):
        notes.append("The record of the calibration is not beside the log, so the budget cannot be shown.")
    if (reference := survey.settings.compare_to) and not all(
        each.comparison for each in survey.stable_periods
    ):
        notes.append(f"Not every stable period has readings of {reference} to compare with.")
    alone_c = [each.mean.value for each in survey.stable_periods if not each.comparison]
    for point in FIXED_POINTS.values():
        if any(abs(t90_c - point.t90_c) < _NEAR_A_FIXED_POINT_K for t90_c in alone_c):
            notes.append(
                f"If this is a cell of {point.substance}, and no bath, add --fixed-point {point.name}."
            )
    return notes
