"""A thermometer from what a DCC states, held against that certificate's own points."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from daq.calibration.disagreement import disagreement
from daq.calibration.fit import FitOptions, calibrate
from daq.calibration.point import Point
from daq.certificates.bound import shortfall
from daq.certificates.fitted import slope_w_per_k
from daq.errors import BadInput
from daq.files.dcc.quantities import Quantity
from daq.files.dcc.reader import Stated, listed
from daq.files.dcc.table import Table
from daq.files.dcc.units import RATIO, RESISTANCE
from daq.files.thermometers import thermometer_from
from daq.scale import FIXED_POINTS
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.reference import MARGIN_K
from daq.thermometry import Thermometer, check_thermometer
from daq.thermometry.record import MOST_POINTS

Keys = dict[str, Any]


class Imported(NamedTuple):
    thermometer: Thermometer
    notes: list[str]
    warnings: list[str]


def imported(stated: Stated, subranges: Sequence[int], cvd: bool, today: date) -> Imported:
    """Make the thermometer. Coefficients are fitted only where the certificate gives none."""
    table, given = stated.table, bool(stated.cvd or stated.its90 or stated.thermistor)
    if (given and (subranges or cvd)) or (subranges and cvd):
        raise BadInput("give one of --cvd and --subrange, and only for a certificate without coefficients")
    if stated.single_values and not (given or subranges or cvd):
        raise BadInput(
            f"t90 does not know the equation of {listed(stated.single_values)}; type those into a file, "
            "or give --cvd or --subrange to fit the certificate's points instead"
        )
    if table and len(table.temperature.values) > MOST_POINTS:
        raise BadInput(f"its table has more than {MOST_POINTS} points, the limit for a thermometer file")
    keys = _with_coefficients(stated) if given else _fitted(stated, subranges)
    thermometer = _built(keys)
    _require_own_table(stated, thermometer)
    findings = check_thermometer(thermometer, today)
    if findings.errors:
        raise BadInput(
            "its coefficients do not agree with its own points, so no file is written", *findings.errors
        )
    if given:  # a fit by t90 has these terms already
        terms = _terms(stated, thermometer)
        thermometer = _built({**keys, "uncertainty": {"terms": terms}})
    return Imported(thermometer, _notes(stated, thermometer, given), [*_warnings(stated), *findings.warnings])


def _require_own_table(stated: Stated, thermometer: Thermometer) -> None:
    """Refuse coefficients that miss their own table. Points given as W would not show a wrong R_tpw."""
    for t90, r in stated.computed:
        if not abs(thermometer.r_ohm(float(t90.celsius)) - float(r.number)) <= r.last_digit:
            raise BadInput(
                f"its coefficients do not give the {r.number} Ω that its own table has at {t90.celsius} °C"
            )


def _terms(stated: Stated, thermometer: Thermometer) -> Keys:
    """Return the terms that the points' U does not show: t90's bound, or else how the points disagree."""
    if stated.bound:
        return {"certificate": shortfall(thermometer, *stated.bound).model_dump(exclude_defaults=True)}
    rows = [
        Point(f"row {number}", None, point.t90_k, w=point.w)
        for number, point in enumerate(thermometer.points, 1)
    ]
    return disagreement(rows, thermometer).terms if rows else {}


def _with_coefficients(stated: Stated) -> Keys:
    keys = _heading(stated)
    if its90 := stated.its90:
        keys["subrange"] = {str(number): values for number, values in its90.subranges.items()}
        keys |= {"r_tpw_ohm": float(its90.r_tpw.number), "r_tpw_fitted": its90.fitted}
        keys |= {"r_tpw_expanded_u_ohm": float(2 * its90.r_tpw.u)} if its90.r_tpw.u else {}
    elif stated.thermistor:
        keys["thermistor"] = stated.thermistor
    else:  # if there is no C although there are points below 0 °C, those points will show whether it is 0
        keys["cvd"] = {**({"c": 0.0} if keys.get("min_c", 0) < -MARGIN_K else {}), **(stated.cvd or {})}
    if stated.table:
        keys |= _points(stated.table, _built({**keys, "r_tpw_fitted": False}), its90=bool(its90))
    return keys


def _fitted(stated: Stated, subranges: Sequence[int]) -> Keys:
    """Fit the certificate's points. A first fit turns uncertainties in ohms into the second's weights."""
    table = stated.table
    if not (table and table.resistance):
        raise BadInput("it has neither coefficients nor resistances")
    options = FitOptions(stated.serial, subranges, cvd=not subranges)
    rows = [
        Point(f"row {number}", None, float(t90.number), r_ohm=float(r.number))
        for number, (t90, r) in enumerate(
            zip(table.temperature.values, table.resistance.values, strict=True), 1
        )
    ]
    stated_mk = _expanded_mk(table, table.resistance, calibrate(rows, options).thermometer)
    rows = [row._replace(expanded_u_mk=u_mk) for row, u_mk in zip(rows, stated_mk, strict=True)]
    fitted = calibrate(rows, options).thermometer.certificate.model_dump(mode="json", exclude_defaults=True)
    return fitted | _heading(stated)


def _heading(stated: Stated) -> Keys:
    table = stated.table
    measured_c = [float(value.celsius) for value in table.temperature.values] if table else []
    low_c, high_c = stated.limits_c
    in_cells = {name != "-" for name in table.fixed_points} if table else {False}
    record = {
        "method": " and ".join(["fixed points"] * (True in in_cells) + ["comparison"] * (False in in_cells)),
        "simulated": stated.simulated,
        "unstated": stated.unstated,
        **{
            key: datetime(*day.timetuple()[:3], tzinfo=UTC)
            for key, day in (("start", stated.dates.start), ("end", stated.dates.end))
            if day
        },
    }
    keys = {
        "serial": stated.serial,
        "certificate_number": stated.number or None,
        "calibrated": stated.dates.end,
        "expires": stated.dates.expires,
        "current_ma": stated.currents_ma[0] if len(stated.currents_ma) == 1 else None,
        "min_c": min(measured_c, default=None) if low_c is None else low_c,
        "max_c": max(measured_c, default=None) if high_c is None else high_c,
        "calibration": record,
    }
    return {key: value for key, value in keys.items() if value is not None}


def _points(table: Table, thermometer: Thermometer, its90: bool) -> Keys:
    column = (table.w if its90 else None) or table.resistance
    if column is None:
        raise BadInput("its table has no resistances to hold the coefficients against")
    fixed: Keys = {}
    compared = []
    rows = zip(table.temperature.values, column.values, _expanded_mk(table, column, thermometer), strict=True)
    for (t90, value, u_mk), name, approach in zip(rows, table.fixed_points, table.approaches, strict=True):
        point: Keys = {
            "t90_c": float(t90.celsius),
            "w" if column is table.w else "r_ohm": float(value.number),
        }
        point |= {} if u_mk is None else {"expanded_u_mk": u_mk}
        point |= {} if approach == "-" else {"approach": approach}
        if its90 and name in FIXED_POINTS and table.fixed_points.count(name) == 1:
            fixed[name] = point
        else:
            compared.append(point if name == "-" else point | {"fixed_point": name})
    return {"fixed_points": fixed, "comparison_point": compared}


def _expanded_mk(table: Table, measured: Quantity, thermometer: Thermometer) -> list[float | None]:
    """Return each point's U (k = 2): of its temperature and value together, or another column's if larger."""
    found: list[float | None] = []
    # t90 gives a point's own U with its residual, as the U of its W holds the water point too.
    of_residuals = any("t90_residual" in each.ref_types for each in table.others)
    for row, t90 in enumerate(table.temperature.values):
        slope = abs(slope_w_per_k(thermometer, float(t90.number) - ZERO_CELSIUS_K))
        per_k = {RATIO: slope, RESISTANCE: slope * thermometer.r_tpw_ohm}
        own_k, error_k = (
            [
                float(u) / per_k.get(each.dimension or (), 1)
                for each in columns
                if each and (u := each.values[row].u)
            ]
            for columns in ((table.temperature, measured), table.others)
        )
        u_k = max(error_k) if of_residuals and error_k else max([math.hypot(*own_k), *error_k])
        found.append(math.ceil(2e7 * u_k) / 1e4 if u_k else None)
    return found


def _built(keys: Keys) -> Thermometer:
    return thermometer_from(keys, Path("its values"))


def _notes(stated: Stated, thermometer: Thermometer, given: bool) -> list[str]:
    whole = "the Callendar-Van Dusen equation" if thermometer.has_w else "a thermistor's equation"
    equation = " and ".join(
        f"sub-range {each.number}" if each.number else whole for each in thermometer.curves
    )
    low_c, high_c = thermometer.limits_c
    notes = [
        f"Imported from the certificate {stated.number!r} of {stated.laboratory!r}.",
        f"{stated.serial}: {equation}, from {low_c:g} to {high_c:g} °C.",
    ]
    if table := stated.table:
        notes.append(f"The points are {' and '.join(map(str, table.columns[:2]))}.")
    if stated.cvd and "c" not in stated.cvd and low_c < 0:
        notes.append("The certificate gives no C, so it is taken as 0.")
    if not given:
        notes.append(
            "The certificate gives no coefficients that t90 knows, so t90 fitted these to its points."
        )
    if stated.table and stated.table.has_uncertainties and not stated.bound:
        notes.append(
            "t90 found no U for the curve, so this file's U comes from the points alone. If the certificate "
            "states one, type it into the file as expanded_u_mk, under [uncertainty.terms.curve]."
        )
    signature = (
        "It is signed, but t90 does not verify signatures"
        if stated.signed
        else "It has no signature, and t90 would not verify one"
    )
    return [*notes, f"{signature}: make sure where it came from."]


def _warnings(stated: Stated) -> list[str]:
    table = stated.table
    warnings = {
        "the certificate is a draft": stated.draft,
        "its readings were simulated": stated.simulated,
        "it has no points, so a wrong coefficient would go unnoticed": not table,
        "it gives no uncertainty that t90 can read; add uncertainty.expanded_u_mk to the file": not (
            stated.bound or (table and table.has_uncertainties)
        ),
        "it does not state one measuring current as a number; add current_ma to the file": len(
            stated.currents_ma
        )
        != 1,
    }
    found = [*stated.dates.warnings, *(warning for warning, holds in warnings.items() if holds)]
    if not stated.bound:
        found += [f"this text of it may state a U for the curve: {each}" for each in stated.about_uncertainty]
    return found
