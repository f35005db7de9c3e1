"""What the dashboard takes from each topic. Anyone may have sent it, so every value is bounded."""

from typing import Annotated

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

Text = Annotated[str, AfterValidator(lambda text: text[:300])]
Word = Annotated[str, AfterValidator(lambda text: text[:80])]
Celsius = Annotated[float, Field(ge=-274, le=1e4)]
_Rounded = AfterValidator(lambda value: round(value, 6))  # or 1e-300 would be shown with all its zeros
Size = Annotated[float, Field(ge=0, le=1e9), _Rounded]
Signed = Annotated[float, Field(ge=-1e9, le=1e9), _Rounded]  # a correlation can lower the uncertainty
Texts = Annotated[list[Text], Field(max_length=30)]
Words = Annotated[list[Word], Field(max_length=50)]


class Message(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)


class ReadingMessage(Message):
    time: AwareDatetime
    status: Word
    valid: int
    t90_c: Celsius | None
    expanded_u_mk: Size | None = None
    coverage_factor: Size | None = None
    u_complete: int = 0
    thermometer: Word | None = None
    simulated: int = 0

    @property
    def temperature_c(self) -> float | None:
        return self.t90_c if self.valid else None


class InstrumentName(Message):
    name: Word = ""
    model: Word = ""


class MetaMessage(Message):
    interval_s: Size = 0
    instrument: InstrumentName = InstrumentName()
    budget_mk: Annotated[dict[Word, Signed], Field(max_length=50)] = {}
    unstated: Texts = []
    warnings: Texts = []


class Period(Message):
    t90_c: Celsius
    start: AwareDatetime | None = None


class MonitorMessage(Message):
    state: Word = ""
    summary: Text = ""
    alarms: Words = []
    since: AwareDatetime | None = None
    window: Period | None = None
    substance: Word | None = None
    expected_t90_c: Celsius | None = None
    plateau: Period | None = None


class InstrumentMessage(Message):
    connected: bool
    reason: Text | None = None


class EventMessage(Message):
    time: AwareDatetime
    seq: Annotated[int, Field(ge=0, lt=2**63)]
    kind: Word
    message: Text
    channel: Word | None = None
    instrument: Word | None = None
