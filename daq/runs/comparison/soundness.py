"""Whether a sensor was at the reference's temperature, as far as the readings show it. No I/O."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.batches import Array
from daq.errors import BadInput
from daq.monitors.comparison import compare
from daq.monitors.settings import BathSettings
from daq.reading import Reading
from daq.runs.comparison.plan import FEWEST_READINGS, Plan
from daq.scale.callendar import TOLERANCE_CLASSES
from daq.station.setup import ChannelSetup

_MANY_STEPS = 10
_COARSEST_STEP_K = 0.03  # 0.01 Ω of a Pt100, taken where a readout has not shown a finer one
_MOVE_K, _LEAST_SHARE = 1.0, 0.1  # a sensor in the bath shares in any move of this size
_SIGMAS_PER_MAD = 1.4826
_BLOCKS, _TIME_CONSTANTS = 20, 24
_WIDEST_CLASS = "C"
_THERMISTOR_MK = 1000.0  # about 4 % of its resistance, by which a nominal curve may well be off


class Pairs(NamedTuple):
    """A sensor's valid readings, each with the reference interpolated to its instant."""

    time: Array
    sensor_c: Array
    reference_c: Array
    shown: Array  # the readout's own number

    @classmethod
    def of(cls, reference: Sequence[Reading], sensor: Sequence[Reading]) -> "Pairs":
        rows = [(each.time, each.t90_c, each.ratio or each.r_ohm) for each in sensor if each.valid]
        # What the bath did before the sensor was first read says nothing of the sensor.
        first = (rows[0][0] or 0.0) if rows else 0.0
        since = [(each.time, each.t90_c) for each in reference if each.valid and (each.time or 0.0) >= first]
        known = np.array(since).reshape(-1, 2).T
        time, sensor_c, shown = np.array(rows if known.size else [], dtype=float).reshape(-1, 3).T
        return cls(time, sensor_c, np.interp(time, *known) if known.size else time, shown)

    def since(self, start: float) -> "Pairs":
        return Pairs(*(column[self.time >= start] for column in self))

    @property
    def difference_mk(self) -> Array:
        difference_mk: Array = 1e3 * (self.sensor_c - self.reference_c)
        return difference_mk

    @property
    def is_constant(self) -> bool:
        return len(set(self.shown)) == 1


def check_measuring(
    plan: Plan, sensor: ChannelSetup, reference: Sequence[Reading], readings: Sequence[Reading]
) -> None:
    """Raise BadInput unless the sensor gave enough readings, near the reference and not drifting from it."""
    times = [reading.time or 0.0 for reading in readings if reading.valid]
    comparison = compare(reference, readings)
    if not comparison or not times or times[-1] - times[0] < plan.settings.measure_s / 2:
        statuses = ", ".join(sorted({reading.status for reading in readings if not reading.valid}))
        raise BadInput(f"too few valid readings, {len(times)} of {len(readings)} ({statuses or 'no others'})")
    difference = comparison.difference
    if abs(difference.value) > plan.settings.follow_k:
        raise BadInput(f"it reads {difference.value:+.1f} K from the reference; is it in the bath?")
    # The slope of n even readings has √(12/n) of their scatter. Noise that is not white needs a floor.
    noise_mk = max(3, 4 * math.sqrt(12 / max(difference.n, FEWEST_READINGS))) * difference.scatter_mk
    drift_mk = difference.drift_mk_per_h * (times[-1] - times[0]) / 3600
    if abs(drift_mk) > _limits(sensor).drift_mk + noise_mk:
        raise BadInput(f"it moved by {drift_mk:+.1f} mK against the reference, so it had not settled")


def check_alive(sensor: ChannelSetup, visit: Pairs, start: float) -> None:
    """Raise BadInput if the readout stood still, through the measuring from `start`, while the bath moved."""
    changes = np.flatnonzero(np.diff(visit.shown))
    still = visit.since(visit.time[changes[-1] + 1]) if len(changes) else visit
    moved_k, step_k = _range(still.reference_c), _step_k(sensor, visit)
    is_mostly_still = 2 * len(still.time) > len(visit.since(start).time)
    if is_mostly_still and moved_k > max(_MANY_STEPS * step_k, 1e-3 * _limits(sensor).drift_mk):
        raise BadInput(
            f"it kept giving one value while the reference moved by {moved_k:.3g} K; is it frozen?"
        )
    moved_k = _range(visit.reference_c)
    if moved_k > _MOVE_K and _range(visit.sensor_c) < _LEAST_SHARE * moved_k:
        raise BadInput(f"it hardly moved while the reference moved by {moved_k:.3g} K; is its readout stuck?")


def check_in_place(sensor: ChannelSetup, visit: Pairs, start: float) -> None:
    """Raise BadInput if it left the reference for part of the measuring. Medians are not widened by that."""
    measuring, limits = visit.since(start), _limits(sensor)
    differences_mk = measuring.difference_mk - np.median(measuring.difference_mk)
    noise_mk = _SIGMAS_PER_MAD * np.median(abs(np.diff(differences_mk))) / math.sqrt(2)
    scatter_mk = min(_SIGMAS_PER_MAD * np.median(abs(differences_mk)), noise_mk + limits.scatter_mk)
    # A slow sensor does not follow the bath's own cycle, and a coarse readout flickers.
    allowed_k = _range(measuring.reference_c) + _step_k(sensor, visit)
    away_mk = max(_smoothed(differences_mk), key=abs)
    if abs(away_mk) > limits.drift_mk + 5 * max(scatter_mk, noise_mk) + 1e3 * allowed_k:
        raise BadInput(f"it was {away_mk:+.1f} mK from its usual difference for a time; was it moved?")


