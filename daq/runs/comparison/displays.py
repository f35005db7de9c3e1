"""A comparison's displays: their keys in the plan, and which of their readings are doubted. No I/O."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.analysis.displays import Display
from daq.calibration.results_file import INDICATED_C
from daq.files.numbers import parse_number
from daq.keys import Strict, refuse
from drivers.baths.settings import Celsius

_USUAL_ERROR_K, _USUAL_STEPS = 0.5, 3
_USUAL_FLICKER_K = 0.02


class VirtualDisplay(Strict):
    """What a display shows in a rehearsal."""

    error_k: Annotated[float, Field(ge=-100, le=100)] = 0.0


class PlannedDisplay(Display):
    """A `[displays.NAME]` table. With no `readings` it is a logger, whose export is matched afterwards."""

    readings: Annotated[int, Field(ge=0, le=20)] = 3
    min_c: Celsius | None = None
    max_c: Celsius | None = None
    simulate: VirtualDisplay = VirtualDisplay()

    @model_validator(mode="after")
    def _shows_a_scatter(self) -> Self:
        refuse("readings: one shows no scatter; give 2 or more, or 0 for a logger" * (self.readings == 1))
        return self

    @property
    def limits_c(self) -> tuple[float, float]:
        return -math.inf if self.min_c is None else self.min_c, math.inf if self.max_c is None else self.max_c


def typed_c(line: str) -> float:
    """Read a typed temperature. Raises ValueError."""
    value_c = parse_number(line.removesuffix("C").rstrip().removesuffix("°").rstrip())
    if not INDICATED_C[0] <= value_c <= INDICATED_C[1]:
        raise ValueError("it is no temperature in °C")
    return value_c


def usual_error_k(display: Display) -> float:
    """Return the error beyond which a display is looked at twice."""
    return max(_USUAL_ERROR_K, _USUAL_STEPS * display.resolution_k)


def doubt(
    display: Display, value_c: float, reference_c: float, before_c: Sequence[float], last_error_k: float
) -> str | None:
    """Say why a reading is implausible, given this point's earlier ones and the last point's error."""
    step_k, error_k = display.resolution_k, value_c - reference_c
    if abs(math.remainder(value_c, step_k)) > 1e-3 * step_k:
        return f"{value_c:g} is not a whole number of its steps of {step_k:g} K"
    if before_c:
        is_near = abs(value_c - before_c[-1]) <= max(_USUAL_FLICKER_K, (_USUAL_STEPS + 0.5) * step_k)
        return None if is_near else f"{value_c:g} is far from the {before_c[-1]:g} before it"
    if min(abs(error_k), abs(error_k - last_error_k)) > usual_error_k(display):
        return f"{value_c:g} °C is {error_k:+.2f} K from the reference"
    return None
