"""Other temperatures from T90: thermodynamic temperature, the IPTS-68, and Hill's proposed ITS-20XX."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from daq.scale.fixed_points import FIXED_POINTS, WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.interpolation import Interpolation
from daq.scale.numbers import Numbers, Piecewise, Polynomial, as_numbers, within
from daq.scale.reference import HIGHEST_K, LOWEST_K, ReferenceFunctions, reference_wr

GAISER_LIMITS_K = (4.0, 335.0)
CHANGEOVER_K = 288.418  # where the 2022 and 2011 functions cross

# fmt: off
# Gaiser et al., J. Phys. Chem. Ref. Data 51, 043105 (2022), Table 3 and equation 5.
_DIFFERENCE_2022 = Polynomial(
    -6.393509785e-1, 2.044362025e-1, -1.453482491e-2, 4.860355653e-4, -1.152913045e-5, 1.932372065e-7,
    -2.222708123e-9, 1.722390583e-11, -8.878574513e-14, 2.985516966e-16, -6.273436285e-19,
    7.467125710e-22, -3.840581614e-25,
)
_U_2022 = Polynomial(
    6.362639e-2, 1.251359e-2, -3.880108e-4, 4.878407e-6, -2.789077e-8, 7.268939e-11, -6.999818e-14
)
_DIFFERENCE_2011 = Polynomial(0.0497, -0.3032, 1.0254, -1.2895, 0.5176)

# T90 − T68 in kelvin: Rusby (1991), and Rusby, Hudson and Durieux (1994) from 630.615 °C to gold.
_T68_COLD = Polynomial(
    -0.005903, 0.008174, -0.061924, -0.193388, 1.490793, 1.252347, -9.835868, 1.411912, 25.277595,
    -19.183815, -18.437089, 27.000895, -8.716324,
)
_T68_MIDDLE = Polynomial(
    0.0, -0.148759, -0.267408, 1.080760, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296
)
_T68_HOT = Polynomial(78.687209, -0.47135991, 1.0954715e-3, -1.2357884e-6, 6.7736583e-10, -1.4458081e-13)

# Hill, "An evolutionary approach to updating the International Temperature Scale" (2012), Tables 2 and 1.
ITS_20XX = ReferenceFunctions(
    Polynomial(
        -2.13528707, 3.18337401, -1.80151231, 0.71689883, 0.50464436, -0.61837035, -0.05922632,
        0.27965583, 0.11752988, -0.29249131, 0.03639818, 0.11837763, -0.04999135,
    ),
    Polynomial(
        0.183321538, 0.240963636, 0.209062179, 0.190264326, 0.142817262, 0.079746736, 0.011405460,
        -0.042127080, -0.072607348, -0.028545314, 0.074033522, 0.083379865, -0.029391476,
        -0.062007293, 0.001956247, 0.017727617,
    ),
    Polynomial(
        2.78150269, 1.64643723, -0.13714385, -0.00653126, -0.00243149, 0.00543132, 0.00196453,
        -0.00251491, -0.00045785, 0.00065134,
    ),
    Polynomial(
        439.951146, 472.440942, 37.691541, 7.477486, 2.953111, -0.062208, -1.015101, -0.072361,
        0.209270, -0.004054,
    ),
)
ITS_20XX_POINTS_K: Mapping[str, float] = {
    "H2": 13.8037, "H2_17": 17.0355, "H2_20": 20.2703, "Ne": 24.5559, "O2": 54.3573, "Ar": 83.8014,
    "Hg": 234.3124, "H2O": 273.16, "Ga": 302.919, "In": 429.7586, "Sn": 505.089, "Zn": 692.691,
    "Al": 933.502, "Ag": 1234.976,
}
# fmt: on

_GOLD_K = FIXED_POINTS["Au"].t90_k
_WIDE = Piecewise(
    [CHANGEOVER_K], [_DIFFERENCE_2022, lambda t: t * _DIFFERENCE_2011((WATER_POINT_K / t) ** 2)]
)
_T68 = Piecewise(
    [77.0, 630.615 + ZERO_CELSIUS_K, _GOLD_K],
    [
        lambda t: _T68_COLD((t - 40) / 40),
        lambda t: _T68_MIDDLE((t - ZERO_CELSIUS_K) / 630),
        lambda t: _T68_HOT(t - ZERO_CELSIUS_K),
        lambda t: -0.25 * (t / _GOLD_K) ** 2,
    ],
)
_, _INVERSE_20XX = ITS_20XX.joined_at(WATER_POINT_K)


def t_minus_t90_mk(t90_k: Numbers, *, wide: bool = False) -> tuple[Numbers, Numbers]:
    """Return T − T90 and its standard uncertainty, from 4 K to 335 K.

    `wide` reaches the copper point, with the 2011 function from 288.418 K up, where the uncertainty is NaN.
    """
    if not wide:
        t90_k = within(t90_k, *GAISER_LIMITS_K, "T90", " K")
        return _DIFFERENCE_2022(t90_k), _U_2022(t90_k)
    t90_k = within(t90_k, GAISER_LIMITS_K[0], FIXED_POINTS["Cu"].t90_k, "T90", " K")
    return _WIDE(t90_k), as_numbers(np.where(t90_k < CHANGEOVER_K, _U_2022(t90_k), math.nan))


def t90_minus_t68_mk(t90_k: Numbers) -> Numbers:
    """Return T90 − T68, which is good to about 1.5 mK below 0 °C, and 1 mK from there to 630 °C."""
    return 1e3 * _T68(within(t90_k, LOWEST_K, 10_000.0, "T90", " K"))


def t20xx_k(t90_k: Numbers) -> Numbers:
    """Return Hill's proposed temperature, for a thermometer that follows both reference functions."""
    return _INVERSE_20XX(reference_wr(within(t90_k, LOWEST_K, HIGHEST_K, "T90", " K")))[0]


def on_its_20xx(
    subrange: int,
    w: Sequence[float],
    t90_k: Sequence[float],
    names: Sequence[str | None],
    u_mk: Sequence[float] | None = None,
) -> Interpolation:
    """Calibrate a thermometer again on Hill's scale. `names` says which points are fixed points."""
    t_k = [
        t + ITS_20XX_POINTS_K[name] - FIXED_POINTS[name].t90_k if name else t20xx_k(t)
        for t, name in zip(t90_k, names, strict=True)
    ]
    return Interpolation.fit(subrange, w, t_k, u_mk, ITS_20XX, ITS_20XX_POINTS_K["Al"])
