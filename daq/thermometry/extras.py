"""The further fields that a channel can ask for."""

import math
from collections.abc import Sequence

from daq.scale import t90_minus_t68_mk, t_minus_t90_mk
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.reference import LOWEST_K
from daq.scale.relatives import GAISER_LIMITS_K, on_its_20xx
from daq.thermometry.curves import Curve, Solution, SubrangeCurve

_FIELDS = {
    "thermodynamic": ("t_k", "u_t_mk"),
    "thermodynamic_wide": ("t_k", "u_t_mk"),
    "its20xx": ("t20xx_proposed_k",),
    "t68": ("t68_c",),
    "zero_power": ("r_zero_power_ohm", "self_heating_mk"),
}


class Extras:
    def __init__(self, asked: Sequence[str], curves: Sequence[Curve]) -> None:
        self._asked = set(asked)
        self.fields = tuple(name for kind, names in _FIELDS.items() if kind in asked for name in names)
        self._on_its_20xx = {
            curve.number: on_its_20xx(
                curve.number,
                [curve.w(point.t90_k) for point in curve.points],
                [point.t90_k for point in curve.points],
                [point.name for point in curve.points],
                curve.weights_mk(),
            )
            for curve in curves
            if "its20xx" in asked and isinstance(curve, SubrangeCurve)
        }

    def of_temperature(
        self, curve: Curve, at: Solution, t90_k: float, u_mk: float
    ) -> dict[str, float | None]:
        values: dict[str, float | None] = dict.fromkeys(self.fields)
        wide = "thermodynamic_wide" in self._asked
        if wide or ("thermodynamic" in self._asked and t90_k <= GAISER_LIMITS_K[1]):
            difference_mk, u_difference_mk = t_minus_t90_mk(t90_k, wide=wide)
            values["t_k"] = round(t90_k + 1e-3 * difference_mk, 8)
            if not math.isnan(u_difference_mk):
                values["u_t_mk"] = round(math.hypot(u_mk, u_difference_mk), 7)
        if curve.number and (scale := self._on_its_20xx.get(curve.number)):
            values["t20xx_proposed_k"] = round(scale.inverse(scale.evaluate(at.w)[0])[0], 8)
        if "t68" in self._asked:
            values["t68_c"] = round(t90_k - 1e-3 * t90_minus_t68_mk(max(t90_k, LOWEST_K)) - ZERO_CELSIUS_K, 8)
        return values

    def of_heating(self, r_ohm: float, heating_ohm: float | None, k_per_ohm: float) -> dict[str, float]:
        if "zero_power" not in self._asked or heating_ohm is None:
            return {}
        return {
            "r_zero_power_ohm": round(r_ohm - heating_ohm, 12),
            "self_heating_mk": round(1e3 * heating_ohm * k_per_ohm, 7),
        }
