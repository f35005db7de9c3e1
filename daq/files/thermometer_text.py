"""A certificate as the text of a thermometer file."""

from collections.abc import Iterable
from typing import Any

import tomlkit
from tomlkit.items import Array, InlineTable

from daq.calibration.results_file import ResultsFile
from daq.errors import BadInput
from daq.files.settings import MAX_BYTES
from daq.thermometry import Certificate


def thermometer_text(certificate: Certificate | ResultsFile, comments: Iterable[str] = ()) -> str:
    data = _for_toml(certificate.model_dump(exclude_defaults=True))
    if "fixed_points" in data:
        points = data["fixed_points"].items()
        data["fixed_points"] = {name: p if "budget" in p else _inline(p) for name, p in points if p}
    lines = (line for comment in comments for line in comment.splitlines() or [""])
    text = "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n" + tomlkit.dumps(data)
    if len(text.encode()) > MAX_BYTES:
        raise BadInput(f"the file would be larger than the limit of {MAX_BYTES} bytes; use fewer points")
    return text


def _for_toml(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {str(name): _for_toml(each, name) for name, each in value.items()}
    if key in ("budget", "standards", "unstated"):
        return _one_to_a_line(value)
    return [_for_toml(each) for each in value] if isinstance(value, tuple) else value


def _one_to_a_line(values: Iterable[Any]) -> Array:
    array = tomlkit.array().multiline(True)
    array.extend(_inline(value) if isinstance(value, dict) else value for value in values)
    return array


def _inline(values: dict[str, Any]) -> InlineTable:
    table = tomlkit.inline_table()
    table.update(values)
    return table
