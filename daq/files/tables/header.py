"""Which rows head a table. A row does if each of its cells is unlike the values beneath it."""

import re
from collections.abc import Sequence
from itertools import compress, pairwise, takewhile

from daq.files.durations import SECONDS
from daq.files.tables.cells import cell_at, filled, is_comment, is_name, rough_number, value_columns
from daq.files.tables.columns import Column, key, meaning_of, names_a_time
from daq.files.tables.lines import Row
from daq.files.tables.times import time_kind
from daq.files.tables.units import Meaning, stated_unit, unit_in_heading, unit_meaning

_MOST_ROWS = 3
_COMPARED = 8  # values, with a number that may be their heading
_DECIMAL = re.compile(r"\d+[.,]\d+")
_SETTING = re.compile(r"[^(\[]*[:=]\s*\S")  # "Interval: 0.5 s"


class DoubtfulHeaderError(ValueError):
    """The error of a row that could as well be a header as the first row of values."""


def find_header(table: list[Row], signature: set[int], line: int | None) -> list[Row]:
    """Find the row of names, and perhaps groups above them and units below.

    `signature` is the columns that hold values, and `line` is that of the names, if the user states it.
    """
    is_data = [signature <= value_columns(row) for row in table]
    if line is not None:
        found = next((i for i, row in enumerate(table[:-1]) if row.line == line), None)
    elif (found := _row_with_numbers(table, is_data, signature)) is None:
        found = _row_of_names(table, is_data, signature)
    if found is None:
        return []

    def adjoins(index: int, neighbour: int) -> bool:
        row = table[index]
        setting = stated_unit(row.cells) or (filled(row) == 1 and re.search(r"[:=]\s*\S", row.cells[0]))
        words = not value_columns(row) and not is_comment(row) and not (index < found and setting)
        return words and abs(row.line - table[neighbour].line) == 1 and len(row.cells) > max(signature)

    first = last = found
    if adjoins(last + 1, last) and _may_be_units(table[last + 1]):
        last += 1
    while first and last - first + 1 < _MOST_ROWS and adjoins(first - 1, first):
        first -= 1
    return [uncommented(row) for row in table[first : last + 1]]


def _row_of_names(table: list[Row], is_data: list[bool], signature: set[int]) -> int | None:
    """Find the last row of names before a run of data, as details above a table can look like data."""
    data = list(compress(table, is_data))
    candidates = [
        i
        for i, row in enumerate(table)
        if any(is_data[i:]) and _names_columns(uncommented(row), signature, data)
    ]
    candidates = [i for i in candidates if _is_familiar(table[i])] or candidates
    after = candidates[0] if candidates and _is_familiar(table[candidates[0]]) else 0
    start = _start_of_data(is_data, after)
    above = [i for i in candidates if i < start]
    # A logger that is started again repeats its header.
    return next((i for i in above if table[i].cells == table[above[-1]].cells), None)


def _start_of_data(is_data: list[bool], after: int = 0) -> int:
    return next((i for n in (3, 2, 1) for i in range(after, len(is_data)) if sum(is_data[i : i + n]) == n), 0)


def _names_columns(row: Row, signature: set[int], data: list[Row]) -> bool:
    """Say whether the row names each column of values. "T1.1" does, and "ca. 28.1" over 28.2 does not."""

    def is_damaged_value(index: int) -> bool:
        cell = cell_at(row, index)
        inside = _DECIMAL.search(cell)
        beneath = [cell_at(below, index) for below in data if below.line > row.line]
        return bool(inside and (_SETTING.match(cell) or _is_near(inside[0], beneath, 0.1)))

    indices = signature - {0} or signature  # pandas leaves its first column unnamed
    named = not value_columns(row) and all(is_name(cell_at(row, index)) for index in indices)
    return named and not all(is_damaged_value(i) for i in signature if cell_at(row, i))


def _row_with_numbers(table: list[Row], is_data: list[bool], signature: set[int]) -> int | None:
    """Find the row with numbers such as 101 or 0.5 for headings, if one tops the values."""
    start = _start_of_data(is_data)
    has_units = start > 1 and all(unit_meaning(cell) for cell in table[start - 1].cells[1:] if cell)
    # The first rows of values may be damaged, so the row can stand a little higher.
    above = takewhile(
        lambda i: value_columns(uncommented(table[i])), range(start - 1 - has_units, -1, -1)[:_MOST_ROWS]
    )
    for index in (*above, start) if len(signature) > 1 else ():
        row = uncommented(table[index])
        below = compress(table[index + 1 :], is_data[index + 1 :])
        data = [other for other in below if other.cells != row.cells][:_COMPARED]
        if not data or (sure := _numbers_are_headings(row, signature, data)) is False:
            continue
        index = next(i for i, first in enumerate(table) if first.cells == table[index].cells)
        named = [
            r for r in table[:index] if _is_familiar(r) and _names_columns(uncommented(r), signature, [])
        ]
        if sure and (not named or any(map(names_a_time, row.cells))):
            return index
        # Under a row of names, only whole numbers that could be channels' raise the question.
        channels = sure and row.cells[0].isdigit() and not any(map(_DECIMAL.search, row.cells))
        if not named or (channels and not any(is_data[table.index(named[-1]) : index])):
            raise DoubtfulHeaderError(
                f"line {row.line} may hold headings or values; give --header-line {row.line} if they are "
                f"headings, or --header-line {named[-1].line if named else 0} if they are values"
            )
    return None


