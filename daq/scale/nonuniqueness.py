"""Standard uncertainties of the scale itself, after CCT/08-19-rev2, section 7."""

from collections.abc import Callable

from daq.scale.fixed_points import FIXED_POINTS
from daq.scale.numbers import Numbers, Piecewise, Polynomial, as_numbers, positive_part, within
from daq.scale.reference import reference_slope_per_k, reference_wr

_Formula = Callable[[Numbers], Numbers]

_NE, _O2, _AR, _HG, _H2O, _SN, _ZN, _AL, _AG = (
    FIXED_POINTS[name].t90_k for name in ("Ne", "O2", "Ar", "Hg", "H2O", "Sn", "Zn", "Al", "Ag")
)
_W_SN, _W_ZN = reference_wr(_SN), reference_wr(_ZN)


def _none(t_k: Numbers) -> Numbers:
    return 0.0 * t_k


def _from(start_k: float, *coefficients: float) -> _Formula:
    polynomial = Polynomial(0.0, *coefficients)
    return lambda t_k: positive_part(polynomial(t_k - start_k))  # the fits dip just below zero


# Table 7.1 (Meyer and Tew): from each fixed point to the next, by sub-range.
_NEON = _from(_NE, 1.22672e-1, -1.88293e-2, 1.16274e-3, -3.32079e-5, 3.61210e-7)
_OXYGEN = {
    1: _from(_O2, 1.03503e-2, -9.83657e-4, 4.04173e-5, -8.84429e-7, 8.18525e-9),
    2: _from(_O2, 1.46965e-2, -1.22528e-3, 4.42159e-5, -9.02157e-7, 8.08877e-9),
    3: _from(_O2, 2.44661e-2, -2.17672e-3, 8.41030e-5, -1.78294e-6, 1.62720e-8),
}
_ARGON = {
    1: _from(_AR, 5.93767e-3, -1.19004e-4, 9.79845e-7, -4.11701e-9, 7.43745e-12),
    2: _from(_AR, 8.17935e-3, -1.17448e-4, 5.21656e-7, -6.27718e-10, -3.52429e-13),
    3: _from(_AR, 4.51632e-3, -4.24606e-5, -1.54105e-7, 2.65234e-9, -7.17817e-12),
    4: _from(_AR, 1.26290e-2, -2.62539e-4, 2.32229e-6, -1.07172e-8, 2.11043e-11),
}
_MERCURY = {
    1: _from(_HG, 4.29253e-4, -8.51144e-6, -6.16575e-8),
    2: _from(_HG, 1.12123e-3, -2.41884e-5, -1.18754e-7),
    3: _from(_HG, 7.57190e-4, -1.63114e-5, -8.05881e-8),
    4: _from(_HG, 9.61622e-4, -1.95292e-5, -1.27628e-7),
}
# A sub-range with no row of its own takes that of the nearest one that has.
_BELOW_WATER = {
    n: Piecewise(
        [_NE, _O2, _AR, _HG, _H2O], [_none, _NEON, _OXYGEN[min(n, 3)], _ARGON[n], _MERCURY[n], _none]
    )
    for n in (1, 2, 3, 4)
}


def type_1_mk(subrange: int, t90_k: Numbers, wr: Numbers, k_per_wr: Numbers) -> Numbers:
    """Return the sub-range inconsistency: equation 7.4 below the water point, 7.3 from there to zinc."""
    above = positive_part(wr - 1.0) * abs(wr - _W_SN) * positive_part(_W_ZN - wr)
    return 8.0e-3 * above * k_per_wr + _BELOW_WATER[subrange if subrange < 4 else 4](t90_k)


# Tables 7.2 and 7.3. Below neon there is no formula: Gaiser et al. (2022) allow 0.19 mK for all types.
type_3_mk = Piecewise(
    [_NE, _O2, _AR, _HG, _H2O, _SN, _ZN, _AL, _AG],
    [
        lambda t: 0.19 + _none(t),
        lambda t: 1.5e-4 * (t - _NE) * (_O2 - t) ** 1.5,
        lambda t: 1.1e-3 * ((t - _O2) * (_AR - t)) ** 0.75,
        lambda t: 2.2e-4 * ((t - _AR) * (_HG - t)) ** 0.75,
        lambda t: 1.1e-5 * (t - _HG) ** 2 * (_H2O - t),
        lambda t: 1.5e-5 * (t - _H2O) * (_SN - t),
        lambda t: 3e-5 * (t - _SN) * (_ZN - t),
        lambda t: 3e-5 * (t - _ZN) * (_AL - t),
        lambda t: 4e-5 * (t - _AL) * (_AG - t),
        _none,
    ],
)


def nonuniqueness_mk(t90_k: Numbers, subrange: int) -> tuple[Numbers, Numbers]:
    """Return the standard uncertainties of Type 1 and Type 3 non-uniqueness."""
    within(subrange, 1, 11, "sub-range")
    wr, slope = reference_wr(t90_k), reference_slope_per_k(t90_k)
    t90_k = as_numbers(t90_k)
    return type_1_mk(subrange, t90_k, wr, 1 / slope), type_3_mk(t90_k)
