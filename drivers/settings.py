"""The station file's keys for an instrument and for each of its inputs. See docs/reference/instruments.md."""

import re
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr

from drivers.address import parse_address

_STRICT = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _address(text: str) -> str:
    parse_address(text.strip())
    return text.strip()


def _one_line(text: str) -> str:
    if not re.fullmatch(r"[ -~]{1,200}", text) or not text.strip():
        raise ValueError("must be one line of 1 to 200 printable ASCII characters; t90 adds the terminator")
    return text.strip()


def _command(text: str) -> str:
    if text.startswith("++"):
        raise ValueError("a line that starts with ++ is for a Prologix adapter; set gpib_address instead")
    return text


def _input_name(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,15}", name := value.strip()):
        return name
    if type(value) is int and 0 <= value < 100_000:
        return value
    raise ValueError(f"{value!r} is not an input; give its number, or a name of up to 16 letters and digits")


AddressText = Annotated[str, Field(max_length=300), AfterValidator(_address)]
Line = Annotated[str, AfterValidator(_one_line)]
Command = Annotated[Line, AfterValidator(_command)]
InputName = Annotated[int | str, BeforeValidator(_input_name)]
Parity = Literal["none", "even", "odd"]
FlowControl = Literal["none", "rtscts", "xonxoff"]


class InstrumentSettings(BaseModel):
    """An instrument's table. A key left at None takes the model's own default."""

    model_config = _STRICT

    model: str  # a key of `drivers.catalogue.MODELS`
    address: AddressText
    gpib_address: int | None = Field(None, ge=0, le=30)  # makes `address` that of a Prologix adapter
    visa_library: Line | None = None  # sends any address through VISA
    timeout_s: float | None = Field(None, gt=0, le=3600)
    read_back_s: float = Field(0, ge=0, le=3600)
    terminator: Literal["cr", "lf", "crlf"] | None = None

    baud: int | None = Field(None, ge=50, le=4_000_000)
    data_bits: int | None = Field(None, ge=7, le=8)
    parity: Parity | None = None
    stop_bits: int | None = Field(None, ge=1, le=2)
    flow_control: FlowControl | None = None

    # Meters.
    nplc: float | None = Field(None, gt=0, le=1000)
    digits: int | None = Field(None, ge=5, le=8)
    offset_compensation: bool | None = None
    low_current: bool | None = None

    # ASL F18.
    bandwidth_hz: float | None = Field(None, gt=0)
    gain: float | None = Field(None, gt=0)
    carrier: Literal["low", "high"] | None = None

    # generic.
    setup: list[Command] | None = Field(None, max_length=50)
    select: Command | None = None
    query: Command | None = None
    reply: Line | None = None
    identity_query: Command | None = None
    identity: Line | None = None
    read_back: dict[Command, Line] | None = Field(None, max_length=20)
    finish: list[Command] | None = Field(None, max_length=20)

    _pace: float = PrivateAttr(1.0)

    @property
    def pace(self) -> float:
        """The factor on the waits that real hardware needs."""
        return self._pace

    def at_pace(self, pace: float) -> Self:
        """Return the settings at another pace, for simulators, which need not settle. No file can ask it."""
        settings = self.model_copy()
        settings._pace = pace
        return settings


class InputSettings(BaseModel):
    model_config = _STRICT

    input: InputName | None = None
    reference_input: InputName | None = None
    current_ma: float | None = Field(None, ge=0.0001, le=100)
    allow_heating: bool = False
    settle_s: float | None = Field(None, ge=0, le=3600)

    zero_power: bool = False
    zero_power_interval_s: float = Field(0, ge=0, le=604_800)
    zero_power_settle_s: float = Field(60, ge=0, le=3600)
    zero_power_readings: int = Field(5, ge=2, le=100)
    zero_power_current_u_percent: float = Field(0.5, ge=0, le=10)


class Input(NamedTuple):
    """A channel as the instrument sees it."""

    settings: InputSettings
    min_ohm: float
    max_ohm: float
    reference_ohm: float | None = None  # with a reference resistor, samples are ratios to it
    is_thermistor: bool = False
