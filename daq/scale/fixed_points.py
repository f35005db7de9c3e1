"""The defining fixed points: Tables 1 and 2 of the ITS-90, with Kf from CCT/08-19-rev2, Appendix B."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

ZERO_CELSIUS_K = 273.15
WATER_POINT_K = 273.16
STANDARD_PRESSURE_PA = 101325.0


class FixedPoint(NamedTuple):
    name: str
    substance: str
    kind: Literal["triple", "melting", "freezing", "vapour"]
    t90_k: float
    wr: float | None = None  # None where Table 1 gives none
    depth_mk_per_m: float = 0.0
    pressure_k_per_pa: float = 0.0
    kf_uk_per_ppm: float | None = None  # the cryoscopic constant, per µmol/mol of impurity

    @property
    def t90_c(self) -> float:
        return round(self.t90_k - ZERO_CELSIUS_K, 4)

    def expected_t90_c(self, depth_m: float = 0.0, pressure_pa: float = STANDARD_PRESSURE_PA) -> float:
        """Return the temperature at a sensor `depth_m` below the liquid's surface.

        The gas pressure counts at melting and freezing points only: a triple point sets its own.
        """
        excess_pa = pressure_pa - STANDARD_PRESSURE_PA if self.kind in ("melting", "freezing") else 0.0
        return self.t90_c + self.depth_mk_per_m * 1e-3 * depth_m + self.pressure_k_per_pa * excess_pa


FIXED_POINTS: Mapping[str, FixedPoint] = MappingProxyType(
    {
        point.name: point
        for point in (
            FixedPoint("H2", "hydrogen", "triple", 13.8033, 0.00119007, 0.25, 34e-8, 14),
            FixedPoint("H2_17", "hydrogen near 17 K", "vapour", 17.035),
            FixedPoint("H2_20", "hydrogen near 20.3 K", "vapour", 20.27),
            FixedPoint("Ne", "neon", "triple", 24.5561, 0.00844974, 1.9, 16e-8, 15),
            FixedPoint("O2", "oxygen", "triple", 54.3584, 0.09171804, 1.5, 12e-8, 55),
            FixedPoint("Ar", "argon", "triple", 83.8058, 0.21585975, 3.3, 25e-8, 49),
            FixedPoint("Hg", "mercury", "triple", 234.3156, 0.84414211, 7.1, 5.4e-8, 198),
            FixedPoint("H2O", "water", "triple", WATER_POINT_K, 1.0, -0.73, -7.5e-8, 103),
            FixedPoint("Ga", "gallium", "melting", 302.9146, 1.11813889, -1.2, -2.0e-8, 136),
            FixedPoint("In", "indium", "freezing", 429.7485, 1.60980185, 3.3, 4.9e-8, 467),
            FixedPoint("Sn", "tin", "freezing", 505.078, 1.89279768, 2.2, 3.3e-8, 296),
            FixedPoint("Zn", "zinc", "freezing", 692.677, 2.56891730, 2.7, 4.3e-8, 564),
            FixedPoint("Al", "aluminium", "freezing", 933.473, 3.37600860, 1.6, 7.0e-8, 672),
            FixedPoint("Ag", "silver", "freezing", 1234.93, 4.28642053, 5.4, 6.0e-8, 1124),
            FixedPoint("Au", "gold", "freezing", 1337.33, None, 10.0, 6.1e-8),
            FixedPoint("Cu", "copper", "freezing", 1357.77, None, 2.6, 3.3e-8),
        )
    }
)

# Not a defining point: Strouse (1999) puts it 2.0 mK above the melting point.
GALLIUM_TRIPLE_POINT = FIXED_POINTS["Ga"]._replace(kind="triple", t90_k=302.9166, wr=None)

# Those at which a platinum thermometer is calibrated.
PLATINUM_POINTS = tuple(name for name in FIXED_POINTS if name not in ("Au", "Cu"))
