"""The keys of register.toml. They are described in docs/reference/register.md."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Self, cast

from pydantic import AfterValidator, Field, model_validator

from daq.files.job import Cmc, Number, Party
from daq.keys import Strict, Text, refuse
from daq.monitors.settings import CellSettings
from daq.register.chart import Baseline, Decision
from daq.register.numbering import checked_pattern, place_in_order
from daq.thermometry import Accuracy, Resistor
from daq.uncertainty.standards import StandardKind, Traceable
from daq.uncertainty.terms import Terms

MOST_CALIBRATIONS = 1000  # of one standard


class Section(StrEnum):
    """A kind of standard. Its value heads its tables, as in [cells.SERIAL]."""

    CELLS = "cells"
    RESISTORS = "resistors"
    THERMOMETERS = "thermometers"
    READOUTS = "readouts"
    BATHS = "baths"

    @property
    def noun(self) -> str:
        return self.value.removesuffix("s")

    @property
    def kind(self) -> StandardKind:
        """What a calibration's record calls such a standard."""
        return cast(StandardKind, "reference" if self is Section.THERMOMETERS else self.noun)


class Upkeep(Strict):
    """What the register knows of any standard, and a station need not."""

    description: Text | None = None
    calibrated_by: Text | None = None
    earlier: Annotated[tuple[dict[str, Any], ...], Field(max_length=MOST_CALIBRATIONS)] = ()
    withdrawn: date | None = None
    reinstated: date | None = None

    @model_validator(mode="after")
    def _withdrawn_first(self) -> Self:
        if self.reinstated and not (self.withdrawn and self.withdrawn <= self.reinstated):
            refuse("reinstated needs the earlier day on which it was withdrawn; give that as withdrawn")
        return self

    def is_withdrawn(self, first: date, last: date) -> bool:
        """Tell whether the standard was out of service on any of these days."""
        since, until = self.withdrawn or date.max, self.reinstated or date.max
        return since <= last and max(since, first) < until


class Charted(Strict):
    """What the user has settled about a standard's control charts."""

    baseline: tuple[Baseline, ...] = ()
    decision: tuple[Decision, ...] = ()

    @model_validator(mode="after")
    def _one_baseline_a_day(self) -> Self:
        if len({each.start for each in self.baseline}) < len(self.baseline):
            refuse("baseline: two begin on the same day; give each later one its start")
        return self


class Predictable(Strict):
    """Whether the budget takes a standard's drift from its history."""

    predict: bool = False


class Table(Upkeep, Traceable):
    """One calibration of a standard."""


class CellTable(CellSettings, Charted, Table):
    """A fixed-point cell, with the keys of a channel's `cell`."""


class ResistorTable(Resistor, Predictable, Table):
    """A resistor, with the keys of a station's resistor."""


class ThermometerTable(Charted, Predictable, Table):
    """A reference thermometer, whose calibration and water points are in a thermometer file."""

    file: Path


class ReadoutTable(Table):
    """A bridge or a meter."""

    accuracy: Accuracy | None = None


class BathTable(Table):
    """A bath, with what its survey found."""

    terms: Terms = Field(default_factory=dict)


TABLES: dict[Section, type[Table]] = {
    Section.CELLS: CellTable,
    Section.RESISTORS: ResistorTable,
    Section.THERMOMETERS: ThermometerTable,
    Section.READOUTS: ReadoutTable,
    Section.BATHS: BathTable,
}
ONLY_IN_THE_REGISTER = {*Upkeep.model_fields, *Charted.model_fields, *Predictable.model_fields}
OF_THE_STANDARD = ONLY_IN_THE_REGISTER - {"calibrated_by"}  # and not of one calibration
# These are results of one calibration: an earlier one does not take them over, and no station changes them.
RESULTS = {
    *("calibrated", "expires", "certificate_number", "calibrated_by", "file", "terms"),
    *("r_ohm", "expanded_u_ppm", "coverage_factor", "expanded_u_mk", "correction_mk"),
}


class Numbering(Strict):
    """How certificates are numbered."""

    pattern: Annotated[Number, AfterValidator(checked_pattern)] = "{year}-{n:04}"
    after: Number | None = None  # the last that was issued without the register

    @model_validator(mode="after")
    def _of_one_pattern(self) -> Self:
        if self.after and not place_in_order(self.pattern, self.after):
            refuse(f"after = {self.after} is not of the pattern {self.pattern}; mend one of them")
        return self

    def came_before(self, number: str) -> bool:
        """Tell whether a number is one of those that were issued without the register."""
        place, last = (place_in_order(self.pattern, each) for each in (number, self.after or ""))
        return bool(place and last and place <= last)


class RegisterFile(Strict):
    """The top of the file. A standard's table is checked when that standard is asked for."""

    laboratory: Party | None = None
    cmc: Cmc | None = None
    numbering: Numbering = Numbering()
    cells: dict[str, Any] = Field(default_factory=dict)
    resistors: dict[str, Any] = Field(default_factory=dict)
    thermometers: dict[str, Any] = Field(default_factory=dict)
    readouts: dict[str, Any] = Field(default_factory=dict)
    baths: dict[str, Any] = Field(default_factory=dict)
