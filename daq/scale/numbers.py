"""Arithmetic that takes a float or an array, so that each formula is written once.

A float stays a plain float: numpy would make the conversion of one reading many times slower.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from decimal import Decimal
from operator import mul
from typing import Any, TypeAlias

import numpy as np
from numpy import ndarray

from daq.errors import BadInput

Numbers: TypeAlias = Any  # a float, or an array of floats; a function returns the kind that it was given


def as_numbers(x: Numbers) -> Numbers:
    return float(x) if isinstance(x, float) or np.ndim(x) == 0 else np.asarray(x, dtype=float)


def within(x: Numbers, low: float, high: float, name: str, unit: str = "") -> Numbers:
    """Return `x` as a float or an array. Raises BadInput if any of it is beyond the limits, or NaN."""
    x = as_numbers(x)
    inside = (low <= x) & (x <= high)
    if inside is not True and not np.all(inside):
        stray = np.asarray(x)[np.logical_not(inside)].flat[0]
        raise BadInput(f"{name} = {stray:.10g}{unit} is out of range; give {low:.8g} to {high:.8g}{unit}")
    return x


def log(x: Numbers) -> Numbers:
    return np.log(x) if isinstance(x, ndarray) else math.log(x)


def exp(x: Numbers) -> Numbers:
    return np.exp(x) if isinstance(x, ndarray) else math.exp(x)


def positive_part(x: Numbers) -> Numbers:
    return x.clip(0.0, math.inf) if isinstance(x, ndarray) else x if x > 0.0 else 0.0


def clip(x: Numbers, low: float, high: float) -> Numbers:
    return x.clip(low, high) if isinstance(x, ndarray) else min(max(x, low), high)


def rounded(x: Numbers, steps_per_unit: float) -> Numbers:
    """Round as `round` does to decimal places, at a quarter of its cost."""
    return (
        np.rint(x * steps_per_unit) if isinstance(x, ndarray) else round(x * steps_per_unit)
    ) / steps_per_unit


def largest(x: Numbers) -> float:
    """Return the greatest magnitude."""
    return float(np.abs(x).max(initial=0.0)) if isinstance(x, ndarray) else abs(x)


def dot(weights: Sequence[float], values: Sequence[Numbers]) -> Numbers:
    """Return Σ weights[i]·values[i], as far as the shorter of the two goes."""
    products = map(mul, weights, values)
    total = next(products)
    for product in products:
        total += product
    return total


class Polynomial:
    """The sum Σ coefficients[i]·xⁱ by Horner's rule, which works in place on an array."""

    def __init__(self, *coefficients: float) -> None:
        self.coefficients = coefficients
        self._highest, *self._middle, self._constant = reversed(coefficients)

    def __call__(self, x: Numbers) -> Numbers:
        total = self._highest * x
        for coefficient in self._middle:
            total += coefficient
            total *= x
        total += self._constant
        return total

    def derivative(self) -> "Polynomial":
        return Polynomial(*(i * coefficient for i, coefficient in enumerate(self.coefficients) if i))


class Piecewise:
    """Formulas on adjoining intervals. Each edge belongs to the formula above it."""

    def __init__(self, edges: Sequence[float], formulas: Sequence[Callable[[Numbers], Numbers]]) -> None:
        self._edges = edges
        self._formulas = formulas

    def __call__(self, x: Numbers) -> Numbers:
        if not isinstance(x, ndarray):
            return self._formulas[bisect_right(self._edges, x)](x)
        first, last = (bisect_right(self._edges, end) for end in (x.min(), x.max())) if x.size else (0, 0)
        if first == last:
            return self._formulas[first](x)
        # Indexing with positions is several times quicker than with a mask.
        flat = x.ravel()
        left = np.ones(flat.size, bool)
        results: list[Numbers] = []
        for i in range(first, last + 1):
            inside = left & (flat < self._edges[i]) if i < last else left
            left, where = left ^ inside, inside.nonzero()[0]
            values = self._formulas[i](flat.take(where))
            parts = values if isinstance(values, tuple) else (values,)
            results = results or [np.empty(x.shape) for _ in parts]
            for result, part in zip(results, parts, strict=True):
                result.ravel()[where] = part
        return tuple(results) if isinstance(values, tuple) else results[0]


def half_digit(value: float) -> float:
    """Give half a unit of the last digit. A float forgets trailing zeros, so five digits are presumed."""
    number = Decimal(repr(value)).normalize()
    return 0.5 * 10.0 ** (number.adjusted() + 1 - max(len(number.as_tuple().digits), 5)) if value else 0.0
