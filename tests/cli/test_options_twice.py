import pytest
import typer.main

from daq.cli.application import application


def single_valued(command, words=()):
    for name, inner in getattr(command, "commands", {}).items():
        yield from single_valued(inner, (*words, name))
    for option in command.params:
        if option.opts[0].startswith("--") and not (option.is_flag or option.multiple):
            yield command, words, option.opts[0]


def test_no_command_keeps_the_last_of_two_values():
    options = list(single_valued(typer.main.get_command(application())))
    assert {words[0] for _, words, _ in options} >= {"convert", "calibrate", "scale", "tpw"}
    for command, _, name in options:
        with pytest.raises(ValueError, match=f"{name} is given twice"):
            command.make_context("t90", [name, "3", f"{name}=4"])


def test_the_same_value_twice_is_harmless(t90, saved):
    arguments = "convert", saved("serial = 'a'\n[cvd]\nr0_ohm = 100\n"), "100", "--quantity", "ohm"
    assert t90(*arguments, "--quantity", "ohm", "--json", "--json").status == 0
    assert t90(*arguments, "--quantity", "w").status == 2
