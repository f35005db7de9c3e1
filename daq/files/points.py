"""Tables of calibration points. A doubtful row is refused: without it the calibration would differ."""

import re
from collections.abc import Sequence
from contextlib import nullcontext
from itertools import combinations, islice
from pathlib import Path
from typing import NamedTuple

from daq.calibration.point import Point
from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.point_columns import ColumnChoices, PointColumns
from daq.files.point_rows import PointReader, collecting
from daq.files.tables import Row, Table, TableOptions
from daq.files.tables.cells import is_comment, is_value
from daq.files.tables.lines import Lines
from daq.files.tables.screen import is_summary
from daq.files.tables.sources import open_lines
from daq.files.text import warn
from daq.thermometry.record import MOST_POINTS
from daq.uncertainty.contributions import SAME_TEMPERATURE_K

_MOST_OF_A_RUN = 200 * 200  # its sensors at its set points


class TableText(NamedTuple):
    """A table that is in no file."""

    name: Path  # for messages
    text: str


def read_points(
    sources: Sequence[Path | TableText],
    options: TableOptions | None = None,
    channel: str | None = None,
    thermometer: str | None = None,
    choices: ColumnChoices | None = None,
) -> list[Point]:
    """Read the points of one thermometer, from one table or several."""
    options, choices = options or TableOptions(), choices or ColumnChoices()
    rows = [row for source in sources for row in _read(source, options, choices, thermometer)]
    return of_one_thermometer(
        _chosen(_chosen(rows, "channel", channel), "thermometer", thermometer), _name_of(sources[0])
    )


def read_by_thermometer(
    paths: Sequence[Path], options: TableOptions, choices: ColumnChoices
) -> dict[str, list[Point]]:
    """Read the points of all thermometers, by serial. Each one's are yet to pass `of_one_thermometer`."""
    found: dict[str, list[Point]] = {}
    for row in (row for path in paths for row in _read(path, options, choices, None)):
        if not row.thermometer:
            raise BadInput(f"{row.place}: it names no thermometer; --all needs a serial in that column")
        found.setdefault(row.thermometer, []).append(row)
    return found


def of_one_thermometer(rows: list[Point], path: Path) -> list[Point]:
    """Return the points, unless they are too many or may be of several sensors."""
    if len(rows) > MOST_POINTS and len({row.thermometer for row in rows}) == 1:
        raise BadInput(f"{path}: a calibration has from 1 to {MOST_POINTS} rows; is this a log?")
    serials = sorted({row.thermometer for row in rows if row.thermometer})
    if len(serials) > 1:
        raise BadInput(
            f"the points are of {len(serials)} thermometers, {', '.join(map(shown, serials))}; "
            "choose one with --thermometer SERIAL, or fit each with --all"
        )
    channels = sorted({row.channel for row in rows if row.channel})
    if len(channels) > 1 and not all(row.thermometer for row in rows):
        places = {(row.name or round(row.t90_k, 1), row.channel) for row in rows}
        if len({point for point, _ in places}) < len(places):
            raise BadInput(f"the same point was measured on several of {channels}; choose one with --channel")
        warn(f"The points are from the channels {channels}, which are taken to have the same thermometer.")
    if len(channels) > 1 and (twins := _at_once(rows)):
        raise BadInput(
            f"the channels {twins} were read at the same time, so they have two sensors with one serial; "
            "choose one with --channel"
        )
    return rows


def _chosen(rows: list[Point], column: str, wanted: str | None) -> list[Point]:
    if wanted is None:
        return rows
    known = sorted({getattr(row, column) for row in rows} - {None})
    if wanted not in known:
        raise BadInput(f"--{column}: no point is from {shown(wanted)}; the {column}s are {known}")
    if len(known) > 1 and (blank := [row for row in rows if getattr(row, column) is None]):
        warn(f"{blank[0].place}: its {column} is empty, so it is taken to be {shown(wanted)}")
    return [row for row in rows if getattr(row, column) in (None, wanted)]


def _at_once(rows: Sequence[Point]) -> list[str]:
    """Find two channels that have a comparison point at one temperature within the same hour."""
    compared = [row for row in rows if row.channel and not row.name]
    for one, other in combinations(compared, 2):
        together = abs((one.time or 0.0) - (other.time or 0.0)) < 3600
        if together and one.channel != other.channel and abs(one.t90_k - other.t90_k) < SAME_TEMPERATURE_K:
            return [one.channel or "", other.channel or ""]
    return []


def _name_of(source: Path | TableText) -> Path:
    return source.name if isinstance(source, TableText) else source


def _read(
    source: Path | TableText, options: TableOptions, choices: ColumnChoices, thermometer: str | None
) -> list[Point]:
    path = _name_of(source)
    with (
        nullcontext(Lines([source.text]))
        if isinstance(source, TableText)
        else open_lines(path, options.encoding, False, options.sheet)
    ) as lines:
        table = _WholeTable(path, lines, options)
        most = _MOST_OF_A_RUN if table.find("thermometer", "channel") or thermometer else MOST_POINTS
        rows = list(islice(table.chosen_rows(), most + 1))
        if options.where and not rows:
            raise BadInput(f"{path}: no row has {shown(options.where)}; check --where")
        if not 0 < len(rows) <= most:
            raise BadInput(f"{path}: a table of points has from 1 to {most} rows; is this a log?")
        table.check_remarks(rows)
        reader = PointReader(table, PointColumns(table, rows, choices, thermometer))
        points = []
        problems: list[str] = []
        for row in rows:
            with collecting(problems, table, row):
                points.append(reader.point(row))
    if problems:
        raise BadInput(*dict.fromkeys(problems))
    for name in ("thermometer", "channel"):
        # A merged cell is saved in its first row only, so these could be anyone's.
        blank = [point for point in points if getattr(point, name) is None]
        if blank and len({getattr(point, name) for point in points}) > 2:
            raise BadInput(f"{blank[0].place}: its {name} is empty, and the table has several; fill it in")
    return points


class _WholeTable(Table):
    """A table that leaves out no row that could be a point, or that could start another sensor's."""

    _remarks: tuple[tuple[Row, str], ...] = ()

    def skip(self, row: Row, cause: str | ValueError) -> None:
        filled = [cell for cell in row.cells if cell]
        if not (is_comment(row) or is_summary(row) or self._screen.is_header(row)):
            refusal = f"{self.path}: line {row.line}: {cause}; mend the row, or remove it"
            if any(map(is_value, filled)) or (len(filled) > 1 and re.search(r"\d[.,]\d", " ".join(filled))):
                raise BadInput(refusal)
            self._remarks = self._remarks or ((row, refusal),)
        super().skip(row, cause)

    def check_remarks(self, points: Sequence[Row]) -> None:
        """Refuse words among the points. Below the last one they are harmless."""
        for row, refusal in self._remarks:
            if row.line < points[-1].line:
                raise BadInput(refusal)
