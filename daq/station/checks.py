"""`t90 check`: what is wrong with a file, and what it leaves unstated."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from daq.calibration.results_file import ResultsFile
from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.kinds import has_no_curve
from daq.files.settings import read_toml, validate
from daq.station.needs import draft_lines
from daq.station.setup import InstrumentSetup, Station
from daq.thermometry import Converter, Thermometer, check_thermometer
from daq.uncertainty.unstated import INSTRUMENT, Unstated
from drivers.operation.planning import relay_closures_per_day


class Checked(NamedTuple):
    """What checking a file has found."""

    summary: list[str]
    warnings: list[str]
    errors: list[str]
    notes: Sequence[str] = ()


def check_thermometer_file(path: Path) -> Checked:
    if has_no_curve(data := read_toml(path)):
        count = len(validate(data, ResultsFile, path).result)
        return Checked([f"{path}: {count} result{'s' * (count != 1)} at points, for t90 certificate"], [], [])
    thermometer = load_thermometer(path)
    findings = check_thermometer(thermometer, datetime.now(UTC).date())
    lacking = [missing for missing in Converter(thermometer).lacking() if missing != INSTRUMENT]
    return Checked(
        [f"{path}: {_described(thermometer)}", *(f"  {note}" for note in findings.notes)],
        [*(f"{path}: {warning}" for warning in findings.warnings), *_unstated(path, lacking, major=True)],
        [f"{path}: {error}" for error in findings.errors],
        _unstated(path, lacking, major=False),
    )


def check_station(station: Station) -> Checked:
    where = f"publishes to {station.mqtt.address}" if station.mqtt else "has no [mqtt] table"
    checked = Checked(
        [f"{station.path}: station {station.name} logs to {station.log.directory} and {where}"], [], []
    )
    checked.warnings.extend(f"{station.path}: {warning}" for warning in station.warnings)
    notes = []
    for name, channel in station.channels.items():
        place, settings, converter = f"{station.path}: channels.{name}", channel.settings, channel.converter()
        sample = channel.typical_sample()
        errors = check_thermometer(channel.thermometer, datetime.now(UTC).date()).errors
        checked.errors.extend(f"{settings.thermometer}: {error}" for error in errors)
        checked.warnings.extend(f"{place}: {w}" for w in channel.warnings(converter) if w not in errors)
        checked.warnings.extend(_unstated(place, converter.lacking(sample), major=True))
        notes += _unstated(place, converter.lacking(sample), major=False)
        manner = ", ".join(
            _manner(settings.interval_s, sample.current_ma, sample.range_ohm, settings.zero_power)
        )
        on = f"{settings.instrument} ({channel.instrument.model})"
        checked.summary.append(f"  {name}: {_described(channel.thermometer)}; on {on}, {manner}")
    if drafts := draft_lines(station, station.channels.values()):
        notes.append("\n".join(drafts))
    for setup in station.instruments.values():
        checked.summary.extend(_relay_wear(station, setup))
    if station.mqtt:
        try:
            station.mqtt.password()
        except BadInput as error:
            # A variable or a credential may exist for the service alone.
            found = checked.errors if station.mqtt.password_file else checked.warnings
            found.append(f"{station.path}: mqtt.{error}")
    return checked._replace(errors=list(dict.fromkeys(checked.errors)), notes=notes)


def _unstated(place: Path | str, lacking: Sequence[Unstated], major: bool) -> list[str]:
    return [f"{place}: unstated: {missing}" for missing in lacking if missing.major == major]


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


def _manner(
    interval_s: float, current_ma: float | None, range_ohm: float | None, zero_power: bool
) -> Iterator[str]:
    yield f"every {interval_s:g} s" if interval_s else "as fast as it goes"
    if current_ma:
        yield f"at {current_ma:g} mA"
    if range_ohm:
        yield f"range {range_ohm:g} Ω"
    if zero_power:
        yield "with zero-power cycles"
