"""Certificates' numbers, in the laboratory's own pattern, such as T-{year}-{n:04}."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date

_COUNT = re.compile(r"\{n(?::0?([1-9]))?\}")
_OF_THE_DAY = {"{year}": "%Y", "{yy}": "%y", "{month}": "%m", "{day}": "%d"}
_DIGITS = {"year": "4", "yy": "2", "month": "2", "day": "2", "n": "1,18"}


def checked_pattern(pattern: str) -> str:
    """Return the pattern, or raise ValueError with what is wrong with it."""
    rest, counts = _COUNT.subn("", _dated(pattern, date(2000, 1, 1)))
    if counts != 1 or "{" in rest or "}" in rest:
        raise ValueError(
            "needs {n} once, or {n:04} for four digits, and may have {year}, {yy}, {month} and {day}; "
            'write it like "T-{year}-{n:04}"'
        )
    return pattern


def next_number(pattern: str, day: date, used: Iterable[str]) -> str:
    """Count on from the highest number that fits the pattern on that day. So {year} restarts the count."""
    before, digits, after = _COUNT.split(_dated(pattern, day))
    fits = re.compile(f"{re.escape(folded(before))}([0-9]{{1,18}}){re.escape(folded(after))}")
    highest = max((int(found[1]) for each in used if (found := fits.fullmatch(folded(each)))), default=0)
    return f"{before}{highest + 1:0{digits or 1}}{after}"


def place_in_order(pattern: str, number: str) -> list[int] | None:
    """Return a number's year, month, day and count, which sort it. None if the pattern does not give it."""
    fields = re.findall(r"\{(\w+)", pattern)
    texts = map(re.escape, re.split(r"\{[^}]*\}", folded(pattern)))
    groups = [f"([0-9]{{{_DIGITS[field]}}})" for field in fields]
    found = re.fullmatch("".join(map(str.__add__, texts, [*groups, ""])), folded(number))
    if not found:
        return None
    values = dict(zip(fields, map(int, found.groups()), strict=True))
    return [values[field] for field in _DIGITS if field in values]


def folded(name: str) -> str:
    """Return a number or serial without what a reader takes for the same: case, spaces and kinds of dash."""
    if not name.isascii():
        name = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", name))
    return "".join(name.casefold().split())


def _dated(pattern: str, day: date) -> str:
    for field, code in _OF_THE_DAY.items():
        pattern = pattern.replace(field, day.strftime(code))
    return pattern
