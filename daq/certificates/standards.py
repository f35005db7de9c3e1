"""The standards that a certificate lists: those of the calibration's record, and those of the job."""

import re
from typing import Any

from daq.errors import BadInput
from daq.files.job import Job, JobStandard
from daq.files.numbers import shown
from daq.scale import FIXED_POINTS
from daq.uncertainty.standards import Standard, StandardKind, Traceable

# What a standard is taken for if the job does not give its kind. The first that fits counts.
# No name is taken for a reference's, since a readout may be called a thermometer too.
_KINDS: dict[StandardKind | None, re.Pattern[str]] = {
    None: re.compile(r"(?i)thermomet|thermistor|\b[SI]?PRT|\bPt ?\d"),
    "cell": re.compile(r"(?i)\bcell\b"),
    "resistor": re.compile(r"(?i)resistor|widerstand|^\W*[\d.,]+ ?k?(ohm|Ω)\W*$"),
    "readout": re.compile(r"(?i)bridge|multimeter|readout"),
    "bath": re.compile(r"(?i)\bbath\b"),
}


def tracing_kinds(compared: bool) -> tuple[StandardKind, ...]:
    """Return the kinds of standard that can make a calibration's temperatures traceable."""
    return ("reference",) if compared else ("reference", "cell")


def standards_of(recorded: tuple[Standard, ...], job: Job) -> list[Standard]:
    typed = [_typed(each) for each in job.standard]
    for each in typed:
        _require_one_meant(each, recorded)
    unused, standards = list(typed), []
    for standard in recorded:
        added = next(filter(standard.is_same, typed), standard)
        unused = [each for each in unused if each is not added]
        for key in standard.given(*Traceable.model_fields):
            if getattr(added, key) not in (None, getattr(standard, key)):
                raise BadInput(
                    f"the job gives the standard {shown(standard.name)} another {key} than it was used "
                    f"with ({getattr(standard, key)}); remove that key from its [[standard]]"
                )
        more = {key: getattr(added, key) for key in added.given(*Traceable.model_fields, "calibrated_by")}
        standards.append(
            standard.model_copy(update=more | {"description": added.description or _description(standard)})
        )
    return standards + [_of_the_job_alone(each) for each in unused]


def _require_one_meant(typed: Standard, recorded: tuple[Standard, ...]) -> None:
    """Refuse a name that several standards had, or all would get the one's certificate."""
    serials = sorted({each.serial for each in recorded if each.serial and each.is_same(typed)})
    if len(serials) > 1:
        raise BadInput(
            f"the job's [[standard]] {shown(typed.name)} could be {' or '.join(serials)}; give its serial"
        )


def _typed(table: JobStandard) -> Standard:
    keys: dict[str, Any] = dict(table) | {"name": table.name or table.serial}
    return Standard.model_construct(**keys)  # a job's text may have characters that a station's may not


def _of_the_job_alone(standard: Standard) -> Standard:
    words = f"{standard.name} {standard.description or ''}".strip()
    kind = standard.kind or next((kind for kind, pattern in _KINDS.items() if pattern.search(words)), None)
    name = "" if standard.name == standard.serial else standard.name
    return standard.model_copy(update={"kind": kind, "description": standard.description or name})


def _description(standard: Standard) -> str:
    if standard.kind == "cell" and standard.name in FIXED_POINTS:
        return standard.description or FIXED_POINTS[standard.name].substance
    if standard.r_ohm:
        return standard.description or f"{standard.r_ohm:.3g} Ω".replace("e+03", "000")
    return standard.description or ("" if standard.serial else standard.name)
