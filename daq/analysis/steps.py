"""What to tell of a log with no stable period, such as a dry block's run in steps of a few minutes."""

from itertools import product

import numpy as np

from daq.analysis.survey import Survey
from daq.batches import ReadingBatch
from daq.monitors import Monitor, MonitorSettings
from daq.monitors.findings import Finding, StablePeriod
from daq.monitors.settings import BathSettings

_WINDOWS_S = (1200, 900, 600, 480, 300, 240, 120, 60, 30)
_LOOSER = (1, 10)  # times the limits of drift and scatter
_FEWEST_STEPS = 4  # between readings, in a window
_MOST_READINGS = 20_000  # so that the trials take no longer than the report
_MOST_LISTED = 6


def hint(survey: Survey) -> str | None:
    """Say what the log does hold, where a bath's limits find no period in it."""
    if survey.results or survey.settings.cell or survey.settings.out or not survey.epochs:
        return None
    timeless = survey.log.foreign and survey.log.foreign.timeless
    hints = ["--interval gives the time from one row to the next" if timeless else _shorter_steps(survey)]
    if timeless or survey.end - survey.start < (survey.settings.bath or BathSettings()).window_s:
        envelope = survey.envelope
        span_mk = 1e3 * (envelope.high.max() - envelope.low.min())
        decimals = int(np.clip(4 - np.floor(np.log10(max(span_mk, 1.0))), 2, 4))
        hints.insert(
            0, f"the readings have the mean {envelope.mean.mean():.{decimals}f} °C, and span {span_mk:.1f} mK"
        )
    return "; ".join(filter(None, hints)) or None


def _shorter_steps(survey: Survey) -> str | None:
    """Try looser limits on the log, and name the options that find the most levels, with those levels."""
    limits = survey.settings.bath or BathSettings()
    time, t90_c = survey.envelope.time[:_MOST_READINGS], survey.envelope.mean[:_MOST_READINGS]
    if len(time) <= _FEWEST_STEPS:
        return None
    least_s = _FEWEST_STEPS * np.median(np.diff(time))
    batch = ReadingBatch(len(time), {"time": time, "t90_c": t90_c, "valid": 1})
    best: tuple[dict[str, float], list[float]] = {}, []
    for factor, window_s in product(_LOOSER, (s for s in _WINDOWS_S if least_s <= s < limits.window_s)):
        changes: dict[str, float] = {"window_s": window_s}
        if factor > 1:
            changes |= {"drift_mk": factor * limits.drift_mk, "scatter_mk": factor * limits.scatter_mk}
        levels_c = _levels_c(batch, limits.model_copy(update=changes))
        if _count(levels_c) > _count(best[1]):
            best = changes, levels_c
    changes, levels_c = best
    if not changes:
        return None
    options = " ".join(f"--set bath.{key}={value:g}" for key, value in changes.items())
    levels = ", ".join(f"{level:.2f}" for level in levels_c[:_MOST_LISTED]) + ", ..." * (
        len(levels_c) > _MOST_LISTED
    )
    return f"{options} finds shorter periods, at {levels} °C"


def _levels_c(batch: ReadingBatch, limits: BathSettings) -> list[float]:
    found: list[Finding] = []
    monitor = Monitor("", MonitorSettings(bath=limits), None, 0, found.append)
    monitor.feed_batch(batch)
    monitor.finish()
    return [each.mean.value for each in found if isinstance(each, StablePeriod)]


def _count(levels_c: list[float]) -> int:
    """Count the steps. One that falls into several periods counts once."""
    return bool(levels_c) + int(np.sum(np.abs(np.diff(levels_c)) > 0.5))
