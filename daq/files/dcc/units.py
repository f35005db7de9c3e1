"""D-SI units. One unit has many spellings, so each is reduced to powers of the base units."""

import re
from decimal import Decimal
from typing import NamedTuple

Dimension = tuple[int, ...]  # the powers of kg, m, s, A and K

RATIO: Dimension = (0, 0, 0, 0, 0)
RESISTANCE: Dimension = (1, 2, -3, -2, 0)
CURRENT: Dimension = (0, 0, 0, 1, 0)
TEMPERATURE: Dimension = (0, 0, 0, 0, 1)

_PREFIXES = {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2, "kilo": 3, "mega": 6}
# Each with its power of ten.
_UNITS: dict[str, tuple[Dimension, int]] = {
    "one": (RATIO, 0),
    "percent": (RATIO, -2),
    "ppm": (RATIO, -6),
    "kilogram": ((1, 0, 0, 0, 0), 0),
    "gram": ((1, 0, 0, 0, 0), -3),
    "metre": ((0, 1, 0, 0, 0), 0),
    "second": ((0, 0, 1, 0, 0), 0),
    "ampere": (CURRENT, 0),
    "kelvin": (TEMPERATURE, 0),
    "degreecelsius": (TEMPERATURE, 0),
    "ohm": (RESISTANCE, 0),
    "volt": ((1, 2, -3, -1, 0), 0),
    "watt": ((1, 2, -3, 0, 0), 0),
}
_FACTOR = re.compile(
    rf"(\\per)?(?:\\({'|'.join(_PREFIXES)}))?\\({'|'.join(_UNITS)})(?:\\tothe\{{([-+]?\d)\}})?(?=\\|$)"
)
_LONGEST = 200


class Unit(NamedTuple):
    dimension: Dimension
    scale: Decimal  # to the coherent SI unit
    celsius: bool  # it counts from 0 °C


def per_kelvin(power: int) -> Dimension:
    return (0, 0, 0, 0, -power)


def parse_unit(spelling: str) -> Unit | None:
    """Reduce a unit to the base units. Return None for one that t90 does not know."""
    rest = spelling.strip().lower()  # \degreeCelsius is wrong, but it is met
    if not 0 < len(rest) <= _LONGEST:
        return None
    dimension, exponent, sign, names = RATIO, 0, 1, []
    while rest:
        if not (factor := _FACTOR.match(rest)):
            return None
        per, prefix, name, power_text = factor.groups()
        if per and sign < 0:
            return None
        sign = -1 if per else sign  # all that follows \per is in the denominator
        power, (base, tens) = sign * int(power_text or 1), _UNITS[name]
        dimension = tuple(have + power * more for have, more in zip(dimension, base, strict=True))
        exponent += power * (tens + _PREFIXES.get(prefix, 0))
        names.append(name)
        rest = rest[factor.end() :]
    return Unit(dimension, Decimal(1).scaleb(exponent), dimension == TEMPERATURE and "degreecelsius" in names)
