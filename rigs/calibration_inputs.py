"""What the test laboratories state, as standard uncertainties, and their true sensors. No code of t90's."""

from typing import NamedTuple

import numpy as np

from rigs.oracle import KELVIN, wr

CELLS_MK = {"H2O": 0.5, "Sn": 1.5, "Zn": 2.0}
REFERENCE_MK = {"Ar": 2.0, "Hg": 2.0, "H2O": 1.0, "Sn": 3.0, "Zn": 4.0, "ohm": 2.5}
HEATING = (2.0, 0.3)  # mK at 1 mA, and its uncertainty
BATHS_C = (-40, -20, 0.5, 50, 100, 150, 200)


def reference_ratio(t_k):
    return np.where(t_k < 273.16, wr(t_k, True, np), wr(t_k, False, np))


def type_1(w):
    """One standard uncertainty of Wr from the non-uniqueness of sub-ranges (White and Strouse)."""
    tin, zinc = (wr(KELVIN[name], False, np) for name in ("Sn", "Zn"))
    return 8e-6 * (w - 1) * (w - tin) * (w - zinc) * (w > 1)


class Sensor(NamedTuple):
    r_tpw_ohm: float
    a: float
    b: float
    type_1: float = 0.0

    def r_ohm(self, t_k):
        w = ratio = reference_ratio(t_k)
        for _ in range(8):
            w = ratio + self.a * (w - 1) + self.b * (w - 1) ** 2 + self.type_1 * type_1(ratio)
        return self.r_tpw_ohm * w


class Plan(NamedTuple):
    sensor: Sensor
    compared: bool
    cvd: bool
    readout_ppm: float
    noise_mk: float
    used_c: tuple[float, ...]  # at points and between them, in turn
    resistor_ppm: float = 2.0
    limits: bool = False  # whether readouts and the bath have rectangular limits
    through_files: bool = True  # or else the readings and the thermometer stay in memory, which is quicker

    def uniformity_mk(self, t90_c):
        return (1.0 + (t90_c + 40) / 240) * (3 if self.limits else 1)


_BETWEEN_BATHS_C = (-40, -30, 0.5, 25, 100, 175, 200)
PLANS = {
    "fixed points": Plan(
        Sensor(25.501, -2e-4, 1e-5), False, False, 0.5, 0.2, (0.01, 100, 231.928, 330, 419.527)
    ),
    "comparison, ITS-90": Plan(Sensor(100.02, -0.018, -1e-4), True, False, 2, 0.3, _BETWEEN_BATHS_C),
    "comparison, Callendar-Van Dusen": Plan(Sensor(100.02, -0.018, 0), True, True, 60, 1, _BETWEEN_BATHS_C),
}
