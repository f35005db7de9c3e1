"""`t90 calibrate`: calibration points in, a thermometer file out."""

import json
from pathlib import Path
from typing import Annotated

import typer

from daq.calibration.fit import FitOptions
from daq.calibration.heading import named
from daq.calibration.point import Point
from daq.cli.batch import Batch
from daq.cli.options import positive_number, table_options
from daq.cli.stated import Probability, number_from
from daq.errors import BadInput
from daq.files.numbers import parse_number, shown
from daq.files.output import file_stem, make_folder, write_new
from daq.files.point_columns import ColumnChoices
from daq.files.points import of_one_thermometer, read_by_thermometer, read_points
from daq.files.tables import TableOptions
from daq.files.text import warn
from daq.views.fitting import fit


@table_options("where", "time_column")
def command(
    points: Annotated[
        list[Path], typer.Argument(help="Tables with point or t90_c, and r_ohm, w or indicated_c.")
    ],
    table: TableOptions,
    output: Annotated[Path | None, typer.Option(help="The new file. Otherwise it is printed.")] = None,
    serial: Annotated[
        str | None, typer.Option(help="Otherwise the points' thermometer, or the file's name.")
    ] = None,
    subrange: Annotated[
        list[int] | None, typer.Option(min=1, max=11, help="Repeat for several. Otherwise the widest.")
    ] = None,
    cvd: Annotated[bool, typer.Option("--cvd", help="Fit the Callendar-Van Dusen equation.")] = False,
    thermistor: Annotated[bool, typer.Option("--thermistor", help="Fit 1/T as a series in ln R.")] = False,
    powers: Annotated[
        str | None, typer.Option(metavar="0,1,3", help="Of that series. Otherwise as the points allow.")
    ] = None,
    interpolation_u_mk: Annotated[
        float | None,
        typer.Option(
            parser=number_from(0, 1e4), metavar="U", help="The equation's own error (k = 2), if you know it."
        ),
    ] = None,
    no_fit: Annotated[
        bool, typer.Option("--no-fit", help="Keep the results at the points, with no curve.")
    ] = False,
    least_squares: Annotated[
        bool, typer.Option("--least-squares", help="Fit all fixed points, not only the defining ones.")
    ] = False,
    r_tpw_ohm: Annotated[
        float | None, typer.Option(parser=positive_number, metavar="R", help="If no H2O row gives it.")
    ] = None,
    current_ma: Annotated[
        float | None, typer.Option(min=0, max=100, help="If no column gives it; 0 for zero power.")
    ] = None,
    resistor: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For a typed table: the station's name for its resistor."),
    ] = None,
    resistor_ohm: Annotated[
        float | None,
        typer.Option(parser=positive_number, metavar="R", help="That resistor's calibrated value."),
    ] = None,
    resistor_serial: Annotated[str | None, typer.Option(help="Its serial, if the station gives one.")] = None,
    resistor_u_ppm: Annotated[
        float | None,
        typer.Option(
            parser=number_from(0, 1e4), metavar="U", help="Its uncertainty (k = 2), added to each row's."
        ),
    ] = None,
    thermometer: Annotated[
        str | None, typer.Option(metavar="SERIAL", help="Use only this thermometer's rows, or its column.")
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Fit each thermometer in the table. --output is then a folder.")
    ] = False,
    channel: Annotated[str | None, typer.Option(help="Use only this channel's rows.")] = None,
    column: Annotated[
        str | None, typer.Option(metavar="C", help="The column of resistances, where several could be.")
    ] = None,
    reference_column: Annotated[
        str | None, typer.Option(metavar="C", help="The column of the reference's temperatures.")
    ] = None,
    ignore_column: Annotated[
        list[str] | None, typer.Option(metavar="C", help="A column that has no bearing. Repeatable.")
    ] = None,
    coverage_probability: Probability = None,
    state: Annotated[
        list[str] | None,
        typer.Option(
            metavar="INPUT=VALUE", help="An input that the logs lack, such as uniformity=5. Repeatable."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Calibrate a thermometer from fixed points or by comparison, and write its file."""
    if (resistor_ohm and not resistor) or (
        (resistor_serial or resistor_u_ppm is not None) and not resistor_ohm
    ):
        raise BadInput("a resistor needs its name and its value; give --resistor and --resistor-ohm")
    choices = ColumnChoices(column, reference_column, ignore_column or ())
    options = FitOptions(
        "", subrange or (), cvd, least_squares, r_tpw_ohm, current_ma,
        resistor, resistor_ohm, resistor_serial, resistor_u_ppm, coverage_probability, False,
        _inputs(state or []), thermistor, _powers(powers), interpolation_u_mk, no_fit,
    )  # fmt: skip
    if every:
        of_one = {
            "--serial": serial,
            "--thermometer": thermometer,
            "--channel": channel,
            "--r-tpw-ohm": r_tpw_ohm,
        }
        if given := [flag for flag, value in of_one.items() if value is not None]:
            raise BadInput(f"{given[0]} is for one thermometer, and --all for each; give one of them")
        if output is None or output.suffix.lower() == ".toml":
            raise BadInput("--all writes a file for each thermometer; name a folder for them with --output")
        _fit_each(read_by_thermometer(points, table, choices), points[0], options, output, as_json)
        return
    rows = read_points(points, table, channel, thermometer, choices)
    fitted = fit(rows, named(options, rows, serial, (output or points[0]).stem))
    if output:
        write_new([fitted.text], output)
    if as_json:
        print(json.dumps(fitted.record))
    else:
        print("\n".join([*fitted.report, "", f"Wrote {output}"]) if output else fitted.text.rstrip())
    for remark in fitted.remarks:
        warn(remark)


def _fit_each(
    points: dict[str, list[Point]], source: Path, options: FitOptions, folder: Path, as_json: bool
) -> None:
    """Write a file for each thermometer. It begins with its residuals and budget, which are not printed."""
    make_folder(folder)
    batch, taken = Batch(len(points)), set[str]()
    for serial, rows in points.items():
        with batch.attempt(serial):
            path = folder / f"{file_stem(serial, taken)}.toml"
            own = options._replace(serial=serial)
            if rows[0].indicated_c is not None:  # the options of a curve are for the other sensors
                own = FitOptions(
                    serial, coverage_probability=own.coverage_probability, stated_later=own.stated_later
                )
            fitted = fit(of_one_thermometer(rows, source), own)
            write_new([fitted.text], path)
            print(json.dumps(fitted.record | {"file": str(path)}) if as_json else f"Wrote {path}")
            for remark in fitted.remarks:
                warn(f"{serial}: {remark}")
    batch.finish("thermometer file")


def _inputs(texts: list[str]) -> dict[str, float]:
    inputs: dict[str, float] = {}
    for text in texts:
        key, _, value = (part.strip() for part in text.partition("="))
        if key in inputs:
            raise BadInput(f"--state: {shown(key)} is given twice; keep one")
        try:
            inputs[key] = parse_number(value)
        except ValueError:
            raise BadInput(f"--state: {shown(text)} has no number; write it like uniformity=5") from None
    return inputs


def _powers(text: str | None) -> list[int]:
    if text is None:
        return []
    words = text.replace(",", " ").split()
    if not {"0", "1"} <= set(words) <= set("01234567") or len(set(words)) < len(words):
        raise BadInput(
            f"--powers: {shown(text)} is no list of them; give 0, 1 and others up to 7, as in 0,1,3"
        )
    return list(map(int, words))
