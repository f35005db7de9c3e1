"""Time zones as tables and users name them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

_GERMAN = {"MEZ": "CET", "MESZ": "CEST"}


class WrongZoneError(ValueError):
    """The error of a row which shows that the whole table would be read in the wrong zone."""


def fixed_zone(text: str) -> tzinfo:
    """Return the zone of "Z", "UTC" or an offset such as "-07:00" or "UTC+1"."""
    found = re.search(r"([-+])(\d\d??):?(\d\d)?$", text)
    if not found:
        return UTC
    offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return timezone(-offset if found[1] == "-" else offset)


def zone_in(heading: str) -> tzinfo | None:
    """Return the zone in a heading such as "time (UTC)" or "Time, GMT-07:00"."""
    found = re.search(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?[-+][01]?\d(?::?[0-5]\d)?)?", heading)
    return fixed_zone(found[0]) if found else None


@lru_cache(maxsize=64)
def named_zone(name: str, year: int, stated: tzinfo | None) -> tzinfo:
    """Return the offset that a name such as CEST has in the stated zone, or else all over the world."""
    name = _GERMAN.get(name.upper(), name.upper())
    offsets = _offsets(name, year, [stated] if stated else []) or _offsets(
        name, year, list(map(ZoneInfo, available_timezones()))
    )
    if isinstance(stated, timezone) and (not offsets or stated.utcoffset(None) in offsets):
        return stated
    if len(offsets) != 1:
        choices = (
            " or ".join(offset_text(offset) for offset in sorted(offsets)) or "and the offset, as +01:00"
        )
        cause = "has several meanings" if offsets else "is unknown"
        raise WrongZoneError(
            f"the zone {name} {cause}; give --time-zone {choices}, or a place such as Europe/Berlin"
        )
    return timezone(offsets.pop())


def _offsets(name: str, year: int, zones: list[tzinfo]) -> set[timedelta]:
    moments = (datetime(year, month, 15, tzinfo=zone) for zone in zones for month in (1, 7))
    return {moment.utcoffset() or timedelta() for moment in moments if moment.tzname() == name}


def offset_text(offset: timedelta | None) -> str:
    """Return an offset as --time-zone takes it."""
    return str(timezone(offset or timedelta())).removeprefix("UTC") or "UTC"
