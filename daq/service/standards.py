"""What a station's health says of its standards: those that are due, or may not be used."""

from collections.abc import Iterator
from datetime import date

from daq.register.standing import State, state_of_date
from daq.service.health import Problem
from daq.station.setup import Station
from daq.system import clock
from daq.uncertainty.standards import Standard


class StandardsWatch:
    """The standards' problems, which are kept, as they change only with the day or with a reload."""

    def __init__(self) -> None:
        self._judged: tuple[Station, date, list[Problem]] | None = None

    def problems(self, station: Station) -> list[Problem]:
        today = clock.today()
        if not (self._judged and self._judged[0] is station and self._judged[1] == today):
            self._judged = station, today, problems_on(station, today)
        return self._judged[2]


def problems_on(station: Station, day: date) -> list[Problem]:
    found = [*_of_the_station_file(station, day), *_of_the_register(station, day)]
    return list({problem.key: problem for problem in found}.values())


def _of_the_station_file(station: Station, day: date) -> Iterator[Problem]:
    for channel in station.channels.values():
        for standard in channel.standards():
            yield from _due(f"{standard.kind} {standard.serial or standard.name}", standard.expires, day)
        # An alarm tells once it has expired. A sensor that is here to be calibrated has that turned off.
        thermometer = Standard.of("reference", channel.name, channel.certificate)
        if channel.settings.alarms.calibration_expired and not thermometer.had_expired(day):
            yield from _due(f"thermometer {thermometer.serial}", thermometer.expires, day)


def _of_the_register(station: Station, day: date) -> Iterator[Problem]:
    for standing in station.standings:
        name = str(standing.entry)
        if standing.entry.section.kind == "bath":  # the others' dates are in the channels' own tables
            yield from _due(name, standing.due, day)
        if objections := list(standing._replace(day=day).objections(day)):
            yield Problem("standard_unfit", f"{name} {' and '.join(objections)}", name=name)
        if (newer := standing.entry.on(day)) is not standing.calibration:
            message = f"{name} has a calibration of {newer.day} in the register; reload the station to use it"
            yield Problem("standard_recalibrated", message, name=name)


def _due(name: str, expires: date | None, day: date) -> Iterator[Problem]:
    if state := state_of_date(expires, day):
        kind, verb = ("standard_overdue", "was") if state is State.OVERDUE else ("standard_due", "is")
        yield Problem(kind, f"{name} {verb} due for calibration on {expires}", name=name)
