"""LabVIEW's measurement files (.lvm), after National Instruments' specification of the format.

They are rewritten, line for line, as a plain table: the time of each row, then each channel under its
name and unit. The lines of headers become empty lines, so messages keep the file's line numbers.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.tables.lines import Line
from daq.files.text import warn

_SIGNATURE = "LabVIEW Measurement"
_EPOCH = datetime(1904, 1, 1, tzinfo=UTC)
_ABSOLUTE_S = 2e9  # 1967 on LabVIEW's clock; files that say "Absolute" often count from zero all the same
_TAGS = ("Decimal_Separator", "X_Columns", "Samples", "Date", "Time", "Y_Unit_Label", "X_Dimension", "X0")


def is_labview(start: str) -> bool:
    return bool(re.match(rf'\s*"?{_SIGNATURE}"?[\t,; ]*\n', start))


def labview_lines(lines: Iterable[Line], path: Path) -> Iterator[str]:
    reader = _Reader(path)
    for number, line in lines:
        yield reader.rewrite(number, line.rstrip("\n")) + "\n" * line.endswith("\n")


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._separator = ""
        self._tags: dict[str, list[str]] = {}
        self._in_header = self._in_special = False
        self._file_start: datetime | None = None
        self._segment: _Segment | None = None
        self._names: list[str] = []
        self._heading = ""

    def rewrite(self, number: int, line: str) -> str:
        if _SIGNATURE in line[: len(_SIGNATURE) + 1]:  # again, where files were joined
            self._separator, self._tags, self._file_start, self._in_header = "", {}, None, True
            return ""
        if not self._separator:
            if not (found := re.search("[\t,;]", line)):
                return ""
            self._separator = found[0]
        cells = [cell.strip().strip('"') for cell in line.split(self._separator)]
        tag = cells[0]
        if tag in ("***Start_Special***", "***End_Special***"):
            self._in_special = "Start" in tag
        elif self._in_special or not any(cells):
            pass
        elif tag == "***End_of_Header***":
            self._in_header, self._segment = False, None
            self._file_start = self._file_start or _stamp(self._tags, 1)
        elif tag == "X_Value":
            self._names, self._in_header = cells, False
            return self._start_segment(number)
        elif self._in_header or tag[:1].isalpha():
            self._in_header |= tag == "Channels"
            if not self._in_header:
                return "\t".join(cells)  # to be reported, as any row that is no reading
            if tag in (*_TAGS, "Delta_X"):
                self._tags[tag] = cells
        else:
            if self._segment is None and (not self._names or self._start_segment(number, headed=False)):
                raise BadInput(f"{self._path}: line {number}: a row that starts with X_Value should be above")
            return self._segment.row(cells) if self._segment else ""
        return ""

    def _start_segment(self, number: int, headed: bool = True) -> str:
        """Return the heading, unless it is that of the segment before."""
        self._segment = _Segment(self._tags, self._names, self._file_start, f"{self._path}: line {number}")
        before, self._heading = self._heading, self._segment.heading
        if self._heading == before:
            return ""
        if before:
            warn(f"warning: {self._path}: line {number}: this segment's channels differ from those before it")
        return self._heading


class _Segment:
    def __init__(
        self, tags: dict[str, list[str]], names: list[str], file_start: datetime | None, place: str
    ) -> None:
        self._tags, self._place, self._count = dict(tags), place, 0
        self._width = len(names) - (names[-1] in ("Comment", ""))
        # With X_Columns Multi, each channel has its own column of times.
        self._origins = {i: self._origin(i + 1, file_start) for i, n in enumerate(names) if n == "X_Value"}
        self._generated = self._tag("X_Columns", 1) == "No"
        headings = []
        for index, name in enumerate(names[: self._width]):
            if index in self._origins:
                headings.append("X_Value" if self._origins[index] is None else "Time")
            else:
                unit = self._tag("Y_Unit_Label", index) or self._tag("Y_Unit_Label", index - 1) * (
                    index - 1 in self._origins and index > 1
                )
                headings.append(f"{name} ({unit})" if unit else name)
        self.heading = "\t".join(headings)

    def row(self, cells: list[str]) -> str:
        # The mark is known, so a number is left no room to be read with a thousands separator.
        values = [
            re.sub(r"^([-+]?\d+\.\d{3})$", r"\g<1>0", c.replace(",", ".")) for c in cells[: self._width]
        ]
        if self._generated and (step := _number(self._tag("Delta_X", 1))):
            values[0] = repr((_number(self._tag("X0", 1)) or 0.0) + self._count * step)
            if self._count == _number(self._tag("Samples", 1)):
                warn(
                    f"{self._place}: more rows follow than the header's Samples, and they have no X values; "
                    f"they are taken to be {step:g} s apart, with no pause"
                )
        self._count += 1
        for index, origin in self._origins.items():
            if origin and index < len(values) and (x := _number(values[index])) is not None:
                try:
                    values[index] = (
                        (_EPOCH if x > _ABSOLUTE_S else origin) + timedelta(seconds=x)
                    ).isoformat()
                except (OverflowError, ValueError):
                    values[index] = shown(values[index])
        return "\t".join(values)

    def _origin(self, index: int, file_start: datetime | None) -> datetime | None:
        """Return the local time at which a channel's x is zero; None if x is no time."""
        start = _stamp(self._tags, index) or _stamp(self._tags, 1)
        if start is None or self._tag("X_Dimension", index) not in ("", "Time"):
            return None
        x0 = _number(self._tag("X0", index)) or 0.0
        # Where x runs on from segment to segment, a segment's stamp is the time of its X0.
        if file_start and abs((start - file_start).total_seconds() - x0) < x0 / 2 < _ABSOLUTE_S / 2:
            return start - timedelta(seconds=x0)
        return start

    def _tag(self, name: str, index: int) -> str:
        return _cell(self._tags, name, index)


def _cell(tags: dict[str, list[str]], name: str, index: int) -> str:
    return "".join(tags.get(name, [])[index : index + 1])


def _stamp(tags: dict[str, list[str]], index: int) -> datetime | None:
    text = f"{_cell(tags, 'Date', index).replace('/', '-')}T{_cell(tags, 'Time', index)}"
    try:
        stamp = datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return None
    return stamp if stamp.year >= 1970 else None  # a signal with no time stamp is dated 1904


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None
