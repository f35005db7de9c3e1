"""Dates and times as loggers and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Literal

from daq.files.tables.options import DateOrder

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<date>\d{{1,4}}(?P<mark>[-/.])\d{{1,2}}(?P=mark)\d{{1,4}}"
    rf"|\d{{1,4}}[-/. ]+{_MONTH}[-/., ]+\d{{2,4}}|{_MONTH}\.? \d{{1,2}},? \d{{4}})"
)
_OFFSET = r"(?:utc|gmt) ?[-+]\d\d?(?::?\d\d)?|[-+]\d\d(?::?\d\d)?"
_ZONE_NAME = r"[a-z]{2,3}t|mes?z|msk"
_CLOCK = (
    r"(?P<hour>\d{1,2}|\d{3}(?=:\d\d:\d\d)):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+|:\d{3})?))?"
    rf"\s?(?:(?P<half>[ap])\.?m\.?)?\s?(?:(?P<zone>z|utc|gmt|{_OFFSET})|(?<=\s)(?P<zone_name>{_ZONE_NAME}))?"
)
_JOINT = r"\s*[-–t_,;:/@|]\s*|\s+(?:at\s+)?"
_STAMP = re.compile(rf"(?:{_DATE})?(?:(?(date)(?:{_JOINT})){_CLOCK})?", re.IGNORECASE)
# As in file names, and as C's ctime writes it.
_RESPELT = {
    re.compile(r"^(\d{4})[-_.]?(\d\d)[-_.]?(\d\d)[-Tt_ ](\d\d)([-:._]?)(\d\d)\5(\d\d)"): r"\1-\2-\3 \4:\6:\7",
    re.compile(
        r"^[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d\d?) ([\d:]{8}(?: [A-Z]{3,4})?) (\d{4})$"
    ): r"\2 \1 \4 \3",
}

Kind = Literal["date", "clock", "both"]


def stamp(cell: str) -> re.Match[str] | None:
    """Return the parts of a date, a time of day or both."""
    if match := _STAMP.fullmatch(cell):
        return match if cell else None
    if len(cell) < len("20250225T103724"):
        return None
    for spelling, plain in _RESPELT.items():
        cell = spelling.sub(plain, cell)
    return _STAMP.fullmatch(cell)


def time_kind(cell: str) -> Kind | None:
    match = stamp(cell)
    return match and ("clock" if not match["date"] else "both" if match["hour"] else "date")


def names_its_zone(cell: str) -> bool:
    match = stamp(cell)
    return bool(match and (match["zone"] or match["zone_name"]))


def date_orders(cells: Iterable[str]) -> list[DateOrder]:
    """List the orders of day, month and year that fit the most cells, less those that read all alike."""
    texts = {match["date"] for cell in cells if (match := stamp(cell)) and match["date"]}
    orders: list[DateOrder] = ["dmy"] if all("." in text for text in texts) else ["dmy", "mdy", "ymd"]
    readings = {order: [parse_date(text, order) for text in texts] for order in orders}
    fewest = min(dates.count(None) for dates in readings.values())
    # 01/01/2025 reads alike either way, but the next day's rows will not.
    settled = all(re.match(r"\d{4}|.*[a-z].*\d{4}", text, re.IGNORECASE) for text in texts)
    best = [order for order in orders if readings[order].count(None) == fewest]
    return best[:1] if settled else best


def parse_date(text: str, order: DateOrder) -> date | None:
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and len(parts[2]) == 4:
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}[len(year)]
        return date(century + int(year), number, int(day))
    except (ValueError, KeyError):
        return None
