"""How files, messages and JSON spell a source and an unstated input. No other code parses either.

These spellings are a released format, and the codes of calibrations are hashed from them. So they never
change, whatever becomes of the labels and cures that are shown to people.
"""

import re
from typing import Annotated

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter

from daq.uncertainty.sources import Source, SourceKind
from daq.uncertainty.unstated import MINOR, OF_POINTS, OF_REFERENCE, Unstated

_LONGEST = 1000
_LINE: TypeAdapter[str] = TypeAdapter(
    Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f]+$", max_length=_LONGEST)]
)

# The first that fits is taken.
_SOURCES: dict[SourceKind, str] = {
    "resistor drift": "resistor {}: drift",
    "resistor": "resistor {}",
    "cell": "cell {}",
    "water point": "R_tpw of {}",
    "scatter": "scatter at {}",
    "repeats": "repeats at {}",
    "point": "point at {}",
    "unnumbered cell": "{} cell",
    "heating by hand": "self-heating by hand",
    "stated": "stated uncertainty",
    "shared": "shared by all points",
    "not itemised": "not itemised",
    "component": "{}",
}
_PATTERNS = {kind: re.compile(form.format("(?P<name>.*)")) for kind, form in _SOURCES.items()}
_OWNER = re.compile(r"(?:calibration|reference (.+?)): ")


def source_text(source: Source) -> str:
    owners = ("calibration" if serial is None else f"reference {serial}" for serial in source.through)
    return ": ".join([*owners, _SOURCES[source.kind].format(source.name)])[-_LONGEST:]


def source_from(text: str) -> Source:
    through = []
    while owner := _OWNER.match(text):
        through.append(owner[1])
        text = text[owner.end() :]
    kind, found = next((kind, found) for kind, form in _PATTERNS.items() if (found := form.fullmatch(text)))
    return Source(kind, found.groupdict().get("name", ""), tuple(through))


def unstated_from(text: str) -> Unstated:
    """Undo `str`."""
    name, _, cure = text.partition(": ")
    return _unstated(name.removesuffix(MINOR), cure, major=not name.endswith(MINOR))


def _unstated(name: str, cure: str, major: bool) -> Unstated:
    if name.startswith(OF_REFERENCE):
        return _unstated(name.removeprefix(OF_REFERENCE), cure, major).of_reference()
    if name == "calibration" and cure.startswith(OF_POINTS) and "; " in cure:
        name, _, cure = cure.removeprefix(OF_POINTS).partition("; ")
        return _unstated(name, cure, major).of_calibration()
    return Unstated(name, cure, major)


def _as_source(value: object) -> Source:
    return value if isinstance(value, Source) else source_from(_LINE.validate_python(value))


def _as_unstated(value: object) -> Unstated:
    return value if isinstance(value, Unstated) else unstated_from(_LINE.validate_python(value))


# For the fields of a file's model: a value in Python, and its spelling in the file.
StoredSource = Annotated[Source, PlainValidator(_as_source), PlainSerializer(source_text)]
StoredUnstated = Annotated[Unstated, PlainValidator(_as_unstated), PlainSerializer(str)]
