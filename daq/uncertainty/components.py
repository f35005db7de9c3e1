"""The table of components: all that is known of each, but for its formula and its size."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

Distribution = Literal["normal", "rectangular", "triangular", "u-shaped"]

# What a component's formula gives: mK, a fraction of R, a fraction of R or R_tpw if that is larger, or ohms.
Quantity = Literal["temperature", "relative", "relative or added", "resistance"]


class Need(NamedTuple):
    """What a final certificate from logs needs of a component that a reading's budget can do without."""

    table: Literal["channel", "thermometer", "resistor", "cell"]  # that states it
    lines: Mapping[str, str]  # its keys, each with a value for the user to fill in
    of_reference_only: bool = False


class Component(NamedTuple):
    """One line of a budget.

    It is `of` the thermometer, of measuring the resistance, or of single readings: a calibration point takes
    over the first two kinds from its reference, and only the second from its sensor. Those of the bath are
    terms with a fixed name. A condition has no size, and can only be lacking.

    Its `correlation` is that between temperatures, as in `Contribution`.
    """

    of: Literal["thermometer", "measuring", "reading", "bath", "condition"]
    quantity: Quantity = "temperature"
    distribution: Distribution | None = "normal"  # unless its keys say otherwise; None if it is no input
    correlation: Literal["full", "unknown"] = "unknown"
    source: Literal["component", "resistor", "resistor drift"] = "component"
    need: Need | None = None


_LIMIT = '{ half_width_mk = "?" }'

# In the order in which they are shown. A new computed one has a dot in its name, which no term can have:
# any other name may already be a term in a laboratory's files.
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
    "drift": Component(
        "thermometer",
        "relative or added",
        correlation="full",
        need=Need("thermometer", {"drift_mk": '"?"'}, of_reference_only=True),
    ),
    "reference_resistor": Component("measuring", "relative", correlation="full", source="resistor"),
    "resistor_drift": Component(
        "measuring",
        "relative",
        correlation="full",
        source="resistor drift",
        need=Need("resistor", {"u_drift_ppm_per_year": '"?"', "calibrated": '"?"'}),
    ),
    "resistor_temperature": Component(
        "measuring", "relative", need=Need("resistor", {"coefficient_ppm_per_k": '"?"', "u_bath_k": '"?"'})
    ),
    "instrument": Component("measuring", "resistance"),
    "linearity": Component("measuring", "resistance"),
    "leads.resistance": Component("measuring", "resistance"),
    "resolution": Component("measuring", "resistance", distribution="rectangular"),
    "noise": Component("reading"),
    "self_heating": Component(
        "measuring", need=Need("channel", {"u_self_heating_mk_per_ma2": '"?"'}, of_reference_only=True)
    ),
    "correlation": Component("thermometer", distribution=None),
    "uniformity": Component("bath", need=Need("channel", {"terms.uniformity": _LIMIT})),
    "immersion": Component("bath", need=Need("channel", {"terms.immersion": _LIMIT})),
    "depth": Component("condition", need=Need("cell", {"depth_m": '"?"'})),
    "extrapolation": Component("condition", need=Need("thermometer", {}, of_reference_only=True)),
}

COMPUTED = [name for name, each in COMPONENTS.items() if each.of not in ("bath", "condition")]
OF_THE_BATH = [name for name, each in COMPONENTS.items() if each.of == "bath"]
FORGETTABLE = [name for name, each in COMPONENTS.items() if each.need and each.need.lines]
