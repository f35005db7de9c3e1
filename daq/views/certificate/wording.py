"""What both documents say in words, so that they cannot differ."""

import re
from dataclasses import replace

from daq.certificates.content import Content
from daq.certificates.decisions import Conformity
from daq.certificates.rounding import rounded_up
from daq.thermometry.purity import LIMITS, criteria
from daq.uncertainty.standards import Standard

_NO_RESIDUAL_MK = 0.01  # what the rounding of the coefficients can leave
_METHODS = {
    "fixed points": "in fixed-point cells",
    "comparison": "beside a reference thermometer, at steady temperatures",
    "fixed points and comparison": (
        "in fixed-point cells, and beside a reference thermometer at steady temperatures"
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


def method(content: Content) -> str:
    sentences = ["The thermometer was calibrated on the International Temperature Scale of 1990 (ITS-90)."]
    if record := content.record:
        what = "It was read" if content.results.sensor == "display" else "Its resistance was measured"
        sentences.append(f"{what} {_METHODS[record.method]}.")
    if content.results.adjustments == ["as found", "as left"]:
        sentences.append(
            "It was adjusted: the results as found are from before that, and as left from after."
        )
    if content.job.procedure:
        sentences.append(f"Procedure: {content.job.procedure}")
    return " ".join(sentences)


def points_title(adjustment: str | None) -> str:
    return f"Results {adjustment or 'at the points'}"


def uncertainty(content: Content) -> str:
    results, sentences = content.results, []
    if results.sensor == "display":
        sentences.append("An error is the indication less the reference's temperature.")
    sentences.append(
        "Each expanded uncertainty U is a standard uncertainty times the coverage factor k, for a coverage "
        f"probability of about {100 * results.coverage_probability:.4g} %. It is rounded up to two digits."
    )
    if steps_k := sorted({point.resolution_k for point in results.points if point.resolution_k}):
        sentences.append(f"It includes the display's step of {' or '.join(f'{k:g} K' for k in steps_k)}.")
    later = (
        "the rounding of later readings"
        if results.sensor == "display"
        else "the readout that it is later used with"
    )
    if results.curve and "zero_shift" in results.curve.thermometer.certificate.uncertainty.terms:
        sentences.append("It includes the change at the water or ice point that was seen during the work.")
    sentences.append(f"It does not include the thermometer's drift after this calibration, or {later}.")
    if content.job.cmc:
        sentences.append("No U is stated below the laboratory's calibration and measurement capability.")
    return " ".join(sentences)


def of_the_results(content: Content) -> str:
    """Say what a reader could otherwise take wrongly from the figures."""
    return " ".join(filter(None, (_self_heating(content), _exact_fit(content), _purity(content))))


def _self_heating(content: Content) -> str | None:
    if not content.results.current_ma:
        return None
    return f"The results include the thermometer's self-heating at {current(content)}."


def _exact_fit(content: Content) -> str | None:
    if not (curve := content.results.curve):
        return None
    fitted = [point for point in content.results.points if not (curve.its90 and point.fixed_point == "H2O")]
    spare = len(fitted) > sum(len(equation.coefficients) for equation in curve.equations)
    if spare or any(abs(point.residual_mk or 0.0) > _NO_RESIDUAL_MK for point in fitted):
        return None
    return "The curve is made to pass through every point, so residuals of zero are no check of it."


def _purity(content: Content) -> str | None:
    if not (content.results.curve and (found := criteria(content.results.curve.thermometer))):
        return None
    verdicts = [
        f"W({each.point}) {LIMITS[each.point][1]} {LIMITS[each.point][2]} is {'' if each.is_met else 'not '}"
        f"met{'' if each.is_measured else ' (from the curve)'}"
        for each in found
    ]
    return f"The ITS-90's criteria for an SPRT's platinum, with no guard band: {'; '.join(verdicts)}."


def of_the_table(content: Content) -> str:
    """Explain where the table may seem to contradict the points, or the range."""
    assert content.results.curve
    curve, sentences = content.results.curve, []
    low_c, high_c = curve.thermometer.limits_c
    if any(
        point.residual_mk and abs(point.residual_mk) > _NO_RESIDUAL_MK for point in content.results.points
    ):
        sentences.append("The curve rests on all the points, so its U can be smaller than one point's.")
    if outside := [f"{row.t90_c:g} °C" for row in curve.table if not low_c <= row.t90_c <= high_c]:
        rows = f"row for {outside[0]} lies" if len(outside) == 1 else f"rows for {' and '.join(outside)} lie"
        sentences.append(f"The {rows} just outside the calibrated range.".replace("-", "−"))
    return " ".join(sentences)


def origin_of_r_tpw(content: Content) -> str:
    assert content.results.curve
    thermometer = content.results.curve.thermometer
    if thermometer.certificate.r_tpw_fitted:
        return ", found by the fit"
    water = thermometer.water_cell_point
    return f", derived from the point at {water.label}" if water and water.certified.compared else ""


def changes_title(content: Content) -> str:
    since = content.changes and content.changes.since
    return f"Change since the calibration of {since}" if since else "Change since the earlier calibration"


def changes(content: Content) -> str:
    state = content.results.adjustments[0]
    return (
        f"A change is how much higher the thermometer now reads{f', {state},' if state else ''} than it did "
        "at the end of the earlier calibration. U includes both calibrations, taken as independent. "
        "A change that is smaller than its U may not be real."
    )


def of_ratios() -> str:
    return (
        "U holds for resistances that are used with this certificate's resistance at the triple point of "
        "water. U(W) is that of W, for the same probability, and includes this calibration's water point. "
        "It can be smaller than U, since errors that all the resistances share cancel in W. "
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
    """Name the minor inputs that U lacks. The others are among a draft's reasons."""
    minor = [each for each in content.results.unstated if not each.makes_a_draft]
    of_points = [replace(each, through=each.through[1:]) if each.through else each for each in minor]
    names = dict.fromkeys(each.name.replace("_", " ") for each in of_points)
    return f"These inputs were not stated, and U lacks them: {'; '.join(names)}." if names else ""


def software(content: Content, version: str) -> str:
    fitted_by = content.record and content.record.software
    if fitted_by in (None, f"t90 {version}"):
        return f"t90 {version}"
    return f"{fitted_by} for the calibration, and t90 {version} for this certificate"


def scope(content: Content) -> str:
    where = "within the stated range" if content.results.curve else "at the temperatures listed"
    return f"The results hold for this item only, as it was when calibrated, and {where}."


def current(content: Content) -> str | None:
    current_ma = content.results.current_ma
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
    job, nominal = content.job, content.conformity and content.conformity.specification
    if not nominal:
        return f"The customer's tolerance of ±{job.tolerance_k:g} K for the error of the indication."
    (low_c, high_c), tolerance = nominal.limits_c, nominal.tolerance_class
    error = (
        "The error is the temperature that the standard's curve gives for the measured resistance, "
        "less the reference's temperature."
    )
    if not job.tolerance_class:
        return (
            f"The customer's tolerance of ±{job.tolerance_k:g} K about the curve of IEC 60751, "
            f"for a nominal R₀ of {nominal.r0_ohm:g} Ω. {error}"
        )
    return (
        f"IEC 60751, class {job.tolerance_class}, for a nominal R₀ of {nominal.r0_ohm:g} Ω. The tolerance is "
        f"{tolerance.offset_k:g} K + {tolerance.per_k:g} × |t / °C| K, from {low_c:g} °C to {high_c:g} °C. "
        f"{error}"
    ).replace(" -", " −")


def rule(content: Content) -> str:
    name, meaning = _RULES[content.job.decision_rule or ""]
    return f"{name} (ILAC-G8:09/2019). {meaning} Errors are decided before they are rounded."


def verdict(content: Content) -> str:
    conformity, results = content.conformity, content.results
    if not (conformity and conformity.points):
        return "No statement is made: no point lies within the tolerance's range and has an uncertainty."
    sentences = [_outcome(conformity, each) for each in results.adjustments if conformity.of(each)]
    if len(conformity.points) < len(results.points):
        sentences.append("The other points lie outside the tolerance's range, or have no uncertainty.")
    if count := sum(each.in_doubt for each in conformity.points):
        sentences.append(
            f"At {count} of the points listed, U is no smaller than the tolerance, so this calibration "
            "cannot show that the thermometer meets it there."
        )
    return " ".join([*sentences, "Nothing is stated for other temperatures."])


def _outcome(conformity: Conformity, adjustment: str | None) -> str:
    count, worst = len(conformity.of(adjustment)), conformity.verdict(adjustment)
    points = f"the {count} points listed" if count > 1 else "the one point listed"
    outcome = f"Pass at {points}." if worst == "pass" else f"The worst result at {points} is: {worst}."
    return f"{adjustment.capitalize()}: {outcome}" if adjustment else outcome
