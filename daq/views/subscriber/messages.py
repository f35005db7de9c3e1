"""What a subscriber takes from each topic. Anyone may have sent it, so every value is bounded."""

from typing import Annotated, Literal

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

from daq.monitors.findings import duration_text


def _cut_to(length: int) -> AfterValidator:
    """Shorten a text between words and with a mark, or 25 °C could become 2."""

    def cut(text: str) -> str:
        return text if len(text) <= length else text[: length - 1].rsplit(" ", 1)[0] + "…"

    return AfterValidator(cut)


Word = Annotated[str, _cut_to(80)]
Text = Annotated[str, _cut_to(300)]
LongText = Annotated[str, _cut_to(2000)]
Celsius = Annotated[float, Field(ge=-274, le=1e4)]
_Rounded = AfterValidator(lambda value: round(value, 6))  # or 1e-300 would be shown with all its zeros
Size = Annotated[float, Field(ge=0, le=1e9), _Rounded]
Signed = Annotated[float, Field(ge=-1e9, le=1e9), _Rounded]  # a correlation can lower the uncertainty
Count = Annotated[int, Field(ge=0, lt=2**63)]
Interval = Annotated[float, Field(gt=0, le=3600)]
Texts = Annotated[list[Text], Field(max_length=30)]
Words = Annotated[list[Word], Field(max_length=50)]


class Message(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)


class ReadingMessage(Message):
    time: AwareDatetime
    seq: Count | None = None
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


class EventData(Message):
    unclean: int = 0
    skipped_seqs: dict[Word, Count] = {}


class EventMessage(Message):
    time: AwareDatetime
    seq: Count
    kind: Word
    message: Text
    channel: Word | None = None
    instrument: Word | None = None
    data: EventData = EventData()
    simulated: int = 0


class Problem(Message):
    key: Text  # the same for as long as the problem lasts
    message: Text
    kind: Word = ""
    since: AwareDatetime | None = None


class DiskFigures(Message):
    free_bytes: float | None = None
    days_left: float | None = None


class BacklogFigures(Message):
    rows: int | None = None


class ClockFigures(Message):
    synchronised: int | None = None


class HealthMessage(Message):
    ok: int
    time: AwareDatetime | None = None
    problems: Annotated[list[Problem], Field(max_length=2000)]
    interval_s: Interval = 10
    simulated: int = 0
    disk: DiskFigures = DiskFigures()
    backlog: BacklogFigures = BacklogFigures()
    clock: ClockFigures = ClockFigures()
    started: AwareDatetime | None = None
    unclean: int = 0  # the daemon did not stop in order before this start
    last_row: AwareDatetime | None = None  # of the time before this start

    @property
    def uptime_s(self) -> float:
        return (self.time - self.started).total_seconds() if self.time and self.started else 0

    @property
    def unclean_text(self) -> str:
        text = "the station started again after a power cut, a kill or a watchdog restart"
        if self.started and self.last_row and self.started > self.last_row:
            gap = duration_text((self.started - self.last_row).total_seconds())
            return f"{text}; its log has no rows for the {gap} before that"
        return text


class RunMessage(Message):
    """The progress of a run, or its outcome."""

    run: Word
    state: Literal["running", "finished", "failed", "stopped"]
    bench: Word | None = None  # an older t90 names none
    procedure: Word = "comparison"
    time: AwareDatetime | None = None
    interval_s: Interval = 10
    simulated: int = 0
    relayed: int = 0  # the daemon sent it, for a process that has gone
    plan: Word | None = None
    point: Count | None = None
    points: Count | None = None
    setpoint_c: Celsius | None = None
    step: Text | None = None
    waiting_for: Text | None = None
    attention: int = 0  # what it waits for needs a person
    remaining_s: Size | None = None
    parking: Word | None = None
    message: LongText | None = None  # it ends with whether the bath is parked

    @property
    def title(self) -> str:
        noun = {"comparison": "comparison", "fixed-points": "fixed-point run"}.get(self.procedure, "run")
        return f"{noun} {self.plan}" if self.plan else noun

    @property
    def place(self) -> str:
        if self.point is None:
            return "before the first point"
        what = self.step or ("" if self.setpoint_c is None else f"{self.setpoint_c:g} °C")
        return f"at point {self.point}{f' of {self.points}' if self.points else ''}{what and f' ({what})'}"

    @property
    def left_unsafe(self) -> bool:
        """Tell whether it ended with a bath that was not seen to park."""
        return self.parking in ("unconfirmed", "not_parked")

    @property
    def ended_badly(self) -> bool:
        return self.state in ("failed", "stopped") or self.left_unsafe

    @property
    def ending_text(self) -> str:
        how = {"failed": f"has failed {self.place}", "stopped": f"was stopped {self.place}"}
        return f"the {self.title} {how.get(self.state, 'has finished')}. {self.message or ''}".rstrip()

    @property
    def silence_text(self) -> str:
        return f"the {self.title} has gone silent {self.place}" + (self.danger and f"; {self.danger}")

    @property
    def danger(self) -> str:
        """Say what the death of this run may have left behind, if anything."""
        drives_a_bath = self.procedure == "comparison" and not self.simulated
        return "the bath may still be at its set point" if drives_a_bath else ""
