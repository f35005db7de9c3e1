"""Lake Shore 218, 224 and 336."""

import math
from typing import ClassVar

from drivers.simulators.device import State
from drivers.simulators.scpi import ScpiDevice, command

_DIODE_VOLTS = 0.55943


class LakeShore224(ScpiDevice):
    reply_end = "\r\n"
    digits: ClassVar[int] = 6
    power_up_state: ClassVar[State] = {"type": 2}
    panel_touches: ClassVar[tuple[State, ...]] = ({"type": 1}, {"type": 0})
    other_programs_queries = ("KRDG? 1",)

    def power_up(self) -> None:
        super().power_up()
        self.identity = f"LSCI,MODEL{self.model},SIMULATED,1.1"
        self.events = 0

    def shown_type(self) -> int:
        """Return the input's type. Once t90 has seen a wrong one, the operator puts that right."""
        kind: int = self.state["type"]
        self.state["type"] = 2
        return kind

    @command("INTYPE?")
    def input_type(self, name: str) -> str:
        kind = self.shown_type()
        return f"{3 if kind == 2 and name.lower() in self.wiring.thermistors_ma else kind},0,3,1,1"

    @command("SRDG?")
    def sensor_units(self, name: str) -> str:
        value = self.measure(name.lower(), 1.0) if self.state["type"] == 2 else _DIODE_VOLTS
        self.state["status", name] = 128 if math.isinf(value) else 0
        value = value if math.isfinite(value) else 0
        return f"{value:+.{max(self.digits - len(str(int(value))), 1)}f}"

    @command("KRDG?")
    def kelvins(self, name: str) -> str:
        return f"{298.15:+.{self.digits - 3}f}"

    @command("RDGST?")
    def status(self, name: str) -> str:
        return f"{self.state.get(('status', name), 0):03d}"


class LakeShore218(LakeShore224):
    digits = 5
    takes_compound_lines = False

    def input_type(self, name: str) -> str:
        self.state["held"] = None
        return str(self.shown_type())

    def sensor_units(self, name: str) -> str:
        """Answer with a value, which is held for one more query once its status has been asked for."""
        held, self.state["held"] = self.state.get("held"), None
        if held and held[0] == name:
            return str(held[1])
        self.state["shown"] = name, (value := super().sensor_units(name))
        return value

    def status(self, name: str) -> str:
        self.state["held"] = self.state.pop("shown", None)
        return super().status(name)

    @command("INPUT?")
    def is_on(self, name: str) -> str:
        return "1"
