"""What a cell or a row looks like by itself: a value, a name, a comment or a gap."""

import re
from functools import lru_cache

from daq.files.numbers import decimal_marks, parse_number
from daq.files.tables.lines import Row
from daq.files.tables.times import time_kind
from daq.files.tables.units import SUFFIX

# What stands in a damaged or missing value's place.
_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n/?a|null|none|over\w*|ovld|ol|err|error|open|[#`].*|-+", re.IGNORECASE
)
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]*)?")  # only to be quick


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(cell) or decimal_marks(SUFFIX.sub("", cell)) or time_kind(cell))


def is_name(cell: str) -> bool:
    return bool(cell) and not is_value(cell) and not _MISSING.fullmatch(cell)


def rough_number(cell: str) -> float | None:
    """Read a cell's number before the table's decimal mark is known. It takes 25,618 for a decimal."""
    marks = decimal_marks(bare := SUFFIX.sub("", cell))
    return parse_number(bare, "," if "," in marks and "," in bare else max(marks)) if marks else None


def is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("#", "//", "```")) and not re.match(r"#[A-Z/0]+[!?]?$", row.cells[0])


def value_columns(row: Row) -> set[int]:
    return set() if is_comment(row) else {i for i, cell in enumerate(row.cells) if is_value(cell)}


def filled(row: Row) -> int:
    """Return the number of cells, less the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(row.cells) if cell), default=0)


def cell_at(row: Row, index: int) -> str:
    """Return the cell; empty where the row ends before it."""
    return row.cells[index] if index < len(row.cells) else ""
