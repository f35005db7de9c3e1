"""Reading a station file. Each table is checked on its own, so that every problem is listed at once."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.numbers import shown
from daq.files.settings import beside, read_toml, spelt_among, suggestion, validate
from daq.log.writer import LogSettings
from daq.monitors.settings import CellSettings
from daq.mqtt.settings import MqttSettings
from daq.register.file import Register
from daq.station.cells import fill_cells
from daq.station.registered import Registered
from daq.station.setup import (
    ChannelSetup,
    ChannelTable,
    InstrumentSetup,
    InstrumentTable,
    Part,
    References,
    Station,
    keys_of,
)
from daq.system import clock
from daq.system.files import is_reserved
from daq.thermometry import Resistor, Thermometer
from drivers.address import parse_address
from drivers.operation import planning
from drivers.settings import Input, InstrumentSettings

_NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")
_MAX_CHANNELS = 1000
_SLOW_READING_S = 5


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    station: str | None = None
    register_file: Path | None = Field(default=None, alias="register")
    log: LogSettings = LogSettings()
    mqtt: MqttSettings | None = None
    instruments: dict[str, InstrumentTable] = {}
    resistors: dict[str, Resistor] = {}
    cells: dict[str, CellSettings] = {}
    channels: dict[str, ChannelTable] = {}


def load_station(path: Path, typed: dict[str, Any] | None = None) -> Station:
    """Read a station file, or take `typed` for its content.

    Raises BadInput with every problem in the file, and in the thermometer files that it names.
    """
    return _Loader(path, read_toml(path) if typed is None else typed).station()


def _allowing_for_cycles(channel: ChannelSetup, channels: Iterable[ChannelSetup]) -> ChannelSetup:
    """Return the channel with room for its instrument's zero-power cycles, so that they are no gap."""
    own = channel.settings
    cycles_s = [
        3 * (other.zero_power_settle_s + other.zero_power_readings * _SLOW_READING_S)
        for other in (setup.settings for setup in channels)
        if other.zero_power and other.instrument == own.instrument
    ]
    return (
        replace(channel, settings=own.allowing_pause(own.interval_s + sum(cycles_s))) if cycles_s else channel
    )


