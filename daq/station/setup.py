"""What a station consists of, once its file has been read."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from daq.errors import BadInput
from daq.keys import Text
from daq.log.writer import LogSettings
from daq.monitors import MonitorSettings
from daq.mqtt.settings import MqttSettings
from daq.register.file import Register
from daq.register.standing import Standing
from daq.thermometry import Accuracy, Certificate, ConversionSettings, Converter, Resistor, Thermometer
from daq.uncertainty.standards import Standard, Traceable
from daq.virtual_lab import SimulationSettings
from drivers.baths.settings import LINK_KEYS
from drivers.catalogue import MODELS, known_model
from drivers.model import plan_of
from drivers.sample import Sample
from drivers.settings import Input, InputSettings, InstrumentSettings

Part = TypeVar("Part", bound=BaseModel)

# No point depends on these keys, so they are left out of the record of the set-up.
_OF_THE_LINK = {*LINK_KEYS, "read_back_s"}
_OFF_THE_BENCH = {"thermometer", "interval_s", "simulate"}


class InstrumentTable(InstrumentSettings, Traceable):
    model: Annotated[str, BeforeValidator(known_model)]
    accuracy: Accuracy | None = None


class References(BaseModel):
    """What a channel points at. This much is checked even where its other keys are wrong."""

    instrument: str
    thermometer: Path
    resistor: str | None = None


class ChannelTable(References, InputSettings, ConversionSettings, MonitorSettings):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    interval_s: Annotated[float, Field(ge=0, le=86_400)] = 2
    min_c: float | None = None
    max_c: float | None = None
    bath_serial: Text | None = None
    position: Text | None = None
    depth_m: Annotated[float, Field(ge=0, le=10)] | None = None  # in a bath; a cell has its own
    simulate: SimulationSettings = SimulationSettings()

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.cell and self.bath_serial:
            raise ValueError("a channel is in a bath or in a cell; remove bath_serial, or the cell table")
        if self.cell and self.depth_m is not None:
            raise ValueError("depth_m is for a thermometer in a bath; in a cell, give it as cell.depth_m")
        return self


@dataclass(frozen=True)
class ChannelSetup:
    """A channel with all that it relies on. Two are equal where a reload need not touch the channel."""

    name: str
    settings: ChannelTable
    certificate: Certificate
    resistor: Resistor | None
    instrument: InstrumentTable
    thermometer: Thermometer = field(compare=False)

    def converter(self) -> Converter:
        settings, accuracy = self.settings, self.instrument.accuracy
        return Converter(self.thermometer, settings, accuracy, self.resistor, settings.resistor)

    def record(self, simulated: bool = False, measured: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return the log's record of this set-up. Only a running instrument can say `measured`."""
        settings = self.settings
        record = {
            "simulated": int(simulated),
            "thermometer": self.thermometer.serial,
            "monitors": _values(keys_of(MonitorSettings, settings)),
            "channel": _values(settings, {*_OFF_THE_BENCH, *MonitorSettings.model_fields}),
            "readout": _values(self.instrument, _OF_THE_LINK),
            "resistor": self.resistor and _values(self.resistor),
            "certificate": self.certificate.model_dump(mode="json", exclude_defaults=True),
        }
        if measured is not None:
            record["instrument"] = {"name": settings.instrument, "model": self.instrument.model, **measured}
        return record

    def standards(self) -> list[Standard]:
        """List the resistor, the readout and the cell that its readings rely on."""
        settings, resistor = self.settings, self.resistor
        found = [Standard.of("readout", settings.instrument, self.instrument)]
        found += [Standard.of("resistor", settings.resistor or "", resistor)] if resistor else []
        return found + (
            [Standard.of("cell", settings.cell.substance, settings.cell)] if settings.cell else []
        )

    def input(self) -> Input:
        low_c, high_c = self.thermometer.reach_c
        if (max_c := self.settings.max_c) is not None:
            if max_c <= low_c:
                raise BadInput(f"max_c: {max_c:g} °C is below the thermometer's range; raise it")
            high_c = min(high_c, max_c)
        if (min_c := self.settings.min_c) is not None:
            if min_c >= high_c:
                raise BadInput(f"min_c: {min_c:g} °C is above the channel's range; lower it")
            low_c = max(low_c, min_c)
        # To four digits, so that a new R_tpw does not restart the instrument.
        min_ohm, max_ohm = sorted(float(f"{self.thermometer.r_ohm(t90_c):.4g}") for t90_c in (low_c, high_c))
        reference_ohm = self.resistor.r_ohm if self.resistor else None
        is_thermistor = self.certificate.thermistor is not None
        return Input(keys_of(InputSettings, self.settings), min_ohm, max_ohm, reference_ohm, is_thermistor)

    def typical_sample(self) -> Sample:
        """Return a sample as the channel will be measured, for a budget before its first reading."""
        plan = plan_of(MODELS[self.instrument.model](self.instrument), self.input())
        heating = 0.0 if self.settings.zero_power else None
        return Sample(
            time.time(),
            current_ma=plan.current_ma,
            range_ohm=plan.range_ohm,
            self_heating=heating,
            u_self_heating=heating,
        )

    def warnings(self, converter: Converter, simulated: bool = False) -> list[str]:
        today = datetime.now(UTC).date()
        found = converter.warnings(self.typical_sample().current_ma, today, self.settings.zero_power)
        if self.thermometer.serial.startswith("EXAMPLE") and not simulated:
            found.append("the thermometer file holds example values; type in your certificate's")
        if (record := self.certificate.calibration) and record.simulated and not simulated:
            found.append("the thermometer was calibrated from simulated readings; calibrate the real one")
        return found


@dataclass(frozen=True)
class InstrumentSetup:
    """An instrument with its inputs. Two are equal where a reload need not touch the instrument."""

    name: str
    settings: InstrumentSettings
    inputs: Mapping[str, Input]


@dataclass(frozen=True)
class Station:
    path: Path
    name: str
    log: LogSettings
    mqtt: MqttSettings | None
    instruments: Mapping[str, InstrumentSetup]  # those that have a channel
    channels: Mapping[str, ChannelSetup]
    register: Register | None = field(default=None, compare=False)
    standings: tuple[Standing, ...] = field(default=(), compare=False)  # of the register's standards in use
    warnings: tuple[str, ...] = ()  # of what it took from the register


def _values(table: BaseModel, without: set[str] | None = None) -> dict[str, Any]:
    return table.model_dump(mode="json", exclude=without, exclude_none=True)


def keys_of(part: type[Part], table: BaseModel) -> Part:
    """Return the share of a table that one of its base classes declares."""
    given = table.model_fields_set & part.model_fields.keys()
    return part.model_construct(given, **{key: getattr(table, key) for key in given})
