"""Standards: the things that a calibration's traceability runs through."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ValidationInfo, field_validator

from daq.keys import Ohms, Strict, Text, Time, refuse
from daq.uncertainty.sources import Source, cell_source, resistor_source

StandardKind = Literal["reference", "cell", "resistor", "readout", "bath"]

UNNAMED_RESISTOR = "of the log"


class Traceable(Strict):
    """The keys that identify a cell, a resistor or a readout, and the calibration that it is used with."""

    serial: Text | None = None
    certificate_number: Text | None = None
    calibrated: date | None = None
    expires: date | None = None

    @field_validator("expires")
    @classmethod
    def _not_before_calibrated(cls, expires: date | None, info: ValidationInfo) -> date | None:
        calibrated = info.data.get("calibrated")
        if calibrated and expires and expires < calibrated:
            refuse("it is before the date of the calibration; mend one of them")
        return expires


class Standard(Traceable):
    """A standard as it was used, with the one calibration of it that held on that day."""

    kind: StandardKind | None = None  # None for one that only a job names
    name: Text  # a channel, a substance, or the station's name for a resistor or an instrument
    description: Text | None = None  # of a readout: its model, and what it says of itself
    calibrated_by: Text | None = None
    r_ohm: Ohms | None = None
    last_used: Time | None = None  # in a calibration: the time of its last point

    @classmethod
    def of(cls, kind: StandardKind, name: str, table: BaseModel, **more: Any) -> "Standard":
        """Make the standard that a file describes, in a table with the keys of `Traceable`."""
        return cls(
            kind=kind, name=name, **{key: getattr(table, key) for key in Traceable.model_fields}, **more
        )

    def is_same(self, other: "Standard") -> bool:
        """Tell whether the two are one item: by their serials, or by their names where one has none."""
        if self.kind and other.kind and self.kind != other.kind:
            return False
        return self.serial == other.serial if self.serial and other.serial else self.name == other.name

    def had_expired(self, day: date) -> bool:
        return self.expires is not None and self.expires < day

    @property
    def source(self) -> Source:
        """The error of a cell's temperature, or of a resistor's calibrated value."""
        if self.kind == "cell":
            return cell_source(self.name, self.serial)
        return resistor_source(self.name, self.r_ohm or 0.0, self.serial)
