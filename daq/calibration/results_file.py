"""The file of a calibration with results at its points, and no curve. See docs/guides/at-the-points.md."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from daq.keys import Strict, Text, refuse
from daq.scale import reference_slope_per_k, reference_wr
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry.certificate import Milliamps
from daq.thermometry.record import MOST_POINTS, Adjustment, CalibrationRecord, ComparisonPoint
from daq.uncertainty.contributions import Contributions, by_temperature, stated_budget
from daq.uncertainty.coverage import USUAL_PROBABILITY, coverage_factor_of

INDICATED_C, RESOLUTION_K = (-300.0, 2000.0), (1e-6, 10.0)  # their limits


class ResultAtPoint(ComparisonPoint):
    """What the thermometer gave at one temperature. Its U is whole, with the resolution, and for k = 2."""

    indicated_c: Annotated[float, Field(ge=INDICATED_C[0], le=INDICATED_C[1])] | None = None
    resolution_k: Annotated[float, Field(ge=RESOLUTION_K[0], le=RESOLUTION_K[1])] | None = None
    adjustment: Adjustment | None = None

    @model_validator(mode="after")
    def _measured(self) -> Self:
        if len(self.given("r_ohm", "w", "indicated_c")) != 1:
            refuse("a result has one measured value; give one of r_ohm, w and indicated_c")
        return self

    def contributions(self) -> Contributions:
        u_mk = self.expanded_u_mk and self.expanded_u_mk / (self.coverage_factor or 2)
        return stated_budget(self.budget, u_mk, None, None, "")

    def factor(self, probability: float | None) -> float:
        """Give k for this probability. Without one it is 2, or more where the degrees of freedom are few."""
        k = coverage_factor_of(probability or USUAL_PROBABILITY, self.contributions())
        return k if probability else max(k, 2.0)


class ResultsFile(Strict):
    serial: Text
    note: str | None = None
    current_ma: Milliamps | None = None
    calibrated: date | None = None
    result: Annotated[tuple[ResultAtPoint, ...], Field(min_length=1, max_length=MOST_POINTS)]
    calibration: CalibrationRecord

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        refuse(
            "result: some have indicated_c and some a resistance; make a file for each"
            if len({each.indicated_c is None for each in self.result}) > 1
            else None,
            "result: some are as found or as left, and some say neither; give each its adjustment"
            if len({each.adjustment is None for each in self.result}) > 1
            else None,
        )
        return self

    @property
    def is_display(self) -> bool:
        return self.result[0].indicated_c is not None


def slopes_ohm_per_k(t90_c: Sequence[float], r_ohm: Sequence[float]) -> list[float] | None:
    """Estimate dR/dt at each point from the points themselves. One temperature does not tell it."""
    t90_k, r = np.array(t90_c) + ZERO_CELSIUS_K, np.array(r_ohm)
    groups = by_temperature(t90_c)
    if len(groups) < 2:
        return None
    mean_k, mean_ohm = (np.array([values[group].mean() for group in groups]) for values in (t90_k, r))
    if mean_ohm[-1] > mean_ohm[0]:  # platinum, whose resistance is nearly linear in the reference function
        per_wr = (mean_ohm[-1] - mean_ohm[0]) / (reference_wr(mean_k[-1]) - reference_wr(mean_k[0]))
        return [float(each) for each in per_wr * reference_slope_per_k(t90_k)]
    beta_k = np.interp(t90_k, mean_k, np.gradient(np.log(mean_ohm), 1 / mean_k))  # a thermistor's
    return [float(each) for each in -beta_k * r / t90_k**2] if beta_k.all() else None
