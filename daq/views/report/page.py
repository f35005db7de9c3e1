"""The report as one HTML file."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

from daq.analysis.figures import longest_first
from daq.analysis.survey import Survey
from daq.monitors.findings import Json, duration_text
from daq.uncertainty.stored import source_from, unstated_from
from daq.views import rounding
from daq.views.report import plots, studies
from daq.views.report.run import measured_spans, stable_period_of

MARK = '<meta name="generator" content="t90 report">'
_POINTS = 1300  # two to a pixel
_DETAILS = 8
_FULL_CHANNELS = 4  # with more, each gets a share of the points, which bounds the file's size
_FEWEST_POINTS = 60
_TROUBLES = (
    "alarm",
    "instrument_disconnected",
    "log_failed",
    "log_dropping",
    "log_changed",
    "monitor_failed",
)


def channel_plots(survey: Survey, record: Json, channels: int, run: Json | None = None) -> Json:
    """Make the plots of one set-up. In a run, the reference alone tells how stable the bath was."""
    if not len(survey.envelope.time):
        return {"details": []}
    share = min(_FULL_CHANNELS / channels, 1)
    points = max(int(_POINTS * share), _FEWEST_POINTS)
    findings = survey.results
    shaded = measured_spans(run) if run else [(each.start, each.end) for each in findings]
    shaded = [(start, end) for start, end in shaded if start <= survey.end and end >= survey.start]
    overview = plots.overview(survey.envelope, shaded, points, survey.clock_steps)
    if run and survey.log.name != run["reference"]:
        return {"overview": overview, "details": []}
    shown = [each for each in longest_first(survey)[: round(_DETAILS * share)] if each.end > each.start]
    dated = sum(bool(entry["time"]) for entry in record["water_points"])
    return {
        "overview": overview,
        "details": [
            (number, finding.record(), plots.detail(survey.envelope, finding, points // 2))
            for number, finding in enumerate(findings, 1)
            if finding in shown and len(survey.envelope.between(finding.start, finding.end).time)
        ],
        "allan": record["allan"] and plots.allan(record["allan"]),
        "budget": record["budget"] and channels <= 10 * _FULL_CHANNELS and plots.budget(record["budget"]),
        "water_points": dated > 1 and plots.water_points(record["water_points"]),
    }


def page(report: Json, channels: list[tuple[Json, Json]]) -> str:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from plotly.offline import get_plotlyjs

    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {"when": _when, "duration": duration_text, "mk": _mk, "signed": _signed, "t90": _t90}
    templates.filters |= {"keys": _keys, "u": _u, "first_word": lambda text: unstated_from(text).name}
    templates.filters |= {"by_source": _by_source, "place": _place}
    templates.filters |= {"css": _css, "difference": _difference, "stable_period_of": stable_period_of}
    templates.filters |= {
        "study_title": studies.title,
        "study_results": studies.results,
        "study_plot": plots.study,
    }
    run = report.get("comparison")
    return templates.get_template("report.html").render(
        report=report,
        run=run,
        channels=channels,
        differences=run and plots.differences(run),
        notes=_notes([record for record, _ in channels]),
        troubles=_troubles(report),
        incomplete=_has_incomplete_u(report),
        most_rows=max(400 // len(channels), 10),
        mark=MARK,
        plotly=get_plotlyjs(),
    )


def _notes(stretches: list[Json]) -> dict[str, list[str]]:
    """Give each note once, with the set-ups that it is about."""
    counts, found = Counter(each["name"] for each in stretches), dict[str, dict[str, list[str]]]()
    for stretch in stretches:
        for note in stretch["notes"]:
            found.setdefault(note, {}).setdefault(stretch["name"], []).append(str(stretch["setup"]["number"]))
    return {
        note: [
            name if len(numbers) == counts[name] else f"{name} (set-up {', '.join(numbers)})"
            for name, numbers in channels.items()
        ]
        for note, channels in found.items()
    }


def _troubles(report: Json) -> list[tuple[str, str, list[str]]]:
    """List the alarms and faults in order, each once: its time, its message and its channels."""
    found: dict[tuple[str, str], list[str]] = {}
    for channel in report["channels"]:
        for event in channel["events"]:
            if event["kind"] in _TROUBLES and not event.get("planned"):
                found.setdefault((event["time"], event["message"]), []).append(channel["name"])
    return [(*event, names) for event, names in sorted(found.items())]


def _has_incomplete_u(report: Json) -> bool:
    comparisons = [each["comparison"] for each in report["stable_periods"] if each["comparison"]]
    marked = [each["u_complete"] for each in (*report["channels"], *comparisons)]
    return not all(marked) or any(point["expanded_u_mk"] is None for point in report["points"])


def _css(text: str) -> str:
    """Escape any text for a string in a style sheet."""
    return "".join(each if each.isalnum() else f"\\{ord(each):06x} " for each in text)


def _difference(result: Json) -> str:
    return _minus(rounding.difference_text(result["difference_mk"], result["expanded_u_mk"] or 1))


def _by_source(points: list[Json]) -> list[tuple[str, list[float | None]]]:
    """Make a row for each source and a column for each point, largest first. Scatters share a row."""
    rows: dict[str, list[float | None]] = {}
    seen = set()
    for column, point in enumerate(points):
        least_mk = 0.01 * math.hypot(*(each["u_mk"] for each in point["budget"]))
        for each in point["budget"]:
            source = source_from(each["source"])
            name = "scatter" if source.kind == "scatter" and not source.through else source.label
            rows.setdefault(name, [None] * len(points))[column] = each["u_mk"]
            seen |= {name} if abs(each["u_mk"]) >= least_mk else set()
    shown = [(name, values) for name, values in rows.items() if name in seen]
    return sorted(shown, key=lambda row: -max(abs(value or 0.0) for value in row[1]))


def _place(stretch: Json) -> str:
    """Say where the thermometer was, as words to follow the channel's name."""
    setup, substance = stretch["setup"], stretch["limits"].get("substance")
    inside = " ".join(filter(None, (substance, "cell", setup["cell_serial"]))) if substance else None
    depth = f"{setup['depth_m']:g} m deep" if setup["depth_m"] else None
    parts = (inside, setup["bath_serial"] and f"bath {setup['bath_serial']}", setup["position"], depth)
    return "".join(f", {part}" for part in parts if part)


def _when(text: str | None) -> str:
    return text[:19].replace("T", " ") if text else "–"


def _minus(text: str) -> str:
    return text.replace("-", "−")


def _mk(value: float) -> str:
    return _minus(f"{value:z.{2 if abs(value) < 100 else 0}f}")


def _signed(value: float) -> str:
    return _minus(f"{value:+z.{2 if abs(value) < 100 else 0}f}")


def _u(value: float | None) -> str:
    return "–" if value is None else _minus(rounding.uncertainty_text(value))


def _t90(t90_c: float, expanded_u_mk: float | None = None) -> str:
    return _minus(rounding.temperature_text(t90_c, expanded_u_mk and max(expanded_u_mk, 0.1)))


def _keys(table: dict[str, Any]) -> str:
    """Write settings as they are written in a file."""
    given = {key: value for key, value in table.items() if value not in (None, [])}
    return ", ".join(f"{key}\u00a0=\u00a0{_value(value)}" for key, value in given.items())


def _value(value: object) -> str:
    return str(value).lower().removesuffix(".0") if isinstance(value, bool | float) else str(value)
