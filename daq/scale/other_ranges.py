"""The ranges of the ITS-90 that do not rest on platinum. Equation numbers are those of its text."""

from collections.abc import Sequence

import numpy as np

from daq.errors import BadInput
from daq.scale.fixed_points import FIXED_POINTS
from daq.scale.numbers import Numbers, Piecewise, Polynomial, as_numbers, log, within
from daq.scale.reference import MARGIN_K

SECOND_RADIATION_CONSTANT_M_K = 0.014388  # the scale's own value, not today's CODATA one

# fmt: off
# Table 3.
_HELIUM_3 = Polynomial(
    1.053447, 0.980106, 0.676380, 0.372692, 0.151656, -0.002263, 0.006596, 0.088966, -0.004770, -0.054943
)
_HELIUM_II = Polynomial(
    1.392408, 0.527153, 0.166756, 0.050988, 0.026514, 0.001975, -0.017976, 0.005409, 0.013259
)
_HELIUM_I = Polynomial(3.146631, 1.357655, 0.413923, 0.091159, 0.016349, 0.001826, -0.004325, -0.004973)
# fmt: on
_LAMBDA_POINT_PA = 5041.8
_HELIUM = {
    3: Piecewise([], [lambda p: _HELIUM_3((log(p) - 7.3) / 4.3)]),
    4: Piecewise(
        [_LAMBDA_POINT_PA],
        [lambda p: _HELIUM_II((log(p) - 5.6) / 2.9), lambda p: _HELIUM_I((log(p) - 10.3) / 1.9)],
    ),
}
# The pressures at 0.65 K and 3.2 K, and at 1.25 K and 5.0 K, rounded outwards.
_HELIUM_LIMITS_PA = {3: (115.9, 101_663.0), 4: (114.7, 196_017.0)}

# Equations 6a and 6b, in cm³/mol, as polynomials in 1/T90.
_SECOND_VIRIAL = {
    3: Polynomial(16.69, -336.98, 91.04, -13.82),
    4: Polynomial(16.708, -374.05, -383.53, 1799.2, -4033.2, 3252.8),
}


def helium_t90_k(pressure_pa: Numbers, isotope: int) -> Numbers:
    """Return T90 from the vapour pressure of ³He (0.65 K to 3.2 K) or ⁴He (1.25 K to 5.0 K): equation 3."""
    _check_isotope(isotope)
    return _HELIUM[isotope](within(pressure_pa, *_HELIUM_LIMITS_PA[isotope], "pressure", " Pa"))


def hydrogen_t90_k(pressure_pa: Numbers) -> Numbers:
    """Return T90 from equilibrium hydrogen's vapour pressure, within 10 mK of either point (11a, 11b)."""
    pressure_kpa = as_numbers(pressure_pa) / 1e3
    near_17 = (pressure_kpa - 33.3213) / 13.32
    near_20 = (pressure_kpa - 101.292) / 30
    if not np.all(np.minimum(abs(near_17), abs(near_20)) <= 0.01 + 1e-12):
        raise BadInput("pressure is out of range; give 33188.1 to 33454.5 Pa, or 100992 to 101592 Pa")
    return as_numbers(np.where(abs(near_17) < abs(near_20), 17.035 + near_17, 20.27 + near_20))


def planck_t90_k(radiance_ratio: Numbers, wavelength_m: float, reference: str = "Ag") -> Numbers:
    """Return T90 from the spectral radiance over a blackbody's at the Ag, Au or Cu point: equation 15."""
    if reference not in ("Ag", "Au", "Cu"):
        raise BadInput(f"{reference!r} cannot be the reference; give Ag, Au or Cu")
    scale_k = SECOND_RADIATION_CONSTANT_M_K / within(wavelength_m, 1e-7, 1e-4, "wavelength", " m")
    at_reference = np.expm1(scale_k / FIXED_POINTS[reference].t90_k)
    at_silver = np.expm1(scale_k / (FIXED_POINTS["Ag"].t90_k - MARGIN_K))
    ratio = within(radiance_ratio, at_reference / at_silver, 1e30, "radiance ratio")
    return as_numbers(scale_k / np.log1p(at_reference / ratio))


class GasThermometer:
    """A constant-volume helium thermometer, from three (T90 in K, pressure in Pa) points.

    They are one between 3.0 K and 5.0 K, and the triple points of hydrogen and neon. Equation 5 is used
    where the gas density is given; otherwise equation 4, which holds for ⁴He from 4.2 K up.
    """

    def __init__(
        self, points: Sequence[tuple[float, float]], isotope: int = 4, density_mol_per_m3: float | None = None
    ) -> None:
        _check_isotope(isotope)
        if len(points) != 3:
            raise BadInput("a gas thermometer takes three points: 3 K to 5 K, 13.8033 K and 24.5561 K")
        t90_k, pressure_pa = np.array(sorted(points), dtype=float).T
        if density_mol_per_m3 is None and (isotope == 3 or t90_k[0] < 4.2):
            raise BadInput("with helium-3, or below 4.2 K, the gas is not ideal enough; give its density")
        within(t90_k[0], 3.0, 5.0, "the lowest point", " K")
        for given_k, name in zip(t90_k[1:], ("H2", "Ne"), strict=True):
            defined_k = FIXED_POINTS[name].t90_k
            within(given_k, defined_k - MARGIN_K, defined_k + MARGIN_K, f"the {name} point", " K")
        within(pressure_pa / t90_k / (pressure_pa[2] / t90_k[2] or 1.0), 0.5, 2.0, "p/T over its value at Ne")
        self._limits_k = (4.2 if density_mol_per_m3 is None else 3.0) - MARGIN_K, t90_k[2] + MARGIN_K
        self._highest_pa = 1.1 * pressure_pa[2]
        self._density = within(density_mol_per_m3 or 0.0, 0.0, 1000.0, "density", " mol/m³")
        self._virial = _SECOND_VIRIAL[isotope]
        self.c, self.b, self.a = np.polyfit(pressure_pa, t90_k * self._nonideality(t90_k), 2).tolist()

    def t90_k(self, pressure_pa: Numbers) -> Numbers:
        p = within(pressure_pa, self._highest_pa / 12, self._highest_pa, "pressure", " Pa")
        t90_k = ideal_k = self.a + self.b * p + self.c * p * p
        for _ in range(30):  # each pass gains a factor of 5 or more
            t90_k = ideal_k / self._nonideality(t90_k)
        return within(t90_k, *self._limits_k, "T90", " K")

    def _nonideality(self, t90_k: Numbers) -> Numbers:
        return 1 + 1e-6 * self._virial(1 / t90_k) * self._density


def _check_isotope(isotope: int) -> None:
    if isotope not in (3, 4):
        raise BadInput(f"there is no helium-{isotope} scale; give 3 or 4")
