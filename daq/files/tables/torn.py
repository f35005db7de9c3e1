"""Noticing the fragment that a capture leaves where it starts or stops in mid-line."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise


def lost_its_end(cell: str, before: Sequence[str]) -> bool:
    """Say whether the file's very last cell is shorter than those above it give reason to expect."""
    before = [above for above in before if above]
    if not before:
        return False
    length, decimals, exponent = _lengths(cell)
    least_length, least_decimals, least_exponent = map(min, zip(*map(_lengths, before), strict=True))
    # 100.3869 has fewer decimals than 99.99601, and 9.999 fewer characters than 10.001: both are whole.
    return exponent < least_exponent or (length < least_length and decimals < max(least_decimals, 1))


def lost_its_start(cells: Sequence[str], parse: Callable[[str], float]) -> bool:
    """Say whether the file's very first cell is short at the front, and far from those below it."""
    try:
        values = [parse(cell) for cell in cells]
    except ValueError:
        return False
    if len(values) < 3:
        return False
    whole = [len(re.split("[.,]", cell)[0]) for cell in cells]
    marked = [bool(re.search("[.,]", cell)) for cell in cells]
    short = len(cells[0]) < min(map(len, cells[1:])) or whole[0] < min(whole[1:])
    jump, *steps = (abs(b - a) for a, b in pairwise(values))
    return (short or (all(marked[1:]) and not marked[0])) and jump > 5 * max(steps) and jump > 0.1


def _lengths(cell: str) -> tuple[int, int, int]:
    mantissa, _, exponent = cell.lower().lstrip("+-").partition("e")
    return len(mantissa), len(re.sub("^[^.,]*", "", mantissa)), len(exponent.lstrip("+-"))
