"""Sources: the errors that results have in common, or have each for itself."""

from typing import Literal, NamedTuple

SourceKind = Literal[
    "component", "resistor", "resistor drift", "cell", "unnumbered cell", "water point", "scatter",
    "repeats", "point", "heating by hand", "stated", "shared", "not itemised",
]  # fmt: skip

_LABELS: dict[SourceKind, str] = {
    "component": "{}",
    "resistor": "resistor {}",
    "resistor drift": "resistor {}: drift",
    "cell": "cell {}",
    "unnumbered cell": "{} cell",
    "water point": "R_tpw of {}",
    "scatter": "scatter at {}",
    "repeats": "repeats at {}",
    "point": "point at {}",
    "heating by hand": "self-heating by hand",
    "stated": "stated uncertainty",
    "shared": "shared by all points",
    "not itemised": "not itemised",
}


class Source(NamedTuple):
    """The identity of one error. Equal sources are the same error, however they are labelled.

    `through` lists the thermometers by which it reached a result, the nearest first: the serial of a
    reference, or None for that thermometer's own calibration.
    """

    kind: SourceKind
    name: str = ""
    through: tuple[str | None, ...] = ()

    @property
    def label(self) -> str:
        owners = ("calibration" if serial is None else f"reference {serial}" for serial in self.through)
        return ": ".join([*owners, _LABELS[self.kind].format(self.name)])

    @property
    def is_resistor(self) -> bool:
        return self.kind in ("resistor", "resistor drift")

    def of_calibration(self) -> "Source":
        """Return this source as it was on the day of a thermometer's calibration, which is not today's."""
        return self._behind(None)

    def of_reference(self, serial: str) -> "Source":
        """Return this source as a reference thermometer has it, apart from the sensor's of the same name."""
        return self._behind(serial)

    def _behind(self, serial: str | None) -> "Source":
        if self.is_resistor or self.kind == "cell":  # one error, whichever thermometer it is measured with
            return self
        return self._replace(through=(serial, *self.through))


def resistor_source(name: str, r_ohm: float, serial: str | None) -> Source:
    """Identify a resistor. Any station may call one `standard`, so its calibrated value is part of that."""
    return Source("resistor", f"{serial or name} ({r_ohm:.12g} Ω)")


def cell_source(substance: str, serial: str | None = None) -> Source:
    return Source("cell", f"{serial} ({substance})") if serial else Source("unnumbered cell", substance)
