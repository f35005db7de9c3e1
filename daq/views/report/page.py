"""The report as one HTML file."""

import math
from pathlib import Path
from typing import Any

from daq.analysis.figures import longest_first
from daq.analysis.survey import Survey
from daq.monitors.findings import Json, duration_text
from daq.uncertainty.stored import source_from, unstated_from
from daq.views import rounding
from daq.views.report import plots

MARK = '<meta name="generator" content="t90 report">'
_POINTS = 1300  # two to a pixel
_DETAILS = 8
_FULL_CHANNELS = 4  # with more, each gets a share of the points, which bounds the file's size
_FEWEST_POINTS = 60


def channel_plots(survey: Survey, record: Json, channels: int) -> Json:
    if not len(survey.envelope.time):
        return {"details": []}
    share = min(_FULL_CHANNELS / channels, 1)
    points = max(int(_POINTS * share), _FEWEST_POINTS)
    findings = survey.results
    shown = [each for each in longest_first(survey)[: round(_DETAILS * share)] if each.end > each.start]
    dated = sum(bool(entry["time"]) for entry in record["water_points"])
    return {
        "overview": plots.overview(survey.envelope, findings, points, survey.clock_steps),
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
    rows = max(400 // len(channels), 10)
    template = templates.get_template("report.html")
    return template.render(report=report, channels=channels, most_rows=rows, mark=MARK, plotly=get_plotlyjs())


def _by_source(points: list[Json]) -> list[tuple[str, list[float | None]]]:
    """The rows of a table with a column for each point, the largest first. The scatters share one row."""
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
    """Where the thermometer was, as words to follow the channel's name."""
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
    """Settings as they are written in a file."""
    given = {key: value for key, value in table.items() if value not in (None, [])}
    return ", ".join(f"{key}\u00a0=\u00a0{_value(value)}" for key, value in given.items())


def _value(value: object) -> str:
    return str(value).lower().removesuffix(".0") if isinstance(value, bool | float) else str(value)
