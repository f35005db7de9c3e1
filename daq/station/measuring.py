"""How a thermometer, or a station's channel, would measure now. That is what a budget needs."""

import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from daq.errors import BadInput
from daq.files.kinds import Kind, kind_with
from daq.files.numbers import shown
from daq.files.settings import read_toml, validate
from daq.files.text import warn
from daq.files.thermometers import thermometer_from
from daq.thermometry import ConversionSettings, Converter, Sample, Thermometer


def measuring_with(
    source: Path | Thermometer, channel: str | None, subrange: int | None, probability: float | None
) -> tuple[Converter, Sample]:
    """Give the conversion and a typical sample, and warn of what is doubtful in them."""
    if isinstance(source, Thermometer):
        if channel is not None:
            raise BadInput(f"{source.serial} is a thermometer, which has no channels; leave out the channel")
        converter, sample = _of_thermometer(source, subrange, probability)
    elif kind_with(data := read_toml(source)) is Kind.STATION:
        if subrange is not None:
            raise BadInput(f"{source}: a channel names its own sub-range; leave out --subrange")
        converter, sample = _of_channel(source, channel, probability)
    elif channel is not None:
        raise BadInput(f"{source}: this is a thermometer file, which has no channels; leave out --channel")
    else:
        converter, sample = _of_thermometer(thermometer_from(data, source), subrange, probability)
    today = datetime.now(UTC).date()
    for warning in converter.warnings(sample.current_ma, today, sample.self_heating is not None):
        warn(f"warning: {warning}")
    return converter, sample


def _of_thermometer(
    thermometer: Thermometer, subrange: int | None, probability: float | None
) -> tuple[Converter, Sample]:
    now, record = time.time(), thermometer.certificate.calibration
    probability = probability or (record.coverage_probability if record else None)
    keys = {"subrange": subrange, "coverage_probability": probability}
    settings = validate(keys, ConversionSettings, Path(thermometer.serial))
    return Converter(thermometer, settings), Sample(now, current_ma=thermometer.r_tpw_at(now).current_ma)


def _of_channel(file: Path, channel: str | None, probability: float | None) -> tuple[Converter, Sample]:
    from daq.station.loader import load_station  # it loads all the drivers

    channels = load_station(file).channels
    name = next(iter(channels)) if channel is None and len(channels) == 1 else channel
    if name is None or name not in channels:
        cause = "it has several channels" if name is None else f"it has no channel {shown(name)}"
        raise BadInput(f"{file}: {cause}; give --channel with one of {', '.join(channels)}")
    setup = channels[name]
    if probability:
        changes = {"coverage_factor": None, "coverage_probability": probability}
        setup = replace(setup, settings=setup.settings.model_copy(update=changes))
    # Before a cycle has run, its uncertainty is not known, which is not the same as 0.
    return setup.converter(), setup.typical_sample()._replace(u_self_heating=None)
