"""The report's plots, as figures for plotly's script."""

from collections.abc import Sequence
from html import escape
from itertools import pairwise
from typing import Any

import numpy as np

from daq.analysis.clock_steps import ClockStep
from daq.analysis.envelope import Envelope
from daq.analysis.logs import Span
from daq.monitors.blocks import Array
from daq.monitors.findings import Finding, Json, Plateau
from daq.reading import utc_moment

WIDTH_PX = 680  # fits A4 and Letter within their margins
_INK, _BLUE, _GREEN, _RED = "#1d2733", "#1f5fa8", "#2e7d4f", "#b3401f"
_BAND, _SHADE = "rgba(31,95,168,0.13)", "rgba(46,125,79,0.12)"
# Okabe and Ito's colours, with dashes that survive a black-and-white printer.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
_DASHES = ("solid", "dash", "dot", "dashdot")
_MOST_SHADED = 300


def _figure(data: list[Json], x: Json, y: Json, height: int = 250, **layout: Any) -> Json:
    axis = {
        "showline": True,
        "mirror": True,
        "linecolor": "#8a94a0",
        "gridcolor": "#e9ecf0",
        "zeroline": False,
    }
    axis |= {"ticks": "outside", "ticklen": 3, "automargin": True, "exponentformat": "none"}
    return {
        "data": data,
        "layout": {
            "width": WIDTH_PX,
            "height": height,
            "margin": {"l": 72, "r": 14, "t": 8, "b": 40},
            "font": {"family": "system-ui, sans-serif", "size": 11, "color": _INK},
            "showlegend": False,
            "xaxis": axis | x,
            "yaxis": axis | y,
            **layout,
        },
    }


def _title(text: str, **axis: Any) -> Json:
    return {"title": {"text": text, "standoff": 8, "font": {"size": 12}}, **axis}


def _line(
    x: list[Any], y: list[Any], colour: str, width: float = 1, dash: str = "solid", **more: Any
) -> Json:
    return {"x": x, "y": y, "mode": "lines", "line": {"color": colour, "width": width, "dash": dash}, **more}


def _dates(times: Array | list[float]) -> list[str]:
    return [utc_moment(time).isoformat(" ", "milliseconds")[:-6] for time in times]


def _pieces(time: Array) -> list[slice]:
    """Find the stretches between gaps, across which no line may be drawn."""
    steps = np.diff(time)
    usual = np.percentile(steps[steps > 0], 80) if (steps > 0).any() else np.inf
    breaks = [0, *(np.flatnonzero(steps > 5 * usual) + 1), len(time)]
    return [slice(*ends) for ends in pairwise(breaks)]


def _curve(envelope: Envelope, x: list[Any], zero_c: float, scale: float) -> list[Json]:
    """Draw the band of ±U, and over it a line through each point's extremes."""
    digits = 7 - round(np.log10(scale))
    low, high, mean = (scale * (column - zero_c) for column in (envelope.low, envelope.high, envelope.mean))
    half = scale * 1e-3 * envelope.expanded_u_mk
    band_x: list[Any] = []
    band_y: list[Any] = []
    line_x: list[Any] = []
    line_y: list[Any] = []
    for piece in _pieces(envelope.time):
        band_x += [*x[piece], *x[piece][::-1], None]
        edges = np.concatenate([(mean + half)[piece], (mean - half)[piece][::-1]])
        band_y += [*edges.round(digits).tolist(), None]
        falling = np.diff(mean[piece], append=mean[piece][-1]) < 0
        ends = np.where(falling, [high[piece], low[piece]], [low[piece], high[piece]])
        line_x += [*(each for each in x[piece] for _ in range(2)), None]
        line_y += [*ends.T.ravel().round(digits).tolist(), None]
    return [
        _line(band_x, band_y, _BAND, 0, fill="toself", fillcolor=_BAND, hoverinfo="skip"),
        _line(line_x, line_y, _BLUE, hoverinfo="x+y"),
    ]


def _shade(times: Array | list[float], colour: str = _SHADE, height: float = 1) -> Json:
    start, end = _dates(times)
    box = {"type": "rect", "x0": start, "x1": end, "y0": 0, "y1": height, "yref": "paper"}
    return box | {"fillcolor": colour, "line": {"width": 0}, "layer": "below"}


