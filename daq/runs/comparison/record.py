"""The record of a run, `run.json`. It is what a run resumes from, and what `t90 report` shows."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from daq.errors import BadInput
from daq.runs.comparison.plan import Plan
from drivers.baths.settings import LINK_KEYS

RECORD_FILE, POINTS_FILE, REHEARSAL_LOG = "run.json", "points.csv", "log"
_FORMAT = 1

State = Literal["running", "finished", "failed", "stopped"]
Approach = Literal["rising", "falling"]


class SensorResult(BaseModel):
    """Either a `problem`, or all the rest."""

    problem: str | None = None
    t90_c: float | None = None  # of the reference, at this sensor's instants
    r_ohm: float | None = None
    difference_mk: float | None = None  # what the sensor reads by its present file, less the reference
    expanded_u_mk: float | None = None  # None too where the budget is incomplete
    row: dict[str, Any] | None = None  # of the table of points


class PointRecord(BaseModel):
    number: int
    setpoint_c: float
    status: Literal["measured", "partial", "unstable"]
    approach: Approach | None
    from_c: float
    set_at: str
    slewing_s: float | None = None  # until the reference was first near
    settling_s: float | None = None  # from then until it had arrived
    start: str | None = None  # of the measuring
    end: str | None = None
    sensors_moved_mk: float | None = None  # all of them, beyond their noise, while the reference stood still
    unproven: int = 0  # 1 until the reference has been seen to move on from here
    sensors: dict[str, SensorResult] = {}
    notes: list[str] = []

    @property
    def t90_c(self) -> float | None:
        """The reference's, if any sensor has a result."""
        return next((result.t90_c for result in self.sensors.values() if result.t90_c is not None), None)


class RunEvent(BaseModel):
    time: str
    message: str


class Hysteresis(NamedTuple):
    channel: str
    setpoint_c: float
    width_mk: float  # the difference on the way down, less that on the way up


class RunRecord(BaseModel):
    format: int = _FORMAT
    run: str  # the time at which it began
    plan: str
    simulated: int
    reference: str
    thermometers: dict[str, str]  # the serial on each channel
    setpoints_c: list[float]
    terms: dict[str, Any]  # all that must be the same on resuming
    log: str  # the log directory, from this file's folder
    bath: str | None = None  # its identity; None for a manual one
    state: State = "running"
    message: str | None = None
    parked: int = 0
    points: list[PointRecord] = []
    events: list[RunEvent] = []

    @property
    def is_over(self) -> bool:
        """Whether nothing is left to do, not even to park the bath."""
        left_running = self.state == "running" or (self.bath is not None and not self.parked)
        return len(self.points) == len(self.setpoints_c) and not left_running

    def with_findings(self) -> dict[str, Any]:
        """As JSON values, with what follows from the points."""
        hysteresis = [each._asdict() for each in self.hysteresis()]
        return self.model_dump(mode="json") | {"hysteresis": hysteresis, "unstated": self.unstated()}

    def unstated(self) -> list[str]:
        """The inputs that the points' budgets lack."""
        return list(dict.fromkeys(text for row in self.rows() for text in row["unstated"]))

    def rows(self) -> list[dict[str, Any]]:
        """Those of the table of points."""
        return [result.row for point in self.points for result in point.sensors.values() if result.row]

    def tally(self) -> str:
        counts = Counter(point.status for point in self.points)
        parts = [f"{counts['measured']} of {len(self.setpoints_c)} points were measured with every sensor"]
        parts += [f"{counts['partial']} lacked a sensor"] * bool(counts["partial"])
        parts += [f"{counts['unstable']} never became stable"] * bool(counts["unstable"])
        return "; ".join(parts) + "."

    def changes(self, terms: dict[str, Any]) -> Iterator[str]:
        for key, before in self.terms.items():
            if (now := terms.get(key, before)) != before:
                yield f"{key} was {_text(before)} when this run began, and is now {_text(now)}"

    def hysteresis(self) -> Iterator[Hysteresis]:
        """Wherever a set point was visited from both sides."""
        differences_mk: dict[tuple[str, float], dict[Approach, list[float]]] = {}
        for point in self.points:
            for name, result in point.sensors.items():
                if point.approach and result.difference_mk is not None:
                    sides = differences_mk.setdefault((name, point.setpoint_c), {})
                    sides.setdefault(point.approach, []).append(result.difference_mk)
        for (name, setpoint_c), sides in sorted(differences_mk.items()):
            if len(sides) == 2:
                down_mk, up_mk = (sum(side) / len(side) for side in (sides["falling"], sides["rising"]))
                yield Hysteresis(name, setpoint_c, round(down_mk - up_mk, 4))


def terms_of(plan: Plan, simulated: bool) -> dict[str, Any]:
    """What makes this run the one that it is. A port's name is not among it, since that changes by itself."""
    settings = plan.settings.model_dump(mode="json")
    terms = {key: settings[key] for key in ("setpoints_c", "soak_s", "measure_s", "timeout_s")}
    terms |= {key: settings[key] for key in ("near_k", "follow_k", "patience_s")}
    terms |= {f"bath.{key}": value for key, value in settings["bath"].items() if key not in LINK_KEYS}
    terms |= {f"the reference's bath.{key}": value for key, value in plan.stability.model_dump().items()}
    terms |= {"station": plan.station.name, "reference": plan.reference.name, "--simulate": simulated}
    terms["sensors"] = sorted(sensor.name for sensor in plan.sensors)
    for channel in plan.channels:
        terms[f"the thermometer on {channel.name}"] = channel.thermometer.serial
        terms[f"the input of {channel.name}"] = [channel.settings.instrument, channel.settings.input]
    # A new water point may come at any time, and the log says which one each reading had.
    certificate = plan.reference.certificate.model_dump_json(exclude={"water_point"}, exclude_defaults=True)
    terms["the digest of the reference's calibration"] = hashlib.sha256(certificate.encode()).hexdigest()[:12]
    return terms


def refusal_to_resume(record: RunRecord, *causes: str) -> BadInput:
    cure = "The run cannot be resumed so. Put that back, or give another --output for a new run."
    unparked = (
        [] if record.parked or record.simulated else ["The bath is not known to be parked; look at it."]
    )
    return BadInput(*causes, cure, *unparked)


def _text(value: Any) -> str:
    return "not given" if value is None else json.dumps(value, ensure_ascii=False)


def is_run(folder: Path) -> bool:
    return (folder / RECORD_FILE).is_file()


def load_record(folder: Path) -> RunRecord:
    path = folder / RECORD_FILE
    try:
        record = RunRecord.model_validate_json(path.read_bytes())
    except ValidationError:
        raise BadInput(f"{path}: this is not the record of a comparison run, or it is damaged") from None
    if record.format > _FORMAT:
        raise BadInput(f"{path}: it has format {record.format}, from a newer t90; upgrade t90")
    return record
