"""Saying in the station file which thermometer is on a channel, and where it is."""

import os
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from daq.errors import BadInput
from daq.files.editing import assignment, require_changeable, save, typed_key, with_keys
from daq.files.numbers import shown
from daq.files.settings import REGISTER_BYTES, beside, fold, read_text, read_toml, spelt_among, suggestion
from daq.monitors.settings import OF_ONE_CELL, Realisation
from daq.station.loader import load_station
from daq.station.setup import ChannelSetup, Station
from daq.system.files import replace_file, way_to
from daq.system.locks import lock_file

Table = dict[str, Any]

_OF_THE_CELL = {"substance", *OF_ONE_CELL}
_OF_ONE_VISIT = {"serial", "depth_m", "realisation"}  # what is written beside a cell's serial here


@dataclass(frozen=True)
class Placement:
    """What has changed on a channel. A new cell or bath forgets the depth and the position in the last."""

    thermometer: Path | None = None  # its file, or its serial in the register
    cell: str | None = None
    bath: str | None = None
    out: bool = False
    depth_m: float | None = None
    position: str | None = None
    realisation: Realisation | None = None

    def __post_init__(self) -> None:
        if (self.cell is not None) + (self.bath is not None) + self.out > 1:
            raise BadInput("--cell, --bath and --out exclude one another; give one")
        if self.out and (self.depth_m is not None or self.position is not None):
            raise BadInput("a thermometer that is --out has no depth or position; leave those out")


class Placed(NamedTuple):
    """A channel in its new place, with what the user should know of it."""

    station: Station
    channel: ChannelSetup
    notes: list[str]


@contextmanager
def placing(path: Path, channel: str, placement: Placement) -> Iterator[Placed]:
    """Change the station file, which is put back if the block raises. A faulty change is never written."""
    read_toml(path)
    require_changeable(path)
    with lock_file(path):
        original, text = path.read_bytes(), read_text(path)
        name, changed = _edited(path, text, channel, placement)
        try:
            station = load_station(path, tomllib.loads(changed))
        except BadInput as error:
            raise BadInput(*error.problems, f"{path} is unchanged.") from None
        if changed != text:
            save(path, changed)
        try:
            yield Placed(
                station, station.channels[name], list(_notes(station, name, placement, tomllib.loads(text)))
            )
        except BaseException:
            replace_file(path, original)
            raise


def if_placed(path: Path, channel: str, placement: Placement) -> Station:
    """Return the station as a placement would make it. Nothing is written."""
    read_toml(path)
    return load_station(path, tomllib.loads(_edited(path, read_text(path), channel, placement)[1]))


def channel_named(path: Path, names: Collection[str], wanted: str) -> str:
    """Return a channel's name as the station file spells it."""
    if name := spelt_among(names, wanted):
        return name
    meant = suggestion(wanted, names)
    cure = f"did you mean {meant}?" if meant else f"choose from {', '.join(names) or 'its channels'}"
    raise BadInput(f"{path}: there is no channel {shown(wanted)}; {cure}")


def _edited(path: Path, text: str, channel: str, placement: Placement) -> tuple[str, str]:
    """Return the channel's name, and the new text of the file."""
    typed = tomllib.loads(text)
    name = channel_named(path, _table(typed, "channels"), channel)
    cell, keys, added = _cell(_table(_table(typed, "channels"), name)), Table(), ""
    if placement.thermometer is not None:
        keys["thermometer"] = _thermometer(path, placement.thermometer)
    if moves := placement.cell is not None or placement.bath is not None:
        keys |= {"bath_serial": placement.bath, "depth_m": None, "position": None}
    in_cell = placement.cell is not None or (bool(cell) and not moves)
    if placement.realisation and not in_cell:
        raise BadInput("--realisation is for a thermometer in a cell; add --cell, or leave it out")
    visit = {"depth_m": placement.depth_m, "realisation": placement.realisation}
    visit = {key: value for key, value in visit.items() if value is not None}
    if moves or (in_cell and visit):
        cell, added = _set_aside(path, typed, name, cell, moves)
        if moves:
            cell = {"serial": placement.cell} | {key: cell[key] for key in cell if key not in _OF_THE_CELL}
        cell |= visit
        keys["cell"] = None if not in_cell else cell if cell.keys() != {"serial"} else cell["serial"]
    if not in_cell:
        keys |= visit
    if placement.position is not None:
        keys["position"] = placement.position or None
    if placement.out or moves or visit or placement.position is not None:
        keys["out"] = placement.out or None
    changed = with_keys(text, (typed_key(typed, "channels"), name), keys, path)
    return name, f"{changed.rstrip()}\n\n{added}\n" if added else changed


def _set_aside(path: Path, typed: Table, channel: str, cell: Table, moves: bool) -> tuple[Table, str]:
    """Keep what was typed of a channel's own cell. Return what the channel still needs, and text to add."""
    if not cell.keys() & _OF_THE_CELL - _OF_ONE_VISIT:
        return cell, ""
    serial = cell.get("serial")
    if "substance" in cell and serial is not None and not _is_listed(path, typed, str(serial)):
        heading = f"[{typed_key(typed, 'cells')}.{assignment(str(serial), 0).removesuffix(' = 0')}]"
        lines = [assignment(key, value) for key, value in cell.items() if key != "serial"]
        return {"serial": str(serial)}, "\n".join([heading, *lines])
    return cell, f"# Channel {channel} had {assignment('cell', cell)}" if moves else ""


def _is_listed(path: Path, typed: Table, serial: str) -> bool:
    """Tell whether the file's own `cells`, or its register, have this one."""
    cells = _table(typed, "cells")
    if isinstance(register := typed.get(typed_key(typed, "register")), str):
        cells = cells | _table(read_toml(beside(path, register), REGISTER_BYTES), "cells")
    return serial.casefold() in map(str.casefold, cells)


def _thermometer(station_file: Path, given: Path) -> str:
    """Spell a file from the station file's folder. What is none may be a serial, or be meant from there."""
    return way_to(given, station_file.parent) if os.access(given, os.F_OK) else given.as_posix()


def _table(outer: Table, key: str) -> Table:
    inner = outer.get(key, outer.get(typed_key(outer, key)))
    return inner if isinstance(inner, dict) else {}


def _cell(channel: Table) -> Table:
    cell = channel.get(typed_key(channel, "cell"), {})
    return {fold(key): value for key, value in cell.items()} if isinstance(cell, dict) else {"serial": cell}


def _notes(station: Station, name: str, placement: Placement, typed: Table) -> Iterator[str]:
    """Yield what has stayed on the channel, and may have been meant for its last thermometer or place."""
    channel, own = station.channels[name], _table(_table(typed, "channels"), name)
    if (placement.cell or placement.bath) and (terms := _table(own, "terms")):
        yield f"The channel's own terms stay, and count here too: {', '.join(terms)}."
    if placement.thermometer is None:
        return
    for key in ("self_heating_mk_per_ma2", "self_heating_mk_per_uw"):
        if getattr(channel.settings, key) is not None:
            yield f"The channel's {key} stays; check that it holds for this thermometer."
    for other in station.channels.values():
        if (
            other is not channel
            and other.thermometer.serial == channel.thermometer.serial
            and not other.settings.out
        ):
            yield f"Channel {other.name} has {other.thermometer.serial} too; say what is there now."
