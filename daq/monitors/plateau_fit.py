"""The value and shape of a plateau, from its blocks. Offsets are in K from any level near it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.monitors.blocks import Array, Blocks, select
from daq.monitors.statistics import block_noise, correlation, fit_line, mean_of, middle_value, student_95

_NEGLIGIBLE_K = 1e-5
_RIDGE = 1e-10  # keeps a fit to too few blocks from being singular
_FEWEST_FOR_A_SPECTRUM = 30
_FEWEST_CYCLES = 4
_MAD_TO_SD = 1.4826


class Fit(NamedTuple):
    """A polynomial through the blocks' means, less those that lie far from it."""

    curve: Array
    u_curve: Array
    kept: NDArray[np.bool_]
    scatter: float


def fit(blocks: Blocks, degree: int) -> Fit:
    time, size = blocks.time, len(blocks.n)
    degree = max(min(degree, size // 3), 0)
    design = np.vander((time - time.mean()) / (time[-1] - time[0] or 1), degree + 1)
    level = middle_value(blocks.mean)
    offset = blocks.mean - level
    # The first pass leaves out what is far from the median, which a fit through it would hide.
    kept = np.abs(offset) <= max(8 * middle_value(np.abs(offset)), _NEGLIGIBLE_K)
    for attempt in range(4):
        weights = blocks.n * kept
        inverse = np.linalg.inv(design.T * weights @ design + _RIDGE * np.eye(degree + 1))
        residual = offset - design @ (inverse @ (design.T * weights @ offset))
        scatter = _MAD_TO_SD * middle_value(np.abs(residual))
        # Few blocks give a poor idea of the scatter, so the fence stands further out.
        inside = np.abs(residual) <= max((3.5 + 30 / size) * scatter, 2 * _NEGLIGIBLE_K)
        if attempt == 3 or (inside == kept).all():
            break
        kept = inside
    freedom = max(int(kept.sum()) - degree - 1, 1)
    variance = float(weights @ residual**2) / freedom * correlation(residual[kept]).inflation
    u_curve = np.sqrt(variance * np.abs(((design @ inverse) * design).sum(axis=1)))
    return Fit(blocks.mean - residual, u_curve * student_95(freedom) / 1.96, kept, scatter)


def _cycle_k(residual: Array) -> float:
    """Return the standard deviation of a single cycle, where that is most of the residual; else 0.

    Sampled slowly, a furnace's cycling passes for noise, except in its spectrum.
    """
    size = len(residual)
    if size < _FEWEST_FOR_A_SPECTRUM:
        return 0.0
    spectrum = np.abs(np.fft.rfft(residual, 4 * size))[4 * _FEWEST_CYCLES :]
    variance = 2 * float(spectrum.max() / size) ** 2
    return math.sqrt(variance) if variance > np.mean(residual**2) / 2 else 0.0


def part(blocks: Blocks, first: float, last: float) -> Blocks:
    """Return the blocks between two fractions of the duration, or all if that would leave too few."""
    fraction = (blocks.time - blocks.start[0]) / (blocks.end[-1] - blocks.start[0] or 1)
    inside = (fraction >= first) & (fraction <= last)
    return select(blocks, inside) if inside.sum() >= 4 else blocks


class Shape(NamedTuple):
    """The shape of the middle 60 %. The `sure` figures are less twice what noise could make of them."""

    slope_mk_per_h: float
    slope_sign: int  # 0 where it is not significant
    range_mk: float
    bow_mk: float  # away from a straight line
    wander_mk: float
    noise_k: float
    sure_rate_mk_per_h: float
    sure_wander_mk: float
    cycle_mk: float


def shape(blocks: Blocks) -> Shape:
    centre = part(blocks, 0.2, 0.8)
    cubic, parabola = fit(centre, 3), fit(centre, 2)
    line = fit_line(select(centre, cubic.kept))
    span_s = float(centre.time[-1] - centre.time[0]) or 1.0
    sloping = abs(line.slope_per_s) > max(3 * line.u_slope_per_s, 2 * _NEGLIGIBLE_K / span_s)
    noise_k, cycle_k = block_noise(centre), _cycle_k((centre.mean - cubic.curve) * cubic.kept)
    range_k = float(np.ptp(parabola.curve))
    chord = np.interp(centre.time, centre.time[[0, -1]], parabola.curve[[0, -1]])
    return Shape(
        slope_mk_per_h=3.6e6 * line.slope_per_s,
        slope_sign=int(np.sign(line.slope_per_s)) if sloping else 0,
        range_mk=1e3 * range_k,
        bow_mk=1e3 * float(np.abs(parabola.curve - chord).max()),
        wander_mk=1e3 * math.sqrt(max(cubic.scatter**2 - noise_k**2, 0)),
        noise_k=noise_k,
        sure_rate_mk_per_h=3.6e6 * (range_k - 2 * noise_k * math.sqrt(18 / len(centre.n))) / span_s,
        sure_wander_mk=1e3 * (cubic.scatter - 2 * noise_k),
        cycle_mk=1e3 * cycle_k,
    )


class Value(NamedTuple):
    t90_c: float
    u_k: float
    time: float


def maximum(blocks: Blocks) -> Value:
    """Return the top of a freeze (CCT/08-19-rev2, 5.3), from a fit: the highest reading is mostly noise."""
    size = len(blocks.n)
    width = min(2 * (size // 40) + 3, size)
    windows = np.lib.stride_tricks.sliding_window_view(blocks.mean, width)
    smooth = np.sort(windows, axis=1)[:, width // 2]
    noise = middle_value(np.abs(np.diff(blocks.mean)))
    top = int(np.argmax(smooth >= smooth.max() - 2.5 * noise / math.sqrt(width))) + width // 2
    span = min(max(int(0.45 * size), 6), size)
    top = min(top, size - span)
    shoulder = select(blocks, slice(top, top + span))
    line, parabola = fit(shoulder, 1), fit(shoulder, 2)
    bent = (np.abs(parabola.curve - line.curve) > 2 * parabola.u_curve).any()
    best = parabola if bent else line
    peak = int(np.argmax(np.where(best.kept, best.curve, -np.inf)))
    # The true top can lie anywhere in the blocks that the smoothing passed over.
    passed_k = abs(float(line.curve[0] - line.curve[min(width // 2 + 1, span - 1)]))
    u_k = math.hypot(float(parabola.u_curve[peak]), passed_k)
    return Value(float(best.curve[peak]), u_k, float(shoulder.time[peak]))


def middle(blocks: Blocks) -> Value:
    """Return the fitted value of a melt at half its duration."""
    centre = part(blocks, 0.2, 0.8)
    time = float(blocks.start[0] + blocks.end[-1]) / 2
    parabola = fit(centre, 2)
    t90_c, u_k = (float(np.interp(time, centre.time, column)) for column in parabola[:2])
    # Time stands for the melted fraction only roughly; a twentieth of the duration is allowed for that.
    timing_k = abs(float(parabola.curve[-1] - parabola.curve[0])) / 12
    return Value(t90_c, math.hypot(u_k, timing_k), time)


def steady(blocks: Blocks) -> Value:
    mean = mean_of(select(blocks, fit(blocks, 0).kept))
    return Value(mean.value, 1e-3 * mean.interval_mk / 1.96, float(blocks.start[0] + blocks.end[-1]) / 2)


def settled(blocks: Blocks, side: int) -> Blocks:
    """Drop the first blocks that still lie on one side (or, for 0, either) of the later trend."""
    later = part(blocks, 0.3, 0.8)
    line = fit(later, 1)
    slope = (line.curve[-1] - line.curve[0]) / (later.time[-1] - later.time[0] or 1)
    excess = blocks.mean - line.curve[0] - slope * (blocks.time - later.time[0])
    excess *= side or np.sign(excess[0])
    if excess[0] <= 3 * line.scatter + _NEGLIGIBLE_K:
        return blocks
    arrived = np.append(excess[: len(excess) // 2] <= _NEGLIGIBLE_K, True)
    return select(blocks, slice(int(np.argmax(arrived)), None))
