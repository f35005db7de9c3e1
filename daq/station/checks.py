"""`t90 check`: what is wrong with a file, and what it leaves unstated."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from daq.errors import BadInput
from daq.files import load_thermometer
from daq.station.setup import InstrumentSetup, Station
from daq.thermometry import Converter, Thermometer, check_thermometer
from drivers.operation.planning import relay_closures_per_day


class Verdict(NamedTuple):
    summary: list[str]
    warnings: list[str]
    errors: list[str]


def check_thermometer_file(path: Path) -> Verdict:
    thermometer = load_thermometer(path)
    findings = check_thermometer(thermometer, datetime.now(UTC).date())
    lacking = Converter(thermometer).unstated()
    unstated = [f"unstated: {missing}" for missing in lacking if not missing.startswith("instrument")]
    return Verdict(
        [f"{path}: {_described(thermometer)}", *(f"  {note}" for note in findings.notes)],
        [f"{path}: {warning}" for warning in [*findings.warnings, *unstated]],
        [f"{path}: {error}" for error in findings.errors],
    )


def check_station(station: Station) -> Verdict:
    where = f"publishes to {station.mqtt.address}" if station.mqtt else "has no [mqtt] table"
    verdict = Verdict(
        [f"{station.path}: station {station.name} logs to {station.log.directory} and {where}"], [], []
    )
    for name, channel in station.channels.items():
        place, settings, converter = f"{station.path}: channels.{name}", channel.settings, channel.converter()
        like = channel.typical_sample()
        errors = check_thermometer(channel.thermometer, datetime.now(UTC).date()).errors
        verdict.errors.extend(f"{settings.thermometer}: {error}" for error in errors)
        verdict.warnings.extend(f"{place}: {w}" for w in channel.warnings(converter) if w not in errors)
        verdict.warnings.extend(f"{place}: unstated: {missing}" for missing in converter.unstated(like))
        how = ", ".join(_how(settings.interval_s, like.current_ma, like.range_ohm, settings.zero_power))
        on = f"{settings.instrument} ({channel.instrument.model})"
        verdict.summary.append(f"  {name}: {_described(channel.thermometer)}; on {on}, {how}")
    for setup in station.instruments.values():
        verdict.summary.extend(_relay_wear(station, setup))
    if station.mqtt:
        try:
            station.mqtt.password()
        except BadInput as error:
            # A variable or a credential may exist for the service alone.
            found = verdict.errors if station.mqtt.password_file else verdict.warnings
            found.append(f"{station.path}: mqtt.{error}")
    return verdict._replace(errors=list(dict.fromkeys(verdict.errors)))


def _relay_wear(station: Station, setup: InstrumentSetup) -> Iterator[str]:
    intervals_s = {name: station.channels[name].settings.interval_s for name in setup.inputs}
    if closures := relay_closures_per_day(setup.settings, setup.inputs, intervals_s):
        busiest = max(closures, key=closures.__getitem__)
        most, total = closures[busiest], sum(closures.values())
        in_all = f" ({total:,} closures in all)" if total > most else ""
        yield f"  {setup.name}: scanning closes the relay of input {busiest} {most:,} times a day{in_all}"


def _described(thermometer: Thermometer) -> str:
    low_c, high_c = thermometer.limits_c
    curves = ", ".join(curve.name for curve in thermometer.curves)
    return f"{thermometer.serial} from {low_c:.7g} to {high_c:.7g} °C ({curves})"


def _how(
    interval_s: float, current_ma: float | None, range_ohm: float | None, zero_power: bool
) -> Iterator[str]:
    yield f"every {interval_s:g} s" if interval_s else "as fast as it goes"
    if current_ma:
        yield f"at {current_ma:g} mA"
    if range_ohm:
        yield f"range {range_ohm:g} Ω"
    if zero_power:
        yield "with zero-power cycles"
