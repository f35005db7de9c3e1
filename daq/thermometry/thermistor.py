"""A thermistor's equation as a thermometer's curve, and the slips that its check points show."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from types import MappingProxyType

from daq.errors import BadInput
from daq.scale import thermistor
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, half_digit, log
from daq.scale.thermistor import ThermistorEquation
from daq.thermometry.certificate import Certificate
from daq.thermometry.curve_points import CurvePoint
from daq.thermometry.curves import Curve, Solution
from daq.thermometry.thermistor_keys import CheckPoint, Thermistor
from daq.uncertainty.contributions import by_temperature

_REACH_K = 5.0  # of extrapolation. Its resistance changes by a quarter in that, and the series soon fails
_OTHER_POWERS = ((0, 1, 2), (0, 1, 3), (0, 1, 2, 3), (0, 1, 3, 5))
_IPTS_68 = 0.00024  # t68 / t90 - 1, as oceanographers take it


class ThermistorCurve(Curve):
    """A thermistor's curve. It has no W, so what the other curves call `w` is its resistance in ohms."""

    name = "thermistor"
    has_w = False
    keys = MappingProxyType(
        {
            "self_heating_mk_per_ma2": "self_heating_mk_per_uw",
            "u_self_heating_mk_per_ma2": "u_self_heating_mk_per_uw",
        }
    )
    quantities = MappingProxyType({"drift": "temperature"})

    def __init__(self, keys: Thermistor, certificate: Certificate, points: Sequence[CurvePoint]) -> None:
        assert certificate.min_c is not None and certificate.max_c is not None
        low_k, high_k = certificate.min_c + ZERO_CELSIUS_K, certificate.max_c + ZERO_CELSIUS_K
        self.limits_k = low_k, high_k
        self.reach_k = max(low_k - _REACH_K, low_k / 2), high_k + _REACH_K
        self.equation = _checked_equation(keys, self.reach_k)
        self._span = [self._argument(self.w(t90_k), t90_k) for t90_k in self.limits_k]
        self.points = [point for point in points if self.reach_k[0] < point.t90_k < self.reach_k[1]]
        if len(by_temperature([point.t90_k for point in self.points])) >= len(self.equation.powers):
            self._propagate(certificate.uncertainty.fixed_point_correlation)

    def solve(self, w: Numbers) -> Solution:
        t90_k, k_per_ln = self.equation.solve(w)
        return self._solution(w, w, t90_k, t90_k, k_per_ln)

    def solve_near(self, w: Numbers, t90_k: Numbers) -> Solution:
        expected_ohm = self.w(t90_k)
        k_per_ln = self.equation.solve(expected_ohm)[1]
        return self._solution(w, expected_ohm, t90_k, t90_k + k_per_ln * log(w / expected_ohm), k_per_ln)

    def w(self, t90_k: Numbers) -> Numbers:
        return self.equation.r_ohm(t90_k)

    def heating_factor(self, w: Numbers) -> Numbers:
        return w  # mA² times Ω is µW

    def rounding_mk(self, at: Solution, rounding_w: float) -> float:
        return float(_rounding_mk(self.equation, at.w, at.t90_k) - 1e3 * at.k_per_w * rounding_w)

    def _argument(self, r_ohm: Numbers, t90_k: Numbers) -> Numbers:
        return log(r_ohm / self.equation.r_ref_ohm) if self.equation.form == "1/T" else 1 / t90_k

    def _solution(
        self, w: Numbers, r_ohm: Numbers, t90_k: Numbers, found_k: Numbers, k_per_ln: Numbers
    ) -> Solution:
        """Make a solution. Its `wr` is the series' sum, with the sign that makes it rise with temperature."""
        wr, k_per_wr = (
            (-1 / t90_k, t90_k * t90_k) if self.equation.form == "1/T" else (-log(r_ohm), -k_per_ln)
        )
        basis = []
        if self.points:
            basis = thermistor.basis(self._argument(r_ohm, t90_k), self.equation.powers, self._span)
        return Solution(w, found_k, found_k, k_per_ln / w, wr, k_per_wr, basis)


