"""What simulated multimeters share: ranges, currents, terminals and channels."""

import math
from typing import Any, ClassVar

from drivers.simulators.device import Device, State

_LEADS_OHM = 0.12
_HUM_OHM = 7e-5  # what less than a whole cycle of the mains lets through
_STRAY_VOLTS = 1.2e-6


class Meter(Device):
    """A meter with typical currents, so that the wrong mode shows as self-heating."""

    ranges_ohm: tuple[float, ...] = (100, 1e3, 1e4, 1e5, 1e6)
    reach: ClassVar[float] = 1.2
    has_strong_current = False  # 10 mA on its 100 Ω or 200 Ω range
    power_up_state: ClassVar[State] = {"function": "VOLT", "autorange": True, "range_ohm": 1e3, "nplc": 10.0}
    panel_touches: ClassVar[tuple[State, ...]] = (
        {"function": "RES"},
        {"function": "VOLT"},
        {"range_ohm": 1e4},
        {"nplc": 0.2},
    )
    switch: str | None = None  # mechanical; at None the operator always has it right

    def get(self, key: str, channel: str | None = None) -> Any:
        return self.state.get((key, channel), self.state.get(key, False))

    def touch_panel(self, touch: State) -> None:
        for key in self.state:
            if isinstance(key, tuple) and key[0] in touch:
                self.state[key] = touch[key[0]]
        super().touch_panel(touch)

    @property
    def terminals(self) -> str:
        usual = "rear" if self.get("closed") or list(self.wiring.sensors) == ["rear"] else "front"
        return self.get("terminals") or self.switch or usual

    def range_for(self, ohms: float) -> float:
        return min(range_ohm for range_ohm in self.ranges_ohm if ohms <= range_ohm * self.reach)

    def reading(self, channel: str | None = None) -> float:
        """Take a reading, which is infinite for an overload."""
        name = channel or (self.terminals == "rear" and self.get("closed")) or self.terminals
        function = self.get("function", name)
        if function not in ("RES", "FRES"):
            return _STRAY_VOLTS
        automatic = self.get("autorange", name)
        range_ohm = self.ranges_ohm[0] if automatic else self.get("range_ohm", name)
        ohms = self.measure(name, self._current_ma(range_ohm, self.get("low_current", name)))
        if not automatic and ohms > range_ohm * self.reach:
            return math.inf
        if self.get("nplc", name) < 1:
            ohms += _HUM_OHM
        if self.get("scaling", name):
            ohms *= 1.001
        return ohms + (_LEADS_OHM if function == "RES" else 0) - (1.0 if self.get("null", name) else 0)

    def _current_ma(self, range_ohm: float, is_low: bool) -> float:
        usual = 10.0 if range_ohm < 1e3 and self.has_strong_current else 1.0 if range_ohm < 1e4 else 0.1
        return usual / 10 if is_low else usual
