"""What `t90 convert` writes: readings as text, CSV or JSON lines."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from daq.analysis.recompute import AS_LOGGED, Recomputer
from daq.errors import BadInput
from daq.files.text import warn
from daq.reading import Reading, csv_line
from daq.thermometry import Converter
from daq.thermometry.channel_checks import r_tpw_warning
from daq.uncertainty.components import COMPUTED
from daq.uncertainty.unstated import Unstated
from daq.views.rounding import result_text, uncertainty_text

# What made the readings. It knows the budget of the last one only, so they are taken one at a time.
Source = Converter | Recomputer


def with_remarks(readings: Iterable[Reading], source: Source) -> Iterator[Reading]:
    """Pass the readings on, and then say on standard error what is easily overlooked in them."""
    count = beyond = 0
    lacking: Sequence[Unstated] = ()
    for reading in readings:
        count += 1
        beyond += reading.status == "out_of_range"
        if reading.valid and not reading.u_complete and not lacking:
            lacking = source.lacking()
        yield reading
    if not count:
        raise BadInput("there are no readings to convert; check the file, and --where if it is given")
    remark(source, count, beyond, reading, lacking)


def remark(source: Source, count: int, beyond: int, last: Reading, lacking: Sequence[Unstated]) -> None:
    sys.stdout.flush()
    if beyond:
        warn(f"{beyond} of {count} values are out of the thermometer's range and have no temperature")
    if last.time is None and isinstance(source, Converter) and source.thermometer.water_points:
        warn(f"the values have no times, so the newest R_tpw is used: {last.r_tpw_ohm} Ω")
    if isinstance(source, Converter) and (warning := r_tpw_warning(source.thermometer, last.time)):
        warn(f"warning: {warning}")
    if names := dict.fromkeys(missing.name for missing in lacking if missing.major):
        warn(f"U leaves out what is not stated: {', '.join(names)}")


def text_lines(readings: Iterable[Reading], budgeted: Source | None) -> Iterator[str]:
    for reading in readings:
        if reading.t90_c is None:
            yield f"{reading.r_ohm} Ω  {reading.status.replace('_', ' ')}: no temperature\n"
            continue
        remarks = [f"k = {reading.coverage_factor:g}"]
        remarks += [f"W = {reading.w:.8f}"] if reading.w else []
        remarks += [f"sub-range {reading.subrange}"] if reading.subrange else []
        remarks += [] if reading.status == "ok" else [reading.status]
        result = result_text(reading.t90_c, reading.expanded_u_mk)
        yield f"{reading.r_ohm} Ω  {result}  ({', '.join(remarks)})\n"
        for name, u_mk in budgeted.budget_mk().items() if budgeted else ():
            yield f"  {name:<22}u = {uncertainty_text(u_mk)} mK\n"


def json_lines(readings: Iterable[Reading], budgeted: Source | None) -> Iterator[str]:
    for reading in readings:
        record: dict[str, Any] = reading.record()
        if budgeted:
            record["budget_mk"] = budgeted.budget_mk() if reading.valid else None
        yield json.dumps(record, allow_nan=False) + "\n"


def csv_lines(readings: Iterable[Reading], budgeted: Source | None) -> Iterator[str]:
    fields: list[str] = []
    for reading in readings:
        record = reading.record()
        if not fields:
            fields, names = list(record), component_names(budgeted) if budgeted else []
            yield csv_header(fields, names)
        parts = budgeted.budget_mk() if budgeted and reading.valid else {}
        yield csv_line([*map(record.get, fields), *map(parts.get, names)])


def csv_header(fields: Iterable[str], components: Iterable[str]) -> str:
    return csv_line([*fields, *(f"budget_{name}_mk" for name in components)])


def component_names(source: Source) -> list[str]:
    """List all that a later row may have, since the header comes first."""
    if isinstance(source, Recomputer):
        return [*component_names(source.converter), AS_LOGGED]
    return [*COMPUTED, *source.thermometer.certificate.uncertainty.terms, *source.settings.terms]
