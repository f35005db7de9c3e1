"""An instrument that behaves just as a `generic` table describes it."""

import re
from typing import ClassVar

from drivers.meters.generic import Generic, for_input
from drivers.settings import InstrumentSettings
from drivers.simulators.device import Device, State, Wiring, finite


def _form(template: str) -> re.Pattern[str]:
    pieces = map(re.escape, template.split("{input}"))
    return re.compile(
        next(pieces) + "".join((r"\1" if n else r"(\w+)") + piece for n, piece in enumerate(pieces))
    )


class Described(Device):
    power_up_state: ClassVar[State] = {"input": "1", "is_set_up": False}
    panel_touches = ({"is_set_up": False},)

    def __init__(self, settings: InstrumentSettings, wiring: Wiring, reading_s: float = 0) -> None:
        super().__init__(settings, wiring, reading_s)
        self._settings, self._model = settings, Generic(settings)

    def answer(self, line: str) -> str | None:
        settings = self._settings
        if line == settings.identity_query:
            return settings.identity
        if asked := _form(self._model.query).fullmatch(line):
            return self._reading(asked[1] if asked.groups() else self.state["input"])
        if settings.select and (asked := _form(settings.select).fullmatch(line)) and asked.groups():
            self.state["input"] = asked[1] if self.switches() else self.state["input"]
        if settings.setup and line == settings.setup[0]:
            self.state["is_set_up"] = True
        for query, expected in (settings.read_back or {}).items():
            if asked := _form(query).fullmatch(line):
                name = asked[1] if asked.groups() else self.state["input"]
                return for_input(expected, name).replace("*", "x") if self._is_set_up else "?"
        return None

    @property
    def _is_set_up(self) -> bool:
        return bool(self.state["is_set_up"] or not self._settings.setup)

    def _reading(self, name: str) -> str:
        ohms = finite(self.measure(name, 1.0)) * (1 if self._is_set_up else 1.001)
        ratio = ohms / (self.resistor_ohm(name) or 100)
        reply = for_input(self._model.reply, name).replace("*", "x")
        return reply.replace("{ohms}", f"{ohms:.7f}").replace("{ratio}", f"{ratio:.9f}")