def overview(envelope: Envelope, shaded: list[Span], points: int, steps: Sequence[ClockStep] = ()) -> Json:
    envelope = envelope.thinned(points)
    shapes = [_shade(list(span)) for span in shaded[:_MOST_SHADED]]
    for step in steps[:_MOST_SHADED]:
        doubtful = np.clip([step.since, step.before], envelope.time[0], envelope.time[-1])
        shapes.append(_shade(doubtful, _RED, height=0.03))
    y = _title("<i>t</i><sub>90</sub> / °C", hoverformat=".6f", tickformat=".10~r")
    data = _curve(envelope, _dates(envelope.time), 0.0, 1.0)
    return _figure(data, _title("Time (UTC)", type="date"), y, 270, shapes=shapes)


def detail(envelope: Envelope, finding: Finding, points: int) -> Json:
    """Plot one finding in mK from its mean or its fixed point, scaled to the readings and not to U."""
    duration_s = finding.end - finding.start
    unit, unit_s = ("h", 3600) if duration_s > 3 * 3600 else ("min", 60) if duration_s > 180 else ("s", 1)
    margin_s = 0.06 * duration_s if isinstance(finding, Plateau) else 0.0
    envelope = envelope.between(finding.start - margin_s, finding.end + margin_s).thinned(points)
    hours = ((envelope.time - finding.start) / unit_s).round(5)
    zero_c = finding.expected_t90_c if isinstance(finding, Plateau) else finding.mean.value
    data = _curve(envelope, hours.tolist(), zero_c, 1e3)
    value_mk = finding.offset_mk if isinstance(finding, Plateau) else 0.0
    data.append(_line([0, duration_s / unit_s], [value_mk] * 2, _GREEN, 1.2, "dash", hoverinfo="skip"))
    y = _title("From the mean / mK", range=_range_mk(envelope, finding, zero_c, value_mk))
    if isinstance(finding, Plateau):
        y |= _title("Offset / mK")
        at = [(finding.value_time - finding.start) / unit_s]
        data.append({"x": at, "y": [value_mk], "mode": "markers", "marker": {"color": _RED, "size": 8}})
    span = [-margin_s / unit_s, (duration_s + margin_s) / unit_s]
    return _figure(data, _title(f"Time from its start / {unit}", range=span), y, 230)


def _range_mk(envelope: Envelope, finding: Finding, zero_c: float, value_mk: float) -> list[float]:
    """Choose a range that shows the flat part. A plateau's steep ends, and spikes, run off the plot."""
    margin_s = (finding.end - finding.start) * (0.12 if isinstance(finding, Plateau) else 0.0)
    flat = envelope.between(finding.start + margin_s, finding.end - margin_s)
    flat = (flat if len(flat.time) else envelope).without_outliers()
    low_mk = min(1e3 * (np.percentile(flat.low, 1) - zero_c), value_mk)
    high_mk = max(1e3 * (np.percentile(flat.high, 99) - zero_c), value_mk)
    room_mk = max(0.45 * (high_mk - low_mk), 0.05)
    return [float(low_mk - room_mk), float(high_mk + room_mk)]


def allan(record: Json) -> Json:
    curve = _line(record["tau_s"], record["deviation_mk"], _BLUE, 1.4, hoverinfo="x+y") | {
        "mode": "lines+markers"
    }
    x = _logarithmic("Averaging time <i>τ</i> / s", record["tau_s"])
    return _figure([curve], x, _logarithmic("Allan deviation / mK", record["deviation_mk"]), 220)


def _logarithmic(title: str, values: list[float]) -> Json:
    span = max(values) / (min(values) or 1e-9)
    return _title(title, type="log", tickformat=".6~g", dtick="D1" if span < 5 else "D2" if span < 200 else 1)


