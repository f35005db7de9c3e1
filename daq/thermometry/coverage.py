"""From components to the combined and the expanded uncertainty (GUM, sections 5 and G.4)."""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from daq.scale.numbers import Numbers, dot, positive_part


def combined_mk(components: Mapping[str, Numbers]) -> Numbers:
    values = list(components.values())
    variance = dot(values, values)
    if "correlation" in components:  # the signed root of the covariance terms
        variance = positive_part(variance - 2 * positive_part(-components["correlation"]) ** 2)
    return variance**0.5


def effective_dof(components: Mapping[str, float], dofs: Mapping[str, float], u_mk: float) -> float:
    """The Welch-Satterthwaite formula (G.2b). `dofs` holds those that are finite."""
    inverse = sum((components[name] / u_mk) ** 4 / dof for name, dof in dofs.items()) if u_mk else 0.0
    return max(1 / inverse, 1.0) if inverse > 1e-12 else math.inf


@cache
def student_factor(probability: float) -> Callable[[float], float]:
    """k as a function of the degrees of freedom, tabulated once so that a reading needs no scipy."""
    from scipy.special import stdtrit

    grid = np.linspace(0, 1, 1001)
    logarithms = np.log(stdtrit(1 / grid.clip(1e-12), (1 + probability) / 2))
    return lambda dof: math.exp(np.interp(1 / dof, grid, logarithms))
