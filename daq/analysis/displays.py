"""The comparison point of a thermometer that shows its own temperature, beside a logged reference."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from daq.analysis import point_budgets
from daq.analysis.comparison import interpolated
from daq.analysis.periods import interval_mk, period_of
from daq.analysis.survey import Span
from daq.batches import Array
from daq.calibration.point import Point
from daq.calibration.results_file import RESOLUTION_K
from daq.errors import BadInput
from daq.keys import Strict, Text
from daq.reading import time_text
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry.record import Adjustment
from daq.uncertainty import unstated
from daq.uncertainty.components import OF_THE_BATH
from daq.uncertainty.contributions import Budget, Contribution
from daq.uncertainty.sources import Source
from daq.uncertainty.terms import Terms

FEWEST_INDICATIONS = 2  # that show a scatter
_ENOUGH_TO_AVERAGE = 10


class Display(Strict):
    """A thermometer that gives temperatures, and no resistance."""

    serial: Text
    resolution_k: Annotated[float, Field(ge=RESOLUTION_K[0], le=RESOLUTION_K[1])]
    adjustment: Adjustment | None = None
    terms: Terms = Field(default_factory=dict)

    def lacking(self) -> list[unstated.Unstated]:
        """List the bath's terms that are not stated for it."""
        return [
            replace(unstated.of_bath(name), cure=f"give terms.{name} for it in the plan, if only as 0")
            for name in OF_THE_BATH
            if name not in self.terms
        ]

    def budget(self, t90_c: float) -> Budget:
        """Give its terms at a temperature. Its resolution is added when it is calibrated."""
        contributions = tuple(
            Contribution(
                source=Source("component", name),
                u_mk=term.standard_mk_at(t90_c),
                distribution=term.shape,
                dof=term.dof,
                correlation="unknown",
            )
            for name, term in self.terms.items()
        )
        beyond = [unstated.beyond_term(name) for name, term in self.terms.items() if not term.reaches(t90_c)]
        return Budget(contributions, (*self.lacking(), *beyond))


class Indication(NamedTuple):
    """What a display showed, and when by the station's clock."""

    time: float
    indicated_c: float


def display_point(
    log: Path, reference: str, display: Display, indications: Sequence[Indication], span: Span
) -> Point:
    """Pair each indication with the reference at its instant, in a `span` that the caller found stable."""
    survey, (reference_time, reference_c, _) = period_of(log, reference, *span)
    time, indicated_c = np.array(indications, dtype=float).reshape(-1, 2).T
    at_c, paired = interpolated(time, reference_time, reference_c)
    if paired.sum() < FEWEST_INDICATIONS:
        raise BadInput(
            f"fewer than {FEWEST_INDICATIONS} of its readings have one of the reference's beside them"
        )
    time, indicated_c, at_c = time[paired], indicated_c[paired], at_c[paired]
    moment, t90_c, errors_mk = float(time.mean()), float(at_c.mean()), 1e3 * (indicated_c - at_c)
    epoch, own = survey.epoch_at(moment), Source("scatter", f"{time_text(moment)[:19]}Z")
    if len(time) >= _ENOUGH_TO_AVERAGE and np.ptp(time) >= (span[1] - span[0]) / 2:
        scatter = [Contribution(source=own, u_mk=interval_mk(errors_mk) / 2)]
    else:  # so few average neither the reference's noise nor a cycle of the bath, which a display lags
        of_bath = own.of_reference(str(epoch.thermometer))
        scatter = [
            _scatter_of_the_mean(own, errors_mk),
            Contribution(source=of_bath, u_mk=1e3 * float(reference_c.std(ddof=1))),
        ]
    decimals = 2 - math.floor(math.log10(display.resolution_k))  # a hundredth of a step, or finer
    mean_c = round(float(indicated_c.mean()), decimals)
    point = Point(
        place=display.serial,
        name=None,
        t90_k=t90_c + ZERO_CELSIUS_K,
        time=moment,
        simulated=bool(epoch.simulated),
        thermometer=display.serial,
        indicated_c=mean_c,
        resolution_k=display.resolution_k,
        adjustment=display.adjustment,
        difference_mk=1e3 * (mean_c - t90_c),
    )
    point = point.joined(Budget(tuple(scatter))).joined(display.budget(t90_c))
    point = point.joined(point_budgets.of_reference(survey, None, span, moment, t90_c))
    return point.joined(point_budgets.of_changes(survey, span))


def whole_u_mk(point: Point) -> float | None:
    """Give a display's U with its resolution (GUM F.2.2.1), which its row holds in a column of its own."""
    step_mk = 1e3 * (point.resolution_k or 0.0)
    return point.expanded_u_mk and round(math.hypot(point.expanded_u_mk, 2 * step_mk / math.sqrt(12)), 5)


def _scatter_of_the_mean(source: Source, errors_mk: Array) -> Contribution:
    """Evaluate it by GUM 4.2.3."""
    count = len(errors_mk)
    return Contribution(source=source, u_mk=float(errors_mk.std(ddof=1)) / math.sqrt(count), dof=count - 1)
