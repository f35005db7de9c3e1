"""The standards that a certificate lists: those of the calibration's record, and those of the job."""

import re
from datetime import date
from typing import NamedTuple

from daq.errors import BadInput
from daq.files.job import Job, JobStandard
from daq.files.numbers import shown
from daq.scale import FIXED_POINTS
from daq.uncertainty.standards import Standard

# What a standard is taken for if the job does not give its kind. The first that fits counts.
_KINDS = {
    None: re.compile(r"(?i)thermomet|thermistor|\b[SI]?PRT|\bPt ?\d|\bcell\b|\bbath\b"),
    "resistor": re.compile(r"(?i)resistor|widerstand|^\W*[\d.,]+ ?k?(ohm|Ω)\W*$"),
    "readout": re.compile(r"(?i)bridge|multimeter|readout"),
}


class UsedStandard(NamedTuple):
    kind: str | None  # None for one that only the job names, without saying what it is
    description: str
    serial: str | None
    certificate_number: str | None
    calibrated_by: str | None
    calibrated: date | None
    expires: date | None = None


def standards_of(recorded: tuple[Standard, ...], job: Job) -> list[UsedStandard]:
    unused, standards = list(job.standard), []
    for standard in recorded:
        added = next((each for each in job.standard if _is_same(each, standard)), JobStandard(name="-"))
        unused = [each for each in unused if each is not added]
        for key in standard.given("serial", "certificate_number", "calibrated"):
            if getattr(added, key) not in (None, getattr(standard, key)):
                raise BadInput(
                    f"the job gives the standard {shown(standard.name)} another {key} than it was used "
                    f"with ({getattr(standard, key)}); remove that key from its [[standard]]"
                )
        standards.append(
            UsedStandard(
                standard.kind,
                added.description or _description(standard),
                standard.serial or added.serial,
                standard.certificate_number or added.certificate_number,
                added.calibrated_by,
                standard.calibrated or added.calibrated,
                standard.expires,
            )
        )
    return standards + [_typed(each) for each in unused]


def _typed(standard: JobStandard) -> UsedStandard:
    words = " ".join(filter(None, (standard.name, standard.description)))
    return UsedStandard(
        standard.kind or next((kind for kind, pattern in _KINDS.items() if pattern.search(words)), None),
        standard.description or standard.name or "",
        standard.serial,
        standard.certificate_number,
        standard.calibrated_by,
        standard.calibrated,
    )


def _is_same(typed: JobStandard, recorded: Standard) -> bool:
    if typed.serial and recorded.serial:
        return typed.serial == recorded.serial
    return typed.name == recorded.name


def _description(standard: Standard) -> str:
    if standard.kind == "cell" and standard.name in FIXED_POINTS:
        return standard.description or FIXED_POINTS[standard.name].substance
    if standard.r_ohm:
        return standard.description or f"{standard.r_ohm:.3g} Ω".replace("e+03", "000")
    return standard.description or ("" if standard.serial else standard.name)
