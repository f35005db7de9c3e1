"""Statistics of a stretch of readings. Uncertainties are in the unit of the blocks' values."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.monitors.blocks import Array, Blocks

_SPIKE_SIGMAS = 8
_MOST_SPIKES = 0.1  # of all readings


class Trend(NamedTuple):
    mean: float
    slope_per_s: float
    u_slope_per_s: float  # from the scatter of the blocks, taken as independent
    block_scatter: float  # of the blocks' means about the line
    scatter: float  # of the readings about the line


def line_terms(blocks: Blocks) -> list[Array]:
    """Return what `line_from` needs the sums of. Times and values count from those of the first block."""
    time, offset = blocks.time - blocks.time[0], blocks.mean - blocks.mean[0]
    n_time, n_offset = blocks.n * time, blocks.n * offset
    return [blocks.n, n_time, n_offset, n_time * time, n_time * offset, n_offset * offset, blocks.squares]


def line_from(sums: Any, size: Any, origin: float) -> Trend:
    """Return the least-squares line through `size` blocks. Columns of sums give a column of each figure."""
    count, x, y, xx, xy, yy, within = sums
    spread, covariance = xx - x * x / count, xy - x * y / count
    spread += spread == 0  # one block has no slope
    slope = covariance / spread
    between = abs(yy - y * y / count - slope * covariance)  # rounding can take it below zero
    variance = between / _freedom(size)
    return Trend(
        mean=origin + y / count,
        slope_per_s=slope,
        u_slope_per_s=(variance / spread) ** 0.5,
        block_scatter=(variance * size / count) ** 0.5,
        scatter=((between + within) / _freedom(count)) ** 0.5,
    )


def _freedom(count: Any) -> Any:
    """Return the degrees of freedom that a line leaves, and at least 1."""
    return (count - 3) * (count > 3) + 1


def fit_line(blocks: Blocks) -> Trend:
    return line_from(np.array(line_terms(blocks)).sum(axis=1).tolist(), len(blocks.n), float(blocks.mean[0]))


def middle_value(values: Array) -> float:
    """Return the median, in a tenth of numpy's time for these few values."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def spikes(values: Array, least: float) -> NDArray[np.bool_]:
    """Mark a few wild readings, over `least` from the median. If there are many, they are the scatter."""
    distances = abs(values - np.median(values))
    wild: NDArray[np.bool_] = distances > max(_SPIKE_SIGMAS * 1.4826 * np.median(distances), least)
    return wild if wild.mean() <= _MOST_SPIKES else np.zeros_like(wild)


def block_noise(blocks: Blocks) -> float:
    """Return what white noise alone would add to a block's mean."""
    # The median of χ²/ν is (1 − 2/9ν)³ (Wilson and Hilferty); second differences overlap, which halves ν.
    freedom = max(middle_value(blocks.n) / 2, 1)
    return math.sqrt(middle_value(blocks.noise_variance / blocks.n) / (1 - 2 / (9 * freedom)) ** 3)


class Correlation(NamedTuple):
    inflation: float  # the variance of the mean over that of as many independent values
    freedom: float


def correlation(values: Array) -> Correlation:
    """Estimate the correlation after Zhang, Metrologia 43, S276, summing until it first turns negative.

    Zhang's cut-off alone drops the tail of a slow decay, and gave 95 % intervals that covered 80 %.
    """
    n = len(values)
    offset = values - values.mean()
    products = np.correlate(offset, offset, "full")[n - 1 :]
    if n < 4 or not products[0]:
        return Correlation(1.0, max(n - 1, 1))
    rho = products[1 : n // 4 + 1] / products[0]
    sigma = np.sqrt((1 + 2 * (np.cumsum(rho**2) - rho**2)) / n)
    significant = np.flatnonzero(np.abs(rho) > 1.96 * sigma)
    positive = int(np.argmax(np.append(rho, 0) <= 0))
    lags = max(positive, int(significant[-1]) + 1 if len(significant) else 0)
    inflation = 1 + 2 / n * float((n - np.arange(1, lags + 1)) @ rho[:lags])
    # A cycling bath can take the sum to zero or below, which would claim a perfect mean.
    return Correlation(max(inflation, 1.0), max(n / (2 * lags + 1) - 1, 2))


def student_95(freedom: float) -> float:
    """Approximate Student's t for 95 % (Abramowitz and Stegun 26.7.5), within 1 % from ν = 2."""
    if freedom < 2:
        return math.tan(0.475 * math.pi)  # exact for one degree
    return (
        1.959964 + 2.372272 / freedom + 2.822499 / freedom**2 + 2.55585 / freedom**3 + 1.589534 / freedom**4
    )


class Mean(NamedTuple):
    """The mean of temperatures in °C, or of differences in K, with its statistics."""

    n: int
    value: float
    sd_mk: float
    range_mk: float
    scatter_mk: float
    drift_mk_per_h: float
    effective_n: float
    u_mean_mk: float
    interval_mk: float  # half the mean's 95 % interval, from the scatter alone
    u_systematic_mk: float
    r_ohm: float

    @property
    def expanded_u_mk(self) -> float:
        return math.hypot(self.interval_mk, 2 * self.u_systematic_mk)


def mean_of(blocks: Blocks) -> Mean:
    line = fit_line(blocks)
    count, size = float(blocks.n.sum()), len(blocks.n)
    between = float(blocks.n @ (blocks.mean - line.mean) ** 2)
    variance = (between + float(blocks.squares.sum())) / max(count - 1, 1)
    inflation, freedom = correlation(blocks.mean)
    variance_of_mean = max(inflation * between / max(size - 1, 1), variance) / count
    u_mean_mk = 1e3 * math.sqrt(variance_of_mean)
    return Mean(
        n=round(count),
        value=line.mean,
        sd_mk=1e3 * math.sqrt(variance),
        range_mk=1e3 * float(blocks.high.max() - blocks.low.min()),
        scatter_mk=1e3 * line.scatter,
        drift_mk_per_h=3.6e6 * line.slope_per_s,
        effective_n=variance / variance_of_mean if variance else count,
        u_mean_mk=u_mean_mk,
        interval_mk=student_95(freedom) * u_mean_mk,
        u_systematic_mk=float(blocks.n @ blocks.u_mk) / count,
        r_ohm=float(blocks.n @ blocks.r_ohm) / count,
    )


def allan_deviation(time: Array, values: Array) -> list[tuple[float, float]]:
    """Return (τ, σ) in octaves, from overlapping averages. Averages that span a gap are left out."""
    n = len(values)
    if n < 8 or time[-1] <= time[0]:
        return []
    # Stamps can repeat and skip, so the interval is taken over many readings.
    stride = max(min(n // 8, 128), 1)
    interval_s = float(np.median(time[stride:] - time[:-stride])) / stride
    sums = np.concatenate([[0.0], np.cumsum(values - values.mean())])
    curve, m = [], 1
    while interval_s and 4 * m <= n:
        steps = (sums[2 * m :] - 2 * sums[m:-m] + sums[: -2 * m]) / m
        span_s = time[2 * m - 1 :] - time[: n - 2 * m + 1]
        whole = steps[span_s <= (2.2 * m + 2) * interval_s + 1]
        if len(whole):
            curve.append((m * interval_s, math.sqrt(float(np.mean(whole**2)) / 2)))
        m *= 2
    return curve
