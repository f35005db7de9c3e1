"""The thermometer file: a calibration certificate, typed in. See docs/reference/thermometers.md."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from daq.keys import Correlation, CoverageFactor, Ohms, Size, Strict, Text, Time, refuse
from daq.scale import FIXED_POINTS, SUBRANGES, CallendarVanDusen
from daq.scale.callendar import TOLERANCE_CLASSES
from daq.scale.interpolation import EXTRAPOLATION_K
from daq.thermometry.record import (
    MOST_POINTS,
    CalibrationRecord,
    Celsius,
    CertifiedPoint,
    ComparisonPoint,
    PointName,
)
from daq.thermometry.settings import SubrangeNumber
from daq.thermometry.thermistor_keys import Thermistor
from daq.uncertainty.terms import Terms

ClassName = Literal[
    "AA", "A", "B", "C", "W0.1", "W0.15", "W0.3", "W0.6", "F0.1", "F0.15", "F0.3", "F0.6"
]  # fmt: skip

Milliamps = Annotated[float, Field(ge=0, le=100)]
Coefficient = Annotated[float, Field(ge=-100, le=100)]


class Coefficients(Strict):
    a: Coefficient | None = None
    b: Coefficient | None = None
    c: Coefficient | None = None
    d: Coefficient | None = None
    c1: Coefficient | None = None
    c2: Coefficient | None = None
    c3: Coefficient | None = None
    c4: Coefficient | None = None
    c5: Coefficient | None = None

    @model_validator(mode="after")
    def _not_callendar(self) -> Self:
        if (
            self.a is not None
            and 3.7e-3 < self.a < 4e-3
            and (abs(self.b or 0.0) < 1e-6 or (self.b or 0.0) > 1)
        ):
            refuse(
                f"a = {self.a:g} is a Callendar-Van Dusen A, not an ITS-90 coefficient; "
                "put R0, A, B and C in a [cvd] table as r0_ohm, a, b and c"
            )
        return self

    def stated(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True)


def meet_at_water(subranges: Collection[int]) -> bool:
    """Tell whether these are one sub-range below the water point and one above."""
    return len(subranges) == 2 and min(subranges) < 5 < max(subranges)


def outline_problems(names: Mapping[int, Collection[str]], has_r_tpw: bool, has_equation: bool) -> list[str]:
    """List the problems that show in which keys there are, whatever is wrong with their values."""
    problems = [
        f"subrange.{number}: {problem}"
        for number, given in names.items()
        if (problem := _coefficient_problem(number, given))
    ]
    if not has_equation and not names:
        problems.append(
            "subrange: no calibration is given; add a table such as [subrange.8], or [cvd] or [thermistor]"
        )
    if not has_equation and not has_r_tpw:
        problems.append("r_tpw_ohm: missing; add the resistance at the triple point of water")
    return problems


def _coefficient_problem(subrange: int, given: Collection[str]) -> str | None:
    """Say why these are not that sub-range's coefficients. With none, they are solved from the points."""
    names = SUBRANGES[subrange].coefficients
    takes = f"sub-range {subrange} takes {', '.join(names)}"
    if foreign := [name for name in given if name not in names]:
        return f"{takes}, not {', '.join(foreign)}; choose the number by the certificate's temperature range"
    if given and (missing := [name for name in names if name not in given]):
        return f"{takes}; add {', '.join(missing)}, as 0 if the certificate says so"
    return None


class Cvd(Strict):
    r0_ohm: Ohms
    # Only what no platinum sensor has is refused here; `check_thermometer` warns of what is unusual.
    a: Annotated[float, Field(gt=3e-3, lt=4.5e-3)] | None = None
    b: Annotated[float, Field(gt=-1e-5, lt=1e-5)] | None = None
    c: Annotated[float, Field(gt=-1e-8, lt=1e-8)] | None = None
    alpha: Annotated[float, Field(gt=3e-3, lt=4.5e-3)] | None = None
    delta: Annotated[float, Field(gt=-25, lt=25)] | None = None
    beta: Annotated[float, Field(gt=-250, lt=250)] | None = None
    tolerance_class: ClassName | None = None
    construction: Literal["wire", "film"] | None = None

    @field_validator("a", "delta", mode="before")
    @classmethod
    def _not_mistaken(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, float) and info.field_name == "a" and value < 1e-3:
            refuse(f"{value:g} is far from 3.9e-3; put ITS-90 coefficients in a table such as [subrange.8]")
        if isinstance(value, float) and info.field_name == "delta" and 0 < value < 0.3:
            refuse(f"{value:g} looks like beta, and delta is near 1.5; check whether they are swapped")
        return value

    @model_validator(mode="after")
    def _one_spelling(self) -> Self:
        latin, greek = self.given("a", "b", "c"), self.given("alpha", "delta", "beta")
        if latin and greek:
            refuse("give either a, b and c, or alpha, delta and beta, not both")
        if (latin and latin[:2] != ["a", "b"]) or (greek and greek[:2] != ["alpha", "delta"]):
            refuse("give a and b, or alpha and delta; or none at all for the values of IEC 60751")
        if self.tolerance_class and not self.class_limits_c():
            refuse(f"class {self.tolerance_class} is not for {self.construction} elements; mend one of them")
        return self

    def equation(self) -> CallendarVanDusen:
        if self.a is not None and self.b is not None:
            return CallendarVanDusen(self.a, self.b, self.c or 0.0)
        if self.alpha is not None and self.delta is not None:
            return CallendarVanDusen.from_alpha(self.alpha, self.delta, self.beta or 0.0)
        return CallendarVanDusen()

    @property
    def holds_below_zero(self) -> bool:
        return bool(self.given("c", "beta") or not self.given("a", "alpha"))

    def class_limits_c(self) -> tuple[float, float] | None:
        """Return the range of the class. Where the construction is not given, it is film's, the narrower."""
        if self.tolerance_class is None:
            return None
        found = TOLERANCE_CLASSES[self.tolerance_class]
        if self.construction is None:
            return found.film_limits_c or found.wire_limits_c
        return found.wire_limits_c if self.construction == "wire" else found.film_limits_c


