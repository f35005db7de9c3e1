"""From a table's first lines: its separator, its header, and where its data start."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from daq.files.numbers import decimal_marks
from daq.files.tables.cells import filled, is_comment, is_value, value_columns
from daq.files.tables.column_units import with_units
from daq.files.tables.columns import Column, key
from daq.files.tables.header import find_header, is_rule, uncommented
from daq.files.tables.lines import JOINT, Line, Row, rows
from daq.files.tables.times import time_kind
from daq.files.tables.units import SUFFIX

# "Bath temp   R", then "t (s) R / Ω", then "# t R".
_GAPS_IN_A_HEADER = (r"\s\s+|\t", r"(?<![\s/])\s+(?![\s(\[/])", r"\s+")


class Layout(NamedTuple):
    separator: str
    columns: list[Column]
    header_line: int  # its last line; 0 where there is no header
    header_keys: set[str]  # each of its lines, as `key` folds it
    data: list[Row]  # those of the first rows that hold a value wherever most rows do
    least_cells: int
    value_columns: set[int]  # those that hold numbers or times
    preamble: list[Row]  # the titles and settings above the header
    numbered: list[list[str]]  # the header's rows that have numbers for headings


def find_layout(head: Sequence[Line], names_line: int | None = None) -> Layout | None:
    """Find the layout, or None where the lines hold no numbers. The user may state the line of names."""
    separator = _separator(head)
    table = [row for row in rows(head, separator) if any(row.cells)]
    valued = [row for row in table if value_columns(row)]
    if not valued:
        return None
    # Titles come first and a torn line last, so the rows between say best what is usual.
    usual = valued[len(valued) // 2 :]
    usual = [row for row in usual if row.ended] or valued[-2:][:1]
    late, overall = Counter(map(filled, usual)), Counter(map(filled, valued))
    width = max(late, key=lambda cells: (late[cells], overall[cells], cells))
    usual = [row for row in usual if filled(row) == width]
    counts = Counter(index for row in usual for index in value_columns(row))
    signature = {index for index, count in counts.items() if count > len(usual) / 2} or set(counts)
    lines = dict(head)
    if separator == " ":
        fitted = (row if value_columns(row) else _fitted(row, lines[row.line], usual[0]) for row in table)
        table = [row for row in fitted if row]
    header = find_header(table, signature, names_line)
    numbered = [row.cells for row in header if value_columns(row)]
    is_data = [signature <= value_columns(row) and row.cells not in numbered for row in table]
    header_line = header[-1].line if header else 0
    start = (header or [row for row, valid in zip(table, is_data, strict=True) if valid] or valued)[0].line
    preamble = [row for row in rows(head[: start - head[0][0]], separator) if any(row.cells)]
    repeated = _repeated_settings(table, header, preamble)
    below = [
        row
        for row in valued
        if row.line > header_line and row.line not in repeated and row.cells not in numbered
    ]
    most = max([width, *map(filled, header)])
    # People who type a table leave out its last cells where they have nothing to say.
    widths = Counter(filled(row) for row in below if header and row.ended)
    least = min([width, *(cells for cells, count in widths.items() if count > max(1, len(below) / 5))])
    whole = [row for row in below if len(row.cells) >= least and filled(row) <= most]
    data = [row for row, valid in zip(table, is_data, strict=True) if valid]
    if whole and sum(is_value(row.cells[0]) for row in whole) > len(whole) / 2:
        signature = signature | {0}
    columns = _columns([row for row in header if not is_rule(row)], whole, most)
    return Layout(
        separator,
        with_units(columns, preamble, signature),
        header_line,
        {key(lines[row.line]) for row in header},
        data,
        least,
        signature,
        preamble,
        numbered,
    )


def _repeated_settings(table: list[Row], header: list[Row], preamble: list[Row]) -> set[int]:
    """Return the lines above each repeat of the header that start as those above the first one do."""
    names, lines = {row.cells[0] for row in preamble}, set()
    for index, row in enumerate(table):
        if header and row.line > header[-1].line and uncommented(row).cells == header[0].cells:
            above = reversed(table[max(index - len(preamble), 0) : index])
            lines |= {row.line for row in takewhile(lambda row: row.cells[0] in names, above)}
    return lines


def _separator(head: Sequence[Line]) -> str:
    """Return the separator that leaves the most digits in cells that are numbers or times."""

    def digits(separator: str) -> int:
        if not any(separator in line for _, line in head) and separator != " ":
            return 0
        table = list(rows(head, separator))
        cells = [cell for row in table if value_columns(row) for cell in row.cells]
        if separator == " " and any("," in c and (c[-1] == "," or not is_value(c)) for c in cells):
            return 0
        if len(cells) <= 1.5 * sum(bool(value_columns(row)) for row in table):
            return 0
        return sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))

    scores = {separator: digits(separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if (best == "," or not scores[best]) and digits(" ") > scores[best]:
        return " "
    return JOINT if not scores[best] or (best == "," and _is_one_column(head)) else best


def _is_one_column(head: Sequence[Line]) -> bool:
    """Say whether the commas are decimal commas, in a table that needs no separator."""
    lines = [line.strip() for _, line in head if line.strip()]
    numbers = [line for line in lines if "," in decimal_marks(SUFFIX.sub("", line))]
    if len(numbers) < len(lines[1:]) / 2 or not numbers:
        return False
    if first := lines.index(numbers[0]):
        return "," not in lines[first - 1]
    return not any("." in line or " " in SUFFIX.sub("", line).strip() for line in numbers)


def _fitted(row: Row, line: str, data: Row) -> Row | None:
    """Split words above a table of spaces into headings. Return None if there are too many to tell."""
    kinds = list(map(time_kind, data.cells))
    clocks = [i for i in range(1, len(kinds)) if kinds[i - 1 : i + 1] == ["date", "clock"]]
    for text in (line.strip().lstrip("#/% "), line.strip()):  # a # may also head the rows' numbers
        splits = [row.cells] if '"' in line else [re.split(gap, text) for gap in _GAPS_IN_A_HEADER]
        if clocks:  # one heading may serve the date and its time of day
            splits += [[*cells[: clocks[0]], "time of day", *cells[clocks[0] :]] for cells in splits]
        for cells in splits:
            if len(cells) == len(kinds):
                return row._replace(cells=cells)
    return row if len(row.cells) < len(kinds) and not is_comment(row) else None


def _columns(header: list[Row], data: list[Row], width: int) -> list[Column]:
    def cells(table: list[Row], index: int) -> tuple[str, ...]:
        return tuple(row.cells[index] for row in table if index < len(row.cells) and row.cells[index])

    columns = []
    for index in range(width):
        examples = cells(data, index)
        units = [match[0] for cell in examples if is_value(cell) and (match := SUFFIX.search(cell))]
        unit = Counter(units).most_common(1)[0][0] if len(units) > len(examples) / 2 else ""
        columns.append(Column(index, tuple(dict.fromkeys(cells(header, index))), examples, unit))
    return columns
