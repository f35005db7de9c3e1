"""The parts of the manual that are written from the code. `python -m rigs.reference` brings them up to date.

Each stands between `<!-- generated: NAME -->` and `<!-- end -->` in its page.
"""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby
from typing import get_origin

import typer
from pydantic import BaseModel
from typer.core import TyperCommand

from daq.cli.application import application
from daq.cli.catalogue import COMMANDS
from daq.files.job import Job
from daq.log.writer import LogSettings
from daq.mqtt.publisher import MqttSettings
from daq.mqtt.topics import Topic
from daq.register.tables import TABLES, RegisterFile
from daq.runs.comparison.plan import PlanSettings
from daq.runs.fixed_points.plan import FixedPointSettings
from daq.station.setup import ChannelTable, InstrumentTable
from daq.thermometry import Certificate, Resistor
from drivers.catalogue import MODELS
from rigs.support import ROOT

GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
FILES = {
    "Station file": {
        "log": LogSettings,
        "mqtt": MqttSettings,
        "instruments.NAME": InstrumentTable,
        "resistors.NAME": Resistor,
        "channels.NAME": ChannelTable,
    },
    "Thermometer file": {"": Certificate},
    "Plan of a comparison": {"": PlanSettings},
    "Plan for fixed points": {"": FixedPointSettings},
    "Job file": {"": Job},
    "Register": {"": RegisterFile, **{f"{name}.SERIAL": table for name, table in TABLES.items()}},
}
RUN = "[A run's progress](#a-runs-progress)"
# Whether it is retained, its QoS, and its payload.
TOPICS = {
    Topic.STATUS: ("yes", 1, "`online` or `offline`. The broker sets `offline` if it loses the station"),
    Topic.HEALTH: ("yes", 0, "The station's [health](health.md#the-health-topic)"),
    Topic.EVENT: ("no", 1, "Every [event](#events). Like readings, they are sent after an outage"),
    Topic.READING: (
        "no",
        1,
        "Every reading, in order. After an outage the old ones, the backlog, come first",
    ),
    Topic.LATEST: ("yes", 0, "The newest reading, about once a second at most"),
    Topic.META: (
        "yes",
        0,
        "`thermometer`, `calibration`, `instrument` (name, model, identity, range, current), `budget_mk`, "
        "`unstated`, `warnings`, `monitors`, `interval_s`, `simulated`. The budget is refreshed every 10 s",
    ),
    Topic.MONITOR: ("yes", 0, "[Stability, plateau and alarms](monitoring.md#the-monitor-topic-and-events)"),
    Topic.INSTRUMENT: ("yes", 0, "`connected`, `reason`, `identity`, `model`, and the `time` of the change"),
    Topic.COMPARISON: ("yes", 1, f"{RUN}, of one run only"),
    Topic.RUN: ("yes", 1, f"{RUN}, for each bench"),
}


def table(headings, rows):
    def line(cells):
        return f"| {' | '.join(map(str, cells))} |"

    return "\n".join([line(headings), "|" + "---|" * len(headings), *map(line, rows)])


def code(names):
    return ", ".join(f"`{name}`" for name in names)


def is_argument(parameter):
    return parameter.param_type_name == "argument"


def option_line(option):
    if is_argument(option):
        spelt = option.metavar or option.name.upper()
    else:
        spelt, _ = option.get_help_record(typer.Context(TyperCommand("t90")))  # as in --help
    text = re.sub(r"\s+\[default: (.*)\]", r" Default: \1.", option.help or "")
    if option.default is not None and option.default is not False:
        text += f" Default: {option.default}."
    return f"- `{spelt}`{' (required)' * (option.required and not is_argument(option))}: {text}".rstrip(": ")


