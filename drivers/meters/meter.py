"""What all multimeters share: a fixed range, a known mode, and for most of them SCPI."""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.model import InputPlan, Model, Number, number, one_of, smallest_range
from drivers.read_back import Check, switch_check
from drivers.settings import Input, InstrumentSettings
from drivers.trouble import BadReply, Impossible, shown

TERMINALS = ("front", "rear")
SCIENTIFIC = r"[+-]?\d\.\d+E[+-]\d\d"

_ERROR = re.compile(r"([+-]?\d{1,5})(?:,.*)?")
_SLOWEST_MAINS_HZ, _FASTEST_MAINS_HZ = 50, 60
_ORDINARY_MA = 1.5


class Meter(Model):
    example_address = "GPIB0::22::INSTR"
    example_input: ClassVar[int | str | None] = None
    keys: ClassVar[Sequence[str]] = ("nplc",)
    inputs: ClassVar[Sequence[str]] = TERMINALS
    inputs_in_words = '"front" or "rear"'
    measures_ohms_only = True

    # The ranges below these use 10 mA.
    ranges_ohm: ClassVar[Sequence[float]] = (100, 1000, 10_000)
    thermistor_ranges_ohm: ClassVar[Sequence[float]] = ()  # only those whose current is low enough for one
    reach: ClassVar[float] = 1.2
    currents_ma: ClassVar[Mapping[float, float]] = {}  # by range, only where the maker's text gives them
    heats_on_lowest_range: ClassVar[bool] = False  # unless its low-current mode is on
    switches_terminals: ClassVar[bool] = False  # most have a mechanical switch
    nplc_steps: ClassVar[Sequence[float]] = ()
    nplc_limits: ClassVar[tuple[float, float]] = (0.01, 10)
    usual_nplc: ClassVar[float] = 10

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self.nplc = settings.nplc or self.usual_nplc
        low, high = self.nplc_limits
        if self.nplc_steps:
            self.nplc = one_of("nplc", self.nplc, self.nplc_steps, self.title)
        elif not low <= self.nplc <= high:
            raise Impossible("nplc", f"the {self.title} has no {self.nplc:g}; use {low:g} to {high:g}")
        self.compensates = "offset_compensation" in self.keys and settings.offset_compensation is not False

    @property
    def reading_s(self) -> float:
        """The deadline for one measurement, which autozero doubles, and offset compensation doubles again."""
        return 5 + 1.5 * self.nplc / _SLOWEST_MAINS_HZ * (4 if self.compensates else 2)

    def input_name(self, given: int | str | None, key: str = "input") -> str:
        is_only_input = str(given) == "1" and "front" in self.inputs and "1" not in self.inputs
        return super().input_name("front" if is_only_input else given, key)

    def plan(self, channel: Input) -> InputPlan:
        name = self.input_name(channel.settings.input)
        ranges_ohm = self.thermistor_ranges_ohm if channel.is_thermistor else self.ranges_ohm
        range_ohm = smallest_range(channel, ranges_ohm, self.title, self.reach)
        would_heat = self.heats_on_lowest_range and range_ohm == self.ranges_ohm[0]
        low_current = would_heat if self.settings.low_current is None else self.settings.low_current
        return InputPlan(
            name,
            self._current_ma(channel, range_ohm, low_current, is_high=would_heat and not low_current),
            is_ratio=channel.reference_ohm is not None,
            reference=self._reference(channel),
            range_ohm=range_ohm,
            low_current=low_current,
        )

    def thermistor_plan(self, channel: Input) -> InputPlan:
        return self.plan(channel) if self.thermistor_ranges_ohm else super().thermistor_plan(channel)

    def compensates_on(self, plan: InputPlan) -> bool:
        """Say whether offset compensation is used. A thermistor's ranges have none."""
        return self.compensates and not plan.is_thermistor

    def _current_ma(self, channel: Input, range_ohm: float, is_low: bool, is_high: bool) -> float | None:
        stated, known = channel.settings.current_ma, None if is_low else self.currents_ma.get(range_ohm)
        on_range = f"the {self.title} on its {range_ohm:g} Ω range"
        if is_high and (stated or 0) <= _ORDINARY_MA:
            raise Impossible(
                "current_ma",
                f"with low_current = false, {on_range} heats a thermometer; "
                "remove that key, or state the current from the data sheet",
            )
        if stated and known and stated != known:
            raise Impossible("current_ma", f"{on_range} uses {known:g} mA; remove this key")
        if stated and stated > _ORDINARY_MA and not is_high:
            raise Impossible(
                "current_ma",
                f"t90 does not let {on_range} use {stated:g} mA, which would heat a thermometer; "
                "state the data sheet's current for that range",
            )
        return known or stated

    def _reference(self, channel: Input) -> str | None:
        given = channel.settings.reference_input
        if (given is None) != (channel.reference_ohm is None):
            missing = "reference_input" if given is None else "resistor"
            raise Impossible(
                missing, "is missing; a meter works in ratio with both resistor and reference_input"
            )
        return None if given is None else self.input_name(given, "reference_input")

    def can_switch(self, one: str, other: str) -> bool:
        return self.switches_terminals or (one not in TERMINALS and other not in TERMINALS)

    def relay_s(self, plan: InputPlan) -> float | None:
        return (
            self.nplc / _FASTEST_MAINS_HZ if self.switches_terminals or plan.input not in TERMINALS else None
        )

    def describe(self, plan: InputPlan) -> dict[str, object]:
        return {
            "nplc": self.nplc,
            "offset_compensation": self.compensates_on(plan),
            "low_current": plan.low_current,
        }


