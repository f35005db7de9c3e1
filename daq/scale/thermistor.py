"""The equations of an NTC thermistor: the Steinhart-Hart series and its relatives."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial

from daq.errors import BadInput
from daq.scale.interpolation import estimator
from daq.scale.numbers import Numbers, exp, log

Form = Literal["1/T", "ln R"]

# No thermistor is outside these limits, and misread coefficients mostly are.
LIMITS_OHM = (2.0, 1e8)
_BETA_K = (1000, 10_000)
_NEWTON_STEPS = 5


class ThermistorEquation:
    """A series between x = ln(R / r_ref_ohm) and y = 1/T, over the temperatures `span_k`.

    The form `1/T` is y = Σ c·x^power (Steinhart and Hart, 1968), and the form `ln R` is x = Σ c·y^power.
    Raises BadInput unless the resistance is a thermistor's, and falls across the whole span.
    """

    def __init__(
        self,
        form: Form,
        powers: Sequence[int],
        coefficients: Sequence[float],
        r_ref_ohm: float,
        span_k: tuple[float, float],
    ) -> None:
        self.form, self.powers, self.coefficients = form, tuple(powers), tuple(coefficients)
        self.r_ref_ohm, self.span_k = r_ref_ohm, span_k
        by_power = dict(zip(powers, coefficients, strict=True))
        self._falling = [float(by_power.get(power, 0.0)) for power in range(max(powers), -1, -1)]
        with np.errstate(all="ignore"):
            ends = self._ends()
            values = [self._series(end)[0] for end in ends]
            self._chord = ends[0], values[0], (ends[1] - ends[0]) / ((values[1] - values[0]) or math.inf)
            self._require_a_thermistor()

    def solve(self, r_ohm: Numbers) -> tuple[Numbers, Numbers]:
        """Give T in K, and dT/d(ln R), which is negative."""
        x = log(r_ohm / self.r_ref_ohm)
        if self.form == "1/T":
            y, y_per_x = self._series(x)
        else:
            y, y_per_x = self._inverse(x)
        t90_k = 1 / y
        return t90_k, -t90_k * t90_k * y_per_x

    def r_ohm(self, t90_k: Numbers) -> Numbers:
        x = (self._inverse if self.form == "1/T" else self._series)(1 / t90_k)[0]
        return self.r_ref_ohm * exp(x)

    def _series(self, argument: Numbers) -> tuple[Numbers, Numbers]:
        """Give the sum and its slope, by Horner's rule."""
        value, slope = self._falling[0], 0.0
        for coefficient in self._falling[1:]:
            value, slope = value * argument + coefficient, slope * argument + value
        return value, slope

    def _inverse(self, value: Numbers) -> tuple[Numbers, Numbers]:
        """Give the argument at which the series has this value, and its slope against the value."""
        first_argument, first_value, per_value = self._chord
        argument = first_argument + (value - first_value) * per_value
        for _ in range(_NEWTON_STEPS):
            found, slope = self._series(argument)
            argument = argument + (value - found) / slope
        return argument, 1 / slope

    def _ends(self) -> list[float]:
        """Give the series' argument near each end of the span, on the branch that a thermistor can have."""
        if self.form == "ln R":
            return [1 / t90_k for t90_k in self.span_k]
        x = np.log(np.geomspace(*LIMITS_OHM, 2000) / self.r_ref_ohm)
        y, slope = self._series(x)
        unlike = np.where(slope * _BETA_K[1] > 1, 0, np.inf)
        return [float(x[np.argmin(abs(y - 1 / t90_k) + unlike)]) for t90_k in self.span_k]

    def _require_a_thermistor(self) -> None:
        t90_k = np.linspace(*self.span_k, 200)
        r_ohm = self.r_ohm(t90_k)
        found_k, k_per_ln = self.solve(r_ohm)
        beta_k = -t90_k * t90_k / k_per_ln
        if not (
            np.all(abs(found_k - t90_k) < 1e-8)
            and np.all((LIMITS_OHM[0] < r_ohm) & (r_ohm < LIMITS_OHM[1]))
            and np.all((_BETA_K[0] < beta_k) & (beta_k < _BETA_K[1]))
            and np.all(np.diff(r_ohm) < 0)
        ):
            raise BadInput("these coefficients give no thermistor's curve, whose resistance falls steadily")


def basis(argument: Numbers, powers: Sequence[int], span: Sequence[float]) -> list[Numbers]:
    """Give functions that span the same curves as these powers do, well conditioned over `span`.

    The argument may be centred only if every power is present, since a shift brings in all lower ones.
    """
    centre, scale = _centre_and_scale(powers, span)
    scaled = (argument - centre) / scale
    return [scaled**power for power in powers]


def fitted(r_ohm: Numbers, t90_k: Numbers, u_k: Numbers, powers: Sequence[int]) -> list[float]:
    """Fit 1/T in these powers of ln R, by least squares in T with the weights that `u_k` gives."""
    x = np.log(r_ohm)
    span = x.min(), x.max()
    values = estimator(basis(x, powers, span), u_k / t90_k**2) @ (1 / t90_k)
    centre, scale = _centre_and_scale(powers, span)
    scaled = Polynomial([-centre / scale, 1 / scale])
    series = sum(
        (value * scaled**power for value, power in zip(values, powers, strict=True)), Polynomial([0])
    )
    return [float(series.coef[power]) for power in powers]


def _centre_and_scale(powers: Sequence[int], span: Sequence[float]) -> tuple[float, float]:
    if len(powers) == max(powers) + 1:
        return (span[0] + span[1]) / 2, abs(span[1] - span[0]) / 2 or 1.0
    return 0.0, max(map(abs, span)) or 1.0
