"""The table of components, against the terms that users have named."""

import re

from daq.thermometry import ConversionSettings
from daq.uncertainty.components import COMPUTED

RESERVED_SINCE_THE_FIRST_RELEASE = {
    "fixed_points", "comparison_points", "calibration", "cvd_equation", "water_point", "r_tpw_shift",
    "nonuniqueness_1", "nonuniqueness_3", "inverse", "drift", "reference_resistor", "resistor_drift",
    "resistor_temperature", "instrument", "linearity", "resolution", "noise", "self_heating", "correlation",
}  # fmt: skip


def test_a_new_component_takes_no_name_that_a_term_may_have():
    assert {name for name in COMPUTED if re.fullmatch(r"[\w-]+", name)} == RESERVED_SINCE_THE_FIRST_RELEASE
    assert ConversionSettings(terms={"leads": {"u_mk": 1}}).terms["leads"].standard_mk() == 1
