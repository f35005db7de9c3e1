"""A budget laid out as the GUM's table: input, distribution, sensitivity and contribution."""

import math
from typing import NamedTuple

from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry.conversion import Conversion, Result
from daq.thermometry.gaps import describe

_RELATIVE = ("drift", "reference_resistor", "resistor_drift", "resistor_temperature")
_IN_OHMS = ("instrument", "linearity", "resolution")


class Line(NamedTuple):
    name: str
    u: float  # the input's standard uncertainty
    unit: str
    distribution: str
    sensitivity_mk_per_unit: float
    u_mk: float
    dof: float | None = None  # None is infinite


class Statement(NamedTuple):
    t90_c: float
    r_ohm: float
    subrange: int | None
    status: str
    components: list[Line]
    points: list[Line]  # what `fixed_points` is made of
    u_mk: float
    dof: float | None
    coverage_factor: float
    expanded_u_mk: float
    u_complete: int
    unstated: list[str]


def statement(conversion: Conversion, result: Result, noise_dof: float) -> Statement:
    dof = conversion.effective_dof(result, noise_dof)
    coverage_factor = conversion.coverage_factor(result, noise_dof)
    dofs = conversion.dofs(result, noise_dof)
    return Statement(
        round(result.at.t90_k - ZERO_CELSIUS_K, 5) + 0.0,
        result.at.w * conversion.r_tpw.r_ohm,
        result.curve.number,
        result.status,
        [_line(conversion, result, name)._replace(dof=dofs.get(name)) for name in result.components],
        _points(result),
        result.u_mk,
        dof if math.isfinite(dof) else None,
        coverage_factor,
        coverage_factor * result.u_mk,
        result.u_complete,
        describe([*result.budget.fixed_gaps, *result.lacking]),
    )


def _line(conversion: Conversion, result: Result, name: str) -> Line:
    at, u_mk = result.at, result.components[name]
    unit, sensitivity = "mK", 1.0
    if name in _RELATIVE:
        unit, sensitivity = "ppm", 1e-3 * at.k_per_w * at.w
    elif name in _IN_OHMS:
        unit, sensitivity = "µΩ", 1e-3 * at.k_per_w / conversion.r_tpw.r_ohm
    return Line(name, u_mk / sensitivity, unit, _distribution(conversion, result, name), sensitivity, u_mk)


def _distribution(conversion: Conversion, result: Result, name: str) -> str:
    accuracy = conversion.setup.accuracy
    if term := result.budget.terms.get(name):
        return term.shape
    is_limit = {
        "resolution": True,
        "calibration": conversion.setup.thermometer.certificate.uncertainty.expanded_u_mk is None,
        **dict.fromkeys(("instrument", "linearity"), not (accuracy and accuracy.coverage_factor)),
    }
    return "" if name in ("inverse", "correlation") else "rectangular" if is_limit.get(name) else "normal"


def _points(result: Result) -> list[Line]:
    if not result.budget.by_points:
        return []
    sensitivities = result.curve.point_sensitivities(result.at, result.budget.own_r_tpw)
    return [
        Line(point.label, point.u_mk, "mK", "normal", sensitivity, abs(sensitivity) * point.u_mk)
        for point, sensitivity in zip(result.curve.points, sensitivities, strict=True)
        if point.u_mk is not None
    ]