def _numbers_are_headings(row: Row, signature: set[int], data: list[Row]) -> bool | None:
    """Say whether each number is coarser than those beneath it, and lies far off. None is for doubt."""
    cells = {index: cell_at(row, index) for index in signature if index or row.cells[0]}
    numbers = {index: cell for index, cell in cells.items() if rough_number(cell) is not None}
    names = [cell for cell in cells.values() if is_name(cell)]
    if not numbers or len(names) + len(set(numbers.values())) < len(cells) or filled(row) < filled(data[0]):
        return False
    if any(map(names_a_time, names)):
        return True
    beneath = {index: [cell_at(below, index) for below in data] for index in numbers}
    coarse = {i for i, cell in numbers.items() if _decimals(cell) < min(map(_decimals, beneath[i]))}
    far = {i for i, cell in numbers.items() if not _is_near(cell, beneath[i], 0.0)}
    whole = {i for i, cell in numbers.items() if cell.isdigit()}
    unlike = {i for i in whole if time_kind(beneath[i][0])} | (coarse & (far | whole if names else far))
    if unlike == set(numbers):
        return True
    remote = len(data) > 2 and not any(_is_near(cell, beneath[i], 0.1) for i, cell in numbers.items())
    channels = whole == set(cells) and (unlike - {0} or len(coarse - {0}) > 1)
    return None if channels or (remote and not names) else False


def _decimals(cell: str) -> int:
    return len(found[1]) if (found := re.search(r"[.,](\d*)", cell)) else 0


def _is_near(cell: str, beneath: Sequence[str], share: float) -> bool:
    """Say whether the number continues the run of those beneath it, or is within this share of the first."""
    value, *run = (rough_number(text) for text in (cell, *beneath[:_COMPARED]))
    values = [number for number in run if number is not None]
    if value is None or not values:
        return False
    step = max((abs(b - a) for a, b in pairwise(values)), default=0.0)
    return abs(value - values[0]) <= max(5 * step, share * abs(values[0]), 10.0 ** -_decimals(cell) / 20)


def heads_another_table(row: Row, columns: Sequence[Column]) -> bool:
    """Say whether the row gives a column another meaning, as the header of a second table does."""
    if value_columns(row):
        return False
    pairs = list(zip(uncommented(row).cells, columns, strict=False))
    if any(_unit_over(cell, column) not in (None, column.meaning) for cell, column in pairs):
        return len(row.cells) > max(column.index for column in columns if column.examples or not column.index)
    headings = {heading for column in columns for heading in column.keys}
    if headings.isdisjoint(key(cell) for cell, _ in pairs):
        return False
    return any(
        key(cell) in headings - column.keys or meaning_of(cell) not in (None, column.meaning)
        for cell, column in pairs
        if key(cell) not in column.keys
    )


def _unit_over(cell: str, column: Column) -> Meaning | None:
    """Return the unit that a cell among the data would give to its column, if it were a heading."""
    if not is_name(cell) or _DECIMAL.match(cell.lstrip("+-")):
        return None
    if re.search(r"[(\[/]", cell):
        return unit_in_heading(cell)
    # A lone letter may be noise, unless the table has a row of units.
    return unit_meaning(cell) if column.meaning and (len(cell) > 1 or len(column.labels) > 1) else None


def _is_familiar(row: Row) -> bool:
    words = [cell for cell in row.cells if is_name(cell)]
    return any(meaning_of(word) or names_a_time(word) or key(word) in SECONDS for word in words)


def _may_be_units(row: Row) -> bool:
    return is_rule(row) or (_is_familiar(row) and not any(map(_DECIMAL.match, row.cells)))


def is_rule(row: Row) -> bool:
    """Say whether the row is dashes under the names: an underline, or a row of no units."""
    return not any(cell.strip("-=[]() ") for cell in row.cells)


def uncommented(row: Row) -> Row:
    """Return the row without its comment sign, since numpy and gnuplot write their header as a comment."""
    if not is_comment(row):
        return row
    first = row.cells[0].lstrip("#/ ")
    return row._replace(cells=[first or row.cells[0], *row.cells[1:]])
