"""A straight line through a standard's history, and what it predicts (GUM H.3)."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Annotated

from pydantic import Field

from daq.keys import Size, Strict

YEAR_S = 365.25 * 86400
FEWEST_VALUES = 3  # two always lie on a line, and say nothing of its uncertainty
SHORTEST_DAYS = 30  # a rate per year from less than this would be mostly noise


class Drift(Strict):
    """A least-squares line, about its mean time, where its value and its slope are independent.

    Times are in POSIX seconds. All else is in the unit of the values.
    """

    mean_time: float
    mean: float
    per_year: float
    u_per_year: Size
    scatter: Size  # the standard deviation of the values about the line
    n: Annotated[int, Field(ge=FEWEST_VALUES)]

    @property
    def dof(self) -> int:
        return self.n - 2

    @property
    def coverage_factor(self) -> float:
        return student_95(self.dof)

    def value(self, time: float) -> float:
        return self.mean + self.per_year * (time - self.mean_time) / YEAR_S

    def u_line(self, time: float) -> float:
        years = (time - self.mean_time) / YEAR_S
        return math.hypot(self.scatter / math.sqrt(self.n), self.u_per_year * years)

    def u_prediction(self, time: float) -> float:
        """Return the standard uncertainty of the value on that day, which strays from the line as all did."""
        return math.hypot(self.u_line(time), self.scatter)

    def u_change(self, start: float, time: float) -> float:
        """Return the standard uncertainty of the change between two times. The value strays at both."""
        return math.hypot(self.u_per_year * (time - start) / YEAR_S, math.sqrt(2) * self.scatter)


def student_95(dof: float) -> float:
    """Return the coverage factor for 95 %."""
    from scipy.special import stdtrit

    return float(stdtrit(dof, 0.975))


def drift_of(times: Sequence[float], values: Sequence[float]) -> Drift | None:
    """Fit the line. There is none if the values are too few, or too close in time."""
    if len(times) < FEWEST_VALUES or max(times) - min(times) < SHORTEST_DAYS * 86400:
        return None
    mean_time, mean = fmean(times), fmean(values)
    centred = [((time - mean_time) / YEAR_S, value - mean) for time, value in zip(times, values, strict=True)]
    spread = math.fsum(years * years for years, _ in centred)
    per_year = math.fsum(years * change for years, change in centred) / spread
    squares = math.fsum((change - per_year * years) ** 2 for years, change in centred)
    scatter = math.sqrt(squares / (len(times) - 2))
    u_per_year = scatter / math.sqrt(spread)
    return Drift.model_construct(
        mean_time=mean_time,
        mean=mean,
        per_year=per_year,
        u_per_year=u_per_year,
        scatter=scatter,
        n=len(times),
    )
