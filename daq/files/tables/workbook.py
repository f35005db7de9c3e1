"""A sheet of an .xlsx workbook, as lines with tabs between the cells. Line n is row n."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.tables.lines import Lines
from daq.files.text import tell

MAX_UNPACKED_BYTES = 200_000_000
_MAX_ROWS = 1_048_576  # Excel's own
_MAX_CELLS = 50_000_000  # empty ones included, which take no room in the file
_MERGED = re.compile(rb"""mergeCell\s[^<>]{0,99}?ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")


@contextmanager
def workbook_lines(file: BinaryIO, path: Path, name: str | None, longest: int) -> Iterator[Lines]:
    """Give the lines of the sheet with this name, or else of the first visible one that has numbers."""
    from openpyxl import load_workbook

    with _reading(path):
        if not file.seekable():
            file = io.BytesIO(file.read(MAX_UNPACKED_BYTES))
        # zipfile never unpacks more of a part than the size that is declared for it.
        if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
            raise BadInput(
                f"{path}: it unpacks to more than {MAX_UNPACKED_BYTES // 1_000_000} MB, "
                "the limit for a workbook; save the sheet as CSV"
            )
        workbook = load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _sheet(workbook.worksheets, path, name)
    with closing(workbook):
        yield Lines(_lines(sheet, path, longest), 1904 if workbook.epoch.year == 1904 else 1900)


def _sheet(sheets: list[Any], path: Path, name: str | None) -> Any:
    titles = ", ".join(shown(sheet.title) for sheet in sheets[:20])
    if name:
        for sheet in sheets:
            if sheet.title.casefold() == name.casefold():
                return sheet
        raise BadInput(f"{path}: there is no sheet {shown(name)}; the sheets are {titles}")
    kinds = {sheet: _kinds(sheet) for sheet in sheets if sheet.sheet_state == "visible"}
    if not (filled := [sheet for sheet in kinds if kinds[sheet]]):
        raise BadInput(f"{path}: the workbook is empty; save or export it again")
    chosen = next((sheet for sheet in filled if float in kinds[sheet]), filled[0])
    if len(filled) > 1:
        tell(f"{path}: sheet {shown(chosen.title)} is read; --sheet chooses among {titles}")
    return chosen


def _kinds(sheet: Any) -> set[type]:
    """Return the types of the cells at its top. A sheet of notes has no floats."""
    return {type(value) for row in islice(_rows(sheet), 200) for value in row if value is not None}


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare too small a sheet, which would lose rows
    yield from sheet.iter_rows(values_only=True)


def _unmerged_rows(sheet: Any) -> Iterator[list[Any]]:
    """Yield the rows, with a cell that is merged downwards repeated in each row that it covers."""
    merged = _merged_cells(sheet)
    covering: dict[int, tuple[int, Any]] = {}  # by column: the last row, and the value
    for number, cells in enumerate(_rows(sheet), 1):
        row = list(cells)
        for column, last in merged.get(number, ()):
            covering[column] = last, row[column] if column < len(row) else None
        covering = {column: cell for column, cell in covering.items() if cell[0] >= number}
        if any(value is not None for value in row):
            row += [None] * (max(covering, default=0) + 1 - len(row))
            for column, (_, value) in covering.items():
                row[column] = value
        yield row


def _merged_cells(sheet: Any) -> dict[int, set[tuple[int, int]]]:
    """Return the column and the last row of each merged cell, by its first row.

    openpyxl gives them only for a workbook that it holds whole in memory, so the sheet's XML is searched.
    """
    from openpyxl.utils import column_index_from_string

    merged: dict[int, set[tuple[int, int]]] = {}
    with sheet._get_source() as source:
        text = b""
        while piece := source.read(1 << 20):
            text = text[-200:] + piece
            for letters, first, last in _MERGED.findall(text):
                column = column_index_from_string(letters.decode()) - 1
                merged.setdefault(int(first), set()).add((column, int(last)))
    return merged


def _lines(sheet: Any, path: Path, longest: int) -> Iterator[str]:
    rows, count, cells, width = _unmerged_rows(sheet), 0, 0, 2
    while True:
        with _reading(path):
            some = [list(map(_text, row)) for row in islice(rows, 100)]
        if not some:
            return
        # A sheet leaves out the empty cells at the end of a row, which is no sign of a torn line.
        width = max(width, *map(len, some))
        lines = ["\t".join(row + [""] * (width - len(row))) + "\n" for row in some]
        count, cells = count + len(some), cells + len(some) * width
        if count > _MAX_ROWS + len(some) or cells > _MAX_CELLS or max(map(len, lines)) > longest:
            raise BadInput(
                f"{path}: the sheet is past the limit of {_MAX_ROWS} rows, {_MAX_CELLS} cells or "
                f"{longest} characters in a row; copy the table to a sheet of its own"
            )
        yield "".join(lines)


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        hours, rest = divmod(value, timedelta(hours=1))
        return f"{hours}{str(rest)[1:]}"
    if isinstance(value, float):
        # 25.618 could be taken to have a thousands separator, and 25.6180 cannot.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    if isinstance(value, datetime | time):
        return str(value)
    return "" if value is None else re.sub('[\t\r\n"]', " ", str(value))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not needed
            yield
    except BadInput:
        raise
    except Exception as error:  # the library lets through whatever its parsers raise
        raise BadInput(
            f"{path}: this is a zip archive, but not an .xlsx workbook that can be read "
            f"({shown(str(error))}); unpack it, or save it as .xlsx or CSV"
        ) from None
