"""The record of a comparison. It is what the run resumes from, and what `t90 report` shows."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from daq.calibration.hysteresis import loop_width_mk
from daq.runs.comparison.displays import PlannedDisplay
from daq.runs.comparison.plan import Plan
from daq.runs.record import RunRecord, bench_name
from daq.thermometry.record import Approach
from drivers.address import parse_address
from drivers.baths.settings import LINK_KEYS

# What became of the bath. It is `left` as a person has set it.
Fate = Literal["parked", "unconfirmed", "not_parked", "left"]


class SensorResult(BaseModel):
    """One sensor's result at a point: either a `problem`, or all the rest."""

    problem: str | None = None
    t90_c: float | None = None  # of the reference, at this sensor's instants
    r_ohm: float | None = None
    indicated_c: float | None = None  # a display has this in place of a resistance: the mean of `typed_c`
    typed_c: list[float] | None = None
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
    reference_c: float | None = None  # while it was measured, even if no sensor has a result
    sensors_moved_mk: float | None = None  # all of them, beyond their noise, while the reference stood still
    unproven: int = 0  # 1 until the reference has been seen to move on from here
    sensors: dict[str, SensorResult] = {}
    notes: list[str] = []

    @property
    def t90_c(self) -> float | None:
        """Return the reference's temperature, if the point was measured."""
        results_c = (result.t90_c for result in self.sensors.values() if result.t90_c is not None)
        return next(results_c, self.reference_c)


class Hysteresis(NamedTuple):
    channel: str
    setpoint_c: float
    width_mk: float  # the difference on the way down, less that on the way up


class ComparisonRecord(RunRecord):
    command = "t90 compare"

    procedure: Literal["comparison"] = "comparison"
    reference: str
    thermometers: dict[str, str]  # the serial on each channel, and of each display that is read
    displays: dict[str, PlannedDisplay] = Field(default_factory=dict)
    setpoints_c: list[float]
    bath: str | None = None  # its identity; None for a manual one
    link: dict[str, Any] = Field(default_factory=dict)  # how the bath was last reached
    parked: int = 0
    parking: Fate | None = None
    points: list[PointRecord] = Field(default_factory=list)

    @property
    def is_over(self) -> bool:
        left_running = self.state == "running" or (self.bath is not None and not self.parked)
        return len(self.points) == len(self.setpoints_c) and not left_running

    @property
    def is_whole(self) -> bool:
        return all(point.status == "measured" for point in self.points) and bool(self.parked or not self.bath)

    @property
    def owes_parking(self) -> bool:
        """Tell whether the bath may still have a set point that this run has written."""
        return bool(self.bath) and not self.parked and self.parking != "left"

    def changes(self, invariants: dict[str, Any]) -> Iterator[str]:
        yield from super().changes(invariants)
        if invariants["displays"] and "displays" not in self.invariants:  # an earlier t90 began it
            yield "there were no displays when this run began"

    def put_down(self, fate: Fate) -> None:
        self.parking, self.parked = fate, int(fate == "parked")

    def reopen(self) -> None:
        super().reopen()
        self.parking, self.parked = None, 0

    def for_subscribers(self) -> dict[str, Any]:
        return super().for_subscribers() | {"parking": None if self.state == "running" else self.parking}

    def with_findings(self) -> dict[str, Any]:
        return super().with_findings() | {"hysteresis": [each._asdict() for each in self.hysteresis()]}

    def rows(self) -> list[dict[str, Any]]:
        return [result.row for point in self.points for result in point.sensors.values() if result.row]

    def tally(self) -> str:
        counts = Counter(point.status for point in self.points)
        parts = [f"{counts['measured']} of {len(self.setpoints_c)} points were measured with every sensor"]
        parts += [f"{counts['partial']} lacked a sensor"] * bool(counts["partial"])
        parts += [f"{counts['unstable']} never became stable"] * bool(counts["unstable"])
        return "; ".join(parts) + "."

    def hysteresis(self) -> Iterator[Hysteresis]:
        """Find it wherever a set point was visited from both sides."""
        visits: dict[tuple[str, float], list[tuple[Approach | None, float]]] = {}
        for point in self.points:
            for name, result in point.sensors.items():
                if result.difference_mk is not None:
                    visits.setdefault((name, point.setpoint_c), []).append(
                        (point.approach, result.difference_mk)
                    )
        for (name, setpoint_c), differences_mk in sorted(visits.items()):
            if (width_mk := loop_width_mk(differences_mk)) is not None:
                yield Hysteresis(name, setpoint_c, round(width_mk, 4))


def new_record(plan: Plan, simulated: bool) -> ComparisonRecord:
    return ComparisonRecord(
        plan=plan.path.name,
        simulated=int(simulated),
        bench=bench_name("bath", *_where(plan), simulated=simulated),
        reference=plan.reference.name,
        thermometers={channel.name: channel.thermometer.serial for channel in plan.channels}
        | {name: display.serial for name, display in plan.read_displays.items()},
        displays=plan.settings.displays,
        setpoints_c=plan.settings.setpoints_c,
        invariants=_invariants(plan, simulated),
    )


def _where(plan: Plan) -> list[object]:
    """List what tells this bath from the station's others."""
    bath = plan.settings.bath
    if plan.is_manual or not bath.address:
        return ["of", plan.reference.name]
    _, place, port = parse_address(bath.address)
    on_the_line = bath.gpib_address if bath.device_address == 1 else bath.device_address
    return [each for each in (place, port or None, on_the_line) if each is not None]


def _invariants(plan: Plan, simulated: bool) -> dict[str, Any]:
    """Return what makes this run the one that it is. A port's name changes by itself, and is left out."""
    settings = plan.settings.model_dump(mode="json")
    invariants = {key: settings[key] for key in ("setpoints_c", "soak_s", "measure_s", "timeout_s")}
    invariants |= {key: settings[key] for key in ("near_k", "follow_k", "patience_s")}
    invariants |= {f"bath.{key}": value for key, value in settings["bath"].items() if key not in LINK_KEYS}
    invariants |= {f"the reference's bath.{key}": value for key, value in plan.stability.model_dump().items()}
    invariants |= {"station": plan.station.name, "reference": plan.reference.name, "--simulate": simulated}
    invariants["sensors"] = sorted(sensor.name for sensor in plan.sensors)
    invariants["displays"] = sorted(plan.settings.displays)
    for name, display in settings["displays"].items():
        invariants |= {f"displays.{name}.{key}": value for key, value in display.items() if key != "simulate"}
    for channel in plan.channels:
        invariants[f"the thermometer on {channel.name}"] = channel.thermometer.serial
        invariants[f"the input of {channel.name}"] = [channel.settings.instrument, channel.settings.input]
    # A new water point may come at any time, and the log says which one each reading had.
    certificate = plan.reference.certificate.model_dump_json(exclude={"water_point"}, exclude_defaults=True)
    invariants["the digest of the reference's calibration"] = hashlib.sha256(
        certificate.encode()
    ).hexdigest()[:12]
    return invariants
