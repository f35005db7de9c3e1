"""`t90 convert`: resistances or a log in, temperatures out."""

import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.analysis.convert import budgeted_batches, convert_table, convert_values, reference_resistor
from daq.analysis.recompute import Recomputer, recompute_log
from daq.cli.options import table_options
from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.output import write_new
from daq.files.tables import TableOptions
from daq.files.text import reads_in_batches, warn
from daq.log.layout import calibration_beside
from daq.log.reader import is_log, read_readings
from daq.reading import Reading
from daq.thermometry import ConversionSettings, Converter, check_thermometer
from daq.thermometry.batches import BatchConverter
from daq.views import readings as views


@table_options()
def command(
    thermometer_file: Annotated[Path, typer.Argument(metavar="THERMOMETER", help="The thermometer file.")],
    table: TableOptions,
    values: Annotated[list[str] | None, typer.Argument(metavar="OHMS", help="Values to convert.")] = None,
    file: Annotated[Path | None, typer.Option(help="A table, or a channel's log or its folder.")] = None,
    output: Annotated[Path | None, typer.Option(help="A new file, or for a folder a new folder.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object on each line.")] = False,
    budget: Annotated[bool, typer.Option("--budget", help="Add each standard uncertainty.")] = False,
    subrange: Annotated[int | None, typer.Option(min=1, max=11, help="Use this sub-range only.")] = None,
    inverse: Annotated[
        Literal["exact", "approximate"] | None,
        typer.Option(case_sensitive=False, help="approximate: equations 9b and 10b, to match a readout."),
    ] = None,
) -> None:
    """Convert resistances to temperatures, or compute a log again with another calibration."""
    if bool(values) == bool(file):
        raise BadInput("give either values or --file, as in: t90 convert sprt.toml 28.0003818")
    thermometer = load_thermometer(thermometer_file)
    findings = check_thermometer(thermometer, datetime.now(UTC).date())
    for finding in (*findings.errors, *findings.warnings):
        warn(f"warning: {thermometer_file}: {finding}")
    choices = {name: value for name, value in (("subrange", subrange), ("inverse", inverse)) if value}
    resistor = reference_resistor(table)
    progress = bool(output) or not sys.stdout.isatty()

    source: views.Source
    readings: Iterator[Reading]
    if file and (file.is_dir() or (is_log(file, table) and table.column in (None, "r_ohm", "ratio"))):
        source = Recomputer(thermometer, choices, resistor, partial(calibration_beside, file))
        if file.is_dir():
            if not output or as_json or budget:
                raise BadInput(f"{file}: a folder needs --output, a new folder, and no --json or --budget")
            recompute_log(file, output, source, table)
            return
        readings = map(source.reading, read_readings(file, table, progress=progress))
    else:
        source = Converter(thermometer, ConversionSettings.model_validate(choices), resistor=resistor)
        if file and reads_in_batches():
            from daq.views.reading_batches import table_text  # values that are typed in need no polars

            converter = BatchConverter(source)
            batches = budgeted_batches(file, converter, table, timed=False, progress=progress)
            write_new(table_text(batches, converter, budget, as_json), output)
            return
        if file:
            readings = convert_table(file, source, table, progress=progress)
        else:
            readings = convert_values(values or [], source, table)

    lines = views.json_lines if as_json else views.csv_lines if file else views.text_lines
    write_new(lines(views.with_remarks(readings, source), source if budget else None), output)
