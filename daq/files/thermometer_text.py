"""A certificate as the text of a thermometer file."""

from collections.abc import Iterable
from typing import Any

import tomlkit

from daq.thermometry import Certificate


def thermometer_text(certificate: Certificate, comments: Iterable[str] = ()) -> str:
    data = certificate.model_dump(exclude_defaults=True)
    if "subrange" in data:
        data["subrange"] = {str(number): table for number, table in data["subrange"].items()}
    if "fixed_points" in data:
        data["fixed_points"] = {name: _inline(point) for name, point in data["fixed_points"].items() if point}
    data = {key: list(value) if isinstance(value, tuple) else value for key, value in data.items()}
    return "".join(f"# {line}".rstrip() + "\n" for line in comments) + "\n" + tomlkit.dumps(data)


def _inline(values: dict[str, Any]) -> tomlkit.items.InlineTable:
    table = tomlkit.inline_table()
    table.update(values)
    return table
