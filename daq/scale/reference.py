"""The reference functions of the platinum thermometer: equations 9 and 10 of the ITS-90."""

from collections.abc import Callable

from daq.scale.fixed_points import FIXED_POINTS, WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, Piecewise, Polynomial, exp, log, within

# Cells sit exactly on the limits of ranges, so a range reaches this far beyond them.
MARGIN_K = 0.1
LOWEST_K = FIXED_POINTS["H2"].t90_k - MARGIN_K
HIGHEST_K = FIXED_POINTS["Ag"].t90_k + MARGIN_K


class ReferenceFunctions:
    """Both functions with the constants A to D. They miss each other by 1.3 µK at the water point."""

    def __init__(self, a: Polynomial, b: Polynomial, c: Polynomial, d: Polynomial) -> None:
        self._a, self._b, self._c, self._d = a, b, c, d
        self._a_slope, self._c_slope = a.derivative(), c.derivative()

    def joined_at(self, join_k: float) -> tuple[Piecewise, Piecewise]:
        """Give T → (Wr, dWr/dT) and Wr → (T, dT/dWr, T by 9b or 10b), by 9a below `join_k` and 10a above."""
        forward = Piecewise([join_k], [self._low, self._high])
        return forward, Piecewise([self._high(join_k)[0]], [self._low_inverse, self._high_inverse])

    def _low(self, t_k: Numbers) -> tuple[Numbers, Numbers]:
        x = (log(t_k / WATER_POINT_K) + 1.5) / 1.5
        wr = exp(self._a(x))
        return wr, wr * self._a_slope(x) / (1.5 * t_k)

    def _high(self, t_k: Numbers) -> tuple[Numbers, Numbers]:
        x = (t_k - 754.15) / 481
        return self._c(x), self._c_slope(x) / 481

    def _low_inverse(self, wr: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        return _refined(self._low, wr, WATER_POINT_K * self._b((wr ** (1 / 6) - 0.65) / 0.35))

    def _high_inverse(self, wr: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        return _refined(self._high, wr, ZERO_CELSIUS_K + self._d((wr - 2.64) / 1.64))


def _refined(
    forward: Callable[[Numbers], tuple[Numbers, Numbers]], wr: Numbers, near_k: Numbers
) -> tuple[Numbers, Numbers, Numbers]:
    """Refine 9b or 10b, which are within 0.14 mK, by one step of Newton's method. About 1 nK is left."""
    near_wr, slope = forward(near_k)
    k_per_wr = 1 / slope
    return near_k + (wr - near_wr) * k_per_wr, k_per_wr, near_k


# Table 4.
# fmt: off
ITS_90 = ReferenceFunctions(
    Polynomial(
        -2.13534729, 3.18324720, -1.80143597, 0.71727204, 0.50344027, -0.61899395, -0.05332322,
        0.28021362, 0.10715224, -0.29302865, 0.04459872, 0.11868632, -0.05248134,
    ),
    Polynomial(
        0.183324722, 0.240975303, 0.209108771, 0.190439972, 0.142648498, 0.077993465, 0.012475611,
        -0.032267127, -0.075291522, -0.056470670, 0.076201285, 0.123893204, -0.029201193,
        -0.091173542, 0.001317696, 0.026025526,
    ),
    Polynomial(
        2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444, 0.00511868, 0.00187982,
        -0.00204472, -0.00046122, 0.00045724,
    ),
    Polynomial(
        439.932854, 472.418020, 37.684494, 7.472018, 2.920828, 0.005184, -0.963864, -0.188732,
        0.191203, 0.049025,
    ),
)
# fmt: on

_FORWARD, _INVERSE = ITS_90.joined_at(WATER_POINT_K)
_WR_LIMITS = _FORWARD(LOWEST_K)[0], _FORWARD(HIGHEST_K)[0]


def reference_wr(t90_k: Numbers) -> Numbers:
    """Return Wr by equation 9a below the water point, and by 10a from there up."""
    return _FORWARD(within(t90_k, LOWEST_K, HIGHEST_K, "T90", " K"))[0]


def reference_slope_per_k(t90_k: Numbers) -> Numbers:
    """Return dWr/dT90."""
    return _FORWARD(within(t90_k, LOWEST_K, HIGHEST_K, "T90", " K"))[1]


def reference_t90_k(wr: Numbers, *, approximate: bool = False) -> Numbers:
    """Invert `reference_wr` exactly, or by equations 9b and 10b, which err by up to 0.14 mK."""
    return _INVERSE(within(wr, *_WR_LIMITS, "Wr"))[2 if approximate else 0]
