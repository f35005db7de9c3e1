"""Cells that a channel names by serial, and that the station file itself describes."""

from collections.abc import Mapping
from typing import Any

from daq.errors import BadInput
from daq.files.editing import typed_key
from daq.files.numbers import shown
from daq.files.settings import dotted, fold, spelt_among, suggestion
from daq.monitors.settings import CellSettings

Table = dict[str, Any]


def fill_cells(channels: Table, cells: Mapping[str, CellSettings], has_register: bool) -> None:
    """Give each channel that names a cell the values of that cell. The register looks for any others.

    Such a channel keeps its `bath` and `compare_to` in the file, for when it is back in a bath.
    """
    keys = {name: _folded(table) for name, table in channels.items() if isinstance(table, dict)}
    own = [cell for table in keys.values() if "substance" in (cell := _folded(table.get("cell")))]
    known = {str(cell["serial"]): cell for cell in own if "serial" in cell and not has_register}
    known |= {serial: cell.model_dump(exclude_unset=True) for serial, cell in cells.items()}
    problems = [
        f"{dotted(('cells', serial))}the table's name is its serial; remove the key serial"
        for serial, cell in cells.items()
        if cell.serial not in (None, serial)
    ]
    for name, table in keys.items():
        named = table.get("cell")
        cell = {"serial": str(named)} if isinstance(named, str | int) else _folded(named)
        if "serial" not in cell:
            continue
        wanted, place = str(cell["serial"]), dotted(("channels", name, "cell"))
        if "substance" in cell:
            if serial := spelt_among(cells, wanted):
                if fold(str(cell["substance"])) != fold(cells[serial].substance):
                    problems.append(f"{place}the cell {serial} is of {cells[serial].substance}; check both")
                channels[name][typed_key(channels[name], "cell")] = known[serial] | cell | {"serial": serial}
            continue
        if serial := spelt_among(reversed(known), wanted):
            cell = _folded(known[serial]) | cell | {"serial": serial}
        elif not has_register:
            meant = suggestion(wanted, known)
            cure = (
                f"did you mean {meant}?"
                if meant
                else "describe it in a table [cells.SERIAL] here, or name a register"
            )
            problems.append(f"{place}there is no cell {shown(wanted)}; {cure}")
        rest = {
            key: value
            for key, value in channels[name].items()
            if fold(key) not in ("cell", "bath", "compare_to")
        }
        channels[name] = rest | {"cell": cell}
    if problems:
        raise BadInput(*problems)


def _folded(table: Any) -> Table:
    return {fold(key): value for key, value in table.items()} if isinstance(table, dict) else {}
