"""One standard of the register, with all its calibrations."""

from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.numbers import shown
from daq.files.settings import Place, beside, dotted, validate
from daq.register.numbering import folded
from daq.register.tables import (
    OF_THE_STANDARD,
    RESULTS,
    TABLES,
    ResistorTable,
    Section,
    Table,
    ThermometerTable,
)
from daq.thermometry import Thermometer

DATES_AND_NUMBER = ("calibrated", "expires", "certificate_number")


class Calibration(NamedTuple):
    """A standard as one of its calibrations found it."""

    table: Table
    thermometer: Thermometer | None = None

    @property
    def day(self) -> date:
        return self.table.calibrated or date.min

    @property
    def file(self) -> Path | None:
        return self.table.file if isinstance(self.table, ThermometerTable) else None


class Entry(NamedTuple):
    """A standard. Its calibrations run from the oldest to the newest."""

    section: Section
    serial: str
    calibrations: list[Calibration]

    def __str__(self) -> str:
        return f"{self.section.noun} {self.serial}"

    @property
    def table(self) -> Table:
        """The standard's own table, which is that of its newest calibration."""
        return self.calibrations[-1].table

    def until(self, day: date) -> list[Calibration]:
        """Return the calibrations that had been made by that day, or else the first."""
        return [each for each in self.calibrations if each.day <= day] or self.calibrations[:1]

    def on(self, day: date) -> Calibration:
        """Return the calibration that held on that day."""
        return self.until(day)[-1]


def read_entry(path: Path, section: Section, serial: str, typed: Any) -> Entry:
    """Check one standard's table, and read the thermometer files that it names."""
    place: Place = (section.value, serial)
    _require_table(path, place, typed)
    newest = _calibration(path, place, section, {"serial": serial}, typed)
    table, calibrations, problems = newest.table, [], list[str]()
    inherited = {key: getattr(table, key) for key in table.model_fields_set - RESULTS - OF_THE_STANDARD}
    for index, keys in enumerate(table.earlier):
        try:
            calibrations.append(_earlier(path, (*place, "earlier", index), section, inherited, keys))
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(*problems)
    calibrations = [*sorted(calibrations, key=lambda each: each.day), newest]
    for before, after in pairwise(calibrations):
        if before.day >= after.day:
            raise BadInput(
                f"{path}: {dotted(place)}the calibration of {before.day} is not earlier than the next; "
                "give each its own day as calibrated, and keep the newest in the standard's own table"
            )
    _require_one_resistor(path, place, calibrations)
    return Entry(section, serial, calibrations)


def _require_one_resistor(path: Path, place: Place, calibrations: list[Calibration]) -> None:
    tables = [each.table for each in calibrations if isinstance(each.table, ResistorTable)]
    for table in tables:
        if abs(table.r_ohm / tables[-1].r_ohm - 1) > 1e-3:
            raise BadInput(
                f"{path}: {dotted(place)}r_ohm = {table.r_ohm} of {table.calibrated} is over 0.1 % from "
                f"the newest, {tables[-1].r_ohm}; check both"
            )


def _require_table(path: Path, place: Place, typed: Any) -> None:
    section, serial = place
    if not isinstance(typed, dict):
        raise BadInput(
            f"{path}: {dotted(place)}must be a table; head each standard with its serial: [{section}.SERIAL]"
        )
    for key, value in typed.items():
        if isinstance(value, dict) and key[:1].isdigit():
            raise BadInput(
                f"{path}: {dotted(place)}a dot divides a name; "
                f'put the serial in quotes, as in [{section}."{shown(f"{serial}.{key}")[1:-1]}"]'
            )


def _earlier(
    path: Path, place: Place, section: Section, inherited: dict[str, Any], keys: dict[str, Any]
) -> Calibration:
    calibration = _calibration(path, place, section, inherited, keys)
    if misplaced := sorted(calibration.table.model_fields_set & OF_THE_STANDARD):
        raise BadInput(
            f"{path}: {dotted((*place, misplaced[0]))}it is of the standard, not of one calibration; "
            "move it up, into the standard's own table"
        )
    if not calibration.table.calibrated:
        raise BadInput(f"{path}: {dotted(place)}it has no day; add calibrated")
    return calibration


def _calibration(
    path: Path, place: Place, section: Section, inherited: dict[str, Any], keys: dict[str, Any]
) -> Calibration:
    table = validate(keys, TABLES[section], path, place, inherited)
    if folded(table.serial or "") != folded(inherited["serial"]):
        raise BadInput(f"{path}: {dotted(place)}the table's name is its serial; remove the key serial")
    if not isinstance(table, ThermometerTable):
        return Calibration(table)
    try:
        return _with_its_file(table, beside(path, table.file))
    except BadInput as error:
        raise BadInput(*(f"{path}: {dotted((*place, 'file'))}{each}" for each in error.problems)) from None


def _with_its_file(table: ThermometerTable, file: Path) -> Calibration:
    """Return a calibration with its thermometer. The dates and number may stand in the table or the file."""
    thermometer = load_thermometer(file)
    certificate = thermometer.certificate
    if folded(thermometer.serial) != folded(table.serial or ""):
        raise BadInput(f"{file} is of thermometer {shown(thermometer.serial)}; name this one's file")
    for key in table.given(*DATES_AND_NUMBER):
        if (filed := getattr(certificate, key)) not in (None, getattr(table, key)):
            raise BadInput(f"{file} has {key} = {filed}, and the register has another; keep one")
    both = {key: getattr(table, key) or getattr(certificate, key) for key in DATES_AND_NUMBER}
    if table.given(*DATES_AND_NUMBER):
        thermometer = Thermometer(certificate.model_copy(update=both))
    return Calibration(table.model_copy(update={**both, "file": file.resolve()}), thermometer)
