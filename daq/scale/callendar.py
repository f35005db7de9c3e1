"""Industrial platinum sensors: the Callendar-Van Dusen equation and the classes of IEC 60751."""

from collections.abc import Mapping
from typing import NamedTuple

from daq.scale.numbers import Numbers, dot, positive_part, within
from daq.scale.reference import MARGIN_K

LIMITS_C = (-200.0, 850.0)
_REACH_C = (LIMITS_C[0] - MARGIN_K, LIMITS_C[1] + MARGIN_K)


class CallendarVanDusen(NamedTuple):
    """The curve R/R0 = 1 + a·t + b·t² + c·(t − 100)·t³, with c below 0 °C only. Defaults are IEC 60751's."""

    a: float = 3.9083e-3
    b: float = -5.775e-7
    c: float = -4.183e-12

    @classmethod
    def from_alpha(cls, alpha: float, delta: float, beta: float = 0.0) -> "CallendarVanDusen":
        return cls(alpha * (1 + delta / 100), -1e-4 * alpha * delta, -1e-8 * alpha * beta)

    def ratio(self, t90_c: Numbers) -> Numbers:
        """Return R/R0."""
        return dot((1.0, *self), basis(within(t90_c, *_REACH_C, "t90", " °C")))

    def slope_per_k(self, t90_c: Numbers) -> Numbers:
        below = -positive_part(-t90_c)
        return self.a + 2 * self.b * t90_c + self.c * below * below * (4 * below - 300)

    def t90_c(self, ratio: Numbers) -> Numbers:
        return self.solve(within(ratio, self.ratio(_REACH_C[0]), self.ratio(_REACH_C[1]), "R/R0"))

    def solve(self, ratio: Numbers) -> Numbers:
        """Do `t90_c` unchecked: take the quadratic's root, then Newton's method for the term in c."""
        t = 2 * (ratio - 1) / (self.a + (self.a**2 + 4 * self.b * (ratio - 1)) ** 0.5)
        for _ in range(3):
            t = t + (ratio - dot((1.0, *self), basis(t))) / self.slope_per_k(t)
        return t


def basis(t90_c: Numbers) -> list[Numbers]:
    """Return what 1, a, b and c multiply."""
    below = -positive_part(-t90_c)
    return [1.0, t90_c, t90_c * t90_c, (below - 100) * below * below * below]


class ToleranceClass(NamedTuple):
    offset_k: float
    per_k: float
    wire_limits_c: tuple[float, float] | None
    film_limits_c: tuple[float, float] | None

    def tolerance_k(self, t90_c: Numbers) -> Numbers:
        return self.offset_k + self.per_k * abs(t90_c)


# Thermometers, then bare wire-wound and film elements.
TOLERANCE_CLASSES: Mapping[str, ToleranceClass] = {
    "AA": ToleranceClass(0.1, 0.0017, (-50, 250), (0, 150)),
    "A": ToleranceClass(0.15, 0.002, (-100, 450), (-30, 300)),
    "B": ToleranceClass(0.3, 0.005, (-196, 600), (-50, 500)),
    "C": ToleranceClass(0.6, 0.01, (-196, 600), (-50, 600)),
    "W0.1": ToleranceClass(0.1, 0.0017, (-100, 350), None),
    "W0.15": ToleranceClass(0.15, 0.002, (-100, 450), None),
    "W0.3": ToleranceClass(0.3, 0.005, (-196, 660), None),
    "W0.6": ToleranceClass(0.6, 0.01, (-196, 660), None),
    "F0.1": ToleranceClass(0.1, 0.0017, None, (0, 150)),
    "F0.15": ToleranceClass(0.15, 0.002, None, (-30, 300)),
    "F0.3": ToleranceClass(0.3, 0.005, None, (-50, 500)),
    "F0.6": ToleranceClass(0.6, 0.01, None, (-50, 600)),
}
