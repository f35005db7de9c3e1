"""The `[thermistor]` table of a thermometer file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.keys import Ohms, Size, Strict, refuse
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.thermistor import Form, ThermistorEquation
from daq.thermometry.record import Celsius

Power = Annotated[int, Field(ge=0, le=7)]


class CheckPoint(Strict):
    """A resistance and its temperature from the certificate, which show that the table was typed rightly."""

    r_ohm: Ohms
    t90_c: Celsius
    tolerance_k: Size | None = None


class Thermistor(Strict):
    """A thermistor's equation: a series with its `powers` and `coefficients`, or `beta_k`."""

    form: Form = "1/T"
    powers: Annotated[tuple[Power, ...], Field(max_length=8)] = ()
    coefficients: Annotated[tuple[Annotated[float, Field(ge=-1e20, le=1e20)], ...], Field(max_length=8)] = ()
    r_ref_ohm: Ohms = 1.0
    beta_k: Annotated[float, Field(gt=0, le=1e5)] | None = None
    t_ref_c: Celsius | None = None
    check_points: Annotated[tuple[CheckPoint, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _one_equation(self) -> Self:
        if self.beta_k:
            if self.powers or self.coefficients or self.form != "1/T":
                refuse("beta_k takes the place of form, powers and coefficients; keep one equation")
            if self.t_ref_c is None or self.r_ref_ohm == 1:
                refuse("beta_k needs r_ref_ohm and its temperature t_ref_c, such as 10000 and 25")
        elif self.t_ref_c is not None:
            refuse("t_ref_c is for beta_k; add that, or remove this key")
        elif not self.coefficients or len(self.powers) != len(self.coefficients):
            refuse(
                "give powers and coefficients, one for one, or beta_k. Certificates use the same letters for "
                "different powers, so take them from its equation: Steinhart-Hart's A, B, C are [0, 1, 3]"
            )
        elif len(set(self.powers)) < len(self.powers) or not {0, 1} <= set(self.powers):
            refuse("powers needs 0 and 1, and each power once; see the certificate's equation")
        return self

    def equation(self, span_k: tuple[float, float]) -> ThermistorEquation:
        if self.beta_k and self.t_ref_c is not None:
            coefficients = 1 / (self.t_ref_c + ZERO_CELSIUS_K), 1 / self.beta_k
            return ThermistorEquation("1/T", (0, 1), coefficients, self.r_ref_ohm, span_k)
        return ThermistorEquation(self.form, self.powers, self.coefficients, self.r_ref_ohm, span_k)
