"""Telling which kind of settings file a TOML file is, by the keys at its top."""

from collections.abc import Collection
from enum import Enum
from pathlib import Path

from daq.errors import BadInput
from daq.files.job import Job
from daq.files.settings import REGISTER_BYTES, read_toml, suggestion
from daq.thermometry import Certificate


class Kind(Enum):
    """A kind of settings file. Its value is its name in a message."""

    THERMOMETER = "a thermometer file"
    STATION = "a station file"
    COMPARISON_PLAN = "a plan for t90 compare"
    FIXED_POINT_PLAN = "a plan for t90 fixed-points"
    JOB = "a job file"
    REGISTER = "a register"


# Of kinds that fit a file equally well, the first is taken.
_KEYS: dict[Kind, Collection[str]] = {
    Kind.THERMOMETER: (*Certificate.model_fields, "rtpw", "r0", "result"),
    Kind.STATION: ("station", "instruments", "channels", "resistors", "log", "mqtt", "register"),
    Kind.COMPARISON_PLAN: ("station", "reference", "sensors", "setpoints_c", "bath"),
    Kind.FIXED_POINT_PLAN: ("station", "channel", "thermometers", "cells", "check_thermometers", "measure_s"),
    Kind.JOB: (*Job.model_fields, "register"),
    Kind.REGISTER: (
        "cells",
        "resistors",
        "thermometers",
        "readouts",
        "baths",
        "numbering",
        "laboratory",
        "cmc",
    ),
}


def has_no_curve(keys: Collection[str]) -> bool:
    """Say whether a thermometer file with these keys holds results at points, in place of a curve."""
    return "result" in keys


def kind_of(path: Path) -> Kind:
    """Read a settings file, and return its kind."""
    keys = read_toml(path, REGISTER_BYTES)
    if not keys:
        raise BadInput(
            f"{path}: the file is empty, or has only comments; "
            "`t90 init --model MODEL` writes a station file and a thermometer file to start from"
        )
    return kind_with(keys)


def kind_with(typed: Collection[str]) -> Kind:
    """Return the kind that has most of these keys, so that a stray or misspelt key does not mislead."""
    keys = [key.casefold() for key in typed]

    def likeness(kind: Kind) -> int:
        known = _KEYS[kind]
        return sum(2 if key in known else bool(suggestion(key, known)) for key in keys)

    if set(keys) <= {"cells", "resistors", "thermometers"}:  # a station or a plan has more than these
        return Kind.REGISTER
    return max(_KEYS, key=likeness)
