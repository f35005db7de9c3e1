"""The plan of a comparison run. Its keys are described in docs/reference/comparison.md."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.settings import read_toml, suggestion, validate
from daq.monitors.settings import BathSettings
from daq.runs.comparison.displays import PlannedDisplay
from daq.station.loader import load_station
from daq.station.setup import ChannelSetup, Station
from daq.virtual_lab.settings import VirtualBathSettings
from drivers.address import parse_address
from drivers.baths.settings import Celsius, ControllerSettings

FEWEST_READINGS = 10  # of each channel, in the time of measuring
PATIENCE_S = 300.0
_ROOM_FOR_OVERSHOOT_K = 2.0

_Wait = Annotated[float, Field(gt=0, le=7 * 86400)]


class PlanSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    station: Path
    reference: str
    sensors: list[str] = []
    displays: dict[str, PlannedDisplay] = {}
    setpoints_c: list[Celsius]
    soak_s: float = Field(default=600, ge=0, le=7 * 86400)
    measure_s: float = Field(default=600, gt=0, le=86400)
    timeout_s: _Wait = 7200
    near_k: float = Field(default=0.5, gt=0, le=50)
    follow_k: float = Field(default=5, gt=0, le=100)
    patience_s: _Wait | None = None
    bath: ControllerSettings
    simulate: VirtualBathSettings = VirtualBathSettings()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 0 < len(self.sensors) + len(self.displays) <= 200:
            raise ValueError("sensors: name from 1 to 200 channels, or give a [displays.NAME] table")
        if not 0 < len(self.setpoints_c) <= 200:
            raise ValueError("setpoints_c: give from 1 to 200 temperatures")
        if self.near_k > self.follow_k:
            raise ValueError("near_k is larger than follow_k; lower near_k, or raise follow_k")
        return self


class Limit(NamedTuple):
    """The temperatures that something allows."""

    low_c: float
    high_c: float
    whose: str


@dataclass(frozen=True)
class Plan:
    path: Path
    settings: PlanSettings
    station: Station
    reference: ChannelSetup
    sensors: tuple[ChannelSetup, ...]

    @property
    def channels(self) -> tuple[ChannelSetup, ...]:
        return (self.reference, *self.sensors)

    @property
    def read_displays(self) -> dict[str, PlannedDisplay]:
        """Return the displays that the operator reads. The others are loggers."""
        return {name: display for name, display in self.settings.displays.items() if display.readings}

    @property
    def stability(self) -> BathSettings:
        return self.reference.settings.bath or BathSettings()

    @property
    def is_manual(self) -> bool:
        return self.settings.bath.model == "manual"

    @cached_property
    def patience_s(self) -> float:
        """Return how long the reference or the bath may be missing, or the two may disagree."""
        usual_s = max(min(PATIENCE_S, self.settings.timeout_s / 4), 2 * self._longest_pause_s)
        return self.settings.patience_s or usual_s

    @property
    def _longest_pause_s(self) -> float:
        return max(self.stability.gap_s or 0, 2 * self.reference.settings.interval_s, 1)

    @property
    def allowed_c(self) -> tuple[float, float]:
        lows, highs, _ = zip(*self.limits(), strict=True)
        return max(lows), min(highs)

    def limits(self) -> Iterator[Limit]:
        yield Limit(self.settings.bath.min_c, self.settings.bath.max_c, "bath.min_c and bath.max_c")
        for channel in self.channels:
            low_c, high_c = channel.converter().limits_c
            max_c = math.inf if channel.settings.max_c is None else channel.settings.max_c
            yield Limit(
                low_c, min(high_c, max_c), f"the range of {channel.name} ({channel.thermometer.serial})"
            )
        for name, display in self.settings.displays.items():
            yield Limit(*display.limits_c, f"the range of {name} ({display.serial})")

    def refuse_beyond(self, *limits: Limit) -> None:
        """Raise BadInput for each temperature that the run would send, and a limit forbids."""
        sent = [("setpoints_c", t_c) for t_c in dict.fromkeys(self.settings.setpoints_c)]
        problems = [
            f"{self.path}: {key}: {t_c:g} °C is outside {whose}, {_range_text(low_c, high_c)}; change it"
            for key, t_c in [*sent, ("bath.park_c", self.settings.bath.park_c)]
            for low_c, high_c, whose in limits
            if not low_c <= t_c <= high_c
        ]
        if problems:
            raise BadInput(*problems)

    def warnings(self) -> Iterator[str]:
        settings, bath = self.settings, self.settings.bath
        for key, room_k in (
            ("min_c", min(settings.setpoints_c) - bath.min_c),
            ("max_c", bath.max_c - max(settings.setpoints_c)),
        ):
            if room_k < _ROOM_FOR_OVERSHOOT_K:
                yield f"a set point is only {room_k:g} K from bath.{key}; an overshoot past that ends the run"
        serials = [channel.thermometer.serial for channel in self.channels]
        for serial in dict.fromkeys(serial for serial in serials if serials.count(serial) > 1):
            yield f"several channels have the serial {serial}; give each sensor a thermometer file of its own"

    def _problems(self) -> Iterator[str]:
        settings, window_s = self.settings, self.stability.window_s
        if self.reference.settings.cell:
            yield f"reference: {self.reference.name} is in a cell; remove its cell table from the station"
        names = [name.casefold() for name in (*self.station.channels, *settings.displays)]
        serials = [each.thermometer.serial for each in self.channels]
        serials += [each.serial for each in settings.displays.values()]
        for name, display in settings.displays.items():
            if not re.fullmatch(r"\w[\w-]{0,39}", name, re.ASCII):
                yield f"displays: {shown(name)} cannot be a name; use up to 40 letters, digits, _ and -"
            elif names.count(name.casefold()) > 1:
                yield f"displays.{name}: a channel or another display has that name; choose another"
            elif serials.count(display.serial) > 1:
                yield f"displays.{name}.serial: another thermometer has it too; give each its own"
        if settings.timeout_s <= window_s:
            yield (
                f"timeout_s: no point could be stable in time, since that takes the {window_s:g} s "
                f"of the reference's bath.window_s; raise timeout_s"
            )
        if self.patience_s < self._longest_pause_s:
            yield f"patience_s: the reference may pause for {self._longest_pause_s:g} s; raise it above that"
        slowest = max(self.channels, key=lambda channel: channel.settings.interval_s)
        if settings.measure_s < (least_s := FEWEST_READINGS * slowest.settings.interval_s):
            yield (
                f"measure_s: it gives {slowest.name} fewer than {FEWEST_READINGS} readings; "
                f"raise it to {least_s:g} or more"
            )
        if address := settings.bath.address:
            place = (parse_address(address), settings.bath.gpib_address)
            for name, instrument in self.station.instruments.items():
                if (parse_address(instrument.settings.address), instrument.settings.gpib_address) == place:
                    yield f"bath.address: the instrument {name} has it too; give the bath's own address"


def load_plan(path: Path) -> Plan:
    """Read a plan. Raises BadInput for one that cannot be run, as far as the files alone show it."""
    settings = validate(read_toml(path), PlanSettings, path)
    station = load_station(path.parent / os.path.expanduser(settings.station))  # noqa: PTH111 (see _beside)
    by_name = {name.casefold(): channel for name, channel in station.channels.items()}
    chosen: dict[str, ChannelSetup] = {}
    problems = []
    for key, name in [("reference", settings.reference), *(("sensors", name) for name in settings.sensors)]:
        if not (channel := by_name.get(name.casefold())):
            meant = suggestion(name, station.channels)
            cure = f"did you mean {meant}?" if meant else f"its channels are {', '.join(station.channels)}"
            problems.append(f"{key}: {station.path} has no channel {shown(name)}; {cure}")
        elif channel.name in chosen:
            problems.append(f"{key}: {channel.name} is named twice; a channel is the reference or one sensor")
        else:
            chosen[channel.name] = channel
    if not problems:
        reference, *sensors = chosen.values()
        plan = Plan(path, settings, station, reference, tuple(sensors))
        problems = list(plan._problems())
    if problems:
        raise BadInput(*(f"{path}: {problem}" for problem in problems))
    plan.refuse_beyond(*plan.limits())
    return plan


def _range_text(low_c: float, high_c: float) -> str:
    if low_c == -math.inf:
        return f"up to {high_c:g} °C"
    return f"from {low_c:g} °C up" if high_c == math.inf else f"{low_c:g} to {high_c:g} °C"