def budget(record: Json) -> Json:
    curves = dict(record["curves"])
    t90_c, combined = curves.pop("t90_c"), curves.pop("u_mk")
    data = [_line(t90_c, combined, _INK, 2.2, name="combined")]
    shown = {name: values for name, values in curves.items() if any(values)}
    for index, (name, values) in enumerate(shown.items()):
        style = _COLOURS[index % len(_COLOURS)], 1.3, _DASHES[index % len(_DASHES)]
        data.append(_line(t90_c, values, *style, name=escape(name)))
    here = {"type": "line", "x0": record["t90_c"], "x1": record["t90_c"], "y0": 0, "y1": 1, "yref": "paper"}
    return _figure(
        data,
        _title("<i>t</i><sub>90</sub> / °C"),
        _title("Standard uncertainty / mK", rangemode="tozero"),
        max(280, 70 + 20 * len(data)),  # a legend that scrolls cannot be printed
        showlegend=True,
        legend={"font": {"size": 10}},
        shapes=[here | {"line": {"color": _GREEN, "width": 1, "dash": "dot"}}],
    )


def differences(run: Json) -> Json | None:
    """Plot what each sensor read, less the reference, in the order of the points."""
    data = []
    for index, name in enumerate(name for name in run["thermometers"] if name != run["reference"]):
        results = [point["sensors"].get(name) for point in run["points"]]
        if results := [each for each in results if each and not each["problem"]]:
            x, y, u = ([each[key] for each in results] for key in ("t90_c", "difference_mk", "expanded_u_mk"))
            style = _COLOURS[index % len(_COLOURS)], 1.2, _DASHES[index % len(_DASHES)]
            bars = {"array": [each or 0 for each in u], "thickness": 1, "width": 3}
            label = escape(name) + " *" * (None in u)
            data.append(_line(x, y, *style, name=label, error_y=bars) | {"mode": "lines+markers"})
    axes = _title("Reference's <i>t</i><sub>90</sub> / °C"), _title("Sensor less reference / mK")
    return _figure(data, *axes, 230, showlegend=True, legend={"font": {"size": 10}}) if data else None


def water_points(entries: list[Json]) -> Json:
    dated = [entry for entry in entries if entry["time"]]
    points = {
        "x": [entry["time"][:19] for entry in dated],
        "y": [entry["shift_mk"] for entry in dated],
        "error_y": {"array": [entry["expanded_u_mk"] or 0 for entry in dated], "thickness": 1, "width": 3},
        "mode": "markers",
        "marker": {"color": _BLUE, "size": 7},
    }
    y = _title("Shift / mK", zeroline=True, zerolinecolor="#8a94a0", rangemode="tozero")
    return _figure([points], _title("Date (UTC)", type="date"), y, 200)


def study(found: Json) -> Json:
    """Plot a study's differences with their error bars: by depth, by time, or by position."""
    if found["kind"] == "immersion":
        rows, x = found["depths"], _title("Depth / m")
        ends_m = [rows[0]["depth_m"], rows[-1]["depth_m"]]
        its90_mk = [0, found["its90_slope_mk_per_m"] * (ends_m[1] - ends_m[0])]
        data = [
            _line(ends_m, its90_mk, _INK, dash="dash", name="ITS-90"),
            _bars(rows, "depth_m", "Measured", 0),
        ]
    elif found["kind"] == "cells":
        x = _title("Time (UTC)", type="date")
        data = [
            _bars([each for each in found["visits"] if each["cell"] == serial], "time", serial, index)
            for index, serial in enumerate((found["reference_cell"], found["cell"]))
        ]
    else:
        x = _title("Position", type="category")
        data = [
            _bars(each["positions"], "position", f"{each['t90_c']:z.1f} °C", index)
            for index, each in enumerate(found["temperatures"])
        ]
    y = _title("Difference / mK", zeroline=True, zerolinecolor="#8a94a0")
    return _figure(data, x, y, 220, showlegend=True, legend={"y": 0.5})


def _bars(rows: list[Json], along: str, name: str, index: int) -> Json:
    return {
        "x": [escape(row[along], quote=False) if along == "position" else row[along] for row in rows],
        "y": [row["difference_mk"] for row in rows],
        "error_y": {"array": [row["expanded_u_mk"] for row in rows], "thickness": 1, "width": 3},
        "name": escape(name, quote=False),
        "mode": "markers",
        "marker": {"color": _COLOURS[index % len(_COLOURS)], "size": 7, "symbol": index % 4},
    }
