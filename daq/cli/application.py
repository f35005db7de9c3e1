"""The parser of the command line. Each command is the function `command` in the module of its name."""

import gc
import importlib
import os
from collections.abc import Collection, Sequence
from functools import cache
from keyword import iskeyword
from types import ModuleType
from typing import Annotated

import typer

from daq.cli.catalogue import COMMANDS, PURPOSE
from daq.cli.parsing import SignedCommand, StrictCommand

_WORDS_TO_COMPLETE = ("COMP_WORDS", "_TYPER_COMPLETE_ARGS")  # set by bash, and by the other shells


def _root(_: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Declare the option that `main` answers itself, so that shells can complete it."""


@cache
def _module_of(name: str) -> ModuleType:
    """Import a command. What that makes lasts as long as the process, so the collector need not search it."""
    gc.disable()
    try:
        return importlib.import_module(f"daq.cli.{name.replace('-', '_')}{'_' * iskeyword(name)}")
    finally:
        gc.freeze()
        gc.enable()


def application(loaded: Collection[str] = COMMANDS) -> typer.Typer:
    """Build the parser. A command that is not `loaded` is only named in it, and is not imported."""
    app = typer.Typer(help=PURPOSE, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name, entry in COMMANDS.items():
        if name not in loaded:
            app.command(name, help=entry.summary)(lambda: None)
            continue
        command = _module_of(name).command
        example = f"Example: t90 {name} {entry.example}"
        if isinstance(command, typer.Typer):
            for subcommand in command.registered_commands:
                subcommand.cls = StrictCommand
            app.add_typer(command, name=name, epilog=example)
        else:
            app.command(name, cls=SignedCommand, epilog=example)(command)
    return app


def run(arguments: Sequence[str]) -> None:
    """Run the command that the arguments name. Loading no other keeps the start quick."""
    typed = " ".join(os.environ.get(name, "") for name in _WORDS_TO_COMPLETE).split()
    named = [word for word in arguments or typed if word in COMMANDS]
    application(named[:1])(list(arguments), prog_name="t90")
