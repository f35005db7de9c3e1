"""The `t90` command."""

import os
import sys
from collections.abc import Sequence

from daq.cli.catalogue import overview
from daq.errors import BadInput
from daq.system import console


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit: with 2 for bad input, and with 1 for any other failure."""
    arguments = console.arguments() if arguments is None else arguments
    console.prepare_output()
    try:
        _run(arguments)
    except BadInput as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"t90: {error}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:  # while the command was being imported
        sys.exit(130)
    sys.exit(0)


def _run(arguments: Sequence[str]) -> None:
    """Answer --help and --version without the parser, whose import takes longer than all the rest."""
    match arguments:
        case ["--help" | "-h", *_]:
            print(overview())
        case ["--version", *_]:
            from importlib.metadata import version

            print(f"t90 {version('t90-daq')}")
        case [] if "_T90_COMPLETE" not in os.environ:
            raise BadInput(overview())
        case _:
            from daq.cli.application import run

            run(arguments)
