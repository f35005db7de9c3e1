"""The table of components: all that is known of each, but for its formula and its size."""

from typing import Literal, NamedTuple

Distribution = Literal["normal", "rectangular", "triangular", "u-shaped"]

# What a component's formula gives: mK, a fraction of R, a fraction of R or R_tpw if that is larger, or ohms.
Quantity = Literal["temperature", "relative", "relative or added", "resistance"]


class Component(NamedTuple):
    """One line of a budget.

    It is `of` the thermometer, of measuring the resistance, or of single readings. A calibration point takes
    over the first two kinds from its reference, and only the second from its sensor.

    Its `correlation` is that between temperatures, as in `Contribution`.
    """

    of: Literal["thermometer", "measuring", "reading"]
    quantity: Quantity = "temperature"
    distribution: Distribution | None = "normal"  # unless its keys say otherwise; None if it is no input
    correlation: Literal["full", "unknown"] = "unknown"
    source: Literal["component", "resistor", "resistor drift"] = "component"


# In the order in which they are shown.
COMPONENTS = {
    "fixed_points": Component("thermometer"),
    "comparison_points": Component("thermometer"),
    "calibration": Component("thermometer"),
    "cvd_equation": Component("thermometer"),
    "water_point": Component("thermometer"),
    "r_tpw_shift": Component("thermometer", distribution="rectangular", correlation="full"),
    "nonuniqueness_1": Component("thermometer"),
    "nonuniqueness_3": Component("thermometer"),
    "inverse": Component("thermometer", distribution=None),
    "drift": Component("thermometer", "relative or added", correlation="full"),
    "reference_resistor": Component("measuring", "relative", correlation="full", source="resistor"),
    "resistor_drift": Component("measuring", "relative", correlation="full", source="resistor drift"),
    "resistor_temperature": Component("measuring", "relative"),
    "instrument": Component("measuring", "resistance"),
    "linearity": Component("measuring", "resistance"),
    "resolution": Component("measuring", "resistance", distribution="rectangular"),
    "noise": Component("reading"),
    "self_heating": Component("measuring"),
    "correlation": Component("thermometer", distribution=None),
}
