"""What the user asks of a log: which period, and with which limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta, tzinfo
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from daq.analysis.convert import reference_resistor
from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.settings import validate
from daq.files.tables import TableOptions
from daq.files.tables.options import Quantity
from daq.files.thermometers import point_name
from daq.log import layout
from daq.log.setups import flat_keys
from daq.monitors import MonitorSettings
from daq.monitors.settings import OF_ONE_CELL
from daq.thermometry import Converter, Thermometer


class Override(NamedTuple):
    """A key of a log's set-up that the user has replaced."""

    key: str
    logged: Any
    used: Any

    def __str__(self) -> str:
        logged, used = ("not given" if value is None else value for value in (self.logged, self.used))
        return f"{self.key} is {used}, and in the log {logged}"


@dataclass(frozen=True)
class Request:
    thermometer: Thermometer | None = None
    table: TableOptions = field(default_factory=TableOptions)
    start: float = -inf
    end: float = inf
    fixed_point: str | None = None
    depth_m: float | None = None
    self_heating_mk: float | None = None
    changes: Sequence[str] = ()  # KEY=VALUE
    self_heating_u_mk: float | None = None  # these three state for its points what a log does not hold
    readout_u_ppm: float | None = None
    current_ma: float | None = None
    reference: str | None = None  # the channel that a comparison run compared the others with
    same_set_up: bool = False  # the user confirms that an older log's meta.json held for all its rows
    # These describe other programs' logs, where the channels differ from each other.
    columns: Sequence[str] = ()
    thermometers: Sequence[tuple[str | None, Thermometer]] = ()  # each with its channel's name, if given
    reference_quantity: Quantity | None = None
    reference_u_mk: float | None = None  # k = 2, of the reference's temperatures
    needs_times: bool = True

    def __post_init__(self) -> None:
        if self.start >= self.end:
            raise BadInput("--from: it is not before --to; swap them")
        if self.self_heating_mk is not None and not abs(self.self_heating_mk) <= 1000:
            raise BadInput("--self-heating-mk: give a number of mK up to 1000")
        if self.self_heating_u_mk is not None and self.self_heating_mk is None:
            raise BadInput("--self-heating-u-mk is the uncertainty of --self-heating-mk; give that too")

    @property
    def compared_with(self) -> str | None:
        """The reference that --set compare_to names."""
        changes = (change.partition("=") for change in reversed(self.changes))
        return (
            next((value.strip() for key, _, value in changes if key.strip().lower() == "compare_to"), None)
            or None
        )

    @property
    def period_text(self) -> str:
        """The end of a message that there are no readings."""
        whole = (self.start, self.end) == (-inf, inf)
        return "; check that it is a log" if whole else " in that period; check --from, --to and --time-zone"

    def converter(self) -> Converter | None:
        """Make a new converter, for another program's log."""
        if self.thermometer is None:
            return None
        return Converter(self.thermometer, resistor=reference_resistor(self.table))

    def settings(self, logged: Mapping[str, Any]) -> MonitorSettings:
        """Return the channel's own settings, as its log records them, with the user's changes."""
        keys = {key: _given(value) for key, value in logged.items() if value is not None}
        if self.reference and "cell" not in keys:
            keys["compare_to"] = self.reference
        if self.fixed_point:
            substance, cell = point_name(self.fixed_point) or self.fixed_point, keys.get("cell", {})
            if cell.get("substance") != substance:
                cell = {key: value for key, value in cell.items() if key not in OF_ONE_CELL}
            if "gap_s" in keys.get("bath", {}):
                cell["gap_s"] = keys["bath"]["gap_s"]
            keys = {
                "alarms": keys.get("alarms", {}),
                "out": keys.get("out"),
                "cell": {**cell, "substance": substance},
            }
        changes = [*self.changes, *([] if self.depth_m is None else [f"cell.depth_m={self.depth_m}"])]
        for change in changes:
            name, equals, value = (part.strip() for part in change.partition("="))
            table, dot, key = name.lower().partition(".")
            if not equals:
                raise BadInput(f"--set: {shown(change)} has no value; write it like bath.window_s=600")
            if not dot:
                if table != "compare_to" or "cell" not in keys:
                    keys[table] = value
            elif table not in ("bath", "cell") or (table == "cell") == ("cell" in keys):
                # A limit for baths passes a cell's channel by, and the other way round.
                known = keys.get(table)
                keys[table] = {**(known if isinstance(known, dict) else {}), key: value}
        given = {"--fixed-point": self.fixed_point, "--depth-m": self.depth_m, "--set": self.changes}
        source = " or ".join(option for option, value in given.items() if value) or layout.SETUPS_FILE
        return validate(keys, MonitorSettings, Path(source))

    def overrides(self, logged: Mapping[str, Any]) -> list[Override]:
        """List what `settings` replaces of a set-up that is on record."""
        if not logged or not (self.fixed_point or self.changes or self.depth_m is not None):
            return []
        before, after = _keys(logged), _keys(self.settings(logged).model_dump(mode="json"))
        named = [change.partition("=")[0].strip().lower() for change in self.changes]
        keys = dict.fromkeys(
            ["cell.substance", *(f"cell.{key}" for key in OF_ONE_CELL if f"cell.{key}" in before), *named]
        )
        if self.depth_m is not None:
            keys["cell.depth_m"] = None
        return [
            Override(key, before.get(key), after.get(key))
            for key in keys
            if before.get(key) != after.get(key)
        ]

    def check_changes_apply(self, settings: Sequence[MonitorSettings]) -> None:
        named = {change.partition(".")[0].strip().lower() for change in self.changes}
        if ("cell" in named or self.depth_m is not None) and not any(each.cell for each in settings):
            raise BadInput("--depth-m and --set cell.KEY need a cell; name its substance with --fixed-point")
        if "bath" in named and all(each.cell for each in settings):
            raise BadInput("--set: bath.KEY has no effect on a cell; use cell.KEY")
        if "compare_to" in named and all(each.cell for each in settings):
            raise BadInput("--set: compare_to is for channels in a bath, and this log is of a cell")


def _keys(monitors: Mapping[str, Any]) -> dict[str, Any]:
    return dict(flat_keys({name: _given(value) for name, value in monitors.items()}))


def _given(value: Any) -> Any:
    return (
        {key: each for key, each in value.items() if each is not None} if isinstance(value, dict) else value
    )


def period(first: str | None, last: str | None, zone: tzinfo | None) -> tuple[float, float]:
    """Return POSIX times for --from and --to. A day alone stands for the whole of it."""
    start = _moment("--from", first, zone or UTC, 0) if first else -inf
    return start, _moment("--to", last, zone or UTC, 1) if last else inf


def _moment(option: str, text: str, zone: tzinfo, days_after: int) -> float:
    try:
        moment = datetime.fromisoformat(text)
        if len(text) <= len(date.max.isoformat()):
            moment += timedelta(days=days_after)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        raise BadInput(
            f"{option}: {shown(text)} is not a time; write it like 2025-03-31 or 2025-03-31T14:30"
        ) from None
