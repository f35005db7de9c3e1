"""The eleven platinum sub-ranges (ITS-90 section 3.3), under the numbers that NIST gave them."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from daq.scale.fixed_points import FIXED_POINTS, WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, log, positive_part
from daq.scale.reference import MARGIN_K


class Subrange(NamedTuple):
    number: int
    low_k: float
    high_k: float
    points: tuple[str, ...]  # the fixed points that define it, besides water
    coefficients: tuple[str, ...]

    @property
    def join_k(self) -> float:
        """Where equation 9a gives way to 10a: outside the sub-range, unless it needs both."""
        if self.high_k == WATER_POINT_K:
            return self.high_k + MARGIN_K
        return self.low_k - MARGIN_K if self.low_k == ZERO_CELSIUS_K else WATER_POINT_K

    def terms(self, w: Numbers, w_al: float) -> tuple[list[Numbers], list[Numbers]]:
        """Return what each coefficient multiplies in equation 12, 13 or 14, and the derivatives by W."""
        x = w - 1.0
        if self.number == 4:
            ln_w = log(w)
            return [x, x * ln_w], [1.0, ln_w + x / w]
        if self.number >= 10:
            return [x], [1.0]
        square = x * x
        terms, slopes = [x, square], [1.0, 2.0 * x]
        if self.number <= 3:
            ln_w = log(w)
            n = _LOGARITHM_OFFSET[self.number]
            power = ln_w**n
            for exponent in range(n + 1, n + len(self.coefficients) - 1):
                slopes.append(exponent * power / w)
                power = power * ln_w
                terms.append(power)
        elif self.number in (6, 7):
            terms.append(square * x)
            slopes.append(3.0 * square)
            if self.number == 6:
                beyond = positive_part(w - w_al)
                terms.append(beyond * beyond)
                slopes.append(2.0 * beyond)
        return terms, slopes


_LOGARITHM_OFFSET = {1: 2, 2: 0, 3: 1}  # n in equation 12


def _subrange(number: int, low: str | None, high: str, points: str, coefficients: str) -> Subrange:
    low_k = FIXED_POINTS[low].t90_k if low else ZERO_CELSIUS_K
    return Subrange(
        number, low_k, FIXED_POINTS[high].t90_k, tuple(points.split()), tuple(coefficients.split())
    )


SUBRANGES: Mapping[int, Subrange] = MappingProxyType(
    {
        subrange.number: subrange
        for subrange in (
            _subrange(1, "H2", "H2O", "H2 H2_17 H2_20 Ne O2 Ar Hg", "a b c1 c2 c3 c4 c5"),
            _subrange(2, "Ne", "H2O", "H2 Ne O2 Ar Hg", "a b c1 c2 c3"),
            _subrange(3, "O2", "H2O", "O2 Ar Hg", "a b c1"),
            _subrange(4, "Ar", "H2O", "Ar Hg", "a b"),
            _subrange(5, "Hg", "Ga", "Hg Ga", "a b"),
            _subrange(6, None, "Ag", "Sn Zn Al Ag", "a b c d"),
            _subrange(7, None, "Al", "Sn Zn Al", "a b c"),
            _subrange(8, None, "Zn", "Sn Zn", "a b"),
            _subrange(9, None, "Sn", "In Sn", "a b"),
            _subrange(10, None, "In", "In", "a"),
            _subrange(11, None, "Ga", "Ga", "a"),
        )
    }
)
