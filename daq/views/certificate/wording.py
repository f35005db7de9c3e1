"""What both documents say in words, so that they cannot differ."""

import re
from typing import NamedTuple

from daq.certificates.content import Content
from daq.certificates.reported import Equation
from daq.certificates.rounding import rounded_up
from daq.uncertainty.standards import Standard

_METHODS = {
    "fixed points": "Its resistance was measured in fixed-point cells.",
    "comparison": "Its resistance was measured beside a reference thermometer, at steady temperatures.",
    "fixed points and comparison": (
        "Its resistance was measured in fixed-point cells, "
        "and beside a reference thermometer at steady temperatures."
    ),
}
_KINDS = {
    "reference": "Reference thermometer",
    "cell": "Fixed-point cell",
    "resistor": "Standard resistor",
    "readout": "Readout",
    "bath": "Bath",
    None: "Standard",
}
_RULES = {
    "simple": (
        "Simple acceptance",
        "A point passes if the size of its error is below the tolerance. The uncertainty is not counted, "
        "so a point at the limit is as likely to be outside it as inside.",
    ),
    "guard-band": (
        "Binary with a guard band of U",
        "A point passes if the size of its error is below the tolerance less U, and fails otherwise.",
    ),
    "non-binary": (
        "Non-binary with a guard band of U",
        "A point passes if the size of its error is below the tolerance less U. From there to the tolerance "
        "it is a conditional pass, from there to the tolerance plus U a conditional fail, and then a fail.",
    ),
}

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


class Formula(NamedTuple):
    title: str
    latex: str
    remark: str


def formula(equation: Equation) -> Formula:
    if equation.subrange is None:
        cubic = "c" in equation.coefficients
        return Formula(
            "Callendar-Van Dusen equation",
            "R = R_0 [1 + A t + B t^2" + (" + C (t-100) t^3]" if cubic else "]"),
            "t is the temperature in °C."
            + " The term in C counts below 0 °C only." * cubic
            + " C was not fitted: it is the nominal value of IEC 60751." * equation.nominal_c,
        )
    return Formula(
        f"ITS-90 sub-range {equation.subrange}",
        f"W-W_r = {_DEVIATIONS[equation.subrange]}",
        f"The term in d counts above the aluminium point only, where W is {equation.w_al:.9f}."
        if equation.w_al
        else "",
    )


def method(content: Content) -> str:
    sentences = ["The thermometer was calibrated on the International Temperature Scale of 1990 (ITS-90)."]
    if record := content.record:
        sentences.append(_METHODS[record.method])
    if content.job.procedure:
        sentences.append(f"Procedure: {content.job.procedure}")
    return " ".join(sentences)


def uncertainty(content: Content) -> str:
    return (
        "Each expanded uncertainty U is a standard uncertainty times the coverage factor k, for a coverage "
        f"probability of about {100 * content.results.coverage_probability:.4g} %. It is rounded up to two "
        "digits. It does not include the thermometer's drift after this calibration, or the readout that it "
        "is later used with."
    ) + " No U is stated below the laboratory's calibration and measurement capability." * bool(
        content.job.cmc
    )


def of_ratios() -> str:
    return (
        "U holds for resistances that are used with this certificate's resistance at the triple point of "
        "water. U(W) is that of W, for the same probability, and includes this calibration's water point. "
        "A user who measures their own resistance at the water point inherits U(W), and adds the uncertainty "
        "of that measurement."
    )


def hysteresis(content: Content) -> str:
    loop_mk, points = content.record.hysteresis_mk if content.record else None, content.results.points
    if loop_mk is not None:
        return (
            "Hysteresis was measured: the values on the way up and on the way down differ by up to "
            f"{rounded_up(loop_mk):f} mK. U allows for it."
        )
    if content.results.allows_for_hysteresis:
        return "No measurement of hysteresis is recorded. U includes the laboratory's allowance for it."
    sides = {point.approach for point in points} - {None}
    reached = f" The results hold for {sides.pop()} temperatures." if len(sides) == 1 else ""
    return f"Hysteresis was not measured, and U does not include it.{reached}"


def left_out(content: Content) -> str:
    """Names the minor inputs that U lacks. The major ones are among a draft's reasons."""
    names = dict.fromkeys(each.name.replace("_", " ") for each in content.results.unstated if not each.major)
    return f"These inputs were not stated, and U lacks them: {'; '.join(names)}." if names else ""


def software(content: Content, version: str) -> str:
    fitted_by = content.record and content.record.software
    if fitted_by in (None, f"t90 {version}"):
        return f"t90 {version}"
    return f"{fitted_by} for the calibration, and t90 {version} for this certificate"


def scope() -> str:
    return "The results hold for this item only, as it was when calibrated, and within the stated range."


def current(content: Content) -> str | None:
    current_ma = content.results.thermometer.current_ma
    return (
        None if current_ma is None else f"{current_ma:g} mA" if current_ma else "extrapolated to zero power"
    )


def standard_kind(standard: Standard) -> str:
    return _KINDS[standard.kind]


def standard_calibration(standard: Standard) -> str:
    parts = {
        "certificate {}": standard.certificate_number,
        "by {}": standard.calibrated_by,
        "on {}": standard.calibrated,
    }
    stated = " ".join(form.format(value) for form, value in parts.items() if value)
    return re.sub("^(?=by|on)", "calibrated ", stated)


def specification(content: Content) -> str:
    assert content.specification
    low_c, high_c = content.specification.limits_c
    tolerance = content.specification.tolerance_class
    return (
        f"IEC 60751, class {content.job.tolerance_class}, for a nominal R₀ of "
        f"{content.specification.r0_ohm:g} Ω. The tolerance is {tolerance.offset_k:g} K + "
        f"{tolerance.per_k:g} × |t / °C| K, from {low_c:g} °C to {high_c:g} °C. The error is the temperature "
        "that the standard's curve gives for the measured resistance, less the reference's temperature."
    ).replace(" -", " −")


def rule(content: Content) -> str:
    name, meaning = _RULES[content.job.decision_rule or ""]
    return f"{name} (ILAC-G8:09/2019). {meaning} Errors are decided before they are rounded."


def verdict(content: Content) -> str:
    decided, measured = len(content.decisions), len(content.results.points)
    if not content.verdict:
        return "No statement is made: no point lies within the class's range and has an uncertainty."
    points = f"the {decided} points listed" if decided > 1 else "the one point listed"
    outcome = (
        f"Pass at {points}."
        if content.verdict == "pass"
        else f"The worst result at {points} is: {content.verdict}."
    )
    others = " The other points lie outside the class's range, or have no uncertainty." * (decided < measured)
    if count := len(content.undecidable):
        others += (
            f" At {count} of the points listed, U is no smaller than the tolerance, so this calibration "
            "cannot show that the thermometer meets it there."
        )
    return f"{outcome}{others} Nothing is stated for other temperatures."