class Uncertainty(Strict):
    coverage_factor: CoverageFactor = 2.0
    fixed_point_correlation: Correlation = 0.0
    expanded_u_mk: Size | None = None  # one figure for the whole range
    drift_mk: Size | None = None
    drift_mk_per_year: Size | None = None
    terms: Terms = Field(default_factory=dict)


class WaterPoint(Strict):
    """A measurement of R_tpw after the calibration."""

    time: Time
    r_ohm: Ohms
    expanded_u_mk: Size | None = None
    resistor: Text | None = None
    resistor_ohm: Ohms | None = None
    resistor_serial: Text | None = None
    resistor_expanded_u_ppm: Size | None = None  # counted on a channel where that resistor does not cancel
    current_ma: Milliamps | None = None
    note: str | None = None


class Certificate(Strict):
    serial: Text
    note: str | None = None
    r_tpw_ohm: Ohms | None = None
    r_tpw_expanded_u_ohm: Size | None = None
    r_tpw_fitted: bool = False
    resistor: Text | None = None
    resistor_ohm: Ohms | None = None
    resistor_serial: Text | None = None
    current_ma: Milliamps | None = None
    certificate_number: Text | None = None
    calibrated: date | None = None
    expires: date | None = None
    min_c: Celsius | None = None
    max_c: Celsius | None = None
    subrange: dict[SubrangeNumber, Coefficients] = Field(default_factory=dict)
    cvd: Cvd | None = None
    thermistor: Thermistor | None = None
    fixed_points: dict[PointName, CertifiedPoint] = Field(default_factory=dict)
    comparison_point: Annotated[tuple[ComparisonPoint, ...], Field(max_length=MOST_POINTS)] = ()
    water_point: tuple[WaterPoint, ...] = ()
    uncertainty: Uncertainty = Uncertainty()
    calibration: CalibrationRecord | None = None

    @field_validator("fixed_points")
    @classmethod
    def _near_their_names(cls, points: dict[str, CertifiedPoint]) -> dict[str, CertifiedPoint]:
        refuse(
            *(
                f"{name} is at {FIXED_POINTS[name].t90_c} °C, far from t90_c = {point.t90_c}; "
                "give it in °C, or as a [[comparison_point]]"
                for name, point in points.items()
                if point.t90_c is not None and abs(point.t90_c - FIXED_POINTS[name].t90_c) > EXTRAPOLATION_K
            )
        )
        return points

    @field_validator("water_point")
    @classmethod
    def _in_order(cls, points: tuple[WaterPoint, ...]) -> tuple[WaterPoint, ...]:
        if len({point.time for point in points}) < len(points):
            refuse("two have the same time, so neither is the one in force; add the time of day")
        return tuple(sorted(points, key=lambda point: point.time))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(*self._kind_problems(), *self._order_problems())
        return self

    def _kind_problems(self) -> list[str]:
        names = {number: coefficients.stated() for number, coefficients in self.subrange.items()}
        problems = outline_problems(names, self.r_tpw_ohm is not None, bool(self.cvd or self.thermistor))
        problems += self._thermistor_problems()
        if self.cvd and (self.subrange or self.r_tpw_ohm or self.r_tpw_expanded_u_ohm or self.r_tpw_fitted):
            problems.append("cvd: it takes the place of r_tpw_ohm and the sub-ranges; keep one kind")
        if self.r_tpw_fitted and len(self.subrange) > 1 and not meet_at_water(self.subrange):
            problems.append(
                "r_tpw_fitted: holds for one sub-range, or one on each side of 0 °C; make a file for each"
            )
        return problems

    def _thermistor_problems(self) -> list[str]:
        if not self.thermistor:
            return []
        of_platinum = ("r_tpw_ohm", "r_tpw_expanded_u_ohm", "r_tpw_fitted", "subrange", "cvd", "water_point")
        problems = [
            f"{key}: is for platinum, and not for a thermistor; remove it"
            for key in of_platinum
            if getattr(self, key)
        ]
        if self.min_c is None or self.max_c is None:
            problems.append("thermistor: its series holds only where it was fitted; add min_c and max_c")
        if any(point.w for point in (*self.comparison_point, *self.fixed_points.values())):
            problems.append("comparison_point: a thermistor has no w; give r_ohm")
        if self.fixed_points:
            problems.append("fixed_points: give a thermistor's points as [[comparison_point]]")
        return problems

    def _order_problems(self) -> list[str]:
        problems = []
        if self.min_c is not None and self.max_c is not None and self.min_c >= self.max_c:
            problems.append("min_c: it is not below max_c; mend one of them")
        if self.calibrated and self.expires and self.expires < self.calibrated:
            problems.append("expires: it is before the date of the calibration; mend one of them")
        return problems
