"""The geometry of the certificate's plot: the residuals, within the band of ± U."""

from typing import NamedTuple

from daq.certificates.reported import ReportedCurve, ReportedPoint
from daq.views.axes import axis

_LEFT, _RIGHT, _TOP, _BOTTOM = 58.0, 688.0, 8.0, 212.0  # in a picture of 700 by 250


class Mark(NamedTuple):
    x: float
    y: float
    bar: float  # half its length
    approach: str | None


class Plot(NamedTuple):
    band: str
    marks: list[Mark]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    zero: float
    frame: tuple[float, float, float, float] = (_LEFT, _RIGHT, _TOP, _BOTTOM)


def plot(measured: list[ReportedPoint], fitted: ReportedCurve) -> Plot:
    points = [
        (each.t90_c, each.residual_mk or 0.0, each.expanded_u_mk or 0.0, each.approach) for each in measured
    ]
    curve = [(each.t90_c, each.expanded_u_mk) for each in fitted.across]
    temperatures = [each.t90_c for each in measured] + [t90_c for t90_c, _ in curve]
    margin_k = 0.03 * (max(temperatures) - min(temperatures))
    x, x_ticks = axis(min(temperatures) - margin_k, max(temperatures) + margin_k, _LEFT, _RIGHT, 12)
    top_mk = 1.12 * max(0.01, *(u for _, u in curve), *(abs(residual) + u for _, residual, u, _ in points))
    y, y_ticks = axis(-top_mk, top_mk, _BOTTOM, _TOP, 9)
    outline = [*curve, *((t90_c, -u_mk) for t90_c, u_mk in reversed(curve))]
    return Plot(
        " ".join(f"{x(t90_c)},{y(u_mk)}" for t90_c, u_mk in outline),
        [Mark(x(t), y(residual), round(y(0) - y(u), 1), approach) for t, residual, u, approach in points],
        x_ticks,
        y_ticks,
        y(0),
    )
