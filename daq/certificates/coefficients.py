"""A thermometer with its coefficients as a certificate prints them: no more digits than the curve needs."""

from typing import Any

import numpy as np

from daq.scale.numbers import Numbers
from daq.thermometry import Certificate, Thermometer
from daq.thermometry.curves import SubrangeCurve

_NEGLIGIBLE_K = 5e-8  # what rounding one coefficient may do to a temperature
_OF_CURVE = ("serial", "r_tpw_ohm", "subrange", "cvd", "thermistor", "min_c", "max_c")


def as_printed(thermometer: Thermometer) -> Thermometer:
    table = _as_calibrated(thermometer)
    t90_k = [np.geomspace(*curve.limits_k, 25) for curve in thermometer.curves]
    slopes = [1 / curve.solve(curve.w(t)).k_per_w for curve, t in zip(thermometer.curves, t90_k, strict=True)]
    allowed_ohm = _NEGLIGIBLE_K * thermometer.r_tpw_ohm * abs(np.concatenate(slopes))
    places: list[tuple[Any, Any]]
    if "cvd" in table:
        places = [(table["cvd"], name) for name in table["cvd"]]
    elif "thermistor" in table:
        series = table["thermistor"]["coefficients"] = list(table["thermistor"].get("coefficients", ()))
        places = [(series, index) for index in range(len(series))]
    else:
        places = [
            (table, "r_tpw_ohm"),
            *((each, name) for each in table["subrange"].values() for name in each),
        ]
    for values, name in places:
        value, before_ohm = values[name], _resistances_ohm(table, t90_k)
        for digits in range(7, 18):
            values[name] = float(f"{value:.{digits}g}")
            if np.all(abs(_resistances_ohm(table, t90_k) - before_ohm) <= allowed_ohm):
                break
    return Thermometer(Certificate.model_validate(table))


def _as_calibrated(thermometer: Thermometer) -> dict[str, Any]:
    """Give its keys without what was added since, and with every coefficient solved and in one spelling."""
    later: dict[str, Any] = {"water_point": True, "uncertainty": {"drift_mk", "drift_mk_per_year"}}
    table = thermometer.certificate.model_dump(exclude_defaults=True, exclude=later)
    if cvd := thermometer.certificate.cvd:
        names = "abc" if cvd.holds_below_zero else "ab"
        table["cvd"] = {"r0_ohm": cvd.r0_ohm, **dict(zip(names, cvd.equation(), strict=False))}
    elif thermometer.certificate.subrange:
        curves = [curve for curve in thermometer.curves if isinstance(curve, SubrangeCurve)]
        table["subrange"] = {curve.number: dict(curve.interpolation.coefficients) for curve in curves}
    return table


def _resistances_ohm(table: dict[str, Any], t90_k: list[Numbers]) -> Numbers:
    trial = Thermometer(Certificate.model_validate({key: table[key] for key in _OF_CURVE if key in table}))
    return trial.r_tpw_ohm * np.concatenate(
        [curve.w(t) for curve, t in zip(trial.curves, t90_k, strict=True)]
    )
