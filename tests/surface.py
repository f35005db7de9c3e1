"""What t90 offers to programs and files, one item a line.

`python -m tests.surface` adds what is new to tests/surface.txt. Nothing is ever taken out of that file.
"""

import importlib
import inspect
import pkgutil
from pathlib import Path

import typer
from pydantic import BaseModel

import daq
from daq.cli.application import application
from daq.files.job import Job
from daq.log.writer import LogSettings
from daq.mqtt.settings import MqttSettings
from daq.mqtt.topics import Topic, discovery_topic
from daq.reading import FIELDS
from daq.register.tables import TABLES, RegisterFile
from daq.runs.comparison.plan import PlanSettings
from daq.runs.fixed_points.plan import FixedPointSettings
from daq.station.setup import ChannelTable, InstrumentTable
from daq.thermometry import Certificate, Resistor
from drivers.catalogue import MODELS

RELEASED = Path(__file__).with_name("surface.txt")
FILES = {
    "station log": LogSettings,
    "station mqtt": MqttSettings,
    "station instruments": InstrumentTable,
    "station channels": ChannelTable,
    "station resistors": Resistor,
    "thermometer": Certificate,
    "job": Job,
    "plan": PlanSettings,
    "fixed-point plan": FixedPointSettings,
    "register": RegisterFile,
    **{f"register {section}": table for section, table in TABLES.items()},
}
# What docs/guides/adding-a-driver.md shows.
FOR_DRIVERS = {
    "drivers.links.link": ["Framing"],
    "drivers.model": ["DECIMAL", "Model", "number", "numbered"],
    "drivers.read_back": ["Check"],
    "drivers.trouble": ["BadReply", "Impossible", "NoValue"],
}


def command_line(command, words):
    yield words
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{words} argument {place}" for place, _ in enumerate(arguments, 1))
    for option in command.params:
        if option not in arguments:
            yield from (f"{words} {flag}" for flag in (*option.opts, *option.secondary_opts))
    for name, child in getattr(command, "commands", {}).items():
        yield from command_line(child, f"{words} {name}")


def keys(annotation, table=""):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (key := table + (field.alias or name))
            yield from keys(field.annotation, f"{key}.")
    for argument in getattr(annotation, "__args__", ()):
        yield from keys(argument, table)


def python_name(path, value):
    yield path
    is_class = isinstance(value, type)
    if inspect.isfunction(value) or (is_class and not issubclass(value, BaseModel | Exception)):
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            by_name = parameter.kind is parameter.KEYWORD_ONLY
            yield f"{path}({'*' if by_name else place}: {parameter.name})"
    for base in value.__mro__ if is_class else ():
        if base.__module__.startswith(("daq", "drivers")):
            for name, member in vars(base).items():
                if not name.startswith(("_", "model_")):
                    yield from python_name(f"{path}.{name}", member if inspect.isfunction(member) else None)


def python_names():
    packages = ["daq", *(each.name for each in pkgutil.walk_packages(daq.__path__, "daq.") if each.ispkg)]
    offered = {name: getattr(importlib.import_module(name), "__all__", ()) for name in packages}
    for module, names in (offered | FOR_DRIVERS).items():
        for name in names:
            yield from python_name(f"{module}.{name}", getattr(importlib.import_module(module), name))


def offered():
    return {
        *command_line(typer.main.get_command(application()), "t90"),
        *(f"key {file}: {key}" for file, model in FILES.items() for key in keys(model)),
        *(f"field {place}: {name}" for place, name in enumerate(FIELDS, 1)),
        *(f"topic {topic.of('<station>', '<name>')}" for topic in Topic),
        f"topic {discovery_topic('<platform>', '<station>', '<entity>')}",
        *(f"model {name}" for name in MODELS),
        *(f"python {name}" for name in python_names()),
    }


def released():
    return set(RELEASED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(released() | offered())), encoding="utf-8")
