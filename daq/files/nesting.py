"""The limit on nesting in a settings file. TOML's parsers take minutes over a key of 200,000 parts."""

import re
from pathlib import Path

from daq.errors import BadInput

MAX_DEPTH = 16

_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*|[][{}.,=\n]",
    re.DOTALL,
)


def check_nesting(text: str, path: Path) -> None:
    """Count the dots in each key and the brackets that are open, outside texts and comments."""
    dots = brackets = 0
    for token in _TOKEN.finditer(text):
        mark = token[0][0]
        dots = dots + 1 if mark == "." else dots if mark in "\"'" else 0
        brackets = max(brackets + (mark in "[{") - (mark in "]}"), 0)
        if dots >= MAX_DEPTH or brackets > MAX_DEPTH:
            line = text.count("\n", 0, token.start()) + 1
            raise BadInput(
                f"{path}: line {line}: nested too deeply; the limit is {MAX_DEPTH} parts in a dotted key "
                f"and {MAX_DEPTH} levels of brackets"
            )
