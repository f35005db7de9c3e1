"""Units, wherever a table states them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import Literal, NamedTuple

from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.numbers import Numbers


class Meaning(NamedTuple):
    quantity: Literal["ohm", "ratio", "w", "temperature", "other"]
    power: int = 0  # of ten, for kΩ, mΩ and mK
    unit: str = ""  # of a temperature (°C, °F or K), where it is stated; or the name of another unit


CELSIUS, FAHRENHEIT, KELVIN = (Meaning("temperature", unit=unit) for unit in ("°C", "°F", "K"))
VOLTS, AMPERES = Meaning("other", unit="volts"), Meaning("other", unit="amperes")
POWERS = {"": 0, "k": 3, "kilo": 3, "m": -3, "milli": -3, "meg": 6, "mega": 6, "u": -6, "μ": -6, "micro": -6}

# After a value, as in "25.5 Ω".
SUFFIX = re.compile(r"(?<=[\d\s])(?:[kKmM]?(?:[ΩΩ]|(?i:ohms?(?:4w)?))|°[CF]|m?K|C|[mµμu]?[VA](?: ?[AD]C)?)$")

_OHM = re.compile(rf"(?:[24]w|(?:two|four|[24])wire)?({'|'.join(POWERS)})(?:ω|ohms?|ohmios?)(?:[24]w)?")
_DEGREE = r"(?:°|o|\?|\ufffd|â°|deg|degrees?|grad)?"
_OTHERS = {
    rf"{_DEGREE}(?:c|cel|celsius)": CELSIUS,
    r"(?:°|\?|\ufffd|â°|deg|degrees?)?(?:f|far|fahrenheit)": FAHRENHEIT,
    r"(?:°|deg)?(?:k|kelvins?)": KELVIN,
    "mk": KELVIN._replace(power=-3),
    r"°|deg|degrees?": Meaning("temperature"),
    r"(?:[ad]c)?(?:[kmμun]|milli|micro)?(?:v|volts?|voltage)(?:[ad]c|rms)?": VOLTS,
    r"(?:[ad]c)?(?:[mμun]|milli)?(?:a|amps?|amperes?|current)(?:[ad]c|rms)?|[ad]ci": AMPERES,
    r"k?hz": Meaning("other", unit="hertz"),
    r"[hkm]?pa|m?bar|psi|m?torr": Meaning("other", unit="a unit of pressure"),
    r"%(?:rh)?": Meaning("other", unit="per cent"),
    r"mw|watts?": Meaning("other", unit="watts"),
    r"m?s|secs?|seconds?": Meaning("other", unit="seconds"),
}
_OTHER = re.compile("|".join(f"({unit})" for unit in _OTHERS))
_STATEMENT = re.compile(
    r"[#/%\s]*(?:(?:y|data|value|reading|measure(?:ment)?|ch(?:annel)?[_ ]?\d+|(?P<of>res\w*|temp\w*))[_ ]?)?"
    r"(?:units?(?:_label| ?\d+)?|einheit(?:en)?|unit[ée]s?|function|measurement|mode(?=\W+\w{3})"
    r"|(?:all )?(?:values|readings|data)(?: are)? in)[:=\s](?P<units>.*)",
    re.IGNORECASE,
)
# These are units wherever they stand in a heading.
_UNMISTAKABLE = re.compile(
    r"°\s?[CF]\b|[℃℉]|(?:(?<![^\W_])(?:[mµμu]V|V ?[AD]C)|(?<![^\W\d_])(?i:deg(?:rees?)?[ _.]*[CF]))(?![^\W_])"
)


class StatedUnit(NamedTuple):
    """What a line above the table says, such as "Unit: kΩ"."""

    units: tuple[str, ...]
    general: bool  # false for "Temperature unit: C"


@lru_cache(maxsize=1024)
def unit_meaning(text: str) -> Meaning | None:
    """Return the meaning of a text that is nothing but a unit."""
    plain = re.sub(r"[-\s_.,:()\[\]]", "", unicodedata.normalize("NFKC", text))
    if plain in ("NA", "na"):  # a missing value, and not nanoamperes
        return None
    if ohm := _OHM.fullmatch(plain.lower()):
        # Instruments that write only capitals mean megohms too.
        return Meaning("ohm", 6 if ohm[1] == "m" and "M" in plain[:1] else POWERS[ohm[1]])
    other = _OTHER.fullmatch(plain.lower())
    return list(_OTHERS.values())[other.lastindex - 1] if other and other.lastindex else None


def in_celsius(value: Numbers, unit: Meaning) -> Numbers:
    """Convert a temperature from °C, °F or kelvins to °C."""
    zero, per_kelvin = {"°C": (0.0, 1.0), "°F": (32.0, 1.8), "K": (ZERO_CELSIUS_K, 1.0)}[unit.unit]
    return (value - zero) / per_kelvin


def unit_in_heading(label: str) -> Meaning | None:
    """Find the unit in brackets, after a slash or at the end, whatever the words before it suggest."""
    label = re.sub(r"<[^<>]*>", " ", label).strip() or label.strip("<>")
    marked = re.findall(r"[(\[{]([^()\[\]{}]*)[)\]}]", label) + re.findall(r"^[^/]+(?:/| in )([^/]+)$", label)
    # A lone letter may also name a channel, as in "R (Ω) [A]" or "Probe C".
    marked.sort(key=lambda text: len(text.strip()) > 1 or not text.isascii())
    last = re.split(r"[\s_,]", label)[-1]
    bare = [last] if len(last) > 1 or last in "Vv" or re.search("_[cfk]$", label) else []
    found = filter(None, map(unit_meaning, [*reversed(marked), *bare, *_UNMISTAKABLE.findall(label)]))
    return next(found, None)


def stated_unit(cells: Sequence[str]) -> StatedUnit | None:
    if not (found := _STATEMENT.fullmatch("\t".join(cells).strip())):
        return None
    first, *others = re.split("[\t,;]", found["units"].strip(":=\t "))
    # Other settings may follow on the same line.
    units = tuple(map(str.strip, [first, *takewhile(lambda cell: not re.search("[:=]", cell), others)]))
    return StatedUnit(units, not found["of"]) if any(map(unit_meaning, units)) else None
