"""What a certificate says: a calibration's results, its job, and the reasons why it is a draft."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from daq.certificates import drafts
from daq.certificates.calibrated import Calibrated, record_of, results_of
from daq.certificates.change import Changes, changes_since
from daq.certificates.days import days_of
from daq.certificates.decisions import Conformity, conformity_of
from daq.certificates.drafts import DraftReason
from daq.certificates.reported import Results, Sensor
from daq.certificates.standards import standards_of, tracing_kinds
from daq.files.job import Job
from daq.thermometry import check_thermometer
from daq.thermometry.checks import Findings
from daq.thermometry.record import CalibrationRecord
from daq.uncertainty.standards import Standard

_ITEMS: dict[Sensor, str] = {
    "platinum": "Platinum resistance thermometer",
    "thermistor": "Thermistor",
    "resistance": "Resistance thermometer",
    "display": "Thermometer with a display",
}


class Content(NamedTuple):
    job: Job
    results: Results
    record: CalibrationRecord | None
    item: str
    start: date | None
    end: date | None
    issued: date
    standards: list[Standard]
    conformity: Conformity | None
    changes: Changes | None
    draft: list[DraftReason]  # empty for a final certificate
    warnings: list[str]

    @property
    def simulated(self) -> bool:
        return bool(self.record and self.record.simulated)


def content_of(calibrated: Calibrated, job: Job, today: date, earlier: Calibrated | None = None) -> Content:
    results, record = results_of(calibrated, job.table_step_k, job.least_u_mk), record_of(calibrated)
    days, standards = days_of(record, job, today), standards_of(record.standards if record else (), job)
    compared = bool(record and record.method != "fixed points")
    findings = check_thermometer(results.curve.thermometer, today) if results.curve else Findings([], [], [])
    conformity = conformity_of(results, job)
    changes = changes_since(earlier, results, days.start, job) if earlier else None
    return Content(
        job,
        results,
        record,
        job.item.description or _ITEMS[results.sensor],
        days.start,
        days.end,
        days.issued,
        standards,
        conformity,
        changes,
        [
            *drafts.of_calibration(record, results),
            *drafts.of_curve(results, findings.errors),
            *drafts.of_changes(changes),
            *drafts.of_job(job, days, today, compared),
            *drafts.of_standards(standards, job, days, compared),
        ],
        [*findings.warnings, *_warnings(results, job, conformity), *_unchecked(standards, compared, changes)],
    )


def _unchecked(standards: list[Standard], compared: bool, changes: Changes | None) -> Iterator[str]:
    """Say which guards could not run."""
    unknown = [each.serial or each.name for each in standards if each.kind is None]
    if unknown and not any(each.kind in tracing_kinds(compared) for each in standards):
        yield (
            f"t90 cannot tell whether {' or '.join(unknown)} makes the temperature traceable, "
            "and takes it that it does; give each [[standard]] its kind"
        )
    if changes and changes.lacks_current:
        yield "the earlier calibration has no current_ma, so the change may include self-heating"


def _warnings(results: Results, job: Job, conformity: Conformity | None) -> Iterator[str]:
    yield from (f"the uncertainty lacks {each}" for each in results.unstated if not each.makes_a_draft)
    if conformity and (count := sum(each.in_doubt for each in conformity.points)):
        yield (
            f"U is no smaller than the tolerance at {count} of the points, so this calibration cannot "
            "show that the thermometer meets it there; the certificate says so"
        )
    if job.cmc and (at_c := job.cmc.at_c):
        scope_c = range(round(at_c[0]), round(at_c[-1]) + 1)
        if any(round(point.t90_c) not in scope_c for point in results.points):
            yield (
                f"cmc is stated from {at_c[0]:g} to {at_c[-1]:g} °C only, so its nearest value is taken "
                "beyond that; check that the work lies within your scope"
            )