def _checked_equation(keys: Thermistor, span_k: tuple[float, float]) -> ThermistorEquation:
    """Build the equation, or refuse it with the likely cause: it is no curve, or misses a check point."""
    try:
        equation = keys.equation(span_k)
    except BadInput as error:
        cause = _likely_slip(keys, span_k) or "check their exponents and powers, and min_c and max_c"
        raise BadInput(f"{error}; {cause}") from None
    for point in keys.check_points:
        missed_k, allowed_k = _judged(equation, point)
        if not abs(missed_k) <= allowed_k:
            slip = _other_scale(point, missed_k, allowed_k) or _likely_slip(keys, span_k)
            allowed = "its tolerance_k is" if point.tolerance_k is not None else "the digits allow"
            raise BadInput(
                f"the equation misses the check point at {point.t90_c:g} °C by {missed_k:+.4f} K, where "
                f"{allowed} {allowed_k:.2g} K; "
                + (slip or "check each digit; if the certificate's own table is no closer, give tolerance_k")
            )
    return equation


def _judged(equation: ThermistorEquation, point: CheckPoint) -> tuple[float, float]:
    """Give by how much the equation misses a check point, and by how much it may, in K."""
    t90_k = point.t90_c + ZERO_CELSIUS_K
    if not equation.span_k[0] <= t90_k <= equation.span_k[1]:
        raise BadInput(f"the check point at {point.t90_c:g} °C is outside min_c to max_c; choose one within")
    expected_ohm = equation.r_ohm(t90_k)
    k_per_ln = equation.solve(expected_ohm)[1]
    digits_k = (
        min(half_digit(point.t90_c) or math.inf, 5e-4)
        + abs(k_per_ln) * half_digit(point.r_ohm) / point.r_ohm
        + 1e-3 * _rounding_mk(equation, expected_ohm, t90_k)
    )
    missed_k = k_per_ln * math.log(point.r_ohm / expected_ohm)
    return missed_k, digits_k if point.tolerance_k is None else point.tolerance_k


def _rounding_mk(equation: ThermistorEquation, r_ohm: float, t90_k: float) -> float:
    """Give the most that the last digits of the coefficients are worth."""
    x, y = math.log(r_ohm / equation.r_ref_ohm), 1 / t90_k
    argument, k_per_sum = (x, t90_k**2) if equation.form == "1/T" else (y, equation.solve(r_ohm)[1])
    pairs = zip(equation.coefficients, equation.powers, strict=True)
    return float(1e3 * abs(k_per_sum) * sum(half_digit(c) * abs(argument) ** power for c, power in pairs))


def _other_scale(point: CheckPoint, missed_k: float, allowed_k: float) -> str | None:
    if abs(missed_k - 0.05) <= allowed_k < 0.025:
        return "its table seems to take 273.2 K for 0 °C, where t90 takes 273.15; ask the maker which holds"
    if abs(abs(missed_k) - _IPTS_68 * abs(point.t90_c)) <= allowed_k:
        return "the coefficients or the point seem to be on the IPTS-68; use those for the ITS-90"
    return None


def _likely_slip(keys: Thermistor, span_k: tuple[float, float]) -> str | None:
    """Name another reading of the same numbers that does give a curve through the check points."""
    if keys.beta_k:
        return None
    first = keys.coefficients[keys.powers.index(0)]
    if keys.form == "1/T" and keys.r_ref_ohm == 1 and 3.3e-3 < first < 3.7e-3:
        reference_c = 1 / first - ZERO_CELSIUS_K
        return f"they seem to be for R divided by its value at {reference_c:z.0f} °C; give that as r_ref_ohm"
    for changes, cure in _other_readings(keys):
        with suppress(BadInput):
            equation = keys.model_copy(update=changes).equation(span_k)
            judged = (_judged(equation, point) for point in keys.check_points)
            if all(abs(missed_k) <= max(allowed_k, 0.1) for missed_k, allowed_k in judged):
                return f"they come close with {cure}, so see whether the certificate's equation has that"
    return None


def _other_readings(keys: Thermistor) -> Iterator[tuple[dict[str, object], str]]:
    other_form = "ln R" if keys.form == "1/T" else "1/T"
    others = [powers for powers in _OTHER_POWERS if len(powers) == len(keys.powers) and powers != keys.powers]
    yield {"form": other_form}, f'form = "{other_form}"'
    for powers in others:
        yield {"powers": powers}, f"powers = {list(powers)}"
        yield {"powers": powers, "form": other_form}, f'form = "{other_form}" and powers = {list(powers)}'
    if keys.r_ref_ohm == 1:
        yield {"r_ref_ohm": 1000}, "R in kΩ, which is r_ref_ohm = 1000"
