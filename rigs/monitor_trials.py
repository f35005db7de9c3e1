"""Counts over many seeded runs. The tests make a few of each, and benchmarks/monitors.py makes them all."""

from typing import NamedTuple

import numpy as np

from daq.monitors.block_builder import BlockBuilder
from daq.monitors.blocks import BlockHistory
from daq.monitors.statistics import mean_of
from rigs import curves


class PlateauCounts(NamedTuple):
    runs: int
    found: int  # exactly one plateau, of the right kind
    within_100_uk: int
    within_stated: int  # twice u_value_mk: the thermometer's own uncertainty is given no credit
    good: int  # found, and within either
    live: int  # announced while it lasted
    failures: list


def count_plateaus(seeds):
    found = close = covered = good = live = 0
    failures = []
    for seed in seeds:
        record = curves.plateau(seed)
        watched = curves.watch_cell(record)
        live += "plateau_started" in watched.kinds
        if [plateau.kind for plateau in watched.plateaus] != [record.kind]:
            failures.append(f"seed {seed}, {record.description}: not found")
            continue
        plateau = watched.plateaus[0]
        error_mk = abs(1e3 * (plateau.t90_c - record.truth_c))
        found += 1
        close += error_mk <= 0.1
        covered += error_mk <= 2 * plateau.u_value_mk
        if error_mk <= max(0.1, 2 * plateau.u_value_mk):
            good += 1
        else:
            failures.append(f"seed {seed}, {record.description}: {error_mk:.3f} mK off")
    return PlateauCounts(len(seeds), found, close, covered, good, live, failures)


def false_plateaus(seeds):
    """The runs that ended with a plateau, and those that announced one at any time."""
    kept, announced = [], []
    for seed in seeds:
        record = curves.no_plateau(seed)
        watched = curves.watch_cell(record)
        kept += [f"seed {seed}, {record.description}"] * bool(watched.plateaus)
        announced += [f"seed {seed}, {record.description}"] * ("plateau_started" in watched.kinds)
    return kept, announced


def window_mean(values, interval_s=1.0):
    """The statistics of these readings as one window of 120 blocks."""
    block_s = len(values) * interval_s / 120
    trace, series = BlockHistory(128, block_s), BlockBuilder(block_s, None, interval_s)
    for index, value in enumerate(np.asarray(values).tolist()):
        series.add(index * interval_s, value)
    series.flush()
    for block in series.ended:
        trace.add(block)
    return mean_of(trace.blocks)


def coverage(rho, size, runs):
    """How often the 95 % interval holds the true mean, and how often ±1.96·s/√n does."""
    rng = np.random.default_rng([3, size, round(1000 * rho)])
    means = [window_mean(1e-4 * curves.correlated_noise(rng, size, rho)) for _ in range(runs)]
    ours = np.mean([abs(1e3 * mean.value) <= mean.interval_mk for mean in means])
    return ours, np.mean([abs(1e3 * mean.value) <= 1.96 * mean.sd_mk / size**0.5 for mean in means])
