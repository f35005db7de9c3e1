"""One dwell at a temperature near the fixed point, and whether it is the cell's plateau."""

from typing import NamedTuple

import numpy as np

from daq.monitors import plateau_fit
from daq.monitors.arrival import FAR_K, HANDLED_K, Arrival
from daq.monitors.blocks import Array, Block, BlockHistory, Blocks
from daq.monitors.findings import Plateau
from daq.monitors.settings import CellSettings
from daq.monitors.statistics import block_noise
from daq.monitors.window import Figure
from daq.scale import FIXED_POINTS

_AFTER_RECALESCENCE = 10  # times the tolerance: nothing but a freeze looks like that
_AFTER_CREEPING = 0.2
_ROOM_C = 23.0
_STRAIGHT = 0.03  # the most that a ramp bows, as a share of its range
_RETURN_SHARE = 0.8  # of the band, so that noise at its edge is no return


class Departure(NamedTuple):
    time: float  # of the last block on the plateau
    side: int
    farthest_k: float = 0.0
    withdrawn: bool = False
    blocks: int = 0


class Dwell:
    def __init__(
        self,
        settings: CellSettings,
        tolerance_mk: float,
        arrival: Arrival,
        blocks: Blocks,
        mk_per_relative: float,
    ) -> None:
        self._mk_per_relative = mk_per_relative
        self._settings, self._tolerance_mk, self.arrival = settings, tolerance_mk, arrival
        self._point = FIXED_POINTS[settings.substance]
        self._trace = BlockHistory(256, settings.window_s / 20)
        self._trace.extend(blocks)
        self._interruptions = 0
        self._cycle_mk = 0.0  # remembered, since the blocks widen until they average it out
        self._band_k = 1e-3 * settings.end_mk + 3 * block_noise(blocks)
        self._level_c = self._latest_c = float(blocks.mean[-1])
        self.departure: Departure | None = None
        self.accepted = self._wandering = False
        self.last_time = float(blocks.end[-1])
        self.review()

    def holds(self, t90_c: Figure, share: float = 1.0) -> Figure:
        return abs(t90_c - self._level_c) <= share * self._band_k

    def add(self, block: Block) -> None:
        self._trace.add(block)
        self.last_time, self._latest_c = block.end, block.mean
        if self.is_due(block.end):
            self.review()

    def skip(self, blocks: Blocks) -> None:
        """Do `add` for blocks at which no review is due."""
        self._trace.extend(blocks)
        self.last_time, self._latest_c = blocks.end.item(-1), blocks.mean.item(-1)

    def is_due(self, time: Figure) -> Figure:
        """Say whether a review is due. A long dwell needs few, as the blocks of its trace are wide."""
        duration_s, window_s = self.plateau.end - self.plateau.start, self._settings.window_s
        return time - self.plateau.end >= max(window_s / 5, min(duration_s / 30, window_s), duration_s / 128)

    @property
    def can_end(self) -> bool:
        return self.accepted and self.plateau.kind != "steady"

    def fallen_mk(self, level_c: Figure, time: Figure) -> Figure:
        """Return how far the level has left the plateau. A melt's steady rise is taken off."""
        plateau = self.plateau
        below_mk = 1e3 * (plateau.t90_c - level_c)
        if plateau.kind == "melt":
            return -below_mk - max(plateau.slope_mk_per_h, 0) * (time - plateau.value_time) / 3600
        return below_mk

    @property
    def most_fallen_mk(self) -> float:
        """How far the level may fall before there is a warning."""
        return self._settings.fall_mk + 1e3 * self.noise_k + 2 * self.plateau.u_value_mk

    def leave(self) -> None:
        """Leave the dwell at a gap in the readings, which shows no side."""
        self.departure = self.departure or Departure(self.last_time, 0, withdrawn=True)

    def follow(self, block: Block) -> None:
        """Note where the temperature goes, once it has left."""
        offset_k = block.mean - self._level_c
        old = self.departure or Departure(self.last_time, int(np.sign(offset_k)))
        early = self.departure is None or block.start - old.time <= self._settings.window_s / 3
        self.departure = old._replace(
            farthest_k=max(old.farthest_k, offset_k, key=abs),
            blocks=old.blocks + 1,
            withdrawn=old.withdrawn or (early and abs(offset_k) > HANDLED_K),
        )

    @property
    def left_unseen(self) -> bool:
        return self.departure is not None and not self.departure.side

    @property
    def is_nearby(self) -> bool:
        """Whether the temperature has left, but gently and not far."""
        departure = self.departure
        return departure is not None and not departure.withdrawn and abs(departure.farthest_k) < FAR_K

    def outwards_k(self, t90_c: Array | float) -> Array | float:
        """Say how far it is beyond the plateau, on the side away from the room, where no handling leads."""
        return (t90_c - self._level_c) * (1 if self._point.t90_c > _ROOM_C else -1)

    def is_back_at_once(self, block: Block) -> bool:
        """Say whether it is back after a gap or one wild block, which need no recovery."""
        brief = self.departure is not None and self.departure.blocks <= 1
        in_time = block.start - self.last_time <= self._settings.absence_s
        level = abs(block.mean - self._latest_c) <= 3 * self.noise_k + self._band_k / 10
        return brief and in_time and level and self.holds(block.mean, _RETURN_SHARE)

    def takes_back(self, level_c: float, since: Blocks) -> bool:
        """Say whether a calm at this level belongs to this dwell, which resumes if the level is its own."""
        assert self.departure
        offset_k, withdrawn = level_c - self._level_c, self.departure.withdrawn
        # A thermometer that is lifted a little looks like the plateau's end, until it is back.
        lifted = not withdrawn and np.max(self.outwards_k(since.mean)) < self._band_k
        if self.holds(level_c, _RETURN_SHARE) and (self.is_nearby or lifted or not self.plateau.complete):
            self._interruptions += 1
            self.resume(since)
            return True
        if not (withdrawn and self.accepted) or self.plateau.kind == "steady":
            return self.is_nearby and (self.accepted or self._wandering)
        onwards = 1 if self.plateau.kind == "melt" else -1
        if 0 < offset_k * onwards < FAR_K:  # it fell away while the thermometer was out
            self.departure = Departure(self.last_time, onwards, offset_k, blocks=2)
            return True
        return abs(offset_k) > FAR_K

    def resume(self, since: Blocks) -> None:
        """Go on with the dwell. A swing is part of its record, and a trip through the room is not."""
        if self.is_nearby:
            self._trace.extend(since)
        self.departure, self.last_time, self._latest_c = None, float(since.end[-1]), float(since.mean[-1])
        self.review()

    def review(self) -> None:
        blocks = self._trace.even()
        shape = plateau_fit.shape(blocks)
        self._cycle_mk = max(self._cycle_mk, shape.cycle_mk)
        mature = blocks.end[-1] - blocks.start[0] > 2 * self._settings.window_s
        kind = self._kind(shape.slope_sign if mature else 0)
        if kind == "steady" or (kind == "freeze" and not self.arrival.supercool_k):
            # A thermometer that is still cooling must not be taken for the top of the freeze.
            blocks = plateau_fit.settled(blocks, 0 if kind == "steady" else 1)
        value = {"freeze": plateau_fit.maximum, "melt": plateau_fit.middle, "steady": plateau_fit.steady}[
            kind
        ](blocks)
        plateau = Plateau(
            start=float(blocks.start[0]),
            end=float(blocks.end[-1]),
            substance=self._point.name,
            kind=kind,
            t90_c=value.t90_c,
            value_time=value.time,
            u_value_mk=1e3 * value.u_k,
            u_systematic_mk=float(np.median(blocks.u_mk)),
            expected_t90_c=self._settings.expected_t90_c,
            slope_mk_per_h=shape.slope_mk_per_h,
            range_mk=shape.range_mk,
            wander_mk=max(shape.wander_mk, self._cycle_mk),
            r_ohm=self._r_ohm(blocks, value),
            supercool_k=self.arrival.supercool_k if kind == "freeze" else None,
            n=round(float(blocks.n.sum())),
            interruptions=self._interruptions,
            start_seen=self.arrival.seen,
            complete=self._natural_end() == (1 if kind == "melt" else -1) and kind != "steady",
        )
        self.noise_k = shape.noise_k
        self._wandering = max(shape.sure_wander_mk, self._cycle_mk) > self._settings.wander_mk
        objection = self._objection(plateau, shape)
        self.plateau: Plateau = plateau._replace(objection=objection)
        self.accepted, self._level_c = objection is None, value.t90_c

    def _natural_end(self) -> int:
        return self.departure.side if self.departure and not self.departure.withdrawn else 0

    def _kind(self, slope_sign: int) -> str:
        """Tell a melt from a freeze. No one sign is always there or right, so they vote: up for a melt."""
        if self._point.name == "H2O":
            return "steady"
        if self._settings.realisation:
            return self._settings.realisation
        arrival = self.arrival
        came = -3 if arrival.supercool_k else 0 if arrival.inserted else -1.5 * arrival.side
        usual = -0.1 if self._point.kind == "freezing" else 0.1
        return "melt" if came + 2.5 * self._natural_end() + 2 * slope_sign + usual > 0 else "freeze"

    def _r_ohm(self, blocks: Blocks, value: plateau_fit.Value) -> float:
        """Return the nearest block's resistance, moved the fraction of a millikelvin to the value."""
        nearest = int(np.argmin(np.abs(blocks.mean - value.t90_c)))
        per_k = 1e3 / self._mk_per_relative
        return float(blocks.r_ohm[nearest] * (1 + per_k * (value.t90_c - blocks.mean[nearest])))

    def _objection(self, plateau: Plateau, shape: plateau_fit.Shape) -> str | None:
        limits, arrival = self._settings, self.arrival
        tolerance_mk = self._tolerance_mk * (1.2 if self.accepted else 1)
        if arrival.recalescence and plateau.kind == "freeze":
            tolerance_mk *= _AFTER_RECALESCENCE
        tolerance_mk += min(2 * plateau.u_systematic_mk, 1e3 * FAR_K)
        if abs(plateau.offset_mk) > tolerance_mk:
            return f"{plateau.offset_mk:+.1f} mK from the expected temperature, beyond the tolerance"
        if self._wandering:
            return f"it wanders by {plateau.wander_mk:.1f} mK, as a furnace does"
        if arrival.gradual and not arrival.supercool_k and plateau.kind != "steady":
            close = abs(plateau.offset_mk) <= _AFTER_CREEPING * tolerance_mk
            melting = limits.realisation == "melt" or (plateau.complete and plateau.kind == "melt")
            if arrival.side > 0 or not (close or melting):
                return "it was approached slowly and without an arrest, as a furnace's set point is"
        # With no arrest to show for it, a dwell has to be flatter.
        unannounced = not arrival.side or (arrival.gradual and plateau.kind != "steady")
        steep = shape.sure_rate_mk_per_h > limits.drift_mk * 3600 / limits.window_s / 3
        straight = plateau.range_mk > limits.drift_mk and shape.bow_mk < _STRAIGHT * plateau.range_mk
        ramp = (unannounced and steep) or (not arrival.side and straight and shape.slope_sign)
        if ramp or (self.departure and plateau.range_mk > limits.end_mk):
            return f"its middle moves by {plateau.range_mk:.1f} mK, as a ramp or a furnace's swing does"
        return None
