"""Thermometers and converters that many tests need."""

import json
from datetime import UTC, datetime

from daq.thermometry import Accuracy, Certificate, ConversionSettings, Converter, Resistor, Thermometer

IDEAL = {
    3: {"a": 0, "b": 0, "c1": 0}, 4: {"a": 0, "b": 0}, 5: {"a": 0, "b": 0}, 7: {"a": 0, "b": 0, "c": 0},
    8: {"a": 0, "b": 0}, 9: {"a": 0, "b": 0}, 10: {"a": 0}, 11: {"a": 0},
}  # fmt: skip
MK_PER_OHM = 1e3 * 250.72 / 25  # of an ideal 25 Ω thermometer at the water point
STATED = {name: {"expanded_u_mk": 0.2} for name in ("Ar", "Hg", "H2O", "Sn", "Zn")}


def ideal(*numbers, **keys):
    """A 25 Ω thermometer that follows the reference function."""
    subranges = {number: IDEAL[number] for number in numbers or (4, 8)}
    return Thermometer(Certificate(**{"serial": "ideal", "r_tpw_ohm": 25, "subrange": subranges, **keys}))


def industrial(cvd=None, **keys):
    return Thermometer(Certificate(serial="pt100", cvd={"r0_ohm": 100, **(cvd or {})}, **keys))


def converter(thermometer=None, accuracy=None, resistor=None, **settings):
    """With nothing major unstated, unless the arguments take something away."""
    return Converter(
        thermometer or ideal(fixed_points=STATED),
        ConversionSettings(**settings),
        Accuracy(**({"reading_ppm": 1} if accuracy is None else accuracy)),
        resistor and Resistor(**resistor),
        resistor and "rs",
    )


def posix(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def certificate_cases(shared_data):
    return {case["id"]: case for case in json.loads((shared_data / "certificates.json").read_text())}
