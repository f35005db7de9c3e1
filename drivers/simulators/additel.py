"""Additel 286."""

import math
from typing import ClassVar

from drivers.simulators.device import State
from drivers.simulators.scanning import Held, Scanning, shown_c
from drivers.simulators.scpi import ScpiDevice, command

_SPRT = "102,1,0,1,10,4,SIMULATED,,,0,0"
_THERMISTOR = "4,0,0,1,1,4,Auto Range,,"
_ERRORS_OHM = {
    _SPRT: 0.0,
    "3,1,0,1,10,2,Pt100(385),,,0,0": 0.12,  # two wires
    "102,1,0,1,10,4,SIMULATED,,,1,0": 0.0003,  # √2 current
}
_YEAR_1_TO_1970_S = 62_135_596_800


class Additel286(Scanning, ScpiDevice):
    reply_end = "\r\n"
    identity = "'SIMULATED',TAU-HOST 1.1.1.0"
    takes_compound_lines = False
    polls_before_new = 2
    power_up_state: ClassVar[State] = {"set_up": _SPRT}
    panel_touches = tuple({"set_up": set_up} for set_up in _ERRORS_OHM)

    def sense(self, name: str, current_ma: float) -> float:
        return super().sense(name, current_ma) + _ERRORS_OHM[self.state["set_up"]]

    @command("[MEASure:]CHANnel:CONFig?")
    def configuration(self, quoted: str) -> str:
        """Answer with the set-up. Once t90 has seen a wrong one, the operator puts that right."""
        name = self.enable(quoted.strip('"').lower())
        set_up, self.state["set_up"] = self.state["set_up"], _SPRT
        if set_up == _SPRT and name in self.wiring.thermistors_ma:
            set_up = _THERMISTOR
        return f"{name.upper()},{int(name in self.enabled)},,{set_up}"

    @command("[MEASure:]SCAN:DATA:Last?")
    def latest_records(self, time_format: str) -> str:
        self.enabled = self.enabled or ["ref1"]
        self.poll()
        return '"' + "".join(_record(name, self.held.get(name)) for name in sorted(self.enabled)) + '"'


def _record(name: str, held: Held | None) -> str:
    if not held:
        return f"{name.upper()},1281,0,1001,0;"
    ticks = (int(held.time.timestamp()) + _YEAR_1_TO_1970_S) * 10**7
    ohms, t_c = (
        (f"{held.ohms:.6f}", f"{shown_c(held.ohms):.4f}") if math.isfinite(held.ohms) else ["------"] * 2
    )
    return f"{name.upper()},1281,1,{ticks},{ohms},{ohms},1001,1,{t_c};"
