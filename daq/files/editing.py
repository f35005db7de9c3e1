"""Changing a settings file that a user keeps, without losing its comments or its layout."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from daq.errors import BadInput
from daq.files.settings import fold
from daq.system.files import replace_file
from daq.system.owners import how_to_write

_BEFORE_A_COMMENT = re.compile(r"""(?:"(?:\\.|[^"\\])*"|'[^']*'|[^#])*""")


def typed_key(table: Mapping[str, Any], key: str) -> str:
    """Return a key as the user has spelt it, in either case and with - for _. A new one is left as it is."""
    return next((each for each in table if fold(each) == fold(key)), key)


def with_keys(text: str, place: Sequence[str], keys: Mapping[str, Any], path: Path) -> str:
    """Set these keys in the table at `place`, and remove those that are None."""
    expected = tomllib.loads(text)
    _set(expected, place, keys)
    try:
        document = tomlkit.parse(text)
        _set(document, place, {key: _inline(value) for key, value in keys.items()})
        changed = "".join(_with_every_comment(text, tomlkit.dumps(document)))
        if tomllib.loads(changed) == expected:
            return changed
    except (TOMLKitError, ValueError, KeyError):
        pass
    name = ".".join(place)
    raise BadInput(
        f"{path}: not changed, as t90 cannot edit {name} as it is written; give it a heading, [{name}]"
    )


def assignment(key: str, value: Any) -> str:
    """Write one key with its value, on one line."""
    return tomlkit.dumps({key: _inline(value)}).strip()


def _set(table: Any, place: Sequence[str], keys: Mapping[str, Any]) -> None:
    def found() -> Any:
        inner = table
        for name in place:
            inner = inner[name]
        return inner

    for key, value in keys.items():
        typed = typed_key(found(), key)
        if typed in found() and (value is None or isinstance(found()[typed], Mapping)):
            del found()[typed]  # a table with a heading cannot be replaced by a value where it stands
        if value is not None:
            found()[typed] = value


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return tomlkit.value("{ " + ", ".join(assignment(*each) for each in value.items()) + " }")


def _with_every_comment(old: str, new: str) -> list[str]:
    """Return the new lines, in which the comment of a line that has gone stays where that line was."""
    before, after = old.splitlines(keepends=True), new.splitlines(keepends=True)
    kept, lines = set(map(_comment, after)), list[str]()
    for kind, start, end, new_start, new_end in SequenceMatcher(None, before, after, False).get_opcodes():
        at = len(lines)
        # tomlkit adds a key below the comments that introduce the next table.
        while kind == "insert" and at and lines[at - 1].strip() == _comment(lines[at - 1]):
            at -= 1
        lost = [f"{each}\n" for each in map(_comment, before[start:end]) if each and each not in kept]
        lines[at:at] = [*after[new_start:new_end], *lost]
    return lines


def _comment(line: str) -> str:
    return _BEFORE_A_COMMENT.sub("", line, count=1).strip()


def require_changeable(path: Path) -> None:
    """Refuse a file that this user may not replace."""
    for each, name in ((path, "it"), (path.resolve().parent, "its folder")):
        if not os.access(each, os.W_OK):
            raise BadInput(f"{path}: not changed, as {name} is read-only; {how_to_write(each)}")


def save(path: Path, text: str) -> None:
    """Replace a user's file, and keep its kind of line end."""
    require_changeable(path)
    replace_file(path, text.replace("\n", "\r\n") if b"\r" in path.read_bytes() else text)