class _Loader:
    def __init__(self, path: Path, typed: dict[str, Any]) -> None:
        self._path = path
        self._problems: list[str] = []
        self._thermometers: dict[Path, Thermometer | None] = {}
        self._typed = typed
        self._tables: dict[str, dict[str, Any]] = {"instruments": {}, "resistors": {}, "channels": {}}
        for key, value in self._typed.items():
            if key.casefold() in self._tables and isinstance(value, dict):
                self._tables[key.casefold()] |= value
        if len(self._tables["channels"]) > _MAX_CHANNELS:
            raise BadInput(f"{path}: channels: there are over {_MAX_CHANNELS}; split the station")
        self._names = {section: list(tables) for section, tables in self._tables.items()}  # as typed
        self._registered = self._fill_in_standards()

    def _fill_in_standards(self) -> Registered | None:
        """Fill in the tables that name a standard. They cannot be checked until that has been done."""
        named = {key: value for key, value in self._typed.items() if key.casefold() in ("register", "cells")}
        sources, registered = validate(named, _File, self._path), None
        with self._collecting(""):
            fill_cells(self._tables["channels"], sources.cells, bool(sources.register_file))
        if sources.register_file:
            register = Register(beside(self._path, sources.register_file))
            registered = Registered(register, self._path, clock.today())
            registered.fill(self._tables)
            self._problems += registered.problems
        if self._problems:
            raise BadInput(*dict.fromkeys(self._problems))
        filled = {section: tables for section, tables in self._tables.items() if tables}
        self._typed = {
            key: value for key, value in self._typed.items() if key.casefold() not in filled
        } | filled
        return registered

    def station(self) -> Station:
        file = None
        with self._collecting():
            file = validate(self._typed, _File, self._path)
        sound = file or self._sound_tables()
        self._check_names(sound.station)
        password_file = self._path.with_name(f"{self._path.stem}.password")
        mqtt = sound.mqtt and self._located(sound.mqtt).with_credential_file(password_file)
        if mqtt:
            with self._collecting("mqtt."):
                mqtt.tls_context()
        channels = {name: setup for name in self._tables["channels"] if (setup := self._channel(name, sound))}
        channels = {name: _allowing_for_cycles(setup, channels.values()) for name, setup in channels.items()}
        instruments = self._instruments(sound, channels)
        if self._problems or not file or not file.station:
            raise BadInput(*dict.fromkeys(self._problems))
        log = file.log.model_copy(update={"directory": beside(self._path, file.log.directory).absolute()})
        station = Station(self._path, file.station, log, mqtt, instruments, channels)
        return self._registered.added_to(station) if self._registered else station

    def _located(self, table: Part) -> Part:
        return table.model_copy(
            update={k: beside(self._path, path) for k, path in table if isinstance(path, Path)}
        )

    @contextmanager
    def _collecting(self, place: str | None = None) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            prefix = "" if place is None else f"{self._path}: {place}"
            self._problems += [prefix + problem for problem in error.problems]

    def _refuse(self, problem: str) -> None:
        self._problems.append(f"{self._path}: {problem}")

    def _sound_tables(self) -> _File:
        """Return the parts of a faulty file that are right in themselves."""
        sound = _File()
        for key, value in self._typed.items():
            if (section := key.casefold()) in ("station", "mqtt"):
                with suppress(BadInput):
                    setattr(sound, section, getattr(validate({key: value}, _File, self._path), section))
        for section, tables in self._tables.items():
            for name, table in tables.items():
                with suppress(BadInput):
                    part = validate({section: {name: table}}, _File, self._path)
                    getattr(sound, section).update(getattr(part, section))
        return sound

    def _check_names(self, station: str | None) -> None:
        cure = "use up to 64 letters, digits, _ and -"
        if not any(key.casefold() == "station" for key in self._typed):
            self._refuse('station: missing; name the station, as in station = "lab1"')
        elif station is not None and not _NAME.fullmatch(station):
            self._refuse(f"station: {shown(station)} is not a name; {cure}")
        if not self._tables["channels"]:
            self._refuse("channels: there is none; add a table such as [channels.bath]")
        for section, names in self._names.items():
            seen: dict[str, str] = {}
            for name in names:
                if not _NAME.fullmatch(name):
                    self._refuse(f"{section}: {shown(name)} is not a name; {cure}")
                elif section in ("channels", "instruments") and is_reserved(name):
                    rename = f"rename it, say to {name}-1, as its files are named after it"
                    self._refuse(f"{section}.{name}: Windows keeps this name for a device; {rename}")
                elif (first := seen.setdefault(name.casefold(), name)) != name:
                    self._refuse(f"{section}.{name}: differs from {first} by case alone; rename one")

    def _named(self, place: str, wanted: str | None, section: str, among: Collection[str]) -> str | None:
        """Return the table that a key points at, in whichever letter case."""
        found = spelt_among(among, wanted) if wanted else None
        if wanted is not None and found is None:
            meant = suggestion(wanted, among)
            cure = f"did you mean {meant}?" if meant else f"name another of the [{section}.NAME] tables"
            self._refuse(f"{place}: there is no {shown(wanted)} here; {cure}")
        return found

    def _channel(self, name: str, sound: _File) -> ChannelSetup | None:
        place, table = f"channels.{shown(name)[1:-1]}.", sound.channels.get(name)
        try:
            points_at = table or validate(self._tables["channels"][name], References, self._path)
        except (BadInput, AttributeError):
            return None  # already among the problems
        tables = self._tables
        instrument = self._named(
            place + "instrument", points_at.instrument, "instruments", tables["instruments"]
        )
        resistor = self._named(place + "resistor", points_at.resistor, "resistors", tables["resistors"])
        thermometer = self._thermometer(place, beside(self._path, points_at.thermometer))
        if not table:
            return None
        others = [other for other in tables["channels"] if other != name]
        compare_to = self._named(place + "compare_to", table.compare_to, "channels", others)
        if not thermometer or instrument not in sound.instruments:
            return None
        if table.resistor is not None and resistor not in sound.resistors:
            return None
        resolved: dict[str, Any] = {"instrument": instrument, "resistor": resistor, "compare_to": compare_to}
        if table.zero_power and "zero_power" not in table.extra_fields:
            resolved["extra_fields"] = (*table.extra_fields, "zero_power")
        setup = ChannelSetup(
            name,
            self._located(table).model_copy(update=resolved),
            thermometer.certificate,
            sound.resistors[resistor] if resistor else None,
            sound.instruments[instrument],
            thermometer,
        )
        with self._collecting(place):
            setup.converter()
        return setup

    def _thermometer(self, place: str, path: Path) -> Thermometer | None:
        if path not in self._thermometers:
            self._thermometers[path] = None
            try:
                loaded, registered = load_thermometer(path), self._registered
                self._thermometers[path] = registered.thermometer(path, loaded) if registered else loaded
            except BadInput as error:
                prefix = (
                    ""
                    if os.access(path, os.R_OK) and path.is_file()
                    else f"{self._path}: {place}thermometer: "
                )
                self._problems += [prefix + problem for problem in error.problems]
        return self._thermometers[path]

    def _instruments(self, sound: _File, channels: dict[str, ChannelSetup]) -> dict[str, InstrumentSetup]:
        inputs: dict[str, dict[str, Input]] = {name: {} for name in sound.instruments}
        for name, channel in channels.items():
            with self._collecting(f"channels.{name}."):
                inputs[channel.settings.instrument][name] = channel.input()
        setups, owners = {}, dict[object, str]()
        for name, table in sound.instruments.items():
            settings = keys_of(InstrumentSettings, table)
            its_own = planning.problems(settings, {})  # the others name their channel
            for problem in planning.problems(settings, inputs[name]):
                self._refuse(f"instruments.{name}.{problem}" if problem in its_own else problem)
            if inputs[name]:
                setups[name] = InstrumentSetup(name, settings, inputs[name])
                owner = owners.setdefault((parse_address(table.address), table.gpib_address), name)
                if owner != name:
                    self._refuse(f"instruments.{name}.address: {owner} has it too; give both channels to one")
        return setups
