"""What would make a certificate a draft, found from the station file before anything is measured."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic import BaseModel

from daq.errors import BadInput
from daq.register.tables import Section
from daq.station.setup import ChannelSetup, Station
from daq.system import clock
from daq.uncertainty import unstated
from daq.uncertainty.components import COMPONENTS, OF_THE_BATH
from daq.uncertainty.standards import Standard
from daq.uncertainty.unstated import Unstated


class Gap(NamedTuple):
    """One cause of a draft, with the table that it is mended in."""

    place: str
    cause: str
    lines: tuple[str, ...] = ()  # to paste into that table


def draft_lines(
    station: Station,
    sensors: Iterable[ChannelSetup],
    reference: ChannelSetup | None = None,
    at_c: Sequence[float] = (),
    displays: Mapping[str, Iterable[Unstated]] | None = None,
) -> list[str]:
    """Say what would make these sensors' certificates drafts. The list is empty if nothing would.

    Each is in its channel's cell, or else in a bath beside `reference` or its own `compare_to`.
    `at_c` holds the bath's temperatures, if they are known. `displays` holds the bath's terms that each
    display lacks, by the place of its table.
    """
    gaps = [gap for sensor in sensors for gap in gaps_of(station, sensor, reference, at_c)]
    if displays and reference:
        gaps += _of_reference(station, reference, at_c)
        gaps += [_of_display(place, missing) for place, lacking in displays.items() for missing in lacking]
    places: dict[str, list[Gap]] = {}
    for gap in dict.fromkeys(gaps):
        places.setdefault(gap.place, []).append(gap)
    if not places:
        return []
    lines = ["A certificate from these readings would be a draft."]
    if any(gap.lines for gaps in places.values() for gap in gaps):
        lines[0] += ' Paste these lines, with your own figure for each "?". It may be 0.'
    for place, found in places.items():
        lines.append(f"  # {place}")
        lines += [f"  {line}" for gap in found for line in gap.lines or [f"# {gap.cause}"]]
    return lines


def gaps_of(
    station: Station, sensor: ChannelSetup, reference: ChannelSetup | None = None, at_c: Sequence[float] = ()
) -> list[Gap]:
    """List the causes for one sensor. One that is in no cell and has no reference gives no points."""
    cell, settings = sensor.settings.cell, sensor.settings
    reference = reference or station.channels.get(settings.compare_to or "")
    if cell:
        lacking = [*_lacking(sensor, [cell.expected_t90_c], ohms=True), *cell.budget().unstated]
        return list(_gaps(station, sensor, lacking, []))
    if reference is None:
        return []
    of_bath = [unstated.of_bath(name) for name in OF_THE_BATH if name not in settings.terms]
    return [
        *_gaps(station, sensor, [*_lacking(sensor, at_c, ohms=True), *of_bath], []),
        *_of_reference(station, reference, at_c),
    ]


def _of_reference(station: Station, reference: ChannelSetup, at_c: Sequence[float]) -> Iterator[Gap]:
    standard = Standard.of("reference", reference.name, reference.certificate)
    lacking = [missing.of_reference() for missing in _lacking(reference, at_c, ohms=False)]
    return _gaps(station, reference, lacking, [standard])


def _of_display(place: str, missing: Unstated) -> Gap:
    need = COMPONENTS[missing.component].need
    assert need
    return Gap(place, str(missing), tuple(f"{key} = {value}" for key, value in need.lines.items()))


def _lacking(channel: ChannelSetup, at_c: Sequence[float], ohms: bool) -> Iterator[Unstated]:
    converter, sample = channel.converter(), channel.typical_sample()
    low_c, high_c = converter.limits_c
    for t90_c in at_c or [_within_every_term(channel, low_c, high_c)]:
        try:
            yield from converter.itemised_at(t90_c, sample, ohms=ohms).unstated
        except BadInput:  # out of range: it gives no point there, but its inputs are needed elsewhere
            yield from converter.itemised_at(min(max(t90_c, low_c), high_c), sample, ohms=ohms).unstated


def _within_every_term(channel: ChannelSetup, low_c: float, high_c: float) -> float:
    terms = {**channel.certificate.uncertainty.terms, **channel.settings.terms}
    return min(max([low_c, *(term.at_c[0] for term in terms.values() if term.at_c)]), high_c)


def _gaps(
    station: Station, channel: ChannelSetup, lacking: Iterable[Unstated], standards: list[Standard]
) -> Iterator[Gap]:
    settings, file = channel.settings, station.path.name
    cell_place = f"{file}, in the cell of [channels.{channel.name}]"
    if settings.cell and (serial := settings.cell.serial):
        is_registered = station.register and station.register.find(Section.CELLS, serial)
        cell_place = f"{'the register' if is_registered else file}, in the table of the cell {serial}"
    tables: dict[str, tuple[str, BaseModel | None]] = {
        "channel": (f"{file}, in [channels.{channel.name}]", settings),
        "cell": (cell_place, settings.cell),
        "resistor": (f"{file}, in [resistors.{settings.resistor}]", channel.resistor),
        "readout": (f"{file}, in [instruments.{settings.instrument}]", None),
        "thermometer": (f"{settings.thermometer.name}, in [uncertainty]", channel.certificate.uncertainty),
        "reference": (settings.thermometer.name, None),
    }
    used = {
        ("bath", settings.bath_serial),
        *((each.kind, each.serial) for each in [*standards, *channel.standards()]),
    }
    for standing in station.standings:
        entry = standing.entry
        if station.register and (entry.section.kind, entry.serial) in used:
            place = f"{station.register.path.name}, in [{entry.section}.{entry.serial}]"
            tables[entry.section.kind] = place, tables.get(entry.section.kind, ("", None))[1]
            yield from (Gap(place, f"it {objection}") for objection in standing.objections(standing.day))
    for missing in lacking:
        component = COMPONENTS.get(missing.component)
        need = component.need if component and "calibration" not in missing.through else None
        if need and need.lines and missing.makes_a_draft and not missing.major:
            place, table = tables[need.table]
            lines = {channel.thermometer.curves[0].key(key): value for key, value in need.lines.items()}
            keys = {key: value for key, value in lines.items() if getattr(table, key, None) is None}
            yield Gap(place, str(missing), tuple(f"{key} = {value}" for key, value in keys.items()))
        elif missing.makes_a_draft:
            yield Gap(tables["cell" if missing == unstated.CELL else "channel"][0], str(missing))
    for standard in [*standards, *channel.standards()]:
        if standard.had_expired(clock.today()):
            cause = f"{standard.serial or standard.name} expired on {standard.expires}; renew its calibration"
            yield Gap(tables[standard.kind or "channel"][0], cause)
