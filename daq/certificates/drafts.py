"""Why a certificate is a draft. Every reason is found here, and page, DCC and terminal show the same list."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from daq.calibration.soundness import contradiction, untested
from daq.calibration.stated_later import how_to_state
from daq.certificates.change import Changes
from daq.certificates.days import Days, day_of
from daq.certificates.reported import Results
from daq.certificates.standards import tracing_kinds
from daq.files.job import Job
from daq.thermometry.record import CalibrationRecord
from daq.uncertainty.contributions import SAME_TEMPERATURE_K
from daq.uncertainty.standards import Standard
from daq.uncertainty.unstated import EXTRAPOLATION, Unstated


class Cause(Enum):
    SIMULATED = auto()
    NO_RECORD = auto()
    CONTRADICTION = auto()
    INTERPOLATION = auto()
    UNSTATED = auto()
    EARLIER = auto()
    SERIAL = auto()
    RANGE = auto()
    CURRENT = auto()
    JOB = auto()
    DATES = auto()
    REPLACEMENT = auto()
    STANDARD = auto()


class DraftReason(NamedTuple):
    cause: Cause
    text: str  # whole sentences, with the cure where there is one

    def __str__(self) -> str:
        return self.text


Reasons = Iterator[DraftReason]


def of_calibration(record: CalibrationRecord | None, results: Results) -> Reasons:
    if record and record.simulated:
        yield DraftReason(Cause.SIMULATED, "The readings were simulated.")
    if not (record and record.software):
        yield DraftReason(
            Cause.NO_RECORD,
            "The thermometer file has no record of a calibration by t90. Make it again with t90 calibrate.",
        )
    for lacking in results.unstated:
        if lacking.major:
            yield DraftReason(Cause.UNSTATED, f"The uncertainty is incomplete. It lacks {lacking}.")
        elif lacking.makes_a_draft:
            yield DraftReason(Cause.UNSTATED, _unstated_text(replace(lacking, through=lacking.through[1:])))
    if not _all_have_u(results):
        yield DraftReason(Cause.UNSTATED, "Not every point has an uncertainty.")
    if record and record.serial_assumed:
        yield DraftReason(
            Cause.SERIAL, "The serial was taken from a file's name. Give --serial to t90 calibrate."
        )
    if results.current_ma is None and results.sensor != "display":
        yield DraftReason(
            Cause.CURRENT, "The measuring current is not known. Give --current-ma to t90 calibrate."
        )


def _all_have_u(results: Results) -> bool:
    if results.curve:
        return all(point.u_mk for point in results.curve.thermometer.points)
    return all(point.expanded_u_mk for point in results.points)


def _unstated_text(missing: Unstated) -> str:
    """Word a gap of the points that leaves them their U."""
    if option := how_to_state(missing):
        return f"An input is not stated: {missing.name}. Give it, if only as 0, with t90 calibrate {option}."
    if missing.component == EXTRAPOLATION.component:
        return "A reference was used beyond its calibrated range. Delete those points, and calibrate again."
    return f"The uncertainty lacks {missing}."


def of_curve(results: Results, contradictions: list[str]) -> Reasons:
    if not results.curve:
        return
    thermometer = results.curve.thermometer
    for each in contradictions:
        yield DraftReason(Cause.CONTRADICTION, f"The thermometer file contradicts itself: {each}.")
    if not contradictions and (worst := contradiction(thermometer)):
        yield DraftReason(Cause.CONTRADICTION, _sentence(worst))
    for curve in untested(thermometer):
        yield DraftReason(Cause.INTERPOLATION, _sentence(curve))
    low_c, high_c = thermometer.limits_c
    measured_c = [point.t90_c for point in results.points]
    measured_c += [] if thermometer.curves[0].fits_r_tpw else [0.01]
    if max(min(measured_c) - low_c, high_c - max(measured_c)) > SAME_TEMPERATURE_K:
        yield DraftReason(
            Cause.RANGE,
            "The range goes beyond the points. Narrow it with min_c and max_c in the thermometer file.",
        )


def of_changes(changes: Changes | None) -> Reasons:
    if changes and not changes.sound:
        yield DraftReason(
            Cause.EARLIER,
            "The earlier calibration was simulated, or its U is incomplete. Leave out --earlier.",
        )


def _sentence(finding: object) -> str:
    text = str(finding)
    return f"{text[0].upper()}{text[1:]}."


def of_job(job: Job, days: Days, today: date, compared: bool) -> Reasons:
    if missing := job.missing(compared) + ["start and end (the days of the work)"] * (days.start is None):
        yield DraftReason(Cause.JOB, f"The job lacks {', '.join(missing)}.")
    if future := [f"{name} is {day}" for name, day in days._asdict().items() if day and day > today]:
        yield DraftReason(Cause.DATES, f"A date is in the future: {', '.join(future)}.")
    if job.replaces and job.number and job.replaces.casefold() == job.number.casefold():
        yield DraftReason(Cause.REPLACEMENT, "It replaces itself. Give the replacement a number of its own.")
    if job.amendment and not job.replaces:
        yield DraftReason(Cause.REPLACEMENT, "It does not say which certificate it amends. Give replaces.")


def of_standards(standards: list[Standard], job: Job, days: Days, compared: bool) -> Reasons:
    """Find the reasons in the standards. Only a thermometer or a cell makes a temperature traceable."""
    if not any(each.kind in (None, *tracing_kinds(compared)) for each in standards):
        what = "the reference thermometer" if compared else "each fixed-point cell"
        yield DraftReason(Cause.STANDARD, f"The job lacks a [[standard]] for {what}.")
    for each in standards:
        used = day_of(each.last_used, job) if each.last_used else days.end
        if used and each.had_expired(used):
            yield DraftReason(
                Cause.STANDARD,
                f"The calibration of the standard {each.serial or each.name} expired on {each.expires}, "
                f"and it was used on {used}.",
            )
        if each.calibrated and days.end and each.calibrated > days.end:
            yield DraftReason(
                Cause.STANDARD,
                f"The standard {each.serial or each.description} was calibrated on {each.calibrated}, after "
                "the work. Give the calibration that held when it was used.",
            )
