"""How the temperature came to rest. A phase change arrests it; a furnace creeps up on its set point."""

from typing import NamedTuple

import numpy as np

from daq.monitors.blocks import Array, Blocks

FAR_K = 0.1
DEEPEST_SUPERCOOL_K = 40.0
_NEAR_K = 0.03
_THERE_K = 0.003
# An exponential takes under twice as long from near to there as from far to near; an impure melt, longer.
_MELTING_RATIO = 2.5
HANDLED_K = 3.0  # a change that no furnace makes in a few minutes near a plateau


class Arrival(NamedTuple):
    side: int = 0  # +1 from above, −1 from below, 0 where it was there from the start
    supercool_k: float | None = None  # the depth of a dip on the way down
    recalescence: bool = False  # the dip was deep, and the rise from it quick
    gradual: bool = False
    inserted: bool = False  # the thermometer was put in, so the side says nothing of the cell
    seen: bool = False  # the thermometer was in the cell, and being read, as the cell came to rest


def arrival_at(level_c: float, noise_k: float, history: Blocks, window_s: float) -> Arrival:
    offset = history.mean - level_c
    there_k = _THERE_K + 4 * noise_k
    away = np.flatnonzero(np.abs(offset) > there_k)
    if not len(away):
        return Arrival()
    far, near, there = (_last_beyond(limit_k, offset, history.time) for limit_k in (FAR_K, _NEAR_K, there_k))
    if supercool_k := _dip_k(offset, there_k):
        quick = supercool_k > _NEAR_K and there - near < window_s
        return Arrival(
            -1, supercool_k, recalescence=quick, gradual=not quick and near - far > 0.75 * window_s
        )
    if np.abs(offset).max() < _NEAR_K + there_k:
        return Arrival()
    side = int(np.sign(offset[np.abs(offset) > _NEAR_K][-1]))
    slow = min(near - far, there - near) > 0.75 * window_s
    return Arrival(
        side=side,
        gradual=slow and (side > 0 or there - near < _MELTING_RATIO * (near - far)),
        inserted=abs(float(np.interp(far - window_s, history.time, offset))) > HANDLED_K,
    )


def _last_beyond(limit_k: float, offset: Array, time: Array) -> float:
    """Return when the offset last came within the limit, or the first time if it always was."""
    beyond = np.flatnonzero(np.abs(offset) > limit_k)
    return float(time[beyond[-1]] if len(beyond) else time[0])


def _dip_k(offset: Array, there_k: float) -> float | None:
    above = np.flatnonzero(offset > 2 * there_k)
    if not len(above):
        return None
    depth_k = -float(offset[above[-1] :].min())
    return depth_k if there_k < depth_k < DEEPEST_SUPERCOOL_K else None