def terminals_check(plan: InputPlan, query: str, front: str, rear: str) -> Check:
    """Return the check of the front/rear switch. Cards are behind the rear terminals."""
    cure = "set the front/rear switch to match `input`"
    return Check("terminals", query, front if plan.input == "front" else rear, f"{front}|{rear}", cure)


def on_off(on: bool) -> str:
    return "ON" if on else "OFF"


class ScpiMeter(Meter):
    joins_queries = True
    form: ClassVar[re.Pattern[str]] = re.compile(rf"(?P<value>{SCIENTIFIC})")
    usual_reading: ClassVar[str] = "+1.00012345E+02"
    opening: ClassVar[Sequence[str]] = ()  # once after each connection

    @abstractmethod
    def commands(self, plan: InputPlan) -> Sequence[str]:
        """Return all the commands that select this input."""

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        await offer(wire, "*CLS", *self.opening)

    async def select(self, wire: Wire, plan: InputPlan) -> None:
        await _apply(wire, self.commands(plan))

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        return number((await wire.reading("READ?", self.form, plan.input, self.usual_reading))["value"])

    def mode_checks(self, plan: InputPlan, channel_list: str = "") -> list[Check]:
        checks = [
            Check("function", f"FUNC?{channel_list}", "[\"']?FRES[\"']?"),
            Check("range", f"FRES:RANG?{channel_list}", plan.range_ohm or 0),
            # A meter may round it to a step of its own clock.
            Check("integration time", f"FRES:NPLC?{channel_list}", self.nplc, tolerance=0.02),
        ]
        if "offset_compensation" in self.keys:
            query = f"FRES:OCOM?{channel_list}"
            checks.append(switch_check("offset compensation", query, self.compensates_on(plan)))
        return checks

    def compensation(self, channel_list: str = "") -> list[str]:
        offered = "offset_compensation" in self.keys
        return [f"FRES:OCOM {on_off(self.compensates)}{channel_list}"] if offered else []


async def _next_error(wire: Wire) -> str | None:
    error = await wire.ask_if_known("SYST:ERR?", _ERROR)
    return error[0] if error and int(error[1]) else None


async def offer(wire: Wire, *commands: str) -> None:
    """Send commands that a meter may lack. What matters among them is read back."""
    for command in commands:
        await wire.send(command)
        await _next_error(wire)


async def _apply(wire: Wire, commands: Sequence[str]) -> None:
    """Send commands, and ask for errors after each. That also paces a meter with no handshake."""
    for _old_error in range(32):
        if not await _next_error(wire):
            break
    for command in commands:
        await wire.send(command)
        if error := await _next_error(wire):
            cure = "check `input`, and that the card is fitted" if "(@" in command else "check `model`"
            raise BadReply(f"the instrument refuses {command} with {shown(error)}; {cure}")
