"""Julabo, Lauda and Huber."""

import re
import time
from collections.abc import Callable

from drivers.simulators.baths.bath import LineBath


class Julabo(LineBath):
    remote = True  # chosen on the panel
    _complaint: str | None = None  # about the last command; STATUS tells it once

    def answer_line(self, line: str) -> str | None:
        command, _, value = line.upper().partition(" ")
        if command == "STATUS":
            return self._status()
        if command.startswith("OUT_") and not self.remote:
            self._complaint = "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
        elif command == "OUT_SP_00":
            if not self.take_setpoint(float(value)):  # its limits only warn
                self.turn_knob(self.setpoints_c[-1])
                self._complaint = "-13 WARNING: VALUE EXCEEDS TEMPERATURE LIMITS"
        elif command == "OUT_MODE_05":
            self.switch(value == "1")
        elif (reply := self._replies().get(command)) is None:
            self._complaint = "-08 INVALID COMMAND"
        else:
            return reply
        return None

    def _replies(self) -> dict[str, str]:
        temperatures_c = {
            "IN_SP_00": self.setpoint_c,
            "IN_SP_03": self.high_c,
            "IN_SP_04": self.low_c,
            "IN_PV_00": self.tank.control_sensor_c(),
            "IN_PV_04": self.cutout_c,
        }
        return {query: f"{self.shown(t_c):.2f}" for query, t_c in temperatures_c.items()} | {
            "VERSION": "JULABO HIGHTECH FL HL/SL VERSION 4.0",
            "IN_SP_06": f"{self.unit == 'F':d}",
            "IN_MODE_01": "0",
            "IN_MODE_05": f"{self.running:d}",
        }

    def _status(self) -> str:
        complaint, self._complaint = self._complaint, None
        if self.tripped:
            return "-01 LOW LEVEL ALARM"
        mode = f"{2 * self.remote + self.running:02} {'REMOTE' if self.remote else 'MANUAL'}"
        return complaint or f"{mode} {'START' if self.running else 'STOP'}"


class Lauda(LineBath):
    """A Lauda. When its watchdog runs out it warns and goes to the safe set point, as a Variocool does."""

    clock: Callable[[], float] = staticmethod(time.monotonic)
    watchdog_s, safe_c, warned, _heard_s = 0, 20.0, False, 0.0

    def check_watchdog(self) -> None:
        if self.watchdog_s and self.clock() - self._heard_s > self.watchdog_s:
            self.warned = True
            self.turn_knob(self.safe_c)

    def answer_line(self, line: str) -> str:
        self.check_watchdog()
        self._heard_s = self.clock()
        line = line.upper().replace(" ", "_")
        if line in ("START", "STOP"):
            self.switch(line == "START")
            return "OK"
        if written := re.fullmatch(r"OUT_SP_(0[078])_(.*)", line):
            return self._write(written[1], written[2])
        temperatures_c = {
            "IN_SP_00": self.setpoint_c,
            "IN_SP_03": self.cutout_c,
            "IN_SP_04": self.high_c,
            "IN_SP_05": self.low_c,
            "IN_SP_07": self.safe_c,
            "IN_PV_00": self.tank.control_sensor_c(),
        }
        if line in temperatures_c:
            return f"{temperatures_c[line]:.2f}"
        return {
            "TYPE": "RP  845",
            "IN_SP_08": str(self.watchdog_s),
            "IN_MODE_02": f"{not self.running:d}",
            "STAT": f"0{self.tripped:d}{self.warned:d}{self.tripped:d}000",
        }.get(line, "ERR_3")

    def _write(self, number: str, text: str) -> str:
        if not re.fullmatch(r"-?\d{1,4}(\.\d{0,2})?", text):
            return "ERR_5"
        if number == "07":
            self.safe_c = float(text)
        elif number == "08":
            self.watchdog_s = int(float(text))
        elif not self.take_setpoint(float(text)):
            return "ERR_6"
        return "OK"


class Huber(LineBath):
    panel_c = 20.0  # written values are not kept, so this one returns after a power cut

    def power_cycle(self) -> None:
        super().power_cycle()
        self.turn_knob(self.panel_c)

    def answer_line(self, line: str) -> str | None:
        if not (request := re.fullmatch(r"\{M([0-9A-F]{2})(?:\*{4}|([0-9A-F]{4}))", line)):
            return None
        address, written = request.groups()
        if written and address == "00":
            code = int(written, 16)
            self.take_setpoint((code - 0x10000 if code > 0xC4F8 else code) / 100)
        elif written and address == "14":
            self.switch(written == "0001")
        values = {
            "00": 100 * self.setpoint_c,
            "01": 100 * self.tank.control_sensor_c(),
            "05": -self.tripped,
            "14": self.running,
            "1B": 0x3039,
            "1C": 0x0004,
            "30": 100 * self.low_c,
            "31": 100 * self.high_c,
        }
        return f"{{S{address}{round(values.get(address, 0x7FFF)) & 0xFFFF:04X}"
