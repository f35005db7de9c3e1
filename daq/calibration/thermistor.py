"""The fit of a thermistor's series to its points."""

from collections.abc import Sequence

import numpy as np

from daq.calibration.point import Point
from daq.errors import BadInput
from daq.scale import thermistor
from daq.uncertainty.contributions import by_temperature

_STEINHART_HART, _CUBIC = (0, 1, 3), (0, 1, 2, 3)
_STRAY_K = 5.0  # from the two-term curve, which is within 3 K of any thermistor over its whole range


def falls_like_one(points: Sequence[Point]) -> bool:
    """Tell whether the resistance falls from each of three or more temperatures to the next."""
    measured = [point for point in points if point.r_ohm]
    r_ohm = [measured[group[0]].r_ohm or 0.0 for group in by_temperature([each.t90_k for each in measured])]
    return len(r_ohm) >= 3 and bool((np.diff(r_ohm) < 0).all())


def with_slopes(points: Sequence[Point]) -> list[Point]:
    """Give each point the sensitivity of a rough curve. Raises BadInput if they are no thermistor's."""
    if lacking := [point.place for point in points if not point.r_ohm]:
        raise BadInput(f"{lacking[0]}: a thermistor is fitted to resistances; give r_ohm")
    if len(by_temperature([point.t90_k for point in points])) < 2:
        raise BadInput("one temperature gives no curve; measure three or more, or give --no-fit")
    r_ohm, t90_k = np.array([(point.r_ohm, point.t90_k) for point in points]).T
    first, per_ln = thermistor.fitted(r_ohm, t90_k, np.ones(len(points)), (0, 1))
    if per_ln <= 0:
        raise BadInput(
            "the resistance rises with the temperature, so it is no thermistor; for platinum give --cvd"
        )
    missed_k = abs(1 / (first + per_ln * np.log(r_ohm)) - t90_k)
    if missed_k.max() > _STRAY_K:
        raise BadInput(
            f"{points[missed_k.argmax()].place}: it is far from the curve of the other points; "
            "check the value, and that all resistances are in one unit"
        )
    return [point._replace(own_mk_per_relative=-1e3 * per_ln * point.t90_k**2) for point in points]


def series(points: Sequence[Point], powers: Sequence[int]) -> dict[str, list[float] | list[int]]:
    """Give the `[thermistor]` table. With no `powers`, the series has four terms if a point is then spare."""
    r_ohm, t90_k, u_mk = np.array([(each.r_ohm, each.t90_k, each.expanded_u_mk or 0.0) for each in points]).T
    count = len(by_temperature(t90_k.tolist()))
    powers = sorted(powers) or (_CUBIC if count > len(_CUBIC) else _STEINHART_HART)
    if count < len(powers):
        raise BadInput(
            f"a series of {len(powers)} terms needs as many temperatures, and there are {count}; "
            "measure more, or give fewer --powers"
        )
    weights = u_mk if u_mk.min() > 2e-6 else np.ones(len(points))
    coefficients = thermistor.fitted(r_ohm, t90_k, weights, powers)
    return {"powers": list(powers), "coefficients": [float(f"{value:.11e}") for value in coefficients]}
