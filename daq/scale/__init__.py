"""The ITS-90 and its relatives: pure functions of numbers and arrays. See docs/reference/scale.md.

A value outside a function's range raises `daq.errors.BadInput`, which is a ValueError.
"""

from daq.scale.callendar import CallendarVanDusen
from daq.scale.fixed_points import FIXED_POINTS, FixedPoint
from daq.scale.interpolation import Interpolation
from daq.scale.nonuniqueness import nonuniqueness_mk
from daq.scale.other_ranges import GasThermometer, helium_t90_k, hydrogen_t90_k, planck_t90_k
from daq.scale.reference import reference_slope_per_k, reference_t90_k, reference_wr
from daq.scale.relatives import t20xx_k, t90_minus_t68_mk, t_minus_t90_mk
from daq.scale.subranges import SUBRANGES, Subrange

__all__ = [
    "FIXED_POINTS",
    "SUBRANGES",
    "CallendarVanDusen",
    "FixedPoint",
    "GasThermometer",
    "Interpolation",
    "Subrange",
    "helium_t90_k",
    "hydrogen_t90_k",
    "nonuniqueness_mk",
    "planck_t90_k",
    "reference_slope_per_k",
    "reference_t90_k",
    "reference_wr",
    "t20xx_k",
    "t90_minus_t68_mk",
    "t_minus_t90_mk",
]