def commands():
    """Each command with its own options. Options that several share follow, once."""
    parser = typer.main.get_command(application())
    users = defaultdict(list)
    for name, command in parser.commands.items():
        for option in command.params:
            if not is_argument(option) and option.opts != ["--json"]:
                users[option_line(option)].append(name)
    shared = {line: names for line, names in users.items() if len(names) > 1}
    parts = []
    for name in COMMANDS:
        command = parser.commands[name]
        lines = [option_line(option) for option in command.params]
        also = " See also [shared options](#shared-options)." * any(line in shared for line in lines)
        own = [line for line in lines if line not in shared]
        if hasattr(command, "commands"):
            own = [f"Its subcommands, {code(command.commands)}, are in [the scale](scale.md#commands)."]
        parts += [f"## t90 {name}", command.help + also, "\n".join(own)]
    parts.append("## Shared options")
    for names, lines in groupby(sorted(shared, key=shared.get), shared.get):
        parts += [f"For {code(names)}:", "\n".join(lines)]
    return "\n\n".join(filter(None, parts))


def models():
    """One row for each driver, with the names that it has in a station file."""
    names = defaultdict(list)
    for name, model in MODELS.items():
        names[model].append(name)
    rows = []
    for model in sorted(names, key=lambda model: model.title.lower()):
        baud, bits, parity, stops, flow = model.framing
        settings = [baud, f"{bits}{parity[0].upper()}{stops}", flow]
        serial = " ".join(str(each) for each in settings if each not in (None, "8N1", "none"))
        links = model.links.replace("serial", f"serial {serial}".strip())
        rows.append([model.title, code(names[model]), links, model.inputs_in_words])
    return table(["Instrument", "`model`", "Links", "`input`"], rows)


def topics():
    rows = [[f"`{topic.value}`", *TOPICS[topic]] for topic in Topic]
    return table(["Topic", "Retained", "QoS", "Payload"], rows)


def tables_in(annotation, suffix=""):
    """Each table that a key may hold, with `.NAME` where the user names several."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, suffix
    for argument in getattr(annotation, "__args__", ()):
        yield from tables_in(argument, ".NAME" if get_origin(annotation) in (dict, Mapping) else suffix)


def key_lines(path, model, listed):
    """The keys of one table, and then those of the tables in it. A table is spelt out only once."""
    title = f"In `{path}`" if path else "At the top"
    if model in listed:
        yield f"- {title}: as in `{listed[model]}` above"
        return
    listed[model] = path
    inherited = next((base for base in model.__mro__[1:] if base in listed), None)
    keys, inner = [], []
    for name, field in model.model_fields.items():
        if inherited and name in inherited.model_fields:
            continue
        key, default = field.alias or name, field.default
        nested, suffix = next(tables_in(field.annotation), (None, ""))
        if nested:
            inner.append((f"{path}.{key}{suffix}".lstrip("."), nested))
        elif field.is_required():
            keys.append(f"**`{key}`**")
        elif isinstance(default, str | int | float) and default != "":
            value = f"{default:g}" if isinstance(default, float) else json.dumps(default)
            keys.append(f"`{key}={value}`")
        else:
            keys.append(f"`{key}`")
    yield f"- {title}: " + ", ".join([f"those of `{listed[inherited]}`", *keys] if inherited else keys)
    for inner_path, nested in inner:
        yield from key_lines(inner_path, nested, listed)


def keys():
    listed, parts = {}, []
    for file, models_ in FILES.items():
        lines = [line for path, model in models_.items() for line in key_lines(path, model, listed)]
        parts += [f"## {file}", "\n".join(lines)]
    return "\n\n".join(parts)


PARTS = {"commands": commands, "keys": keys, "models": models, "topics": topics}


def brought_up_to_date(text):
    return GENERATED.sub(lambda found: f"{found[1]}\n{PARTS[found[2]]()}\n\n{found[3]}", text)


if __name__ == "__main__":
    for page in (ROOT / "docs/reference").glob("*.md"):
        text = brought_up_to_date(page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8", newline="\n")
