"""Numbers as certificates, spreadsheets and people write them."""

import math
import re

_SPELLINGS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u200a\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | dict(zip("０１２３４５６７８９．，＋Ｅ’", "0123456789.,+E'", strict=True))
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER = re.compile(r" ?[×x*·⋅] ?10(?: ?\^ ?|(?=[-+⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]))(.+)")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    return re.compile(
        r"(?P<sign>[-+]?) ?"
        rf"(?P<whole>[1-9]\d{{0,2}}(?P<gap>[{thousands} '])\d{{3}}(?:(?P=gap)\d{{3}})*|\d*)"
        rf"(?:[{decimal}](?P<fraction>(?:\d{{3,5}} )+\d{{1,5}}|\d*))?"
        r"(?: ?[eEdD] ?(?P<exponent>[-+]? ?\d{1,4}))?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parse_number(text: str, decimal: str | None = None) -> float:
    """Read a finite number, such as "−2,930 475 E-04". Raises ValueError, with the cause and the cure.

    `decimal` is the decimal mark, where it is known. Otherwise a lone point is one, and so is
    a lone comma unless it could as well separate thousands.
    """
    if decimal:
        value = _value(text, decimal)
    else:
        value, other = _value(text, "."), _value(text, ",")
        if value is None:
            value = other
        elif other not in (None, value) and "," in text:
            raise ValueError(f"{shown(text)} could be {other:g} or {value:g}; write it with a decimal point")
    if value is None:
        mark = {".": " with a decimal point", ",": " with a decimal comma", None: ""}[decimal]
        raise ValueError(f"{shown(text)} is not a number{mark}")
    return value


def decimal_marks(text: str) -> set[str]:
    """Return the decimal marks that make the text a number: both for 12 or 1,234, none for a word."""
    return {mark for mark in _GRAMMARS if _value(text, mark) is not None}


def shown(text: str) -> str:
    """Return a user's text, quoted and shortened, safe to print in a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _value(text: str, decimal: str) -> float | None:
    plain = _POWER.sub(lambda power: "e" + power[1].translate(_SUPERSCRIPTS), text.translate(_SPELLINGS))
    match = _GRAMMARS[decimal].fullmatch(plain.strip())
    if not match or not (match["whole"] or match["fraction"]):
        return None
    # Nobody separates thousands in front of an exponent: 2,930E-04 has a decimal comma.
    if match["exponent"] and not match["whole"].isdigit() and match["whole"]:
        return None
    spelt = "{sign}{whole}_{fraction}e{exponent}".format_map(match.groupdict("0"))
    value = float(re.sub("[ ,.']", "", spelt).replace("_", "."))
    return value if math.isfinite(value) else None
