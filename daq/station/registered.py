"""Filling a station file's tables with the values of the standards that it names by serial."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.editing import typed_key
from daq.files.settings import beside, dotted, fold, spelt_among, suggestion
from daq.register.checks import Charts
from daq.register.entries import Entry
from daq.register.file import Register
from daq.register.numbering import folded
from daq.register.prediction import asked_drift, thermometer_in_use, why_no_prediction
from daq.register.standing import Standing
from daq.register.tables import ONLY_IN_THE_REGISTER, RESULTS, Section
from daq.station.setup import Station
from daq.thermometry import Thermometer

Table = dict[str, Any]


class Registered:
    """What a station takes from the register, with the calibrations that hold on one day."""

    def __init__(self, register: Register, station_file: Path, day: date) -> None:
        self._register, self._path, self._day = register, station_file, day
        self._charts = Charts(register)
        self._standings: dict[str, Standing] = {}  # of the standards in use
        self._warnings: list[str] = []
        self.problems: list[str] = []

    def fill(self, tables: dict[str, Table]) -> None:
        """Fill in the instruments, resistors and channels. One that cannot be is left among `problems`."""
        for name, table in tables["instruments"].items():
            with self._at("instruments", name):
                tables["instruments"][name] = self._filled(Section.READOUTS, table, "model")
        for name, table in tables["resistors"].items():
            with self._at("resistors", name):
                tables["resistors"][name] = self._filled(Section.RESISTORS, table, "r_ohm")
        channels = {name: table for name, table in tables["channels"].items() if isinstance(table, dict)}
        references = {str(_get(table, "compare_to")).casefold() for table in channels.values()}
        for name, table in channels.items():
            with self._at("channels", name, "cell"):
                self._cell(table)
            with self._at("channels", name, "resistor"):
                self._resistor(_get(table, "resistor"), tables["resistors"])
            with self._at("channels", name, "thermometer"):
                self._thermometer(table)
            with self._at("channels", name, "bath_serial"):
                self._bath(table, name.casefold() in references)

    def thermometer(self, path: Path, loaded: Thermometer) -> Thermometer:
        """Return a thermometer with what the register adds to its file."""
        if not (entry := self._register.find(Section.THERMOMETERS, loaded.serial)):
            return loaded
        standing = self._use(entry)
        if standing.calibration.file == path.resolve():
            return thermometer_in_use(standing)
        self._warnings.append(
            f"{entry}: the register has {standing.calibration.file}, not {path}; "
            f'write thermometer = "{entry.serial}" to use the calibration that holds'
        )
        return loaded

    def added_to(self, station: Station) -> Station:
        standings, warnings = tuple(self._standings.values()), tuple(dict.fromkeys(self._warnings))
        return replace(station, register=self._register, standings=standings, warnings=warnings)

    def _cell(self, channel: Table) -> None:
        if (cell := _get(channel, "cell")) is not None:
            table = cell if isinstance(cell, dict) else {"serial": str(cell)}
            _put(channel, "cell", self._filled(Section.CELLS, table, "substance"))

    def _resistor(self, name: Any, resistors: Table) -> None:
        if not isinstance(name, str | int):
            return
        own = resistors.get(spelt_among(resistors, str(name)) or "")
        if own is None and (
            self._register.find(Section.RESISTORS, str(name)) or not suggestion(str(name), resistors)
        ):
            resistors[str(name)] = self._filled(Section.RESISTORS, {"serial": str(name)}, "r_ohm")
        elif own and self._register.find(Section.RESISTORS, str(name)) and not _get(own, "serial"):
            raise BadInput(f"{name} is both in this file and in the register; remove its table here")

    def _thermometer(self, channel: Table) -> None:
        """Put a thermometer's file in place of its serial: a name that is no file, nor named like one."""
        if isinstance(named := _get(channel, "thermometer"), str | int):
            file = beside(self._path, str(named))
            if file.suffix.lower() != ".toml" and not os.access(file, os.F_OK):
                entry = self._register.entry(Section.THERMOMETERS, str(named))
                _put(channel, "thermometer", str(entry.on(self._day).file))

    def _bath(self, channel: Table, is_compared_to: bool) -> None:
        """Add a bath's terms to a sensor's channel. They lie between it and its reference, and count once."""
        if (serial := _get(channel, "bath_serial")) is None:
            return
        values, own = (
            self._values(self._register.entry(Section.BATHS, str(serial))),
            _get(channel, "terms") or {},
        )
        _put(channel, "bath_serial", values["serial"])
        is_sensor = _get(channel, "compare_to") or not (is_compared_to or self._holds_a_standard(channel))
        if is_sensor and values.get("terms") and isinstance(own, dict):
            _put(channel, "terms", values["terms"] | own)

    def _holds_a_standard(self, channel: Table) -> bool:
        try:
            file = beside(self._path, str(_get(channel, "thermometer")))
            return bool(self._register.find(Section.THERMOMETERS, load_thermometer(file).serial))
        except BadInput:
            return False  # the loader says what is wrong with the file

    def _filled(self, section: Section, table: Any, stands_alone_with: str) -> Any:
        """Add a standard's values to a table that has its serial. The table may say how it is used."""
        if not isinstance(table, dict) or (serial := _get(table, "serial")) is None:
            return table
        if not (entry := self._register.find(section, str(serial))):
            if _get(table, stands_alone_with) is None:
                raise BadInput(self._register.not_known(str(serial), section))
            self._warnings.append(self._register.not_known(str(serial), section))
            return table
        values, own = self._values(entry), {fold(key): value for key, value in table.items()}
        fixed = (RESULTS | {"substance"}) & own.keys() & values.keys()
        if twice := sorted(key for key in fixed if not _is_same(own[key], values[key])):
            raise BadInput(f"the register has another {twice[0]} for {entry}; remove that key here")
        return values | own | {"serial": entry.serial}

    def _values(self, entry: Entry) -> Table:
        standing = self._use(entry)
        table = standing.calibration.table
        values = table.model_dump(exclude=ONLY_IN_THE_REGISTER, exclude_unset=True, exclude_none=True)
        if entry.section is Section.RESISTORS and (drift := asked_drift(standing)):
            values |= {
                "prediction": drift.model_dump(),
                "drift_ppm_per_year": None,
                "u_drift_ppm_per_year": None,
            }
        return values

    def _use(self, entry: Entry) -> Standing:
        if str(entry) not in self._standings:
            standing = self._standings[str(entry)] = Standing(entry, self._charts.of(entry), self._day)
            if reason := why_no_prediction(standing):
                self._warnings.append(f"{entry}: {reason}")
        return self._standings[str(entry)]

    @contextmanager
    def _at(self, *place: str) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            self.problems += [f"{self._path}: {dotted(place)}{problem}" for problem in error.problems]


def _is_same(typed: Any, value: Any) -> bool:
    return typed == value or folded(str(typed)) == folded(str(value))


def _get(table: Any, key: str) -> Any:
    """Return the value of a key, which may be typed in either case, and with - for _."""
    return table.get(typed_key(table, key)) if isinstance(table, dict) else None


def _put(table: Table, key: str, value: Any) -> None:
    table[typed_key(table, key)] = value
