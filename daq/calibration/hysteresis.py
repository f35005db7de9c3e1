"""The side from which a temperature was reached, and the loop between the two sides."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean

from daq.thermometry.record import Approach
from daq.uncertainty.contributions import SAME_TEMPERATURE_K, by_temperature


def approach(start: float, end: float) -> Approach | None:
    """Give the direction of a change of temperature. A small one has none that a sensor would remember."""
    if abs(end - start) <= SAME_TEMPERATURE_K:
        return None
    return "rising" if end > start else "falling"


def approaches(temperatures: Sequence[float]) -> list[Approach | None]:
    """Give the side from which each was reached, if they were visited in this order."""
    found: list[Approach | None] = [None]
    for before, now in pairwise(temperatures):
        found.append(approach(before, now) or found[-1])
    return found[: len(temperatures)]


def loop_width_mk(errors_mk: Iterable[tuple[Approach | None, float]]) -> float | None:
    """Give a sensor's mean error on the way down, less that on the way up; None unless both were measured."""
    sides: dict[Approach | None, list[float]] = {"rising": [], "falling": [], None: []}
    for side, error_mk in errors_mk:
        sides[side].append(error_mk)
    return fmean(sides["falling"]) - fmean(sides["rising"]) if sides["rising"] and sides["falling"] else None


def without_loop(error_mk: float, side: Approach | None, width_mk: float) -> float:
    """Return an error as it would be in the middle of a loop of this width."""
    return error_mk + {"rising": width_mk / 2, "falling": -width_mk / 2, None: 0.0}[side]


def one_sidedness(visits: Sequence[tuple[Approach | None, float]]) -> float:
    """Give how much of the loop's width can lie between a curve through these points and the far branch.

    It is 1/2 where each temperature was reached as often from below as from above, and 1 where one was
    reached from one side only. The loop closes at its two ends, so these do not count.
    """
    shares = [0.5]
    for group in by_temperature([t90_k for _, t90_k in visits])[1:-1]:
        sides = [visits[index][0] for index in group]
        shares.append(1 - min(sides.count("rising"), sides.count("falling")) / len(sides))
    return max(shares)
