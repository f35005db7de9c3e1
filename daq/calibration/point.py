"""The calibration point, from the log or the table that gives it to the fit that uses it."""

from datetime import UTC, datetime
from typing import NamedTuple

from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry.record import Adjustment, Approach, SelfHeating
from daq.thermometry.thermometer import mk_per_relative
from daq.uncertainty.contributions import Budget, Contributions, combination, combined_u_mk, stated_budget
from daq.uncertainty.sources import cell_source
from daq.uncertainty.standards import Standard
from daq.uncertainty.unstated import Unstated, any_major, each_once

UNDATED_S = 365 * 86400  # the times of a log without dates start in 1970


class Point(NamedTuple):
    """What a sensor gave at a known temperature, and how well. What is not known of it is None."""

    place: str  # its file and line, or its channel, for messages
    name: str | None  # the fixed point that it is fitted as; None for a comparison point
    t90_k: float  # at the sensor
    r_ohm: float | None = None
    w: float | None = None
    expanded_u_mk: float | None = None  # k = 2; None too where a major input is not stated
    current_ma: float | None = None  # that the value holds for
    time: float | None = None
    channel: str | None = None
    simulated: bool = False
    thermometer: str | None = None
    expanded_u_shared_mk: float | None = None
    approach: Approach | None = None
    cell: str | None = None  # the fixed point that it was measured in, however it is fitted

    contributions: Contributions = ()  # none where its uncertainty was typed as one figure
    unstated: tuple[Unstated, ...] = ()
    resistor: Standard | None = None  # that its own resistance was measured against
    standards: tuple[Standard, ...] = ()  # all others
    stated_later: tuple[tuple[str, float], ...] = ()  # the inputs that were added after it was measured
    coldest_repeat_k: float | None = None  # the lowest temperature among it and its repeats
    own_mk_per_relative: float | None = None  # for a sensor that is not platinum
    two_currents: SelfHeating | None = None  # what was measured, and taken off to give zero power
    zoned: bool = True  # False for a time that was typed with no zone, and is held as if it were UTC

    # A thermometer with a display has these in place of a resistance.
    indicated_c: float | None = None
    resolution_k: float | None = None
    adjustment: Adjustment | None = None  # for any thermometer that was measured before and after one

    # A point from a log also tells how it was found.
    head_mk: float = 0.0  # subtracted: the cell's depth and pressure
    correction_mk: float = 0.0  # subtracted: the cell's certified correction, and gallium's triple point
    self_heating_mk: float = 0.0  # subtracted
    u_measured_mk: float = 0.0  # all but the cell or the reference
    difference_mk: float | None = None  # the sensor, by its present file, less the reference

    @property
    def t90_c(self) -> float:
        return self.t90_k - ZERO_CELSIUS_K

    @property
    def mk_per_relative(self) -> float:
        """What a relative change of its resistance is worth."""
        return self.own_mk_per_relative or mk_per_relative(self.t90_k)

    @property
    def is_water(self) -> bool:
        return self.name == "H2O" and bool(self.r_ohm)

    @property
    def moment(self) -> datetime | None:
        dated = self.time is not None and UNDATED_S <= self.time < 1e10
        return datetime.fromtimestamp(round(self.time or 0.0), UTC) if dated else None

    def budget(self) -> Contributions:
        """Give its contributions as they were itemised, or else as far as its typed uncertainties tell."""
        u_mk, shared_mk = (u and u / 2 for u in (self.expanded_u_mk, self.expanded_u_shared_mk))
        cell = cell_source(self.cell) if self.cell else None
        name = f"{self.t90_k:.3f} K, {self.r_ohm or self.w or self.indicated_c:.10g}"
        if shared_mk:  # only a shared part of 0 says that repeats are independent
            name = f"{self.coldest_repeat_k or self.t90_k:.3f} K"
        return stated_budget(self.contributions, u_mk, shared_mk, cell, name)

    def with_budget(self, budget: Contributions) -> "Point":
        """Replace its contributions. An uncertainty that was not whole stays unstated."""
        return self._replace(
            contributions=budget,
            expanded_u_mk=None if self.expanded_u_mk is None else round(2 * combined_u_mk(budget), 5),
            expanded_u_shared_mk=None,
        )

    def joined(self, part: Budget) -> "Point":
        """Add a part to the budget of a point from a log, such as the cell's or the reference's."""
        contributions = combination((1, [*self.contributions, *part.contributions]))
        unstated = each_once([*self.unstated, *part.unstated])
        return self._replace(
            contributions=contributions,
            unstated=unstated,
            standards=tuple(dict.fromkeys([*part.standards, *self.standards])),
            expanded_u_mk=None if any_major(unstated) else 2 * combined_u_mk(contributions),
        )
