"""The `t90` command. Each subcommand is the function `command` in the module of its name."""

import importlib
import sys
from collections.abc import Sequence
from importlib.metadata import version
from keyword import iskeyword
from typing import Annotated

import typer

from daq.cli.parsing import SignedCommand, StrictCommand
from daq.errors import BadInput
from daq.system import console

COMMANDS = (
    *("demo", "init", "check", "run", "status", "reload", "dashboard", "notify"),
    *("report", "convert", "budget", "compare", "calibrate", "tpw", "certificate", "import"),
    *("scale", "simulate"),
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"t90 {version('t90-daq')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """ITS-90 temperatures with their uncertainty, from bridges and multimeters to logs and MQTT."""


def _app(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in names:
        command = importlib.import_module(f"daq.cli.{name}{'_' * iskeyword(name)}").command
        if isinstance(command, typer.Typer):
            for subcommand in command.registered_commands:
                subcommand.cls = StrictCommand
            app.add_typer(command, name=name)
        else:
            app.command(name, cls=SignedCommand)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = console.arguments() if arguments is None else arguments
    console.prepare_output()
    # Loading one command only keeps the daemon free of the plotting and fitting libraries.
    names = [name for name in arguments[:1] if name in COMMANDS] or COMMANDS
    try:
        _app(names)(list(arguments), prog_name="t90")
    except BadInput as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"t90: {error}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:  # while the command was being imported
        sys.exit(130)
