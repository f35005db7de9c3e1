"""An entry as a line of a day file, and back."""

import csv
import json
import sys
from typing import Any, NamedTuple

import pydantic_core

from daq.reading import csv_line, record_from_cells

Entry = dict[str, Any]  # a reading's record, or an event's

_ENCODER = json.JSONEncoder(allow_nan=False, separators=(",", ":"))


class LogRow(NamedTuple):
    """An entry as it goes into a file."""

    seq: int
    day: str
    header: bytes
    line: bytes
    setup: bytes = b""  # the line of the record that covers a reading


def to_json(value: object) -> str:
    return _ENCODER.encode(value)


def reading_json(record: Entry) -> bytes:
    """Encode a reading six times as fast as `to_json`. An event's text may be too damaged for this."""
    return pydantic_core.to_json(record, inf_nan_mode="null")


class RowFormat:
    """The form of a stream's lines: CSV for a channel's readings, and JSON for the rest."""

    def __init__(self, is_table: bool) -> None:
        self.is_table = is_table
        self.suffix = ".csv" if is_table else ".jsonl"
        self._columns: tuple[str, ...] = ()
        self._header = b""

    def row(self, entry: Entry, setup: bytes = b"") -> LogRow:
        day = sys.intern(entry["time"][:10])
        if not self.is_table:
            return LogRow(entry["seq"], day, b"", to_json(entry).encode() + b"\n")
        if (columns := tuple(entry)) != self._columns:
            self._columns, self._header = columns, csv_line(columns).encode()
        return LogRow(entry["seq"], day, self._header, csv_line(entry.values()).encode(), setup)

    def entry(self, header: bytes, line: bytes) -> Entry | None:
        """Read a line. Return None for a header or a damaged row."""
        if not line.endswith(b"\n") or b"\0" in line:
            return None
        try:
            if self.is_table:
                names = header.decode("utf-8-sig").rstrip().split(",")
                entry: Entry = record_from_cells(names, next(csv.reader([line.decode()])))
            else:
                entry = json.loads(line)
            to_json(entry)  # refuses NaN
            return entry if isinstance(entry["seq"], int) else None
        except (ValueError, KeyError, TypeError, csv.Error):
            return None
