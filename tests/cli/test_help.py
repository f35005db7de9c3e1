"""`t90 --help`, its examples, and completion in a shell."""

import os
import shlex
import subprocess
import sys

import pytest
import typer

from daq.cli.application import application
from daq.cli.catalogue import COMMANDS
from rigs.support import ROOT


def test_every_command_is_in_the_catalogue():
    modules = [path for path in (ROOT / "daq/cli").glob("*.py") if path.stem != "application"]
    with_one = [path.stem for path in modules if "\ndef command(" in path.read_text(encoding="utf-8")]
    assert {name.rstrip("_").replace("_", "-") for name in with_one} == COMMANDS.keys() - {"scale"}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_example_is_shown_and_parses(t90, name):
    example = f"t90 {name} {COMMANDS[name].example}"
    assert example in t90("--help").out
    assert example in " ".join(t90(name, "--help").out.split())
    command, words = typer.main.get_command(application([name])).commands[name], shlex.split(example)[2:]
    if subcommands := getattr(command, "commands", None):
        command = subcommands[words.pop(0)]
    command.make_context(name, words)


def test_no_command_or_an_unknown_one_is_bad_input(t90):
    assert (t90().status, "Measure:" in t90().err) == (2, True)
    outcome = t90("calibrat")
    assert (outcome.status, "calibrate" in outcome.err) == (2, True)


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_and_version_import_no_library(option):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "daq", option], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "daq.cli" in imported
    assert not imported & {"numpy", "pydantic", "typer", "rich"}


@pytest.mark.parametrize(("typed", "offered"), [("t90 cert", "certificate"), ("t90 run --sim", "--simulate")])
def test_a_shell_completes_commands_and_options(typed, offered):
    asked = {"_T90_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    ran = subprocess.run(
        [sys.executable, "-m", "daq"], env=os.environ | asked, capture_output=True, text=True
    )
    assert ran.stdout.split() == [offered]