def check_caught_up(
    sensor: ChannelSetup, calm: Pairs, start: float, since_s: float, u_mk: float | None
) -> None:
    """Raise BadInput if it still lagged, by its approach while the bath was `calm`.

    `since_s` is the time from the writing of the set point to the end of the measuring.
    """
    allowed_mk = min(_limits(sensor).drift_mk, (u_mk or math.inf) / 2)
    least_mk, lag_mk = _lag_mk(calm, start, since_s / 2)
    if least_mk > allowed_mk:
        raise BadInput(f"it still lagged by about {abs(lag_mk):.0f} mK, so it had not settled; raise soak_s")


def beyond_tolerance(sensor: ChannelSetup, t90_c: float, difference_mk: float) -> str | None:
    """Return a note on a difference that is either the sensor's true error, or a sign of poor immersion."""
    cvd = sensor.certificate.cvd
    if not sensor.thermometer.has_w:  # the classes are platinum's
        allowed_mk = max(_THERMISTOR_MK, sensor.certificate.uncertainty.expanded_u_mk or 0.0)
        if abs(difference_mk) <= allowed_mk:
            return None
        return (
            f"{sensor.name} reads {difference_mk / 1e3:+.2f} K from the reference. "
            "Check its immersion, its current and its thermometer file."
        )
    name = (cvd and cvd.tolerance_class) or _WIDEST_CLASS
    times = abs(difference_mk) / 1e3 / float(TOLERANCE_CLASSES[name].tolerance_k(t90_c))
    if times <= 1:
        return None
    return (
        f"{sensor.name} reads {difference_mk / 1e3:+.2f} K from the reference, {times:.1f} times the "
        f"tolerance of class {name}. Check its immersion, its wiring and its thermometer file."
    )


def _lag_mk(calm: Pairs, start: float, longest_s: float) -> tuple[float, float]:
    """Fit d = a + b·exp(−t/τ), and return the least lag from `start` that fits, and the likeliest."""
    if len(calm.time) < FEWEST_READINGS:
        return 0.0, 0.0
    blocks = np.array_split(np.arange(len(calm.time)), min(_BLOCKS, len(calm.time)))
    all_mk = calm.difference_mk
    differences_mk = np.array([np.median(all_mk[block]) for block in blocks])
    differences_mk -= differences_mk.mean()
    elapsed_s = calm.time - calm.time[0]
    middles = np.array([(block[(len(block) - 1) // 2], block[len(block) // 2]) for block in blocks])
    fits = []
    for tau_s in np.geomspace(elapsed_s[-1] / 20, max(longest_s, elapsed_s[-1] / 2), _TIME_CONSTANTS):
        decay = np.exp(-elapsed_s / tau_s)
        shape = decay[middles].mean(axis=1)  # each block's median, since it only falls
        shape -= shape.mean()
        size_mk, left = shape @ differences_mk / (shape @ shape), decay[calm.time >= start].mean()
        squares = np.sum((differences_mk - size_mk * shape) ** 2)
        fits.append((squares, size_mk * left, left / math.sqrt(shape @ shape)))
    best, lag_mk, _ = min(fits)
    variance = best / (len(blocks) - 3)
    possible = [(lag, factor) for squares, lag, factor in fits if squares <= best + 4 * variance]
    return min(abs(lag) - 3 * factor * math.sqrt(variance) for lag, factor in possible), lag_mk


def _step_k(sensor: ChannelSetup, visit: Pairs) -> float:
    """Return the readout's resolution. Gaps between its values are multiples of it, and so differ by it."""
    gaps = np.unique(np.diff(np.unique(visit.shown)))
    gaps = np.append(gaps, np.diff(gaps))
    gaps = gaps[gaps > 1e-11 * visit.shown[-1]]
    t90_c = float(visit.sensor_c[-1])
    thermometer = sensor.thermometer
    k_per_share = abs(float(thermometer.r_ohm(t90_c) / thermometer.slope_ohm_per_k(t90_c)))
    step_k = gaps.min() / visit.shown[-1] * k_per_share if len(gaps) else math.inf
    return float(min(_COARSEST_STEP_K, step_k))


def _limits(sensor: ChannelSetup) -> BathSettings:
    return sensor.settings.bath or BathSettings()


def _smoothed(values: Array) -> Array:
    """Return the running median, which passes over a spike, or over two where there are readings enough."""
    width = min(5 if len(values) >= 5 * FEWEST_READINGS else 3, len(values))
    smoothed: Array = np.median(sliding_window_view(values, width), axis=1)
    return smoothed


def _range(values_c: Array) -> float:
    return float(np.ptp(_smoothed(values_c)))
