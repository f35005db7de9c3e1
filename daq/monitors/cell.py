"""Is the cell on its plateau? Follows a freeze, a melt or a water cell through its phases."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.monitors.arrival import DEEPEST_SUPERCOOL_K, FAR_K, Arrival, arrival_at
from daq.monitors.bath import Emit
from daq.monitors.blocks import Block, Blocks, Queue, select
from daq.monitors.dwell import Dwell
from daq.monitors.findings import Finding, Json, duration_text
from daq.monitors.series import leading
from daq.monitors.settings import CellSettings
from daq.monitors.statistics import block_noise, fit_line, middle_value
from daq.monitors.window import is_covered, is_full, window_start
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry.thermometer import Thermometer, mk_per_relative

_BLOCKS = 20  # in a window
_HISTORY = 12 * _BLOCKS
_LATEST = 5  # blocks, whose median is the present level
_SEARCHED_K = 0.35  # beyond the widest tolerance, so that a dwell which just misses it can be explained
_INDUSTRIAL_OHM = 50  # SPRTs have 25 Ω or less at the water point
_SPRT_TOLERANCE_MK = 15.0
_INDUSTRIAL_TOLERANCE_MK = 100.0
_ON_PLATEAU = ("plateau", "ending", "steady")
_FAR_SIDES = {"molten": 1, "solid": -1}


class Cell:
    def __init__(
        self,
        settings: CellSettings,
        thermometer: Thermometer | None,
        emit: Emit,
        found: Callable[[Finding], None],
    ) -> None:
        self._settings, self._emit, self._found = settings, emit, found
        self.block_s = settings.window_s / _BLOCKS
        self.gap_s = settings.gap_s
        self.history_s = settings.history_s
        industrial = thermometer and (thermometer.r_tpw_ohm > _INDUSTRIAL_OHM or not thermometer.has_w)
        usual_mk = _INDUSTRIAL_TOLERANCE_MK if industrial else _SPRT_TOLERANCE_MK
        t90_c = settings.expected_t90_c
        self._mk_per_relative = (
            thermometer.mk_per_relative(t90_c) if thermometer else mk_per_relative(t90_c + ZERO_CELSIUS_K)
        )
        self._tolerance_mk = settings.tolerance_mk or usual_mk
        self._searched_k = _SEARCHED_K + 0.01 * self._tolerance_mk
        self._expected_c = settings.expected_t90_c
        self._history = Queue(_HISTORY)
        self._unbroken = 0  # blocks since the last gap
        self._dwell: Dwell | None = None
        self._announced = False
        self._phase = "waiting"
        self._molten = False  # it has been above the fixed point since the last plateau
        self._lowest_c = 0.0  # of the supercool
        self._astray_s = 0.0  # spent where a withdrawn thermometer would not be
        self.warning: str | None = None  # how the plateau has begun to fall away

    def add(self, block: Block) -> None:
        if len(self._history) and block.start < self._history.row(-1).end:  # the clock was set back
            self.finish()
            self._history.drop(len(self._history))
        if len(self._history) == _HISTORY:
            self._history.drop(1)
        self._history.add(block)
        self._unbroken += 1
        dwell = self._dwell
        if dwell and not dwell.departure and dwell.holds(block.mean):
            dwell.add(block)
        elif dwell and dwell.is_back_at_once(block):
            dwell.resume(select(self._history.blocks, slice(-1, None)))
        else:
            if dwell:
                self._follow(dwell, block)
            if calm := self._calm_window(block):
                self._come_to_rest(calm)
        if self._dwell and self._dwell.accepted and not self._dwell.departure:
            self._molten = False
        elif block.mean - self._expected_c > 1e-3 * self._tolerance_mk:
            self._molten = True
        self._watch_for_the_end()
        self._enter(self._phase_at(block), block.end)

    def skip(self, blocks: Blocks) -> int:
        """Take in the first blocks that change nothing. Gives their number."""
        dwell, history = self._dwell, self._history.blocks
        if self.warning or min(self._unbroken, len(history.n)) < _LATEST or (dwell and dwell.departure):
            return 0
        offset_k = blocks.mean - self._expected_c
        quiet = blocks.start >= np.append(history.end[-1], blocks.end[:-1])
        if dwell:
            quiet &= dwell.holds(blocks.mean) & ~dwell.is_due(blocks.end)
            if dwell.can_end:
                latest = sliding_window_view(np.append(history.mean[1 - _LATEST :], blocks.mean), _LATEST)
                quiet &= (
                    dwell.fallen_mk(np.sort(latest)[:, _LATEST // 2], blocks.time) <= dwell.most_fallen_mk
                )
        else:
            quiet &= _FAR_SIDES.get(self._phase, 0) * offset_k > self._searched_k
        if count := leading(quiet):
            blocks = select(blocks, slice(count))
            self._history.extend(blocks)
            self._history.drop(max(len(self._history) - _HISTORY, 0))
            self._unbroken += count
            if dwell:
                dwell.skip(blocks)
            if not (dwell and dwell.accepted):
                self._molten |= bool(offset_k[:count].max() > 1e-3 * self._tolerance_mk)
        return count

    def gap(self, now: float) -> None:
        self._unbroken = 0
        if self._dwell:
            self._dwell.leave()
            self._dwell.review()
        self._enter("waiting", now)

    def finish(self) -> None:
        if dwell := self._dwell:
            dwell.review()
            self._found(dwell.plateau)
            self._history.drop(int(np.searchsorted(self._history.blocks.end, dwell.last_time)))
        self._dwell, self._announced = None, False

    def state(self) -> Json:
        dwell = self._dwell
        return {
            "state": self._phase,
            "summary": self._summary(),
            "substance": self._settings.substance,
            "expected_t90_c": round(self._expected_c, 8),
            "plateau": dwell.plateau.record() if dwell and dwell.accepted else None,
        }

    def _summary(self) -> str:
        dwell, substance = self._dwell, self._settings.substance
        if self._phase == "waiting":
            return "no readings"
        if dwell and self._phase == "holding":
            return f"no {substance} plateau: {dwell.plateau.objection}"
        if dwell and self._phase in (*_ON_PLATEAU, "end", "withdrawn"):
            plateau = dwell.plateau
            duration = duration_text(dwell.last_time - plateau.start)
            return f"{substance} {plateau.kind} for {duration}, {plateau.offset_mk:+z.2f} mK from expected"
        return f"{self._history.row(-1).mean - self._expected_c:+z.3f} K from {substance}"

    def _calm_window(self, block: Block) -> Blocks | None:
        """Return the latest window, if it is flat and anywhere near the fixed point."""
        limits = self._settings
        if abs(block.mean - self._expected_c) > self._searched_k:
            return None
        blocks = select(self._history.blocks, slice(-self._unbroken, None))
        window = select(blocks, slice(window_start(blocks, limits.window_s, len(blocks.n) - 1), None))
        span_s = float(window.end[-1] - window.start[0])
        if not (
            is_full(len(window.n), span_s, limits.window_s) and is_covered(window.covered_s.sum(), span_s)
        ):
            return None
        line = fit_line(window)
        # Sampled slowly, a furnace's cycling looks like noise, so not just any noise is allowed for.
        noise_mk = min(1e3 * block_noise(window), self._tolerance_mk / 5)
        u_drift_mk = noise_mk * (12 / len(window.n)) ** 0.5
        level = (
            abs(1e3 * line.slope_per_s * span_s) <= limits.drift_mk * span_s / limits.window_s + u_drift_mk
        )
        return window if level and 1e3 * line.block_scatter <= limits.wander_mk + 1.5 * noise_mk else None

    def _follow(self, dwell: Dwell, block: Block) -> None:
        """Follow the temperature away from a dwell, and close the dwell when there can be no return to it."""
        before = dwell.departure
        dwell.follow(block)
        assert dwell.departure
        if before is None:
            self._astray_s = 0.0
        if dwell.outwards_k(block.mean) > FAR_K:  # it is in a cell that has moved on
            self._astray_s += block.covered_s
        window_s, away_s = self._settings.window_s, block.start - dwell.departure.time
        if before is None or before.withdrawn != dwell.departure.withdrawn:
            dwell.review()
        gone = abs(dwell.departure.farthest_k) > FAR_K
        over = gone and (not dwell.accepted or (not dwell.departure.withdrawn and away_s > 3 * window_s))
        if over or self._astray_s > 4 * window_s or away_s > self._settings.absence_s + window_s:
            self.finish()

    def _come_to_rest(self, calm: Blocks) -> None:
        """Take a calm window for a return to the last dwell, the tail of it, or a new one."""
        level_c, dwell, history = middle_value(calm.mean), self._dwell, self._history.blocks
        if dwell:
            if calm.start[0] <= dwell.last_time:
                return
            history = select(history, history.end >= dwell.last_time)
        arrival = arrival_at(level_c, block_noise(calm), history, self._settings.window_s)
        # While nothing was read, the cell may have been melted for a new freeze.
        returning = dwell and not (dwell.left_unseen and arrival.recalescence)
        if (
            dwell
            and returning
            and dwell.takes_back(level_c, select(history, history.start > dwell.last_time))
        ):
            return
        if dwell and dwell.is_nearby and not arrival.recalescence:
            # It has only drifted on from a dwell that was no plateau.
            arrival = dwell.arrival if dwell.arrival.side else Arrival(side=1, gradual=True)
        self.finish()
        lead_up = self._lead_up(level_c, calm)
        seen = len(lead_up.n) < min(self._unbroken, len(self._history)) and not arrival.inserted
        self._dwell = Dwell(
            self._settings, self._tolerance_mk, arrival._replace(seen=seen), lead_up, self._mk_per_relative
        )

    def _lead_up(self, level_c: float, calm: Blocks) -> Blocks:
        """Return the calm window, with the blocks before it that were already within the plateau's band."""
        blocks = select(self._history.blocks, slice(-self._unbroken, None))
        band_k = 1e-3 * self._settings.end_mk + 3 * block_noise(calm)
        outside = np.flatnonzero((np.abs(blocks.mean - level_c) > band_k) & (blocks.end < calm.start[0]))
        return select(blocks, slice(outside[-1] + 1 if len(outside) else 0, None))

    def _watch_for_the_end(self) -> None:
        dwell = self._dwell
        if not dwell or not dwell.can_end:
            self.warning = None
        elif not dwell.departure:
            latest = select(self._history.blocks, slice(-min(self._unbroken, _LATEST), None))
            fallen_mk = dwell.fallen_mk(middle_value(latest.mean), float(latest.time[-1]))
            ending = fallen_mk > (self._settings.fall_mk / 2 if self.warning else dwell.most_fallen_mk)
            self.warning = f"{fallen_mk:.2f} mK from the plateau's value" if ending else None
        elif self._phase == "end":
            self.warning = "the plateau is over"

    def _phase_at(self, block: Block) -> str:
        dwell, water = self._dwell, self._settings.substance == "H2O"
        if dwell and not dwell.departure:
            if not dwell.accepted:
                return "holding"
            return "steady" if water else "ending" if self.warning else "plateau"
        if dwell and dwell.departure and dwell.accepted and not (dwell.left_unseen and self._molten):
            if dwell.departure.withdrawn:
                return "withdrawn" if abs(dwell.departure.farthest_k) > FAR_K else "settling"
            # It takes a few minutes to tell a plateau's end from a thermometer being taken out.
            sure = block.start - dwell.departure.time > self._settings.window_s / 3
            if dwell.plateau.complete and (sure or self._phase == "ending"):
                return "end" if sure else "ending"
            return "settling"
        return "settling" if water else self._phase_off_plateau(block)

    def _phase_off_plateau(self, block: Block) -> str:
        offset_k, margin_k, phase = block.mean - self._expected_c, 1e-3 * self._tolerance_mk, self._phase
        if phase == "recalescence" and offset_k < 10 * margin_k and block.mean > self._lowest_c:
            return phase
        if offset_k > margin_k:
            return "molten"
        if phase == "supercool" and offset_k > -DEEPEST_SUPERCOOL_K:
            self._lowest_c = min(self._lowest_c, block.mean)
            risen_k = block.mean - self._lowest_c
            return "recalescence" if risen_k > (self._expected_c - self._lowest_c) / 2 else phase
        if offset_k >= -margin_k:
            return phase if phase == "molten" else "settling"
        self._lowest_c = block.mean
        self._molten &= phase != "solid" and offset_k > -DEEPEST_SUPERCOOL_K
        return "supercool" if self._molten else "solid"

    def _enter(self, phase: str, now: float) -> None:
        before, self._phase = self._phase, phase
        if phase == before:
            return
        kind = "phase"
        if phase in _ON_PLATEAU and before not in _ON_PLATEAU:
            kind, self._announced = "plateau_resumed" if self._announced else "plateau_started", True
        elif phase == "end":
            kind = "plateau_ended"
        elif phase == "holding" and self._announced:
            kind, self._announced = "plateau_rejected", False
        state = self.state()
        self._emit(now, kind, f"{phase}: {state['summary']}", {"phase": phase, "plateau": state["plateau"]})
