"""The channels in other programs' logs: which column is whose, and which thermometer converts it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from daq.analysis.convert import table_batches
from daq.analysis.request import Request
from daq.batches import ReadingBatch
from daq.errors import BadInput
from daq.files.measured import channel_columns, holds_temperatures
from daq.files.numbers import shown
from daq.files.tables import Column, TableOptions, open_table
from daq.files.tables.time_columns import has_times
from daq.files.text import warn
from daq.thermometry import Thermometer

_TEMPERATURES = ("celsius", "kelvin", "fahrenheit")


@dataclass
class ForeignChannel:
    """One column of another program's log, and how it is read."""

    name: str
    path: Path
    table: TableOptions
    thermometer: Thermometer | None = None
    in_degrees: bool = False
    is_reference: bool = False  # of the other channels in its file
    timeless: bool = False  # its rows are counted as seconds, since nothing tells their times
    expanded_u_mk: float | None = None  # stated for a reference, in place of its budget

    def own(self, request: Request) -> Request:
        """Return the request with this channel's column and thermometer."""
        return replace(request, table=self.table, thermometer=self.thermometer)

    def batches(self, request: Request, progress: bool) -> Iterator[ReadingBatch]:
        converter = self.own(request).converter()
        for batch in table_batches(self.path, converter, self.table, timed=True, progress=progress):
            if self.expanded_u_mk is None:
                yield batch
            else:
                u_mk = np.hypot(np.nan_to_num(batch["u_noise_mk"]), self.expanded_u_mk / 2)
                yield batch.replace(u_mk=u_mk, expanded_u_mk=2 * u_mk, u_complete=1)


def foreign_channels(
    paths: Sequence[Path], request: Request, logs_beside: Sequence[str]
) -> list[ForeignChannel]:
    """List these files' channels, in the order of the command line. `logs_beside` names t90's own logs."""
    columns = list(request.columns or filter(None, [request.table.column]))
    if len(columns) > 1 and len(paths) not in (1, len(columns)):
        raise BadInput(
            f"--column is given {len(columns)} times for {len(paths)} files; "
            "give one for all, or one for each"
        )
    reference = request.compared_with
    known = [*logs_beside, *(name for path in paths for name in (path.stem, str(path)))]
    inside = None if reference in known else reference
    paired = len(paths) == len(columns)
    found = [
        channel
        for index, path in enumerate(paths)
        for channel in _of_file(
            path, [columns[index]] if paired else columns, inside, request, len(paths) > 1
        )
    ]
    references = [each for each in found if each.is_reference or reference in (each.name, str(each.path))]
    if not references and (request.reference_quantity or request.reference_u_mk is not None):
        raise BadInput(
            "--reference-u-mk and --reference-quantity are for a reference in another program's log; "
            "name its column or file with --set compare_to=NAME"
        )
    for channel in references:
        channel.expanded_u_mk = request.reference_u_mk
        if request.reference_quantity:
            channel.table = replace(channel.table, quantity=request.reference_quantity)
            channel.in_degrees = request.reference_quantity in _TEMPERATURES
    _give_thermometers(found, references, request, bool(logs_beside))
    return found


def _of_file(
    path: Path, names: Sequence[str], reference: str | None, request: Request, several: bool
) -> list[ForeignChannel]:
    options = replace(request.table, column=next(iter(names), None))
    if path.exists() and not path.is_file():
        if len(names) > 1 or reference:
            raise BadInput(f"{path}: a pipe can be read for one channel only; save it as a file")
        return [ForeignChannel(path.stem, path, options)]
    with open_table(path, options, progress=False) as table:
        timeless = not (request.needs_times or has_times(table))
        options = replace(options, interval=1.0) if timeless else options
        if len(names) <= 1 and not reference:
            column = table.column(names[0]) if names else None
            return [
                ForeignChannel(
                    path.stem, path, options, None, holds_temperatures(table, column), False, timeless
                )
            ]
        try:
            compared = table.column(reference) if reference else None
        except BadInput as error:
            raise BadInput(
                f"--set: compare_to: there is no channel {shown(reference or '')}; {error}"
            ) from None
        sensors = list(map(table.column, names)) or channel_columns(table, compared)
        if not sensors:
            raise BadInput(f"{path}: name the sensors' columns with --column; {table.contents()}")
        columns = list(dict.fromkeys([*sensors, *filter(None, [compared])]))
        return [
            ForeignChannel(
                f"{path.stem}: " * several + _name(column, columns),
                path,
                replace(options, column=f"#{column.index + 1}"),
                None,
                holds_temperatures(table, column),
                column is compared,
                timeless,
            )
            for column in columns
        ]


