"""Is the bath ready? Judged over a moving window, each time a block of readings closes."""

from collections.abc import Callable, Iterator

import numpy as np

from daq.monitors.blocks import Array, Block, BlockHistory, Blocks, Queue, Summary, select
from daq.monitors.comparison import Differences
from daq.monitors.findings import Finding, Json, StablePeriod, duration_text, mean_record
from daq.monitors.series import leading
from daq.monitors.settings import BathSettings
from daq.monitors.statistics import line_from, line_terms, mean_of
from daq.monitors.window import Figure, extreme, is_covered, is_full, running_sums, window_start
from daq.reading import time_text

_BLOCKS = 120  # in a window
_MOST_TRIMMED = 0.45  # of a window, from either end of a stable period
_MOST_SKIPPED = 4096  # blocks at a time, and
_WIDEST_SKIPPED = 1e5  # times scatter_mk: within these two, running sums round by less than
_ROUNDING = 1e-3  # of a limit

Emit = Callable[[float, str, str, Json], None]  # time, kind, message, data


class Bath:
    def __init__(
        self, settings: BathSettings, compare_to: str | None, emit: Emit, found: Callable[[Finding], None]
    ) -> None:
        self._settings, self._emit, self._found = settings, emit, found
        self.block_s = settings.window_s / _BLOCKS
        self.gap_s = settings.gap_s
        self.history_s = 8 * settings.window_s
        self._window = Queue(_BLOCKS + 4)
        self._earlier = BlockHistory(192, self.block_s)  # what has left the window of the stable period
        self._since: float | None = None
        self._reason, self._waiting = "no readings", True
        self.differences = (
            Differences(compare_to, self.block_s, _BLOCKS + 8, self.gap_s) if compare_to else None
        )
        self.warning: str | None = None  # why it is no longer stable

    def add(self, block: Block) -> None:
        self._window.add(block)
        self._waiting = False
        objection = self._objection(self._slide())
        if self._since is None:
            self._reason = objection or ""
            if not objection:
                self._begin(block.end)
        elif objection:
            self._restart(block.end, objection)

    def skip(self, blocks: Blocks) -> int:
        """Take in the first blocks that surely neither begin nor end stability. Gives their number."""
        known, stable = len(self._window), self._since is not None
        run = Summary(*np.hstack([self._window.blocks, select(blocks, slice(_MOST_SKIPPED))]))
        near = np.abs(run.mean - run.mean[0]) <= 1e-3 * _WIDEST_SKIPPED * self._settings.scatter_mk
        last = np.arange(known, leading(near))
        first = window_start(run, self._settings.window_s, last)
        with np.errstate(all="ignore"):  # a window of one or two blocks has no thirds
            tests = self._tests(run, first, last + 1, 1 - _ROUNDING if stable else 1 + _ROUNDING)
            count = leading(np.all([passed for passed, _ in tests], axis=0) == stable)
        if count:
            self._window.extend(select(blocks, slice(count)))
            self._reason, self._waiting = self._objection(self._slide()) or "", False
        return count

    def gap(self, now: float) -> None:
        self._restart(now, "no readings")
        self._waiting = True

    def finish(self) -> None:
        if len(self._window):
            self._restart(self._window.row(-1).end, "no more readings of this thermometer")
        self._waiting = True

    def state(self) -> Json:
        stable = self._since is not None
        state: Json = {
            "state": "stable" if stable else "waiting" if self._waiting else "settling",
            "summary": self._reason,
            "since": None if self._since is None else time_text(self._since),
            "window": None,
            "comparison": None,
        }
        if len(self._window) < 2:
            return state
        blocks = self._window.blocks
        mean = mean_of(blocks)
        start, end = float(blocks.start[0]), float(blocks.end[-1])
        state["window"] = {"duration_s": round(end - start, 3), **mean_record(mean)}
        if self._since is not None:
            state["summary"] = f"for {duration_text(end - self._since)}, 2s {2 * mean.sd_mk:.2f} mK"
        if self.differences and (comparison := self.differences.over(start, end, whole_period=False)):
            state["comparison"] = comparison.record()
            state["summary"] += f", {1e3 * comparison.difference.value:+z.2f} mK from {comparison.reference}"
        return state

    def _slide(self) -> Blocks:
        """Let the oldest blocks leave the window. Gives what is left."""
        blocks = self._window.blocks
        leaving = int(window_start(blocks, self._settings.window_s, len(self._window) - 1))
        if self.differences:
            self.differences.retire(float(blocks.start[leaving]), self._since)
        first = 0 if self._since is None else int(blocks.start.searchsorted(self._since))
        self._window.drop(min(first, leaving))
        self._window.drop(max(leaving - first, 0), None if self._since is None else self._earlier)
        return self._window.blocks

    def _objection(self, window: Blocks) -> str | None:
        """Say why the window is not stable."""
        return next((why() for passed, why in self._tests(window, 0, len(window.n)) if not passed), None)

    def _tests(
        self, blocks: Blocks, first: Figure, stop: Figure, leeway: float = 1.0
    ) -> Iterator[tuple[Figure, Callable[[], str]]]:
        """Yield whether a window passes each test of stability, and what to say if not. Takes many too.

        The limits widen once the bath is stable, so that the state cannot chatter.
        """
        limits, size = self._settings, stop - first
        span_s = blocks.end[stop - 1] - blocks.start[first]
        yield (
            is_full(size, span_s, limits.window_s),
            lambda: f"window {min(span_s / limits.window_s, 0.99):.0%} full",
        )
        slack = leeway * (1.0 if self._since is None else limits.hysteresis)
        running = running_sums([blocks.covered_s, blocks.mean - blocks.mean[0], *line_terms(blocks)])
        over = running[:, stop] - running[:, first]
        covered_s, total, *sums = over if over.ndim > 1 else over.tolist()
        yield is_covered(covered_s, span_s, slack), lambda: "too many invalid readings"
        line = line_from(sums, size, 0.0)
        # Noise alone must not end a stable period, where readings are few.
        noise_mk = 0.0 if self._since is None else 2e3 * leeway * line.u_slope_per_s * span_s
        drift_mk, most_mk = 1e3 * line.slope_per_s * limits.window_s, limits.drift_mk * slack + noise_mk
        yield (
            abs(drift_mk) <= most_mk,
            lambda: f"drift {drift_mk:+.1f} mK in {duration_text(limits.window_s)}",
        )
        yield 1e3 * line.scatter <= limits.scatter_mk * slack, lambda: f"scatter {1e3 * line.scatter:.1f} mK"
        # An overshoot has no drift, but its middle third lies apart from the outer two.
        third = size // 3
        middle = running[1, stop - third] - running[1, first + third]
        bow_mk = 1e3 * abs((total - middle) / (2 * third) - middle / (size - 2 * third))
        yield bow_mk <= most_mk, lambda: f"turning by {bow_mk:.1f} mK"
        if limits.range_mk:
            high, low = (
                extreme(np.maximum, blocks.high, first, stop),
                extreme(np.minimum, blocks.low, first, stop),
            )
            yield 1e3 * (high - low) <= limits.range_mk * slack, lambda: f"range {1e3 * (high - low):.1f} mK"

    def _begin(self, now: float) -> None:
        blocks = self._window.blocks
        self._since, self.warning = float(blocks.start[_lead_in(blocks.mean)]), None
        mean = mean_of(blocks)
        message = f"stable at {mean.value:.4f} °C, 2s {2 * mean.sd_mk:.2f} mK"
        self._emit(now, "stable", message, {"since": time_text(self._since), **mean_record(mean)})

    def _period(self) -> StablePeriod | None:
        if self._since is None:
            return None
        window = self._window.blocks
        window = select(window, slice(len(window.n) - _lead_in(window.mean[::-1])))
        blocks = self._earlier.even(select(window, window.start >= self._since))
        end = float(blocks.end[-1])
        comparison = None
        if self.differences:
            self.differences.flush()
            comparison = self.differences.over(self._since, end, whole_period=True)
        return StablePeriod(self._since, end, mean_of(blocks), comparison)

    def _restart(self, now: float, reason: str) -> None:
        """End any stable period. Stability has to be earned again over a whole new window."""
        if period := self._period():
            self._found(period)
            message = f"settling after {duration_text(period.end - period.start)} of stability: {reason}"
            self._emit(now, "settling", message, period.record())
            self.warning = reason
        self._since, self._reason = None, reason
        self._window.drop(len(self._window))
        self._earlier = BlockHistory(192, self.block_s)
        if self.differences:
            self.differences.restart()


def _lead_in(means: Array) -> int:
    """Count the first blocks that belong to the approach: those before it first crosses its level."""
    settled = means[len(means) // 2 :]
    margin = (settled.max() - settled.min()) / 4
    if settled.min() - margin <= means[0] <= settled.max() + margin:
        return 0
    side = np.sign(means - settled.mean())
    return min(int(np.argmax(side != side[0])), int(_MOST_TRIMMED * len(means)))
