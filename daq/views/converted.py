"""What `t90 convert` writes: text, CSV or JSON lines, and a channel's log anew. It overwrites nothing."""

import json
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from daq.errors import BadInput
from daq.files.logs import read_readings
from daq.files.recompute import AS_LOGGED, Recomputer
from daq.files.tables import TableOptions
from daq.files.text import warn
from daq.outputs import archive
from daq.reading import Reading, csv_line
from daq.thermometry import Converter
from daq.thermometry.settings import COMPONENTS
from daq.views.rounding import result_text, uncertainty_text

# What made the readings. It knows the budget of the last one only, so they are taken one at a time.
Source = Converter | Recomputer


def with_remarks(readings: Iterable[Reading], source: Source) -> Iterator[Reading]:
    """Passes the readings on, and then says on standard error what is easily overlooked in them."""
    count = beyond = 0
    lacking: list[str] = []
    for reading in readings:
        count += 1
        beyond += reading.status == "out_of_range"
        if reading.valid and not reading.u_complete and not lacking:
            lacking = [gap.partition(":")[0] for gap in source.unstated() if "(minor)" not in gap]
        yield reading
    if not count:
        raise BadInput("there are no readings to convert; check the file, and --where if it is given")
    sys.stdout.flush()
    if beyond:
        warn(f"{beyond} of {count} values are out of the thermometer's range and have no temperature")
    if reading.time is None and isinstance(source, Converter) and source.thermometer.water_points:
        warn(f"the values have no times, so the newest R_tpw is used: {reading.r_tpw_ohm} Ω")
    if lacking:
        warn(f"U leaves out what is not stated: {', '.join(dict.fromkeys(lacking))}")


def text_lines(readings: Iterable[Reading], budgeted: Source | None) -> Iterator[str]:
    for reading in readings:
        if reading.t90_c is None:
            yield f"{reading.r_ohm} Ω  {reading.status.replace('_', ' ')}: no temperature\n"
            continue
        remarks = [f"k = {reading.coverage_factor:g}", f"W = {reading.w:.8f}"]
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
            fields, names = list(record), _components(budgeted) if budgeted else []
            yield csv_line([*fields, *(f"budget_{name}_mk" for name in names)])
        parts = budgeted.budget_mk() if budgeted and reading.valid else {}
        yield csv_line([*map(record.get, fields), *map(parts.get, names)])


def _components(source: Source) -> list[str]:
    """All that a later row may have, since the header comes first."""
    if isinstance(source, Recomputer):
        return [*_components(source.converter), AS_LOGGED]
    return [*COMPONENTS, *source.thermometer.certificate.uncertainty.terms, *source.settings.terms]


def write(lines: Iterable[str], path: Path | None) -> None:
    if path is None:
        sys.stdout.writelines(lines)
        return
    with (
        _new(path, lambda: path.touch(exist_ok=False), path.unlink),
        path.open("w", encoding="utf-8") as file,
    ):
        file.writelines(lines)


def recorded_inputs(log: Path) -> Callable[[str], dict[str, Any] | None]:
    """Looks a calibration hash up beside a channel's folder, or one of its files."""
    channel = log.resolve() if log.is_dir() else log.resolve().parent
    return lambda calibration: archive.calibration(channel.parent, calibration)


def write_log(channel: Path, output: Path, recomputer: Recomputer, options: TableOptions) -> None:
    """A new log directory with this one channel, which `t90 report` reads like any other."""
    days = archive.day_files(channel)
    if not days:
        raise BadInput(
            f"{channel}: there are no day files here; name one channel's folder, such as logs/bath"
        )
    with _new(output, output.mkdir, lambda: shutil.rmtree(output)):
        folder = output / channel.resolve().name
        folder.mkdir()
        for day in days:
            lines = csv_lines(map(recomputer.reading, read_readings(day, options)), None)
            if header := next(lines, None):
                write(chain([header], lines), folder / day.name)
        if not recomputer.inputs:
            raise BadInput(f"{channel}: there are no readings to compute again; check the folder and --where")
        (output / archive.CALIBRATIONS).mkdir()
        for calibration, inputs in recomputer.inputs.items():
            _write_json(inputs, output / archive.CALIBRATIONS / f"{calibration}.json")
        _write_json({"format": archive.FORMAT}, output / archive.FORMAT_FILE)
        if meta := archive.meta(channel):
            _write_json(meta | _changed_meta(recomputer), folder / archive.META_FILE)


def _changed_meta(recomputer: Recomputer) -> dict[str, Any]:
    return {
        "thermometer": recomputer.converter.thermometer.serial,
        "calibration": list(recomputer.inputs)[-1],
        "budget_mk": recomputer.budget_mk(),
        "unstated": recomputer.unstated(),
        "warnings": [],
    }


def _write_json(document: Mapping[str, Any], path: Path) -> None:
    write([json.dumps(document, indent=2, allow_nan=False), "\n"], path)


@contextmanager
def _new(path: Path, create: Callable[[], None], remove: Callable[[], None]) -> Iterator[None]:
    """Half a result could pass for the whole, so a failure leaves none."""
    try:
        create()
    except FileExistsError:
        raise BadInput(f"{path}: it exists already, and nothing is overwritten; choose a new name") from None
    except OSError as error:
        raise BadInput(f"{path}: cannot be created ({error.strerror}); choose another --output") from None
    try:
        yield
    except BaseException:
        remove()
        raise
