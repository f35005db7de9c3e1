"""What a thermometer file says of its calibration besides the coefficients: the points and the record."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.keys import CoverageFactor, Ohms, Probability, Size, Strict, Text, Time, refuse
from daq.uncertainty.contributions import Contribution
from daq.uncertainty.standards import Standard
from daq.uncertainty.stored import StoredUnstated

PointName = Literal["H2", "H2_17", "H2_20", "Ne", "O2", "Ar", "Hg", "H2O", "Ga", "In", "Sn", "Zn", "Al", "Ag"]
Approach = Literal["rising", "falling"]
Adjustment = Literal["as found", "as left"]
Celsius = Annotated[float, Field(ge=-259.4467, le=961.88)]

MOST_POINTS = 1000


class SelfHeating(Strict):
    """What two currents have shown of a point that is given at zero power."""

    current_ma: Annotated[float, Field(gt=0, le=100)]  # the working current
    mk: Annotated[float, Field(ge=-1e4, le=1e4)]


class CertifiedPoint(Strict):
    """What the certificate says of one point.

    Its `budget` is that of its resistance, as the temperature by which that is too high.
    """

    w: Annotated[float, Field(ge=1e-4, le=6)] | None = None
    r_ohm: Ohms | None = None
    t90_c: Celsius | None = None
    expanded_u_mk: Size | None = None
    expanded_u_shared_mk: Size | None = None
    coverage_factor: CoverageFactor | None = None  # where it is not the file's
    time: Time | None = None
    approach: Approach | None = None
    self_heating: SelfHeating | None = None
    compared: bool = False  # it is fitted as a fixed point, but was not measured in a cell
    budget: Annotated[tuple[Contribution, ...], Field(max_length=2 * MOST_POINTS)] = ()

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        refuse(
            "w and r_ohm are both given; keep one" if self.w is not None and self.r_ohm is not None else None,
            "expanded_u_shared_mk is a part of expanded_u_mk, so it cannot be larger; mend one of them"
            if (self.expanded_u_shared_mk or 0.0) > (self.expanded_u_mk or 0.0)
            else None,
        )
        return self


class ComparisonPoint(CertifiedPoint):
    t90_c: Celsius
    fixed_point: PointName | None = None  # measured in this cell, but fitted like a comparison point

    @model_validator(mode="after")
    def _measured(self) -> Self:
        if not self.given("w", "r_ohm"):
            refuse("a comparison point needs its measured value; add r_ohm or w")
        return self


class CalibrationRecord(Strict):
    """How the calibration was made."""

    method: Literal["fixed points", "comparison", "fixed points and comparison"]
    software: Text | None = None
    start: Time | None = None
    end: Time | None = None
    zoned: tuple[bool, bool] | None = None  # whether those two came with a zone; if not, they stand as typed
    simulated: bool = False
    serial_assumed: bool = False  # the serial is only the name of a file
    coverage_probability: Probability | None = None  # that the points' coverage factors are for
    hysteresis_mk: Size | None = None  # the widest loop that was measured
    unstated: tuple[StoredUnstated, ...] = ()
    stated_later: dict[Text, Size] = Field(default_factory=dict)  # inputs that were added after measuring
    standards: tuple[Standard, ...] = ()
