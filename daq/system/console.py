"""A command's arguments and output, the same on every system."""

import glob
import io
import os
import sys
from pathlib import Path

ADMINISTRATOR = "an administrator" if sys.platform == "win32" else "root"


def prepare_output() -> None:
    """Print UTF-8 with plain line ends, whatever the locale or code page: results hold ° and Ω.

    Python gives a Windows console Unicode itself, so there this matters for what is redirected.
    """
    for name, errors in (("stdout", "strict"), ("stderr", "backslashreplace")):
        stream = getattr(sys, name)
        if stream is None:  # closed by whoever started us
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8", newline=""))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors=errors, newline="\n")


def arguments() -> list[str]:
    """Return the command's arguments, with * and ? expanded where the shell leaves that to the program."""
    if sys.platform == "win32":
        return [name for argument in sys.argv[1:] for name in _expanded(argument)]
    return sys.argv[1:]


def _expanded(argument: str) -> list[str]:
    if "*" not in argument and "?" not in argument:
        return [argument]
    return sorted(glob.glob(argument.replace("[", "[[]"))) or [argument]  # noqa: PTH207
