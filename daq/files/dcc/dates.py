"""A DCC's dates. No temperature depends on them, so an odd one is left out with a warning."""

from datetime import date, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element

from daq.files.dcc.document import marked, text
from daq.files.numbers import shown

_CORE = "dcc.administrativeData/dcc.coreData/dcc."
_ITS90_BEGAN = date(1990, 1, 1)


class Dates(NamedTuple):
    start: date | None
    end: date | None
    expires: date | None
    warnings: list[str]


def read_dates(root: Element, today: date) -> Dates:
    warnings: list[str] = []

    def day(what: str, written: str, earliest: date, latest: date) -> date | None:
        try:
            found = date.fromisoformat(written[:10])  # a time zone may follow
        except ValueError:
            found = None
        if found and earliest <= found <= latest:
            return found
        if written:
            warnings.append(
                f"its {what}, {shown(written)}, cannot be right and is left out; ask the laboratory"
            )
        return None

    start = end = None
    latest = today + timedelta(days=1)  # it may be tomorrow at the laboratory
    if not marked(root, "dcc.statement", "t90_undated"):
        end = day("last day of work", text(root, _CORE + "endPerformanceDate"), _ITS90_BEGAN, latest)
        start = day(
            "first day of work", text(root, _CORE + "beginPerformanceDate"), _ITS90_BEGAN, end or latest
        )
    due = next(iter(marked(root, "dcc.statement", "basic_recalibration")), None)
    expires = day("day of recalibration", text(due, "dcc.date"), end or _ITS90_BEGAN, date.max)
    return Dates(start, end, expires, warnings)
