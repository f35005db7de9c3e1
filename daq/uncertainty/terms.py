"""Terms: the components of a budget that users evaluate and name themselves."""

import math
import re
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from daq.keys import CoverageFactor, Size, Strict, refuse
from daq.scale.numbers import Numbers, as_numbers
from daq.uncertainty.components import COMPUTED, Distribution

# A half-width over its standard uncertainty (GUM 4.3.7 and 4.3.9, and the arcsine distribution).
_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}
REACH_K = 2.0  # past the ends of a term's temperatures, as a bath is never quite at its set point


class Term(Strict):
    """A component of the budget that the user evaluates: one size, or one for each temperature in `at_c`."""

    u_mk: Size | tuple[Size, ...] | None = None
    expanded_u_mk: Size | tuple[Size, ...] | None = None
    coverage_factor: CoverageFactor | None = None
    half_width_mk: Size | tuple[Size, ...] | None = None
    distribution: Distribution | None = None
    dof: Annotated[float, Field(ge=1)] | None = None
    at_c: Annotated[tuple[Annotated[float, Field(ge=-273.15, le=2000)], ...], Field(max_length=1000)] = ()

    @model_validator(mode="after")
    def _stated_once(self) -> Self:
        if len(self.given("u_mk", "expanded_u_mk", "half_width_mk")) != 1:
            refuse("give exactly one of u_mk, expanded_u_mk and half_width_mk")
        if self.coverage_factor is not None and self.expanded_u_mk is None:
            refuse("coverage_factor belongs with expanded_u_mk; remove it")
        if self.half_width_mk is not None and self.distribution == "normal":
            refuse("a normal distribution has no half-width; give u_mk or expanded_u_mk")
        (name,) = self.given("u_mk", "expanded_u_mk", "half_width_mk")
        sizes = getattr(self, name)
        if (self.at_c or isinstance(sizes, tuple)) and not (
            isinstance(sizes, tuple) and len(sizes) == len(self.at_c) > 1
        ):
            refuse(f"{name} and at_c must be lists of the same length, two or more; or give one {name} alone")
        if any(low >= high for low, high in pairwise(self.at_c)):
            refuse("the temperatures in at_c must rise; put them in order")
        return self

    @property
    def shape(self) -> Distribution:
        return self.distribution or ("normal" if self.half_width_mk is None else "rectangular")

    def standard_mk(self, default_coverage_factor: float = 2.0) -> Numbers:
        """Give its standard uncertainty: a number, or an array with one for each of `at_c`."""
        if self.half_width_mk is not None:
            return as_numbers(self.half_width_mk) / _DIVISORS[self.shape]
        if self.expanded_u_mk is not None:
            return as_numbers(self.expanded_u_mk) / (self.coverage_factor or default_coverage_factor)
        return as_numbers(self.u_mk)

    def standard_mk_at(self, t90_c: float, default_coverage_factor: float = 2.0) -> float:
        sizes_mk = self.standard_mk(default_coverage_factor)
        return float(np.interp(t90_c, self.at_c, sizes_mk) if self.at_c else sizes_mk)

    def reaches(self, t90_c: float) -> bool:
        """Tell whether it is stated for this temperature."""
        return not self.at_c or self.at_c[0] - REACH_K <= t90_c <= self.at_c[-1] + REACH_K


def _own_names(terms: dict[str, Term]) -> dict[str, Term]:
    taken = (*COMPUTED, "t90_c", "subrange", "u_mk", "expanded_u_mk")
    refuse(
        *(f"{name} is already a name in the budget; choose another" for name in terms if name in taken),
        *(
            f"{name[:50]!r} cannot be a name; use up to 40 letters, digits, _ and -"
            for name in terms
            if not re.fullmatch(r"\w[\w-]{0,39}", name)
        ),
    )
    return terms


Terms = Annotated[dict[str, Term], AfterValidator(_own_names)]
