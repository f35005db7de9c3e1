"""The geometry of the register's plots: control charts, and resistors' histories."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np

from daq.register.chart import Chart
from daq.register.standing import Standing, resistor_history
from daq.register.tables import Section
from daq.thermometry.settings import midnight_s
from daq.views.axes import axis

_LEFT, _RIGHT, _TOP, _BOTTOM = 62.0, 680.0, 8.0, 172.0  # in a picture of 700 by 196
_MOST_TICKS = 7
_DAY_S = 86400

Spot = tuple[float, float]  # a time, and a value
Look = Literal["value", "baseline", "beyond", "dismissed", "predicted"]


class Band(NamedTuple):
    """A centre line with a limit to each side: each row has a time and the three values, from the lowest."""

    rows: list[tuple[float, float, float, float]]


class Plot(NamedTuple):
    title: str
    unit: str
    caption: str
    bands: list[tuple[str, str]]  # the outline of each, and its centre line
    trace: str
    marks: list[tuple[float, float, Look]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    frame: tuple[float, float, float, float] = (_LEFT, _RIGHT, _TOP, _BOTTOM)


def plots_of(standing: Standing) -> list[Plot]:
    if standing.entry.section is Section.RESISTORS:
        return [_history(standing)] if len(standing.entry.until(standing.day)) > 1 else []
    return [_control_chart(chart) for chart in reversed(standing.charts) if chart.checks]


def _control_chart(chart: Chart) -> Plot:
    beyond: dict[object, Look] = {
        each.check: "dismissed" if each.is_dismissed else "beyond" for each in chart.excursions
    }
    marks, bands = list[tuple[Spot, Look]](), []
    for _, checks, baseline_count, limits in chart.stretches:
        for place, check in enumerate(checks):
            look = beyond.get(check, "baseline" if place < baseline_count else "value")
            marks.append(((check.time.timestamp(), check.mk), look))
        if limits and checks:
            ends = checks[0].time.timestamp() - _DAY_S / 2, checks[-1].time.timestamp() + _DAY_S / 2
            bands.append(Band([(time, limits.low, limits.centre, limits.high) for time in ends]))
    caption = "○ is of the baseline."
    caption += " The band is the limits." if bands else ""
    caption += " ◆ is beyond them." if "beyond" in beyond.values() else ""
    caption += " ◇ was a faulty check." if "dismissed" in beyond.values() else ""
    return _plot(f"{chart.quantity}, less {chart.origin}", "mK", caption, marks, bands)


def _history(standing: Standing) -> Plot:
    history, today = resistor_history(standing.entry.until(standing.day)), midnight_s(standing.day)
    marks: list[tuple[Spot, Look]] = [(spot, "value") for spot in history]
    bands, caption = [], "Three calibrations give a line."
    if drift := standing.drift():
        k, rows = drift.coverage_factor, []
        for time in np.linspace(history[0][0], today, 30).tolist():
            value, expanded_u = drift.value(time), k * drift.u_prediction(time)
            rows.append((time, value - expanded_u, value, value + expanded_u))
        bands, marks = [Band(rows)], [*marks, ((today, drift.value(today)), "predicted")]
        caption = (
            "□ is the prediction for today. The band holds 95 %, without the calibrations' common error."
        )
    return _plot("Calibrations, less the latest", "µΩ/Ω", caption, marks, bands)


def _plot(title: str, unit: str, caption: str, marks: list[tuple[Spot, Look]], bands: list[Band]) -> Plot:
    times = [time for (time, _), _ in marks]
    values = [value for (_, value), _ in marks] + [y for band in bands for row in band.rows for y in row[1:]]
    margin = max(0.08 * (max(values) - min(values)), 0.005)
    y, y_ticks = axis(min(values) - margin, max(values) + margin, _BOTTOM, _TOP, 7)
    x, x_ticks = _time_axis(min(times), max(times))

    def path(spots: Sequence[Spot]) -> str:
        return " ".join(f"{x(time)},{y(value)}" for time, value in spots)

    shapes = []
    for band in bands:
        low, centre, high = ([(row[0], row[column]) for row in band.rows] for column in (1, 2, 3))
        shapes.append((path([*low, *reversed(high)]), path(centre)))
    trace = path([spot for spot, look in marks if look != "predicted"])
    placed = [(x(time), y(value), look) for (time, value), look in marks]
    return Plot(title, unit, caption, shapes, trace, placed, x_ticks, y_ticks)


def _time_axis(first_s: float, last_s: float) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """Tick the years, or the months, or the days: the largest of which three are in view."""
    margin_s = max(0.03 * (last_s - first_s), _DAY_S)
    low_s, high_s = first_s - margin_s, last_s + margin_s

    def place(time: float) -> float:
        return round(_LEFT + (time - low_s) / (high_s - low_s) * (_RIGHT - _LEFT), 1)

    numbers = range(int(low_s // _DAY_S) + 1, int(high_s // _DAY_S) + 1)
    days = [date(1970, 1, 1) + timedelta(number) for number in numbers]
    months = [day for day in days if day.day == 1]
    years = [day for day in months if day.month == 1]
    ticks, letters = (years, 4) if len(years) > 2 else (months, 7) if len(months) > 2 else (days, 10)
    shown = ticks[:: -(-len(ticks) // _MOST_TICKS)]
    return place, [(place(midnight_s(day)), day.isoformat()[:letters]) for day in shown]
