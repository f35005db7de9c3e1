"""From components to the combined and the expanded uncertainty (GUM, sections 5 and G.4)."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from daq.scale.numbers import Numbers, as_numbers, dot, exp, positive_part


def combined_mk(components: Mapping[str, Numbers]) -> Numbers:
    values = list(components.values())
    variance = dot(values, values)
    if "correlation" in components:  # the signed root of the covariance terms
        variance = positive_part(variance - 2 * positive_part(-components["correlation"]) ** 2)
    return variance**0.5


def inverse_dof(components: Mapping[str, Numbers], dofs: Mapping[str, float], u_mk: Numbers) -> Numbers:
    """1/ν by the Welch-Satterthwaite formula (G.2b): 0 where the degrees of freedom are infinite."""
    weighted = sum(components[name] ** 4 / dof for name, dof in dofs.items() if name in components)
    return weighted / (u_mk**4 + 1e-300)


@cache
def student_factor(probability: float) -> Callable[[Numbers], Numbers]:
    """The coverage factor as a function of 1/ν, tabulated once so that a reading needs no scipy."""
    from scipy.special import stdtrit

    grid = np.linspace(0, 1, 1001)
    logarithms = np.log(stdtrit(1 / grid.clip(1e-12), (1 + probability) / 2))
    return lambda inverse: exp(as_numbers(np.interp(inverse, grid, logarithms)))
