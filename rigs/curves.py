"""Seeded temperature records for the monitors, with the truth about each.

The cells here share no code with the virtual laboratory: an ingot follows its furnace until it changes
phase, the furnace shows through near the end, and the thermometer lags behind it all.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from daq.monitors import Monitor, MonitorSettings
from daq.monitors.findings import Plateau
from daq.reading import Reading

START = 1_750_000_000.0
POINTS_C = {
    "Hg": -38.8344,
    "Ga": 29.7646,
    "In": 156.5985,
    "Sn": 231.928,
    "Zn": 419.527,
    "Al": 660.323,
    "Ag": 961.78,
}


class Record(NamedTuple):
    time: np.ndarray  # seconds from the start
    t90_c: np.ndarray
    substance: str = "Sn"
    kind: str | None = None
    truth_c: float | None = None
    description: str = ""


def readings(time, t90_c, channel="probe", **fields):
    """NaN becomes an invalid reading. The resistance is that of a thermometer of 0.1 Ω/K."""
    for second, value in zip(np.asarray(time).tolist(), np.asarray(t90_c).tolist(), strict=True):
        if math.isnan(value):
            yield Reading(START + second, channel=channel, status="no_reply")
        else:
            r_ohm = 25 + 0.1 * value
            yield Reading(START + second, channel=channel, valid=1, t90_c=value, r_ohm=r_ohm, **fields)


class Watched(NamedTuple):
    found: list
    events: list
    state: dict

    @property
    def plateaus(self):
        return [each for each in self.found if isinstance(each, Plateau) and not each.objection]

    @property
    def kinds(self):
        return [event.kind for event in self.events]


def watch(stream, thermometer=None, **settings):
    found = []
    monitor = Monitor("probe", MonitorSettings(**settings), thermometer, 0, found.append)
    events = [event for reading in stream for event in monitor.feed(reading)]
    state = monitor.state()
    monitor.finish()
    return Watched(found, events, state)


def watch_cell(record, thermometer=None, **cell):
    return watch(
        readings(record.time, record.t90_c), thermometer, cell={"substance": record.substance, **cell}
    )


def lagged(values, steps):
    """A first-order response with a time constant of so many steps."""
    keep = math.exp(-1 / steps)
    return values[0] + lfilter([1 - keep], [1, -keep], values - values[0])


def correlated_noise(rng, size, rho):
    """A first-order autoregressive process of unit variance."""
    shocks = rng.normal(size=size) * math.sqrt(1 - rho**2)
    shocks[0] = rng.normal()
    return lfilter([1], [1, -rho], shocks)


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def phase_change(
    kind, plateau_s, depression_k, supercool_k=1.0, furnace_k=1.0, k=0.0, lag_s=30.0, cell_s=600.0
):
    """Time, the offset from the pure metal's fixed point, and the plateau's true value."""
    step_s = max(plateau_s / 20_000, 2.0)
    sign = -1 if kind == "freeze" else 1
    furnace = sign * furnace_k
    target = furnace if sign > 0 else min(furnace, -1.5 * supercool_k)
    edge = -supercool_k if sign < 0 else 0.0
    before = [-sign * 2.0] * int(600 / step_s + 1)
    while sign * (edge - before[-1]) > 0:
        before.append(before[-1] + (target - before[-1]) * step_s / cell_s)
    before[-1] = edge
    done = np.arange(step_s / 2, plateau_s, step_s) / plateau_s
    liquid = 0.005 + 0.995 * (done if sign > 0 else 1 - done)
    changing = np.maximum(-depression_k * liquid ** (k - 1), -furnace_k)
    if sign > 0:
        before = np.minimum(before, changing[0])
    # As the last of the old phase goes, it shields the well less and less from the furnace.
    changing += (furnace - changing) * 0.02 * np.exp((done - 1) / 0.012)
    after = furnace + (changing[-1] - furnace) * np.exp(-np.arange(step_s, 3600, step_s) / cell_s)
    offset = lagged(np.concatenate([before, changing, after]), lag_s / step_s)
    on = offset[len(before) : len(before) + len(changing)]
    truth = on[np.argmax(on <= changing[0]) :].max() if sign < 0 else on[len(on) // 2]
    return np.arange(len(offset)) * step_s, offset, truth


def sketched(kind, plateau_s, sag_k, supercool_k=1.0, furnace_k=1.0, rate_k_per_min=0.2, rise_s=40.0):
    """The same as one would draw it: straight ramps, and a plateau that sags as a power of the time."""
    step_s = max(plateau_s / 20_000, 2.0)
    done = np.arange(0, plateau_s, step_s) / plateau_s

    def ramp(start_k, end_k):
        return np.linspace(start_k, end_k, int(abs(end_k - start_k) / rate_k_per_min * 60 / step_s) + 2)

    if kind == "freeze":
        before = ramp(3.0, -supercool_k)
        on = -sag_k * (done + 2 * done**4) - supercool_k * np.exp(-done * plateau_s / rise_s)
        truth, end_k = on.max(), -furnace_k
    else:
        on = sag_k * (done - 0.5 + 8 * (done - 0.5) ** 3)
        before, truth, end_k = ramp(-3.0, on[0]), 0.0, furnace_k
    offset = np.concatenate([before, on, ramp(on[-1], end_k), np.full(int(900 / step_s) + 1, end_k)])
    return np.arange(len(offset)) * step_s, offset, truth


def sampled(rng, time, offset_k, interval_s, noise_mk):
    at = np.arange(rng.uniform(0, interval_s), time[-1], interval_s)
    return at, np.interp(at, time, offset_k) + 1e-3 * noise_mk * rng.normal(size=len(at))


def roughened(rng, time, values):
    """As logs come: spikes, a gap, invalid readings, and whole-second stamps that repeat and skip."""
    values = values.copy()
    spikes = rng.integers(0, len(values), min(5, len(values) // 50))
    values[spikes] += rng.choice([-1, 1], len(spikes)) * 10 ** rng.uniform(-2.3, 1, len(spikes))
    values[rng.random(len(values)) < 0.005] = np.nan
    gap = rng.uniform(0.55, 0.65) * time[-1]
    kept = (time < gap) | (time > gap + 0.03 * time[-1])
    return np.floor(time + rng.uniform(-0.3, 0.3, len(time)))[kept], values[kept]


def plateau(seed):
    rng = np.random.default_rng([1, seed])
    substance = str(rng.choice(list(POINTS_C)))
    kind = "melt" if substance == "Ga" or rng.random() < 0.35 else "freeze"
    plateau_s = log_uniform(rng, 1800, 3 * 86400)
    interval_s = log_uniform(rng, max(0.1, plateau_s / 30_000), min(300, plateau_s / 40))
    noise_mk, depression_mk = log_uniform(rng, 0.01, 0.5), log_uniform(rng, 0.02, 1.5)
    supercool_k = log_uniform(rng, 0.01, 25)
    time, offset, truth = phase_change(
        kind,
        plateau_s,
        1e-3 * depression_mk,
        supercool_k,
        furnace_k=rng.uniform(0.3, 2),
        k=rng.uniform(0, 0.5),
        lag_s=rng.uniform(10, min(120, plateau_s / 60)),
        cell_s=rng.uniform(200, 1200),
    )
    if seed % 3 == 2:
        rate, rise_s = log_uniform(rng, 0.03, 1), rng.uniform(5, min(120, plateau_s / 60))
        time, offset, truth = sketched(kind, plateau_s, 1e-3 * depression_mk, supercool_k, 1, rate, rise_s)
    time, offset = sampled(rng, time, offset, interval_s, noise_mk)
    rough = rng.random() < 0.4
    if rough:
        time, offset = roughened(rng, time, offset)
    level_c = POINTS_C[substance] + rng.uniform(-8e-3, 8e-3)
    description = (
        f"{substance} {kind} of {plateau_s / 3600:.1f} h every {interval_s:.1f} s, noise {noise_mk:.2f} mK, "
        f"depression {depression_mk:.2f} mK, supercool {supercool_k:.2f} K{', rough' * rough}"
    )
    return Record(time, level_c + offset, substance, kind, level_c + truth, description)


def no_plateau(seed):
    """A furnace with no cell in it: a ramp through the fixed point, or a hold beside it or about it."""
    rng = np.random.default_rng([2, seed])
    substance = str(rng.choice(list(POINTS_C)))
    time = np.arange(0, rng.uniform(4, 12) * 3600, 2.0)
    side, form = rng.choice([-1, 1]), ("ramp", "hold", "cycling hold", "hold from the start")[seed % 4]
    if form == "ramp":
        size = log_uniform(rng, 0.01, 60)
        offset = side * size * (time - time[-1] / 2) / 3600
    else:
        size = rng.choice([-1, 1]) * log_uniform(rng, 0.02, 1)
        offset = size + side * 5 * np.exp(-time / rng.uniform(300, 2400)) * (form != "hold from the start")
    if form == "cycling hold":
        amplitude = log_uniform(rng, 0.003, 0.1)
        offset += rng.uniform(-1, 1) * amplitude - size
        offset += amplitude * np.sin(math.tau * (time / log_uniform(rng, 120, 3600) + rng.random()))
        size = amplitude
    interval_s = log_uniform(rng, 1, 120)
    time, offset = sampled(rng, time, offset, interval_s, log_uniform(rng, 0.01, 0.5))
    description = f"{form} of {size:.3f} from side {side}, every {interval_s:.1f} s"
    return Record(time, POINTS_C[substance] + offset, substance, description=description)
