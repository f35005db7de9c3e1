"""A budget laid out as the GUM's table: input, distribution, sensitivity and contribution."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry.measurement_model import MeasurementModel, Result
from daq.uncertainty.components import Quantity
from daq.uncertainty.contributions import Contribution
from daq.uncertainty.unstated import Unstated, describe, each_once

# The unit in which each quantity is shown, and its size.
_UNITS: dict[Quantity, tuple[str, float]] = {
    "temperature": ("mK", 1.0),
    "relative": ("ppm", 1e-6),
    "relative or added": ("ppm", 1e-6),
    "resistance": ("µΩ", 1e-6),
}


class BudgetLine(NamedTuple):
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
    components: list[BudgetLine]
    points: list[BudgetLine]  # what `fixed_points` or `comparison_points` is made of, point by point
    u_mk: float
    dof: float | None
    coverage_factor: float
    expanded_u_mk: float
    u_complete: int
    lacking: Sequence[Unstated]
    sources: Sequence[BudgetLine] = ()  # the same by source, where the points have shared ones

    @property
    def unstated(self) -> list[str]:
        """What it lacks, in words."""
        return describe(self.lacking)


def statement(model: MeasurementModel, result: Result, noise_dof: float) -> Statement:
    dof = model.effective_dof(result, noise_dof)
    coverage_factor = model.coverage_factor(result, noise_dof)
    dofs = model.dofs(result, noise_dof)
    return Statement(
        round(result.at.t90_k - ZERO_CELSIUS_K, 5) + 0.0,
        result.at.w * model.r_tpw.r_ohm,
        result.curve.number,
        result.status,
        [_line(result, name)._replace(dof=dofs.get(name)) for name in result.components],
        _points(result),
        result.u_mk,
        dof if math.isfinite(dof) else None,
        coverage_factor,
        coverage_factor * result.u_mk,
        result.u_complete,
        each_once([*result.budget.always_lacking, *result.lacking]),
        _sources(result),
    )


def _line(result: Result, name: str) -> BudgetLine:
    budget, u_mk = result.budget, result.components[name]
    quantity = budget.quantities.get(name, "temperature")
    unit, size = _UNITS[quantity]
    sensitivity = size * budget.sensitivities(result.at)[quantity]
    return BudgetLine(name, u_mk / sensitivity, unit, budget.distributions[name] or "", sensitivity, u_mk)


def source_line(contribution: Contribution) -> BudgetLine:
    u_mk = contribution.u_mk
    sign = math.copysign(1.0, u_mk)
    return BudgetLine(
        contribution.source.label,
        abs(u_mk),
        "mK",
        contribution.distribution,
        sign,
        abs(u_mk),
        contribution.dof,
    )


def _sources(result: Result) -> list[BudgetLine]:
    if (propagation := result.budget.points.propagation) is None:
        return []
    contributions = zip(propagation.contributions(result.at), propagation.of_water, strict=True)
    lines = [source_line(each) for each, of_water in contributions if not of_water and abs(each.u_mk) > 1e-6]
    return sorted(lines, key=lambda line: -line.u_mk)


def _points(result: Result) -> list[BudgetLine]:
    if not result.budget.points.by_points:
        return []
    sensitivities = result.curve.point_sensitivities(result.at, result.budget.own_r_tpw)
    return [
        BudgetLine(point.label, point.u_mk, "mK", "normal", sensitivity, abs(sensitivity) * point.u_mk)
        for point, sensitivity in zip(result.curve.points, sensitivities, strict=True)
        if point.u_mk is not None
    ]
