"""Isotech microK and milliK."""

import math
import re
from typing import ClassVar

from drivers.simulators.device import State, finite
from drivers.simulators.scpi import Refused, ScpiDevice, command, keyword

_INTERNAL_OHM = {"201": 1.0, "202": 10.0, "203": 25.0, "204": 100.0, "205": 400.0}


class MicroK(ScpiDevice):
    reply_end = "\r"
    identity = "Isothermal Technology,microK 70,SIMULATED,1.0"
    power_up_state: ClassVar[State] = {
        "function": "FRES",
        "input": "1",
        "reference": "204",
        "current_ma": 1.0,
    }
    panel_touches = ({"function": "RAT"}, {"input": "3"}, {"current_ma": 5.0})
    other_programs_queries = ("*IDN?",)

    @command("MEASure[:SCALar]:FRESistance#:REFerence#?")
    def measure_ohms(self, name: str, reference: str, range_ohm: str, current: str) -> str:
        return self._one_shot("FRES", name, reference, current)

    @command("MEASure[:SCALar]:RATio#:REFerence#?")
    def measure_ratio(self, name: str, reference: str, range_ohm: str, current: str) -> str:
        return self._one_shot("RAT", name, reference, current)

    def _one_shot(self, function: str, name: str, reference: str, current: str) -> str:
        self.state.update(function=function, input=name, reference=reference)
        self.set_current(current)
        return self.read()

    @command("READ?")
    def read(self) -> str:
        value = finite(self.measure(self.state["input"], self.state["current_ma"]))
        if self.state["function"] == "RAT":
            reference = self.state["reference"]
            value /= self.resistor_ohm(reference) or _INTERNAL_OHM.get(reference, 100.0)
        mantissa, exponent = f"{value:.10E}".split("E")
        return f"{mantissa}E{int(exponent):+04d}"

    @command("CURRent")
    def set_current(self, current: str) -> None:
        if not (found := re.fullmatch(r"([\d.E+-]+) *(MA|A)?", current.upper())):
            raise Refused
        self.state["current_ma"] = float(found[1]) * (1000 if found[2] == "A" else 1)

    @command("SENSe:FUNCtion")
    def set_function(self, function: str) -> None:
        self.state["function"] = keyword(function, "FRESistance", "RATio")

    @command("SENSe:FRESistance:REFerence", "SENSe:RATio:REFerence")
    def set_reference(self, reference: str) -> None:
        self.state["reference"] = str(int(reference))

    @command("SENSe:FRESistance:RANGe", "SENSe:RATio:RANGe")
    def set_range(self, range_ohm: str, current: str) -> None:
        self.set_current(current)

    @command("SENSe:CHANnel")
    def set_input(self, name: str) -> None:
        self.state["input"] = str(int(name))

    @command("INITiate")
    def initiate(self) -> None:
        """Do nothing, as READ? measures anyway."""


class MilliK(ScpiDevice):
    reply_end = "\r"
    identity = "Isothermal Technology,milliK,SIMULATED,4.0.0"
    power_up_state: ClassVar[State] = {
        "input": "1",
        "range_ohm": 460,
        "wires": 4,
        "asked_ma": 1.0,
        "current_ma": 1.0,
    }
    panel_touches = ({"input": "2"}, {"asked_ma": math.sqrt(2)})
    other_programs_queries = ("SENS:CURR?", "SENS:RES:RANG?")

    @command("MILLik:REMote", "MILLik:REMOTE")
    def go_to_remote(self) -> None:
        self.remote = True

    @command("MILLik:LOCal")
    def go_to_local(self) -> None:
        self.remote = False

    @command("MILLik:LIST?")
    def list_devices(self) -> str:
        return self.identity

    @command("MEASure[:SCALar]:RESistance#?")
    def measure_ohms(self, name: str, largest_ohm: str, current: str, wires: str) -> str:
        self.set_input(name)
        self.set_range(largest_ohm)
        self.set_current(current)
        self.set_wires(wires)
        return self.read()

    @command("READ?")
    def read(self, count: str = "1") -> str:
        return ",".join(self.initiate() or self.fetch() for _ in range(min(int(count), 100)))

    @command("INITiate")
    def initiate(self) -> str | None:
        self.state["current_ma"] = self.state["asked_ma"]
        self.state["ohms"] = self.measure(self.state["input"], self.state["current_ma"])
        return None

    @command("FETCh?")
    def fetch(self) -> str:
        ohms = self.state.get("ohms", math.inf)
        return f"{finite(ohms if ohms <= self.state['range_ohm'] else math.inf):.8E}"

    @command("SENSe:CHANnel")
    def set_input(self, name: str) -> None:
        self.state["input"] = str(int(name))

    @command("SENSe:CHANnel?")
    def input(self) -> str:
        return str(self.state["input"])

    @command("SENSe:FUNCtion")
    def set_function(self, function: str) -> None:
        keyword(function, "RESistance")

    @command("SENSe:RESistance:RANGe")
    def set_range(self, largest_ohm: str) -> None:
        self.state["range_ohm"] = min(ohm for ohm in (115, 460, 500_000) if float(largest_ohm) <= ohm)

    @command("SENSe:RESistance:RANGe?")
    def range_ohm(self) -> str:
        return str(self.state["range_ohm"])

    @command("SENSe:RESistance:WIRes")
    def set_wires(self, wires: str) -> None:
        self.state["wires"] = int(keyword(wires, "3", "4"))

    @command("SENSe:RESistance:WIRes?")
    def wires(self) -> str:
        return str(self.state["wires"])

    @command("SENSe:CURRent")
    def set_current(self, current: str) -> None:
        self.state["asked_ma"] = 1.0 if keyword(current, "NORMal", "ROOT2") == "NORM" else math.sqrt(2)

    @command("SENSe:CURRent?")
    def current(self) -> str:
        return f"{self.state['asked_ma'] / 1000:.6E}"
