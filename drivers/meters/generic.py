"""Any other instrument, described in the station file."""

import re
from collections.abc import Sequence
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.links.link import Framing
from drivers.model import DECIMAL, InputPlan, Model, Number, number
from drivers.read_back import Check
from drivers.settings import Input, InstrumentSettings
from drivers.trouble import BadReply, Impossible

_PIECES = re.compile(r"(\{\w*\}|\*| +)")
# The look-arounds keep a * from taking a sign, a digit or an exponent.
_VALUE = rf"(?<![\d.+-])(?P<value>{DECIMAL})(?![\d.]|[Ee][+-]?\d)"
_FORMS = {"{ohms}": _VALUE, "{ratio}": _VALUE, "{input}": r"(?<!\d)(?P<input>\w+)", "*": ".*?"}
_MOST_WILDCARDS = 2


def pattern(template: str) -> str:
    """Return the regular expression for a template, in which a blank stands for any number of blanks."""
    pieces = _PIECES.split(template)
    return "".join(" *" if piece.isspace() else _FORMS.get(piece) or re.escape(piece) for piece in pieces)


def for_input(template: str, name: str) -> str:
    return template.replace("{input}", name)


class Generic(Model):
    title = "generic instrument"
    links = "any"
    example_keys: ClassVar = {"baud": 9600, "query": "READ?", "reply": "{ohms}"}
    example_input = None
    keys = ("setup", "select", "query", "reply", "identity_query", "identity", "read_back", "finish")
    framing = Framing(None)

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self.query, self.reply = settings.query or "READ?", settings.reply or "{ohms}"
        self.identity_query = settings.identity_query
        if bool(settings.identity) != bool(settings.identity_query):
            missing = "identity_query" if settings.identity else "identity"
            raise Impossible(missing, "is missing; give both identity_query and identity, or neither")
        _check_template("reply", self.reply, ("{ohms}", "{ratio}", "{input}"))
        if self.reply.count("{ohms}") + self.reply.count("{ratio}") != 1:
            raise Impossible("reply", 'needs either {ohms} or {ratio}, once; for example "R={ohms} OHM"')
        for expected in (settings.read_back or {}).values():
            _check_template("read_back", expected, ("{input}",))
        self._form = re.compile(pattern(self.reply))

    @property
    def identity(self) -> str | None:
        return self.settings.identity and re.escape(self.settings.identity)

    def plan(self, channel: Input) -> InputPlan:
        name = "1" if channel.settings.input is None else str(channel.settings.input)
        if name != "1" and "{input}" not in self.query + (self.settings.select or ""):
            raise Impossible(
                "input", "no command selects it; put {input} in the instrument's select or query"
            )
        is_ratio = "{ratio}" in self.reply
        if is_ratio and channel.reference_ohm is None:
            raise Impossible("resistor", "the instrument's reply is a {ratio}; name its reference resistor")
        if not is_ratio and channel.reference_ohm is not None:
            raise Impossible(
                "resistor", "the instrument's reply is in {ohms}; remove this key, or write {ratio}"
            )
        return InputPlan(name, channel.settings.current_ma, is_ratio)

    def thermistor_plan(self, channel: Input) -> InputPlan:
        return self.plan(channel)

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        if self.settings.setup:
            await wire.send(*self.settings.setup)
            await wire.pause(0.2)
            await wire.synchronise()  # some instruments acknowledge commands

    async def select(self, wire: Wire, plan: InputPlan) -> None:
        if self.settings.select:
            await wire.send(for_input(self.settings.select, plan.input))

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        return [
            Check("setting", for_input(query, plan.input), pattern(for_input(expected, plan.input)))
            for query, expected in (self.settings.read_back or {}).items()
        ]

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        reading = await wire.reading(for_input(self.query, plan.input), self._form, plan.input)
        named = reading.groupdict().get("input") or plan.input
        if named.lstrip("0").lower() != plan.input.lstrip("0").lower():
            raise BadReply(f"it measured input {named}, not {plan.input}")
        return number(reading["value"])

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return self.settings.finish or ()


def _check_template(key: str, template: str, names: Sequence[str]) -> None:
    for piece in re.findall(r"\{\w*\}", template):
        if piece not in names or template.count(piece) > 1:
            raise Impossible(key, f"cannot use {piece} there; it takes {', '.join(names)}, each once at most")
    if template.count("*") > _MOST_WILDCARDS:
        raise Impossible(key, f"has more than {_MOST_WILDCARDS} * in it; spell out more of the reply")
