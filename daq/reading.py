"""The records that t90 hands to its users: readings and events."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple, get_args

from drivers.sample import SampleStatus

Value = str | int | float | None
Record = dict[str, Value]

_NOTHING: Mapping[str, Any] = MappingProxyType({})


class Reading(NamedTuple):
    """One reading. The fields are described in docs/reference/formats.md."""

    time: float | None = None  # POSIX seconds
    station: str | None = None
    channel: str | None = None
    seq: int | None = None
    status: str = "ok"
    valid: int = 0
    t90_c: float | None = None
    t90_k: float | None = None
    u_mk: float | None = None
    expanded_u_mk: float | None = None
    coverage_factor: float | None = None
    u_complete: int = 0
    ratio: float | None = None
    r_ohm: float | None = None
    current_ma: float | None = None
    w: float | None = None
    r_tpw_ohm: float | None = None
    subrange: int | None = None
    thermometer: str | None = None
    calibration: str | None = None
    u_noise_mk: float | None = None  # the part of u_mk that averages down
    self_heating_ohm: float | None = None  # where set, w is (r_ohm - self_heating_ohm) / r_tpw_ohm
    simulated: int = 0  # 1 where a simulator stood in for the instrument
    extra: Mapping[str, float | None] = _NOTHING  # further numeric fields that the channel asks for

    def record(self) -> Record:
        """Return the flat form that goes into the log and over MQTT."""
        record: Record = dict(zip(FIELDS, self, strict=False))  # type: ignore[arg-type]
        record["time"] = None if self.time is None else time_text(self.time)
        record.update(self.extra)
        return record

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Reading":
        known = {name: record[name] for name in FIELDS if name in record}
        extra = {name: value for name, value in record.items() if name not in known}
        if known.get("time"):
            known["time"] = posix_time(known["time"])
        return cls(**known, extra=extra)


FIELDS = Reading._fields[:-1]
STATUSES = frozenset({*get_args(SampleStatus), "extrapolated", "out_of_range"})
TEXT_FIELDS = frozenset({"time", "station", "channel", "status", "thermometer", "calibration"})
INTEGER_FIELDS = frozenset({"seq", "valid", "u_complete", "subrange", "simulated"})


class Event(NamedTuple):
    """A change of state. The station adds its name and a `seq` when it logs one."""

    time: float
    kind: str
    message: str
    channel: str | None = None
    instrument: str | None = None
    data: Mapping[str, Any] = _NOTHING  # JSON values


def utc_moment(time: float) -> datetime:
    """Turn POSIX seconds into a date and time in UTC."""
    try:
        return datetime.fromtimestamp(time, UTC)
    except OSError:  # Windows' own calendar goes from 1970 to 3000 only
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time)


def time_text(time: float) -> str:
    """Write POSIX seconds as RFC 3339 in UTC."""
    return utc_moment(time).isoformat(timespec="microseconds")[:-6] + "Z"


def posix_time(text: str) -> float:
    """Read a time that `time_text` wrote, as POSIX seconds."""
    return datetime.fromisoformat(text).timestamp()


def duration_text(seconds: float) -> str:
    """Write a duration for a person."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    if minutes < 120:
        return f"{minutes} min"
    return f"{minutes // 60} h {minutes % 60:02} min" if minutes < 2880 else f"{minutes / 1440:.1f} d"


# A spreadsheet takes a cell that starts with one of these for a formula. The apostrophe that
# disarms them is itself in the list, so that the escape can be undone.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def csv_line(values: Iterable[Value]) -> str:
    """Return one CSV row with its line end. Text in it cannot become a formula."""
    cells = ["" if v is None else _text_cell(v) if isinstance(v, str) else str(v) for v in values]
    return ",".join(cells) + "\n"


@lru_cache(4096)
def _text_cell(text: str) -> str:
    if text.lstrip(" ").startswith(_FORMULA_STARTS):
        text = "'" + text
    # Semicolons and tabs split cells too, where the spreadsheet's locale says so.
    if "," in text or '"' in text or ";" in text or not text.isprintable():
        return '"' + text.replace('"', '""') + '"'
    return text


def record_from_cells(names: Iterable[str], cells: Iterable[str]) -> Record:
    """Return the record that `csv_line` wrote. Raises ValueError for a damaged row."""
    record: Record = {}
    for name, cell in zip(names, cells, strict=True):
        if not cell:
            record[name] = None
        elif name in TEXT_FIELDS:
            record[name] = cell.removeprefix("'")
        else:
            record[name] = int(cell) if name in INTEGER_FIELDS else float(cell)
    return record
