"""A column, and what its heading says that it holds."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal, NamedTuple

from daq.files.numbers import shown

_OHM = re.compile(r"(k|kilo|m|milli)?(?:ohms?|ohmios?|ohm4w)")
_RESISTANCE = re.compile(r"r[xt]?|res|resist[a-z]*|widerstand")
_TEMPERATURE = re.compile(r"t90|temp[a-z]*|(?:deg)?[cf]|k|mk|celsius|kelvin")
_TIME = re.compile(r"(?:date)?time(?:stamp)?|date|datum|zeit|elapsed|utc")
_ANOTHER = re.compile(r"rs|r0|r?ref(erence)?|r?std|standard|r?tpw|heating|u|unc[a-z]*|sd|dev|offset")
_W = re.compile(r"(?:ratio|s?prt\d*)_w$|^r[xt]?_r_?tpw$")  # any other W at the end may be watts
_POWERS = {"k": 3, "kilo": 3, "m": -3, "milli": -3}


class Meaning(NamedTuple):
    quantity: Literal["ohm", "ratio", "w", "temperature"]
    power: int = 0  # of ten, for kΩ and mΩ


@dataclass(frozen=True)
class Column:
    index: int
    labels: tuple[str, ...]  # the header's rows, top first
    examples: tuple[str, ...]  # the cells of the first rows, less the empty ones
    unit: str = ""  # written after each value, as in "25.5 Ω"
    unit_beside: str = ""  # written in the next column, as some readouts do

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({shown(self.name)})" if self.labels else "")

    @property
    def name(self) -> str:
        return " ".join(self.labels)

    @property
    def keys(self) -> set[str]:
        """The spellings that name it exactly, as `key` folds them."""
        return {key(label) for label in (*self.labels, self.name, " ".join(self.labels[-2:]))} - {""}

    @property
    def stems(self) -> set[str]:
        """Its names without a unit in brackets or after a slash."""
        return {key(re.split(r"[(\[/]", label)[0]) for label in self.labels} - {""}

    @property
    def meaning(self) -> Meaning | None:
        for text in (self.unit, *reversed(self.labels), self.unit_beside):
            # Ω/Ω is the unit of a bridge's ratio and of W alike, so the name above it decides.
            if key(text) != "ohm_ohm" and (meaning := meaning_of(text)):
                return meaning
        return Meaning("ratio") if "ohm_ohm" in self.keys else None


def key(label: str) -> str:
    """A heading in the spelling of our own: "R (Ω)" is r_ohm."""
    plain = unicodedata.normalize("NFKC", label).replace("Ω", "ohm").casefold()
    letters = "".join(c for c in unicodedata.normalize("NFD", plain) if not unicodedata.combining(c))
    return "_".join(re.findall(r"[^\W_]+", letters))


def meaning_of(label: str) -> Meaning | None:
    words = key(label).split("_")
    ohms = [match for word in words if (match := _OHM.fullmatch(word))]
    if re.fullmatch(r"w(?:t|t90|90|\d)?", words[0]) or _W.search(key(label)):
        return Meaning("w")
    if "ratio" in words or len(ohms) > 1 or re.match(r"r[^/]*/ ?r", label, re.IGNORECASE):
        return Meaning("ratio")
    if ohms:
        return Meaning("ohm", _POWERS.get(ohms[0][1], 0))
    if _RESISTANCE.fullmatch(words[0]) or "resistance" in words:
        # A code page turns Ω into ?, O or nonsense, but leaves the prefix.
        prefix = re.search(r"[(\[/] ?([kKm])(?:[?O]|[^\x00-\x7f].?)[)\]]?$", label)
        return Meaning("ohm", _POWERS[prefix[1].lower()] if prefix else 0)
    if words == ["t"] or _TEMPERATURE.fullmatch(words[0]) or _TEMPERATURE.fullmatch(words[-1]):
        return Meaning("temperature")
    return None


def names_the_resistance(column: Column) -> bool:
    """True for "R" or "Resistance (Ω)", and not for "Rs (Ω)" or "r_tpw_ohm"."""
    return any(_RESISTANCE.fullmatch(re.sub(f"_{_OHM.pattern}$", "", stem)) for stem in column.stems)


def names_another_resistance(column: Column) -> bool:
    """True for the reference resistor's column, R_tpw's, or an uncertainty's."""
    words = key(column.name).split("_")
    return column.meaning not in (Meaning("ratio"), Meaning("w")) and any(map(_ANOTHER.fullmatch, words))


def names_a_time(label: str) -> bool:
    return any(_TIME.fullmatch(word) for word in key(label).split("_"))