def _name(column: Column, columns: Sequence[Column]) -> str:
    """Name a column by its heading without the unit, if that tells it from the others."""

    def short(each: Column) -> str:
        return re.split(r"[(\[/]", each.name)[0].strip()

    return (
        short(column)
        if short(column) and list(map(short, columns)).count(short(column)) == 1
        else f"column {column.index + 1}"
    )


def _give_thermometers(
    channels: list[ForeignChannel], references: list[ForeignChannel], request: Request, own_logs: bool
) -> None:
    """Give each channel of resistances the thermometer that names it, or else the one, or the next."""
    for name, thermometer in request.thermometers:
        if name is not None:
            named = [
                c
                for c in channels
                if name.casefold() in (c.name.casefold(), c.name.rpartition(": ")[2].casefold())
            ]
            if not named or any(channel.thermometer for channel in named):
                names = ", ".join(channel.name for channel in channels) or "none, in t90's own logs"
                raise BadInput(
                    f"--thermometer: {shown(name)} is no channel, or is named twice; the channels are {names}"
                )
            for channel in named:
                channel.thermometer, channel.in_degrees = thermometer, False
    given = [each for name, each in request.thermometers if name is None] or list(
        filter(None, [request.thermometer])
    )
    rest = [channel for channel in channels if not channel.thermometer and not channel.in_degrees]
    if given and not rest and not own_logs:
        rest = [channel for channel in channels if not channel.thermometer]  # to be refused as temperatures
    if len(given) > 1 and len(given) != len(rest):
        raise BadInput(
            f"--thermometer is given {len(given)} times for {len(rest)} channels of resistances in "
            "other programs' logs; "
            "give one for all, one for each, or name each channel as in --thermometer Ref=sprt.toml"
        )
    references = [channel for channel in references if channel in rest]
    if references and len(rest) > len(references) and given:
        _check_reference(references[0], given, request)
    for index, channel in enumerate(rest if given else ()):
        channel.thermometer = given[index % len(given)]
    for channel in channels:
        if channel.in_degrees and not channel.thermometer and len(channels) > 1:
            # The options that describe resistances are for the other channels.
            quantity = channel.table.quantity if channel.table.quantity in _TEMPERATURES else None
            channel.table = replace(
                channel.table, quantity=quantity, reference_ohm=None, reference_u_ppm=None
            )
        elif channel.thermometer and len(channels) > 1:
            warn(f"{channel.name}: converted with the thermometer {channel.thermometer.serial}")


def _check_reference(reference: ForeignChannel, given: Sequence[Thermometer], request: Request) -> None:
    """Refuse, or warn of, a reference that may be converted with a sensor's file."""
    option = f"--thermometer {shown(reference.name + '=FILE')}"
    cure = f"give {option}, or --reference-quantity celsius if it is in °C"
    # A column that --column does not list has no place in the order of the options.
    placed = len(given) > 1 and len(request.columns) == len(given)
    if reference.is_reference and not placed:
        raise BadInput(f"{reference.path}: it is not plain which file converts the reference; {cure}")
    if len(given) == 1:
        warn(
            f"warning: the reference and the sensors are all converted with {given[0].serial}; "
            f"if that is not the reference, {cure}"
        )
