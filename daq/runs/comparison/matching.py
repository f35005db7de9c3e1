"""A logger's own export, matched by time to the points of a comparison."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.analysis.displays import FEWEST_INDICATIONS, Display, Indication, display_point
from daq.calibration.point import Point
from daq.errors import BadInput
from daq.files.measured import temperature_column
from daq.files.samples import ForeignLog
from daq.files.tables import TableOptions, open_table
from daq.files.tables.units import in_celsius
from daq.reading import posix_time
from daq.runs.comparison.record import ComparisonRecord, PointRecord

_SETTLED_STEPS, _SETTLED_K = (
    2.5,
    0.01,
)  # how far a logger may move while a point is measured, beyond its noise


class Match(NamedTuple):
    """What a logger has at one of a run's points: a `point` of its own, or a `problem`."""

    of: PointRecord
    readings: int
    point: Point | None = None
    problem: str | None = None


def read_export(path: Path, options: TableOptions, offset_s: float) -> list[Indication]:
    """Read a logger's temperatures in °C. Its clock is `offset_s` ahead, which is taken off."""
    with open_table(path, options) as table:
        said = [each.meaning.quantity for each in table.columns if each.meaning]
        if not options.quantity and "temperature" not in said:
            raise BadInput(
                f"{path}: no heading says that it holds temperatures; give --quantity celsius and --column; "
                + table.contents()
            )
        column, unit = temperature_column(table)
        rows = ForeignLog(table, column, unit, timed=True).values()
        # Exports that overlap repeat their rows, which are no further readings.
        return sorted(
            {Indication((time or 0.0) - offset_s, in_celsius(value, unit)) for time, value, _ in rows}
        )


def matches(
    folder: Path, record: ComparisonRecord, display: Display, export: Sequence[Indication]
) -> Iterator[Match]:
    """Match the export to each point at which the run measured the reference."""
    for point in record.points:
        if not (point.start and point.end) or point.t90_c is None:
            yield Match(point, 0, problem="the run did not measure this point")
            continue
        span = posix_time(point.start), posix_time(point.end)
        inside = [each for each in export if span[0] <= each.time <= span[1]]
        try:
            _require_settled(display, inside, point.t90_c, record.invariants["follow_k"])
            found = display_point(folder / record.log, record.reference, display, inside, span)
        except BadInput as problem:
            yield Match(point, len(inside), problem=str(problem))
        else:
            yield Match(point, len(inside), found._replace(approach=point.approach))


def _require_settled(display: Display, inside: list[Indication], reference_c: float, follow_k: float) -> None:
    """Raise BadInput unless the logger stood still beside the reference, as it does at the right times."""
    if len(inside) < FEWEST_INDICATIONS:
        raise BadInput(f"it has fewer than {FEWEST_INDICATIONS} readings in the time of measuring")
    values_c = np.array([each.indicated_c for each in inside])
    if abs(error_k := max(values_c - reference_c, key=abs)) > follow_k:
        raise BadInput(f"it reads {error_k:+.1f} K from the reference; check its clock, zone and unit")
    # Second differences are blind to a steady approach, and have √6 times the noise; 1.4826 MAD is σ.
    noise_k = 1.4826 * np.median(abs(np.diff(values_c, 2))) / np.sqrt(6) if len(values_c) > 4 else 0.0
    if (moved_k := np.ptp(values_c)) > max(_SETTLED_STEPS * display.resolution_k, _SETTLED_K) + 10 * noise_k:
        raise BadInput(
            f"it moved by {moved_k:.3g} K while the bath was stable; check its clock, or soak longer"
        )
