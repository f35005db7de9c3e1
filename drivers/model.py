"""What a driver must say about its instrument. docs/guides/adding-a-driver.md walks through one."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar, NamedTuple

from drivers.dialogue.wire import OVERLOAD, Dialect, Wire
from drivers.links.link import Framing
from drivers.read_back import Check
from drivers.saved_settings import SavedSettings
from drivers.settings import Input, InstrumentSettings
from drivers.system import USUAL_PORT
from drivers.trouble import Impossible, NoValue

FRESH_S = 0.5  # a reading that has waited in the instrument for longer may be of any age
DECIMAL = r"[+-]?\d*\.\d+(?:[Ee][+-]?\d{1,3})?"  # without its point, a number is a fragment
BARE_NUMBER = re.compile(rf"(?P<value>{DECIMAL})")
INTEGER = re.compile(r"\+?\d{1,5}")

_TERMINATORS = {"cr": b"\r", "lf": b"\n", "crlf": b"\r\n"}


class InputPlan(NamedTuple):
    """How one input is measured: its range, current and reference."""

    input: str
    current_ma: float | None
    is_ratio: bool = False
    reference: str | None = None  # the input that the reference resistor is on
    range_ohm: float | None = None
    low_current: bool = False
    delay_s: float | None = None  # where the instrument itself does the settling
    limits_ohm: tuple[float, float] = (0, math.inf)  # of the thermometer
    internal_ohm: float | None = None  # the reference resistor, if it is inside the instrument
    is_thermistor: bool = False


Plan = InputPlan  # its released name; elsewhere a plan is a run's


class Number(NamedTuple):
    value: float
    resolution: float


def number(text: str) -> Number:
    """Read a number as the instrument wrote it. Overload arrives as a huge one."""
    value = float(text)
    if abs(value) >= OVERLOAD:
        raise NoValue("overload", "overload: an open lead, or a resistance beyond the range")
    mantissa, _, exponent = text.upper().partition("E")
    return Number(value, 10.0 ** min(int(exponent or 0) - len(mantissa.partition(".")[2]), 30))


def one_of(key: str, wanted: float, offered: Collection[float], title: str) -> float:
    for value in offered:
        if math.isclose(wanted, value, rel_tol=0.002):
            return value
    raise Impossible(
        key, f"the {title} has no {wanted:g}; use {', '.join(f'{value:g}' for value in offered)}"
    )


def smallest_range(channel: Input, ranges_ohm: Sequence[float], title: str, reach: float = 1) -> float:
    largest_ohm = max(channel.max_ohm, channel.reference_ohm or 0)
    for range_ohm in ranges_ohm:
        if largest_ohm <= range_ohm * reach:
            return range_ohm
    key, cure = ("min_c", "raise") if channel.is_thermistor else ("max_c", "lower")
    raise Impossible(
        key,
        f"the channel reaches {largest_ohm:.0f} Ω, and t90 uses the {title} up to "
        f"{ranges_ohm[-1] * reach:g} Ω; {cure} {key}",
    )


def plan_of(model: "Model", channel: Input) -> InputPlan:
    """Return the model's plan for this kind of sensor. Raises Impossible."""
    if channel.is_thermistor:
        return model.thermistor_plan(channel)._replace(is_thermistor=True)
    return model.plan(channel)


def numbered(*spans: tuple[int, int]) -> tuple[str, ...]:
    return tuple(str(n) for first, last in spans for n in range(first, last + 1))


