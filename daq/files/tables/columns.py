"""A column, and what its heading says that it holds."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from daq.files.numbers import shown
from daq.files.tables.times import time_kind
from daq.files.tables.units import AMPERES, POWERS, VOLTS, unit_in_heading, unit_meaning
from daq.files.tables.units import Meaning as Meaning

_OHM = re.compile(r"(k|kilo|m|milli)?(?:ohms?|ohmios?|ohm4w)")
_RESISTANCE = re.compile(r"r[xt]?|res|resist[a-z]*|widerstand")
_TEMPERATURE = re.compile(r"t90|temp[a-z]*|(?:deg)?[cf]|k|mk|celsius|kelvin")
_TIME = re.compile(r"(?:date)?time(?:stamp)?|date|datum|zeit|elapsed|utc")
_ANOTHER = re.compile(r"rs|r0|r?ref(erence)?|r?std|standard|r?tpw|heating|u|unc[a-z]*|sd|dev|offset")
_W = re.compile(r"(?:ratio|s?prt\d*)_w$|^r[xt]?_r_?tpw$")  # any other W at the end may be watts
# What a resistance was measured at, as in "R (1 mA)" or "R at 0 °C".
_CONDITION = re.compile(r"(?<=\d) ?[mµμu]A\b|(?:\bat|[@=(\[]) ?[-−]?[\d.,]{1,12} ?(?:°C|K)\b")
_ELECTRICAL = {r"volt\w*|spannung|emf|[ad]cv|v[ad]c": VOLTS, r"current|strom|amp(?:s|eres?)": AMPERES}


@dataclass(frozen=True)
class Column:
    index: int
    labels: tuple[str, ...]  # the header's rows, top first
    examples: tuple[str, ...]  # the cells of the first rows, less the empty ones
    unit: str = ""  # written after each value, as in "25.5 Ω"
    unit_beside: str = ""  # written in another column, as some readouts do
    unit_column: int | None = None  # the index of that column
    unit_above: str = ""  # written in a line above the header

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
        return {key(re.split(r"[(\[/（［]", label)[0]) for label in self.labels} - {""}

    @cached_property
    def meaning(self) -> Meaning | None:
        """What it holds. A unit counts for more than a name, wherever it is stated."""
        # Ω/Ω is the unit of a bridge's ratio and of W alike, so the name above it decides.
        labels = [label for label in reversed(self.labels) if key(label) != "ohm_ohm"]
        ratio = Meaning("ratio") if "ohm_ohm" in self.keys else None
        return next(filter(None, (self.stated, *map(meaning_of, labels), ratio)), None)

    @cached_property
    def stated(self) -> Meaning | None:
        """Its meaning by a unit, and not by a name alone."""
        # Under a name, even a lone letter is a unit.
        below = self.labels[-1] if len(self.labels) > 1 and "ohm_ohm" not in self.keys else ""
        found = (
            unit_meaning(self.unit),
            unit_meaning(below),
            *map(_unit_of, reversed(self.labels)),
            meaning_of(self.unit_beside, alone=True),
            unit_meaning(self.unit_above),
        )
        return next(filter(None, found), None)


@lru_cache(maxsize=4096)
def key(label: str) -> str:
    """Spell a heading as we do our own: "R (Ω)" is r_ohm."""
    plain = unicodedata.normalize("NFKC", label).replace("Ω", "ohm").casefold()
    letters = "".join(c for c in unicodedata.normalize("NFD", plain) if not unicodedata.combining(c))
    return "_".join(re.findall(r"[^\W_]+", letters))


def meaning_of(label: str, alone: bool = False) -> Meaning | None:
    """Return what a heading says, by its unit or else its words. `alone` is for a column of units."""
    return (unit_meaning(label) if alone else None) or _unit_of(label) or _named(_without_tags(label))


def _unit_of(label: str) -> Meaning | None:
    if re.search(r"(?:^|_)ohms?_ohms?(?:_|$)", key(label)):
        return None
    of_a_resistance = _RESISTANCE.fullmatch(key(label).partition("_")[0])
    return unit_in_heading(_CONDITION.sub("", label) if of_a_resistance else label)


def _without_tags(label: str) -> str:
    """Remove the name that a scanner's user gave a channel, as in "101 <ref> (OHM)"."""
    return re.sub(r"<[^<>]*>", " ", label).strip() or label


def _named(label: str) -> Meaning | None:
    words = key(label).split("_")
    ohms = [match for word in words if (match := _OHM.fullmatch(word))]
    if re.fullmatch(r"w(?:t|t90|90|\d)?", words[0]) or _W.search(key(label)):
        return Meaning("w")
    if "ratio" in words or len(ohms) > 1 or re.match(r"r[^/]*/ ?r", label, re.IGNORECASE):
        return Meaning("ratio")
    if ohms:
        return Meaning("ohm", POWERS[ohms[0][1] or ""])
    if _RESISTANCE.fullmatch(words[0]) or "resistance" in words:
        # A code page turns Ω into ?, O or nonsense, but leaves the prefix.
        prefix = re.search(r"[(\[/] ?([kKm])(?:[?O]|[^\x00-\x7f].?)[)\]]?$", label)
        return Meaning("ohm", POWERS[prefix[1].lower()] if prefix else 0)
    if len(words) > 1 and re.fullmatch(r"t|t90|temp[a-z]*|deg", words[-2]) and words[-1] in ("c", "f", "k"):
        return unit_meaning(words[-1])
    if words == ["t"] or _TEMPERATURE.fullmatch(words[0]) or _TEMPERATURE.fullmatch(words[-1]):
        return Meaning("temperature")
    if words in (["v"], ["i"], ["i", "a"]):
        return VOLTS if words == ["v"] else AMPERES
    named = (meaning for name, meaning in _ELECTRICAL.items() for word in words if re.fullmatch(name, word))
    return next(named, None)


def names_the_resistance(column: Column) -> bool:
    """Say whether it is headed like "R" or "Resistance (Ω)", and not like "Rs (Ω)" or "r_tpw_ohm"."""
    return any(_RESISTANCE.fullmatch(re.sub(f"_{_OHM.pattern}$", "", stem)) for stem in column.stems)


def names_another_resistance(column: Column) -> bool:
    """Say whether it is the reference resistor's column, R_tpw's, or an uncertainty's."""
    words = key(_without_tags(column.name)).split("_")
    return column.meaning not in (Meaning("ratio"), Meaning("w")) and any(map(_ANOTHER.fullmatch, words))


def holds_times(column: Column) -> bool:
    return any(map(time_kind, column.examples[:3]))


def names_a_time(label: str) -> bool:
    return any(_TIME.fullmatch(word) for word in key(_without_tags(label)).split("_"))
