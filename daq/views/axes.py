"""An axis of the plots that t90 draws itself."""

import math
from collections.abc import Callable

from daq.certificates.reported import round_step


def axis(
    low: float, high: float, start: float, end: float, most: int
) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """Return the function that places a value between `start` and `end`, and the round ticks."""

    def place(value: float) -> float:
        return round(start + (value - low) / (high - low) * (end - start), 1)

    step = round_step((high - low) / most)
    ticks = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return place, [(place(tick), f"{tick:zg}".replace("-", "−")) for tick in ticks]