class Model(ABC):
    """An instrument's commands and replies. Deadlines, locks and reconnecting are the Instrument's."""

    title: ClassVar[str]
    links: ClassVar[str]
    example_address: ClassVar[str] = USUAL_PORT
    example_keys: ClassVar[Mapping[str, str | int]] = {}  # what else its table needs with that address
    example_input: ClassVar[int | str | None] = 1
    needs_resistor: ClassVar[bool] = False
    keys: ClassVar[Collection[str]] = ()  # which of the model-specific keys it takes

    inputs: ClassVar[Sequence[str]] = ("1",)  # the first is the default
    inputs_in_words: ClassVar[str] = "1"
    framing: ClassVar[Framing] = Framing(None)
    terminator: ClassVar[str] = "lf"
    identity_query: str | None = "*IDN?"
    may_lack_identity: ClassVar[bool] = False  # no source shows the query being answered
    chatter: ClassVar[str | None] = None  # a regular expression for lines that it sends unasked
    longest_reply: ClassVar[int] = 512  # characters in a line

    reply_s: ClassVar[float] = 3
    gap_s: ClassVar[float] = 0  # of silence before each command
    settle_s: float = 0  # after a switch, unless the channel says otherwise
    longest_select_s: float = 0
    update_s: float = 0  # where nothing tells a new reading from the last: the time between them
    switches_when_measuring: ClassVar[bool] = False  # `select` takes effect with the next measurement
    closes_for_each_reading: ClassVar[bool] = False  # its relay opens again afterwards
    joins_queries: ClassVar[bool] = False  # the read-back then shares a line with the reading
    query_separator: ClassVar[str] = ";:"  # as in SCPI
    measures_ohms_only: ClassVar[bool] = False  # a ratio takes two measurements

    def __init__(self, settings: InstrumentSettings) -> None:
        """Take the settings. Raises Impossible for those that the model cannot follow."""
        self.settings = settings
        self.saved = SavedSettings()  # call its `save` before changing a setting of a readout

    @property
    def identity(self) -> str | None:
        """A regular expression that finds this model in its identity. Makers' names vary."""
        return rf"^[^,]*,\s*(?:MODEL\s*)?{self.settings.model}\b"

    @property
    def reading_s(self) -> float:
        """The deadline for one measurement."""
        return 10

    def dialect(self) -> Dialect:
        settings = self.settings
        return Dialect(
            title=self.title,
            terminator=_TERMINATORS[settings.terminator or self.terminator],
            reply_s=min(settings.timeout_s, 10) if settings.timeout_s else self.reply_s,
            reading_s=settings.timeout_s or self.reading_s,
            gap_s=self.gap_s * settings.pace,
            pace=settings.pace,
            identity_query=self.identity_query,
            identity=re.compile(self.identity, re.IGNORECASE) if self.identity else None,
            may_lack_identity=self.may_lack_identity,
            chatter=re.compile(self.chatter) if self.chatter else None,
            longest_reply=self.longest_reply,
        )

    def input_name(self, given: int | str | None, key: str = "input") -> str:
        name = self.inputs[0] if given is None else str(given).lower()
        if name not in self.inputs:
            raise Impossible(key, f"the {self.title} has no input {given}; use {self.inputs_in_words}")
        return name

    def plan(self, channel: Input) -> InputPlan:
        """Plan an input, or raise Impossible. This suits a readout of ohms with its current on its panel."""
        if channel.reference_ohm is not None:
            raise Impossible("resistor", f"the {self.title} gives ohms, not ratios; remove this key")
        name = self.input_name(channel.settings.input)
        return InputPlan(name, channel.settings.current_ma, limits_ohm=(channel.min_ohm, channel.max_ohm))

    def thermistor_plan(self, channel: Input) -> InputPlan:
        """Plan a thermistor's input, which needs a higher range and a far lower current than platinum's."""
        raise Impossible(
            "thermometer",
            f"is a thermistor, and t90 knows no commands that set the {self.title} up for one; "
            'use another readout, or model = "generic" with the commands of its manual',
        )

    def can_switch(self, one: str, other: str) -> bool:
        """Say whether it can go from one input to the other with nobody there."""
        return True

    def relay_s(self, plan: InputPlan) -> float | None:
        """Return the least time for which a reading keeps this input's relay closed, if it has one."""
        return None

    def raised_current_ma(self, plan: InputPlan) -> float:
        """Return the second current of a zero-power cycle."""
        raise Impossible("zero_power", f"t90 cannot raise the current of the {self.title}; remove this key")

    def describe(self, plan: InputPlan) -> dict[str, object]:
        """Return the settings that belong in the record of a measurement."""
        return {}

    def greeting(self, is_bus: bool) -> Sequence[str]:
        """Return what it may need before it answers. Only a silent instrument gets that unidentified."""
        return ()

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:  # noqa: B027
        """Prepare the instrument after each connection."""

    async def select(self, wire: Wire, plan: InputPlan) -> None:  # noqa: B027
        """Switch to this input, range and current."""

    @abstractmethod
    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        """Make a new measurement of the selected input."""

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        """Return what must still hold after a measurement for it to be believed."""
        return ()

    def normal_current(self, plan: InputPlan) -> Sequence[str]:
        """Return the commands without replies that end a raised current."""
        return ()

    def farewell(self, is_bus: bool) -> Sequence[str]:
        """Return the commands without replies that hand the instrument back."""
        return ()
