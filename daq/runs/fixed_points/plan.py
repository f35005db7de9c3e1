"""The plan of a calibration in fixed-point cells. Its keys are in docs/reference/fixed-points.md."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Annotated

from pydantic import Field

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.settings import beside, read_toml, validate
from daq.keys import Strict, Text
from daq.monitors.settings import CellSettings
from daq.scale import SUBRANGES
from daq.station.loader import load_station
from daq.station.needs import draft_lines
from daq.station.placing import Placement, channel_named, if_placed
from daq.station.setup import ChannelSetup, Station

WATER = "H2O"

_Limit = Annotated[float, Field(gt=0, le=1e4)]


class FixedPointSettings(Strict):
    station: Path
    channel: str
    thermometers: Annotated[list[Path], Field(min_length=1, max_length=20)]
    cells: Annotated[list[Text], Field(min_length=1, max_length=40)]
    check_thermometers: dict[Text, Path] = Field(default_factory=dict)  # by cell
    measure_s: float = Field(default=600, gt=0, le=86400)
    flat_mk: _Limit = 0.2
    r_tpw_mk: _Limit = 1
    timeout_s: float = Field(default=3600, gt=0, le=7 * 86400)


@dataclass(frozen=True)
class FixedPointPlan:
    """A plan with its files read. Thermometers and cells go by their serials."""

    path: Path
    settings: FixedPointSettings
    station: Station
    channel: str
    thermometers: list[str]  # those to be calibrated
    route: list[str]  # the cells, in the order of the visits
    checks: Mapping[str, str]  # the check SPRT of each cell that has one
    files: Mapping[str, Path]  # of every thermometer
    stations: Mapping[tuple[str, str], Station]  # as it is with a thermometer in a cell

    def setup(self, thermometer: str, cell: str) -> ChannelSetup:
        return self.stations[thermometer, cell].channels[self.channel]

    def cell(self, serial: str) -> CellSettings:
        cell = self.setup(self.thermometers[0], serial).settings.cell
        assert cell
        return cell

    def draft_lines(self) -> list[str]:
        """Say what would make the certificates drafts."""
        pairs = [pair for pair in self.stations if pair[0] in self.thermometers]
        standings = {
            str(each.entry): each for station in self.stations.values() for each in station.standings
        }
        station = replace(self.station, standings=tuple(standings.values()))
        return draft_lines(station, [self.setup(*pair) for pair in pairs])

    def warnings(self) -> Iterator[str]:
        substances = [self.cell(serial).substance for serial in self.route]
        for one, other in pairwise(substances):
            if WATER not in (one, other):
                yield f"no water cell follows {one} at once, so it is divided by the one after {other}"
        if not any(set(subrange.points) <= set(substances) for subrange in SUBRANGES.values()):
            yield "these cells make up no sub-range of the ITS-90, so t90 calibrate will need more points"
        for serial in self.thermometers:
            setup = self.setup(serial, self.route[0])
            if setup.settings.zero_power and setup.thermometer.current_ma != 0:
                yield f"{serial} gets no results at zero power unless its file says current_ma = 0"

    def _problems(self) -> Iterator[str]:
        if thermistors := {
            each for each, cell in self.stations if not self.setup(each, cell).thermometer.has_w
        }:
            yield f"thermometers: {min(thermistors)} is a thermistor; use t90 place and t90 report for it"
        if self.cell(self.route[-1]).substance != WATER:
            yield "cells: each point is divided by the water point that follows it; end with a water cell"
        everyone = [*self.thermometers, *set(self.checks.values())]
        for serial in (each for each in everyone if everyone.count(each) > 1):
            yield f"thermometers: {serial} is named twice; name it once"
        for serial in self.checks:
            if serial not in self.route:
                yield f"check_thermometers: {serial} is not among the cells; add it there, or remove it here"
            elif self.cell(serial).substance == WATER:
                yield f"check_thermometers: {serial} is a water cell, in which W is always 1; remove it"
        for thermometer, serial in self.stations:
            setup = self.setup(thermometer, serial)
            cell = setup.settings.cell
            assert cell
            low_c, high_c = setup.thermometer.reach_c
            if (
                not low_c
                <= cell.expected_t90_c
                <= min(high_c, inf if setup.settings.max_c is None else setup.settings.max_c)
            ):
                yield (
                    f"cells: {serial} ({cell.substance}) is outside the range of {thermometer}; give its "
                    "file a sub-range that reaches there, with coefficients of 0, and check max_c"
                )
            if setup.settings.zero_power and setup.settings.zero_power_interval_s > cell.window_s / 2:
                yield (
                    f"channel: a point could get the self-heating of the cell before; lower the channel's "
                    f"zero_power_interval_s to {cell.window_s / 2:g}, half of the window_s of {serial}"
                )


class _Trials:
    """Each thermometer tried in its cells, without writing to the station file."""

    def __init__(self, path: Path, station: Path, channel: str) -> None:
        self._path, self._station, self._channel = path, station, channel
        self.files: dict[str, Path] = {}
        self.stations: dict[tuple[str, str], Station] = {}
        self.waters: set[str] = set()

    def add(self, key: str, named: Path, cell: str) -> tuple[str, str]:
        """Return the serials of the thermometer and of the cell."""
        file = beside(self._path, named).absolute()
        is_file = named.suffix.lower() == ".toml" or os.access(file, os.F_OK)  # and not a register's serial
        try:
            station = if_placed(self._station, self._channel, Placement(file if is_file else named, cell))
        except BadInput as error:
            raise BadInput(
                f"{self._path}: {key}: {named} cannot go in {shown(cell)}:", *error.problems
            ) from None
        setup = station.channels[self._channel]
        serial, file, found = (
            setup.thermometer.serial,
            setup.settings.thermometer.resolve(),
            setup.settings.cell,
        )
        assert found and found.serial
        if self.files.setdefault(serial, file) != file:
            raise BadInput(f"{self._path}: {key}: two files have the serial {serial}; give each its own")
        self.stations[serial, found.serial] = station
        if found.substance == WATER:
            self.waters.add(found.serial)
        return serial, found.serial


def load_fixed_point_plan(path: Path) -> FixedPointPlan:
    """Read a plan. Raises BadInput for one that cannot be run, as far as the files alone show it."""
    settings = validate(read_toml(path), FixedPointSettings, path)
    station = load_station(beside(path, settings.station))
    try:
        channel = channel_named(station.path, station.channels, settings.channel)
    except BadInput as error:
        raise BadInput(f"{path}: channel: {error}") from None
    trials, cells, thermometers, checks = _Trials(path, station.path, channel), {}, [], {}
    for named in settings.thermometers:
        for cell in dict.fromkeys(settings.cells):
            serial, cells[cell] = trials.add("thermometers", named, cell)
        thermometers.append(serial)
    for cell, named in settings.check_thermometers.items():
        for water in list(trials.waters):
            trials.add("check_thermometers", named, water)
        serial, checked = trials.add("check_thermometers", named, cell)
        checks[checked] = serial
    route = [cells[cell] for cell in settings.cells]
    plan = FixedPointPlan(
        path, settings, station, channel, thermometers, route, checks, trials.files, trials.stations
    )
    if problems := list(plan._problems()):
        raise BadInput(*dict.fromkeys(f"{path}: {problem}" for problem in problems))
    return plan
