"""A function of temperature that is worked out once, so that a reading only has to look it up."""

from bisect import bisect_right

import numpy as np

from daq.scale.numbers import Numbers


class Tabulated:
    """Straight lines between rising knots, and level beyond them."""

    def __init__(self, knots: Numbers, values: Numbers) -> None:
        self._arrays = np.array(knots, dtype=float), np.array(values, dtype=float)
        self._knots: list[float] = self._arrays[0].tolist()
        self._values: list[float] = self._arrays[1].tolist()
        self._slopes: list[float] = [*(np.diff(self._arrays[1]) / np.diff(self._arrays[0])).tolist(), 0.0]

    def __call__(self, x: Numbers) -> Numbers:
        if isinstance(x, np.ndarray):
            return np.interp(x, *self._arrays)
        index = bisect_right(self._knots, x) - 1
        return (
            self._values[0]
            if index < 0
            else self._values[index] + self._slopes[index] * (x - self._knots[index])
        )
