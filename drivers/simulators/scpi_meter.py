"""The commands that SCPI multimeters have in common."""

import math
from collections.abc import Callable, Collection
from typing import Any

from drivers.simulators.meter import Meter
from drivers.simulators.scpi import Refused, ScpiDevice, boolean, channels, command, keyword

_FUNCTIONS = ("FRESistance", "RESistance", "VOLTage[:DC]")


def setting(
    header: str, key: str, parse: Callable[[str], Any] = boolean, feature: str = ""
) -> tuple[Any, Any]:
    """Return the command and the query for one setting, of the meter or of the channels in a list."""

    @command(header)
    def write(self: "ScpiMeter", value: str, channel_list: str | None = None) -> None:
        self.require(not feature or feature in self.features)
        self.put(channel_list, **{key: parse(value)})

    @command(header + "?")
    def read(self: "ScpiMeter", channel_list: str | None = None) -> str:
        self.require(not feature or feature in self.features)
        return ",".join(self.text(self.get(key, name)) for name in self.listed(channel_list))

    return write, read


class ScpiMeter(Meter, ScpiDevice):
    features: Collection[str] = ()
    card_channels: Collection[str] = ()
    resumes_scan = False  # after a power cut
    other_programs_queries = ("FRES:RANG?", "FRES:NPLC?")

    set_nplc, nplc = setting("[SENSe:]FRESistance:NPLCycles", "nplc", float)
    set_autorange, autorange = setting("[SENSe:]FRESistance:RANGe:AUTO", "autorange")
    set_compensation, compensation = setting("[SENSe:]FRESistance:OCOMpensated", "ocomp", feature="ocomp")
    set_samples, samples = setting("SAMPle:COUNt", "samples", int)
    set_triggers, triggers = setting("TRIGger:COUNt", "triggers", int)
    set_source, source = setting("TRIGger:SOURce", "source", lambda text: keyword(text, "IMMediate"))

    def power_cycle(self) -> None:
        super().power_cycle()
        self.state["scanning"] = self.resumes_scan

    def require_idle(self) -> None:
        if self.get("scanning"):
            raise Refused(261, "Not able to execute while scan initiated")

    def reset(self) -> None:
        self.require_idle()  # no source says that it ends a scan on every model
        super().reset()

    def text(self, value: object) -> str:
        if isinstance(value, float):
            return f"{value if math.isfinite(value) else 9.9e37:+.8E}"
        return str(int(value) if isinstance(value, bool) else value)

    def listed(self, channel_list: str | None) -> list[str | None]:
        if channel_list is None:
            return [None]
        if not set(names := channels(channel_list)) <= set(self.card_channels):
            raise Refused(-222, "Data out of range")
        return [*names]

    def put(self, channel_list: str | None, **values: object) -> None:
        self.require_idle()
        for name in self.listed(channel_list):
            self.state.update({(key, name) if name else key: value for key, value in values.items()})

    @command("[SENSe:]FUNCtion")
    def set_function(self, function: str, channel_list: str | None = None) -> None:
        self.put(channel_list, function=keyword(function, *_FUNCTIONS))

    @command("[SENSe:]FUNCtion?")
    def function(self, channel_list: str | None = None) -> str:
        return ",".join(f'"{self.get("function", name)}"' for name in self.listed(channel_list))

    @command("[SENSe:]FRESistance:RANGe[:UPPer]")
    def set_range(self, ohms: str, channel_list: str | None = None) -> None:
        self.put(channel_list, range_ohm=float(self.range_for(float(ohms))), autorange=False)

    @command("[SENSe:]FRESistance:RANGe[:UPPer]?")
    def range_ohm(self, channel_list: str | None = None) -> str:
        return ",".join(self.text(self.get("range_ohm", name)) for name in self.listed(channel_list))

    @command("CONFigure:FRESistance")
    def configure(self, *arguments: str) -> None:
        channel_list = arguments[-1] if arguments and arguments[-1].startswith("(") else None
        self.put(
            channel_list,
            function="FRES",
            autorange=True,
            nplc=10.0,
            ocomp=False,
            low_current=False,
            null=False,
        )
        if arguments and arguments[0][0] in "+.0123456789":
            self.set_range(arguments[0], channel_list)

    @command("CONFigure?")
    def configuration(self) -> str:
        return self.function()

    @command("MEASure:FRESistance?")
    def configure_and_read(self, *arguments: str) -> str:
        self.configure(*arguments)
        return self.read()

    @command("INITiate[:IMMediate]")
    def initiate(self) -> None:
        self.require_idle()
        self.state["held"] = self.readings()

    def readings(self) -> str:
        return ",".join(self.text(self.reading()) for _ in range(min(self.get("samples") or 1, 100)))

    @command("FETCh?")
    def fetch(self) -> str:
        if not (held := self.get("held")):
            raise Refused(-230, "Data stale")
        return str(held)

    @command("READ?")
    def read(self) -> str:
        self.initiate()
        return self.fetch()

    @command("ABORt", "STATus:PRESet")
    def abort(self) -> None:
        self.state["scanning"] = False

    @command("ROUTe:TERMinals?")
    def which_terminals(self) -> str:
        return self.terminals[:4].upper()

    @command("SYSTem:REMote", "SYSTem:RWLock")
    def go_to_remote(self) -> None:
        self.remote = True

    @command("SYSTem:LOCal")
    def go_to_local(self) -> None:
        self.remote = False
