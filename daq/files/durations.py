"""Lengths of time, as typed after an option."""

import re

from daq.errors import BadInput
from daq.files.numbers import parse_number, shown

SECONDS = {
    **dict.fromkeys(("ms",), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_LONGEST_S = 100 * 365 * 86400


def parse_duration(text: str) -> float:
    """Return the seconds, above zero, from "30s", "5min", "2h", "7d" or a bare "90"."""
    match = re.fullmatch(r"([\d.,]+) ?([a-z]*)", text.strip().lower())
    try:
        seconds = parse_number(match[1]) * SECONDS[match[2] or "s"] if match else 0
    except (ValueError, KeyError):
        seconds = 0
    if not 0 < seconds <= _LONGEST_S:
        raise BadInput(f"{shown(text)} is not a length of time; write it like 30s, 5min, 2h or 7d")
    return seconds
