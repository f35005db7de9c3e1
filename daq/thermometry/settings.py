"""What a station file says about conversion: the instrument's accuracy, the resistor and the channel."""

import math
from datetime import UTC, date, datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.keys import Correlation, CoverageFactor, Ohms, Probability, Size, Strict, refuse
from daq.uncertainty.drift import YEAR_S, Drift
from daq.uncertainty.standards import Traceable
from daq.uncertainty.terms import Terms

SubrangeNumber = Annotated[int, Field(ge=1, le=11)]
ExtraField = Literal["thermodynamic", "thermodynamic_wide", "its20xx", "t68", "zero_power"]


def midnight_s(day: date) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()


class Accuracy(Strict):
    """An instrument's specification: limits of error, unless a coverage factor makes them uncertainties."""

    reading_ppm: Size | None = None
    range_ppm: Size | None = None
    offset_ohm: Size | None = None
    linearity_ratio: Annotated[float, Field(ge=0, le=0.01)] | None = None
    range_ohm: Ohms | None = None  # for an instrument that does not report its range
    coverage_factor: CoverageFactor | None = None

    @property
    def divisor(self) -> float:
        return self.coverage_factor or math.sqrt(3)


class Resistor(Traceable):
    """A standard resistor: CCT/08-19-rev2, equation 8.3, with a linear drift."""

    r_ohm: Ohms
    expanded_u_ppm: Size | None = None
    coverage_factor: CoverageFactor = 2.0
    drift_ppm_per_year: Annotated[float, Field(ge=-1000, le=1000)] | None = None
    u_drift_ppm_per_year: Size | None = None
    prediction: Drift | None = None  # the line through its calibrations, in µΩ/Ω from r_ohm
    coefficient_ppm_per_k: Annotated[float, Field(ge=-1000, le=1000)] | None = None
    u_coefficient_ppm_per_k: Size | None = None
    calibrated_at_c: Annotated[float, Field(ge=-50, le=100)] | None = None
    bath_c: Annotated[float, Field(ge=-50, le=100)] | None = None
    u_bath_k: Size | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        rates = self.given("drift_ppm_per_year", "u_drift_ppm_per_year")
        thermal = self.given("u_coefficient_ppm_per_k", "bath_c", "u_bath_k")
        refuse(
            f"{rates[0]} and prediction are both given; keep one" if rates and self.prediction else None,
            f"{rates[0]} needs the date that it counts from; add calibrated"
            if rates and self.calibrated is None
            else None,
            f"{thermal[0]} has no effect without coefficient_ppm_per_k; add that"
            if thermal and self.coefficient_ppm_per_k is None
            else None,
            "bath_c needs the temperature at which r_ohm holds; add calibrated_at_c"
            if self.bath_c is not None and self.calibrated_at_c is None
            else None,
        )
        return self

    @property
    def warming_k(self) -> float:
        return 0.0 if self.bath_c is None else self.bath_c - (self.calibrated_at_c or 0.0)

    def value_ohm(self, time: float | None = None) -> float:
        """Give its resistance in its bath at a POSIX time; without one, on the day of its calibration."""
        ppm = 0.0 if self.coefficient_ppm_per_k is None else self.coefficient_ppm_per_k * self.warming_k
        if self.drift_ppm_per_year and self.calibrated and time is not None:
            ppm += self.drift_ppm_per_year * (time - midnight_s(self.calibrated)) / YEAR_S
        if self.prediction and time is not None:
            ppm += self.prediction.value(time)
        return self.r_ohm * (1 + 1e-6 * ppm)

    def u_drift_ppm(self, time: float, since: float | None = None) -> float | None:
        """Give the uncertainty of its drift up to a time: from its calibration, or else from `since`."""
        if line := self.prediction:
            return line.u_change(since, time) if since else line.u_prediction(time)
        if self.calibrated is None or self.u_drift_ppm_per_year is None:
            return None
        return self.u_drift_ppm_per_year * abs(time - (since or midnight_s(self.calibrated))) / YEAR_S


class ConversionSettings(Strict):
    """A channel's choices. See docs/explanation/uncertainty.md."""

    subrange: SubrangeNumber | None = None
    inverse: Literal["exact", "approximate"] = "exact"
    extra_fields: tuple[ExtraField, ...] = ()
    coverage_factor: CoverageFactor | None = None
    coverage_probability: Probability | None = None
    noise_mk: Size | None = None
    self_heating_mk_per_ma2: Annotated[float, Field(ge=0, le=10_000)] | None = None
    u_self_heating_mk_per_ma2: Size | None = None
    self_heating_mk_per_uw: Annotated[float, Field(ge=0, le=1000)] | None = None  # a thermistor's
    u_self_heating_mk_per_uw: Size | None = None
    u_leads_ohm: Size | None = None
    calibration_correlation: Correlation = 0.0
    water_point_correlation: Correlation = 0.0
    terms: Terms = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_choice_each(self) -> Self:
        refuse(
            "coverage_factor and coverage_probability are both given; keep one"
            if self.coverage_factor and self.coverage_probability
            else None,
            "extra_fields has both thermodynamic and thermodynamic_wide; keep one"
            if {"thermodynamic", "thermodynamic_wide"} <= set(self.extra_fields)
            else None,
        )
        return self
