"""Puts one log through a monitor in batches and reading by reading, and asserts that the two agree."""

import heapq
from datetime import date

import numpy as np
import pytest

from daq.batches import ReadingBatch
from daq.monitors import Monitor, MonitorSettings
from daq.thermometry import Certificate, Thermometer
from rigs import curves

EXPIRING = Thermometer(Certificate(serial="pt", cvd={"r0_ohm": 100}, expires=date(2025, 6, 15)))


def alike(ours, expected):
    """Equal, but for the rounding of sums that were taken in another order."""
    if isinstance(expected, dict):
        assert list(ours) == list(expected)
        alike(list(ours.values()), list(expected.values()))
    elif isinstance(expected, list | tuple):
        assert len(ours) == len(expected)
        for pair in zip(ours, expected, strict=True):
            alike(*pair)
    elif isinstance(expected, float):
        assert ours == pytest.approx(expected, rel=1e-12, abs=2e-5 if abs(expected) < 1e9 else 1e-6)
    else:
        assert ours == expected


def troubled_bath(rng, size=3000):
    """A bath that is moved, drifts and cycles; and settings that make each of its limits and alarms act."""
    interval_s = float(rng.choice([0.5, 2, 7, 60]))
    time = interval_s * (np.arange(size) + rng.choice([0, 0.3]) * rng.uniform(-1, 1, size))
    window_s = interval_s * curves.log_uniform(rng, 20, 500)
    t90_c = 25 + curves.log_uniform(rng, 1e-4, 2e-3) * curves.correlated_noise(rng, size, rng.uniform(0, 0.9))
    for start in rng.uniform(0, time[-1], 3):
        step_k = rng.choice([-1, 1]) * curves.log_uniform(rng, 0.003, 50)
        t90_c -= step_k * np.expm1(-np.maximum(time - start, 0) / (window_s * rng.uniform(0.01, 0.3)))
    middle_c = float(np.median(t90_c))
    alarms = {"low_c": middle_c - 0.001, "high_c": middle_c + 0.02, "hysteresis_mk": 1}
    alarms |= {"rate_mk_per_min": 6 / interval_s, "rate_window_s": interval_s * rng.uniform(3, 80)}
    alarms |= {"delay_s": float(rng.choice([0, 10, 100])), "stale_s": rng.choice([None, 3 * interval_s])}
    bath = {"window_s": window_s, "range_mk": rng.choice([None, 6]), "scatter_mk": rng.choice([1, 8])}
    bath["gap_s"] = rng.choice([None, None, 5 * interval_s])
    return time, t90_c, {"bath": bath, "alarms": alarms}


def as_logged(rng, time, t90_c, channel):
    """With spikes, gaps, invalid readings, rounding, a stepped clock and a change of thermometer."""
    if rng.random() < 0.5:
        time, t90_c = curves.roughened(rng, time, t90_c)
    time, t90_c = time.copy(), t90_c.round(rng.choice([8, 8, 8, 3, 2]))
    outage, step, swap = rng.integers(0, 2 * len(time), 3)
    t90_c[outage : outage + 80] = np.nan
    time[step:] -= curves.log_uniform(rng, 0.1, 3000)
    stream = curves.readings(time, t90_c, channel, u_noise_mk=0.2)
    return [
        each._replace(thermometer="ab"[int(row > swap)], u_mk=0.1 * (1 + row % 7))
        for row, each in enumerate(stream)
    ]


def watched(feed, settings):
    found = []
    monitor = Monitor("probe", MonitorSettings(**settings), EXPIRING, 0, found.append)
    events = [(row, *event[:3], dict(event.data)) for row, event in feed(monitor)]
    last = [event[:3] for event in monitor.flush()]
    return events, last, monitor.finish(), monitor.gaps, [each.record() for each in found]


def compare(rng, own, reference, settings):
    arrived = list(heapq.merge(reference, own, key=lambda reading: reading.time))

    def singly(monitor):
        row = -1
        for reading in arrived:
            row += reading.channel == "probe"
            yield from ((row, event) for event in monitor.feed(reading))

    def in_batches(monitor):
        rows = 0
        for part in np.split(np.arange(len(arrived)), np.sort(rng.integers(0, len(arrived), cuts))):
            ours, theirs = ([arrived[i] for i in part if arrived[i].channel == c] for c in ("probe", "ref"))
            placed = monitor.feed_batch(ReadingBatch.of(ours), ReadingBatch.of(theirs))
            yield from ((rows + row, event) for row, event in placed)
            rows += len(ours)

    expected = watched(singly, settings)
    for cuts in (0, int(curves.log_uniform(rng, 2, 100))):  # noqa: B007
        alike(watched(in_batches, settings), expected)
    return expected


def a_bath(seed):
    rng = np.random.default_rng([4, seed])
    time, t90_c, settings = troubled_bath(rng)
    own, reference = as_logged(rng, time, t90_c, "probe"), []
    if seed % 2:
        every, late = rng.choice([1, 1, 3, 70]), rng.choice([0, 0.2])
        reference = as_logged(rng, time[::every] + late, t90_c[::every] - 0.01, "ref")
        settings["compare_to"] = "ref"
    return compare(rng, own, reference, settings)


def a_cell(seed):
    rng = np.random.default_rng([5, seed])
    record = curves.no_plateau(seed) if seed % 3 == 2 else curves.plateau(seed)
    every = len(record.time) // 3000 + 1
    own = as_logged(rng, record.time[::every], record.t90_c[::every], "probe")
    return compare(rng, own, [], {"cell": {"substance": record.substance}})
