"""A calibration as a certificate reports it: its points, and its curve if it has one."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from daq.certificates.equations import Equation
from daq.certificates.working_current import WorkingCurrent
from daq.errors import BadInput
from daq.scale import FIXED_POINTS
from daq.thermometry import Thermometer
from daq.thermometry.record import Adjustment, CalibrationRecord
from daq.uncertainty.coverage import USUAL_PROBABILITY
from daq.uncertainty.sources import Source
from daq.uncertainty.unstated import Unstated

HYSTERESIS = Source("component", "hysteresis")

Least = Callable[[Any], Any]  # the U in mK below which none is printed, by the temperature in °C
Sensor = Literal["platinum", "thermistor", "resistance", "display"]  # a resistance is either of the first two


class ReportedPoint(NamedTuple):
    """One point of a certificate. What was not measured, or is not known, is None."""

    fixed_point: str | None
    approach: str | None
    t90_c: float
    expanded_u_mk: float | None
    coverage_factor: float
    r_ohm: float | None = None
    slope_ohm_per_k: float | None = None
    w: float | None = None
    slope_w_per_k: float | None = None
    w_expanded_u_mk: float | None = None  # with the water point's share
    residual_mk: float | None = None
    indicated_c: float | None = None
    resolution_k: float | None = None
    adjustment: Adjustment | None = None

    @property
    def defined(self) -> bool:
        """Whether its temperature is the one that the ITS-90 assigns."""
        return bool(self.fixed_point and abs(self.t90_c - FIXED_POINTS[self.fixed_point].t90_c) < 1e-7)

    @property
    def error_mk(self) -> float | None:
        """A display's indication, less the reference's temperature."""
        return None if self.indicated_c is None else round(1e3 * (self.indicated_c - self.t90_c), 6)


class CurveValue(NamedTuple):
    t90_c: float
    r_ohm: float
    slope_ohm_per_k: float
    expanded_u_mk: float
    coverage_factor: float
    subrange: int | None
    w_expanded_u_mk: float | None  # for a user who measures R_tpw


class ReportedCurve(NamedTuple):
    """A curve of any kind. Only its equations tell the kinds apart."""

    thermometer: Thermometer  # as calibrated, with the coefficients as they are printed
    equations: list[Equation]
    r_tpw_expanded_u_ohm: float | None  # k = 2
    table: list[CurveValue]
    across: list[CurveValue]  # closely spaced, from one limit to the other

    @property
    def its90(self) -> bool:
        """Whether it gives W, from which the user finds the temperature with a value of R_tpw."""
        return self.equations[0].subrange is not None


class Results(NamedTuple):
    serial: str
    sensor: Sensor
    current_ma: float | None
    points: list[ReportedPoint]
    has_ohms: bool  # fixed points are given as W alone, as the resistance that each had is not kept
    curve: ReportedCurve | None
    coverage_probability: float
    unstated: list[Unstated]
    allows_for_hysteresis: bool
    working_current: WorkingCurrent | None = None  # of a calibration at zero power

    @property
    def adjustments(self) -> list[Adjustment | None]:
        """The states that the thermometer was measured in. It was handed back in the last."""
        found = {point.adjustment for point in self.points}
        return [each for each in (None, "as found", "as left") if each in found]


def coverage_probability(record: CalibrationRecord | None) -> float:
    probability = (record and record.coverage_probability) or USUAL_PROBABILITY
    if probability < USUAL_PROBABILITY:
        raise BadInput(
            f"a certificate needs a coverage probability of 0.95 or more, not {probability:g}; "
            "run t90 calibrate again with another"
        )
    return probability


def round_step(least: float) -> float:
    """Give the smallest of 1, 2, 5, 10, 20 and so on, or of their decimal fractions, that is no less."""
    power = math.floor(math.log10(least))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{power}")) >= least)
