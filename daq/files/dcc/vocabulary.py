"""t90's own refTypes, for what no published convention covers. Each DCC that t90 writes declares them."""

PREFIX = "t90"
LINK = "urn:x-t90:reftypes:1"

MEANINGS = {
    "t90_w": "W = R / R(273.16 K) at each point; its U holds the water point too",
    "t90_fixedPoint": "the symbol of each point's fixed point, or - for a comparison",
    "t90_approach": "whether each point was reached rising or falling, or - if that is not known",
    "t90_residual": "the temperature that the coefficients give at each point, less the reference value; "
    "its U is that of the point",
    "t90_its90": "the coefficients of the ITS-90's deviation functions, one list for each sub-range",
    "t90_rTpw": "the resistance at the triple point of water",
    "t90_fitted": "marks a value that was fitted, and not measured",
    "t90_subrange": "the number of a sub-range, from 1 (from 13.8033 K) to 11 (0 °C to gallium)",
    "t90_thermistor": "the coefficients of a thermistor's series, each labelled with its power",
    "t90_workingCurrent": "the results at the working current, where all others are for zero power",
    "t90_change": "how much higher the thermometer reads than by an earlier calibration",
    "t90_table": "resistance against temperature, computed from the coefficients",
    "t90_uncertainty": "a bound on the calibration's U within its range, to be interpolated linearly",
    "t90_coverageFactor": "the coverage factor of that U",
    "t90_uncertaintyOwnRTpw": "the same for a user who measures R(273.16 K) again, and does so exactly",
    "t90_coverageFactorOwnRTpw": "the coverage factor of that U",
    "t90_orderNumber": "the customer's number for the order",
    "t90_amendment": "what was changed from the certificate that this one replaces, and why",
    "t90_draft": "a reason why the document is a draft",
    "t90_simulated": "the readings were simulated",
    "t90_unstated": "an input that the uncertainty lacks",
    "t90_undated": "the dates of the work are not known, and the date of issue stands in for them",
}
