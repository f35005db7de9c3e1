"""A simulated instrument: lines in, replies out, and no I/O."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from drivers.settings import InstrumentSettings

State = Mapping[Any, Any]
Sensor = Callable[[float], float | None]  # current in mA to ohms; None when it has no more data


class Wiring(NamedTuple):
    sensors: Mapping[str, Sensor]  # by input
    resistors_ohm: Mapping[str, float] = {}  # by the input that it is on, or else by the one that uses it
    other_inputs: Sensor | None = None  # otherwise they are open
    other_resistors_ohm: float | None = None
    thermistors_ma: Mapping[str, float] = {}  # the inputs that are set up for one, with their currents


class NoData(Exception):
    """The sign that there is nothing to answer with."""


class Device(ABC):
    reply_end = "\r\n"
    power_up_state: ClassVar[State] = {}
    panel_touches: ClassVar[Sequence[State]] = ()  # what a passer-by may change
    other_programs_queries: ClassVar[Sequence[str]] = ()  # what a second program on the port may ask

    def __init__(self, settings: InstrumentSettings, wiring: Wiring, reading_s: float = 0) -> None:
        self.model, self.wiring, self.reading_s = settings.model, wiring, reading_s
        self.busy_s = 0.0  # what the commands so far have cost; the port takes it away
        self.remote = False
        self.thermocouples: set[str] = set()  # a readout's inputs that measure a voltage
        self.least_gap_s = 0.0  # a command that follows the last one sooner is lost
        # Each lasts until it has had its effect once.
        self.open_lead = self.unbalanced = self.stuck = False
        self.power_up()

    def power_up(self) -> None:
        self.remote = False
        self.state = dict(self.power_up_state)

    def power_cycle(self) -> None:
        """Let the mains fail and come back."""
        self.power_up()

    @property
    def holds_bus(self) -> bool:
        """Whether, on GPIB, a write ends only once its command has been carried out."""
        return False

    def touch_panel(self, touch: State) -> None:
        self.state.update(touch)

    @abstractmethod
    def answer(self, line: str) -> str | None:
        """Return the reply, if the command has one. May raise NoData."""

    def sense(self, name: str, current_ma: float) -> float:
        """Return the ohms on an input, infinite if it is open."""
        sensor = self.wiring.sensors.get(name, self.wiring.other_inputs)
        if self.open_lead or not sensor:
            self.open_lead = False
            return math.inf
        if (ohms := sensor(self.wiring.thermistors_ma.get(name, current_ma))) is None:
            raise NoData
        return float(ohms)

    def measure(self, name: str, current_ma: float) -> float:
        """Do `sense`, and take the time of a reading."""
        self.busy_s += self.reading_s
        return self.sense(name, current_ma)

    def resistor_ohm(self, name: str) -> float | None:
        return self.wiring.resistors_ohm.get(name, self.wiring.other_resistors_ohm)

    def switches(self) -> bool:
        stuck, self.stuck = self.stuck, False
        return not stuck


def finite(ohms: float) -> float:
    """Return the ohms, or keep silent for an open input, whose reply no source gives."""
    if not math.isfinite(ohms):
        raise NoData
    return ohms
