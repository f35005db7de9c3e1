"""No code outside the system's own files suits one system only. ruff bans the imports; this is the rest."""

import ast
import re

import pytest

from rigs.support import ROOT

SOURCES = [
    path
    for package in ("daq", "drivers")
    for path in sorted((ROOT / package).rglob("*.py"))
    if not path.relative_to(ROOT).as_posix().startswith(("daq/system/", "drivers/system.py"))
]
POSIX_ONLY = {"add_signal_handler", "AF_UNIX", "create_unix_server", "open_unix_connection", "relpath"}
POSIX_TEXT = re.compile(r"^/(proc|sys|tmp|etc|var|run)\b|^~/|%-[dHImM]|\b(dialout|udev)\b")


def faults(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and node.attr in POSIX_ONLY:
            yield f"line {node.lineno}: use daq.system in place of {node.attr}"
        elif isinstance(node, ast.Constant) and POSIX_TEXT.search(str(node.value)):
            yield f"line {node.lineno}: {node.value!r} is wrong on Windows"
        elif isinstance(node, ast.Call) and (
            lacking := needed_keywords(node) - {k.arg for k in node.keywords}
        ):
            yield f"line {node.lineno}: give {' and '.join(sorted(lacking))}, or Windows differs"


def needed_keywords(call):
    name = getattr(call.func, "attr", None)
    mode = call.args[0].value if call.args and isinstance(call.args[0], ast.Constant) else None
    if name == "write_text" or (name == "open" and mode in ("w", "x", "a")):
        return {"encoding", "newline"}
    return {"encoding"} if (name == "read_text" and not call.args) or (name, mode) == ("open", "r") else set()


def test_the_source_suits_every_system():
    found = {str(path.relative_to(ROOT)): list(faults(path.read_bytes())) for path in SOURCES}
    assert len(found) > 100 and {path: lines for path, lines in found.items() if lines} == {}


@pytest.mark.parametrize(
    "source",
    [
        "loop.add_signal_handler(1, stop)",
        "Path('/proc/self')",
        "f'{day:%-d %B}'",
        "path.read_text()",
        "path.open('w', encoding='utf-8')",
    ],
)
def test_the_rule_sees(source):
    assert len(list(faults(source))) == 1
