"""From components to the combined and the expanded uncertainty (GUM, sections 5 and G.4)."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from daq.scale.numbers import Numbers, clip, dot, positive_part, rounded
from daq.uncertainty.contributions import Contribution, combined_u_mk
from daq.uncertainty.tabulated import Tabulated

USUAL_PROBABILITY = 0.95

Name = TypeVar("Name", bound=Hashable)


def combined_mk(components: Mapping[str, Numbers]) -> Numbers:
    values = list(components.values())
    variance = dot(values, values)
    if "correlation" in components:  # the signed root of the covariance terms
        variance = positive_part(variance - 2 * positive_part(-components["correlation"]) ** 2)
    return variance**0.5


def effective_dof(components: Mapping[Name, float], dofs: Mapping[Name, float], u_mk: float) -> float:
    """Apply the Welch-Satterthwaite formula (G.2b). `dofs` holds those that are finite."""
    inverse = sum((components[name] / u_mk) ** 4 / dof for name, dof in dofs.items()) if u_mk else 0.0
    return max(1 / inverse, 1.0) if inverse > 1e-12 else math.inf


def coverage_factor(probability: float, u_mk: float, dof: float, rectangular_mk: float) -> float:
    """Give Student's t, scaled for the largest rectangular component, whose tails are shorter (GUM G.6.5)."""
    student, flattening = _factors(probability)
    rest = math.sqrt(max(1 - (rectangular_mk / u_mk) ** 2, 0.0)) if u_mk else 1.0
    return round(math.exp(student(1 / dof)) * float(flattening(rest)), 4)


def usual_coverage_factor(inverse_dof: Numbers) -> Numbers:
    """Give 2, or Student's t where so few degrees of freedom need more for about 95 % (GUM G.6.6)."""
    student, _ = _factors(USUAL_PROBABILITY)
    return rounded(clip(math.e ** student(inverse_dof), 2.0, math.inf), 1e4)


def coverage_factor_of(probability: float, budget: Sequence[Contribution]) -> float:
    u_mk = combined_u_mk(budget)
    dofs = {each.source: each.dof for each in budget if each.dof}
    dof = effective_dof({each.source: each.u_mk for each in budget}, dofs, u_mk)
    limits_mk = [abs(each.u_mk) for each in budget if each.distribution == "rectangular" and not each.dof]
    return coverage_factor(probability, u_mk, dof, max(limits_mk, default=0.0))


@cache
def _factors(probability: float) -> tuple[Tabulated, Tabulated]:
    """Tabulate two factors once, so that a reading needs no scipy.

    The first is ln t by 1/ν. The second is for the sum of a rectangular and a normal distribution: its k
    over the normal one, by the normal part's share of u.
    """
    from scipy.special import ndtr, ndtri, stdtrit

    grid, level = np.linspace(0, 1, 1001), (1 + probability) / 2
    normal = grid.clip(1e-6, 1 - 1e-6)
    half_width = np.sqrt(3 * (1 - normal**2))

    def integral_of_cdf(x: Numbers) -> Numbers:
        return x * ndtr(x / normal) + normal * np.exp(-((x / normal) ** 2) / 2) / math.sqrt(2 * math.pi)

    k = np.zeros_like(grid)
    for step in 4 * 0.5 ** np.arange(30):  # bisection
        below = (integral_of_cdf(k + step + half_width) - integral_of_cdf(k + step - half_width)) / (
            2 * half_width
        )
        k += step * (below < level)
    return Tabulated(grid, np.log(stdtrit(1 / grid.clip(1e-12), level))), Tabulated(grid, k / ndtri(level))
