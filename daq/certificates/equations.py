"""Each kind of curve as a certificate writes it out. The page and the DCC know no more of it than this."""

from typing import NamedTuple

from daq.scale import FIXED_POINTS, CallendarVanDusen
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry import Thermometer
from daq.thermometry.certificate import Cvd
from daq.thermometry.thermistor_keys import Thermistor

# The ITS-90's equations 12, 13 and 14, in LaTeX.
_LINEAR, _QUADRATIC = "a (W-1)", "a (W-1) + b (W-1)^2"
_DEVIATIONS = {
    1: _QUADRATIC + "".join(rf" + c_{i} (\ln W)^{i + 2}" for i in range(1, 6)),
    2: _QUADRATIC + r" + c_1 \ln W + c_2 (\ln W)^2 + c_3 (\ln W)^3",
    3: _QUADRATIC + r" + c_1 (\ln W)^2",
    4: _LINEAR + r" + b (W-1) \ln W",
    6: _QUADRATIC + r" + c (W-1)^3 + d (W-W_{Al})^2",
    7: _QUADRATIC + " + c (W-1)^3",
    **dict.fromkeys((5, 8, 9), _QUADRATIC),
    **dict.fromkeys((10, 11), _LINEAR),
}


class Coefficient(NamedTuple):
    latex: str
    value: float
    kelvin_power: int = 0  # its unit
    in_ohms: bool = False

    @property
    def label(self) -> str:
        return "".join(filter(str.isalnum, self.latex))


class Equation(NamedTuple):
    title: str
    latex: str
    remark: str
    limits_c: tuple[float, float]
    coefficients: list[Coefficient]
    ref_type: str  # of the DCC's result
    degree: str = "K"  # the unit of its temperature
    subrange: int | None = None


def equations_of(thermometer: Thermometer) -> list[Equation]:
    certificate = thermometer.certificate
    if certificate.cvd:
        return [_callendar(certificate.cvd, thermometer.limits_c)]
    if certificate.thermistor:
        return [_thermistor(certificate.thermistor, thermometer.limits_c)]
    return [_subrange(thermometer, place) for place in range(len(thermometer.curves))]


def _callendar(cvd: Cvd, limits_c: tuple[float, float]) -> Equation:
    given = {"A": (cvd.a, -1), "B": (cvd.b, -2), "C": (cvd.c, -4)}
    cubic = cvd.c is not None
    return Equation(
        "Callendar-Van Dusen equation",
        "R = R_0 [1 + A t + B t^2" + (" + C (t-100) t^3]" if cubic else "]"),
        "t is the temperature in °C."
        + " The term in C counts below 0 °C only." * cubic
        + " C was not fitted: it is the nominal value of IEC 60751." * (cvd.c == CallendarVanDusen().c),
        limits_c,
        [
            Coefficient("R_0", cvd.r0_ohm, in_ohms=True),
            *(Coefficient(name, value, power) for name, (value, power) in given.items() if value is not None),
        ],
        "gp_coefficients",
        degree="°C",
    )


def _subrange(thermometer: Thermometer, place: int) -> Equation:
    curve = thermometer.curves[place]
    number, remark = curve.number or 0, ""
    low_c, high_c = (round(t90_k - ZERO_CELSIUS_K, 7) + 0.0 for t90_k in curve.limits_k)
    if number == 6:
        w_al = curve.w(FIXED_POINTS["Al"].t90_k)
        remark = f"The term in d counts above the aluminium point only, where W is {w_al:.9f}."
    stated = thermometer.certificate.subrange[number].stated()
    return Equation(
        f"ITS-90 sub-range {number}",
        f"W-W_r = {_DEVIATIONS[number]}",
        remark,
        (low_c, high_c),
        [Coefficient("_".join(name), value) for name, value in stated.items()],
        "t90_its90",
        subrange=number,
    )


def _thermistor(thermistor: Thermistor, limits_c: tuple[float, float]) -> Equation:
    """Write out the series. The index of a coefficient is its power."""
    series = thermistor.equation((limits_c[0] + ZERO_CELSIUS_K, limits_c[1] + ZERO_CELSIUS_K))
    by_power, inverse = sorted(zip(series.powers, series.coefficients, strict=True)), series.form == "ln R"
    letter, base = ("b", "(1/T)") if inverse else ("a", "x")
    summands = [f"{letter}_{n}" + f" {base}" * (n > 0) + f"^{n}" * (n > 1) for n, _ in by_power]
    return Equation(
        "Thermistor's equation",
        f"{'x' if inverse else '1/T'} = {' + '.join(summands)}" + r", x = \ln (R / R_{ref})",
        "T is the temperature in K. The logarithm is the natural one.",
        limits_c,
        [
            Coefficient("R_{ref}", series.r_ref_ohm, in_ohms=True),
            *(Coefficient(f"{letter}_{n}", value, n if inverse else -1) for n, value in by_power),
        ],
        "t90_thermistor",
    )
