"""Adding a dated R_tpw to a thermometer file, with no other change to it."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Array

from daq.errors import BadInput
from daq.files.editing import save, typed_key
from daq.files.settings import read_text
from daq.files.thermometers import load_thermometer, thermometer_from


def add_water_point(path: Path, keys: Mapping[str, Any]) -> None:
    """Add a water point. Its uncertainties come for k = 2, and are written for the file's own factor."""
    before = load_thermometer(path)
    if any(point.time == keys["time"] for point in before.water_points):
        raise BadInput(f"{path}: not changed, as it already has the water point of {keys['time']:%F %T} UTC")
    entry = {key: value for key, value in keys.items() if value is not None}
    for key in {"expanded_u_mk", "resistor_expanded_u_ppm"} & set(entry):
        entry[key] = float(f"{entry[key] * before.certificate.uncertainty.coverage_factor / 2:.3g}")
    text = _with_entry(read_text(path), entry)
    thermometer_from(tomllib.loads(text), path)  # never leave a file that cannot be loaded
    save(path, text)


def _with_entry(text: str, entry: Mapping[str, Any]) -> str:
    document = tomlkit.parse(text)
    name = typed_key(document, "water_point")
    if isinstance(listed := document.get(name), Array):
        inline = tomlkit.inline_table()
        inline.update(entry)
        listed.append(inline)
        return tomlkit.dumps(document)
    return text.rstrip("\n") + "\n\n" + tomlkit.dumps({name: [entry]})
