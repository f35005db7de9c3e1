"""What the register adds to a certificate: the laboratory, its standards' state, a number and a record."""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path

from daq.certificates.calibrated import Calibrated, record_of
from daq.certificates.content import Content, content_of
from daq.certificates.days import day_of, days_of
from daq.certificates.drafts import Cause, DraftReason
from daq.errors import BadInput
from daq.files.job import Job, JobStandard
from daq.register.checks import Charts
from daq.register.entries import DATES_AND_NUMBER, Entry
from daq.register.file import Register
from daq.register.issued import Issued, Numbers, Relied
from daq.register.standing import Standing
from daq.register.tables import Section
from daq.uncertainty.standards import Standard


def with_the_laboratory(job: Job, register: Register) -> Job:
    """Return the job with the register's laboratory and cmc, as far as it has none of its own."""
    laboratory = job.laboratory
    if usual := register.file.laboratory:
        laboratory = usual.model_copy(update=laboratory.model_dump(exclude_none=True))
    return job.model_copy(update={"laboratory": laboratory, "cmc": job.cmc or register.file.cmc})


class Issuer:
    """A maker of certificates from a register, for as long as this command alone may take numbers."""

    def __init__(self, register: Register, numbers: Numbers) -> None:
        self._register, self._numbers, self._charts = register, numbers, Charts(register)

    def content(
        self, calibrated: Calibrated, job: Job, today: date, earlier: Calibrated | None = None
    ) -> Content:
        """Return what the certificate says. It has the next number only if it is final."""
        self._require_sound_numbers(job)
        record, numbering = record_of(calibrated), self._register.file.numbering
        days = days_of(record, job, today)
        standards = self._standards(record.standards if record else (), job, days.start or days.issued)
        job = with_the_laboratory(job, self._register).model_copy(update={"standard": standards})
        number = job.number or self._numbers.next(
            numbering.pattern, days.issued, filter(None, [numbering.after])
        )
        content = content_of(calibrated, job.model_copy(update={"number": number}), today, earlier)
        for standard in content.standards:
            self._judge(standard, content)
        if not job.replaces and (first := self._numbers.of_work(calibrated.serial, content.end)):
            content.warnings.append(
                f"{first} was issued for the same item and day; to amend it, give replaces"
            )
        return content._replace(job=job) if content.draft else content

    def record(self, content: Content, documents: Mapping[Path, bytes]) -> None:
        """Enter a final certificate in the record, which takes its number for good."""
        job = content.job
        assert job.number and job.customer.name
        standards = [
            Relied(**each.model_dump(include=set(Relied.model_fields))) for each in content.standards
        ]
        certificate = Issued(
            number=job.number,
            issued=content.issued,
            serial=content.results.serial,
            item=content.item,
            customer=job.customer.name,
            order_number=job.order_number,
            start=content.start,
            end=content.end,
            replaces=job.replaces,
            standards=tuple(standards),
            sha256={path.name: hashlib.sha256(data).hexdigest() for path, data in documents.items()},
        )
        self._numbers.record(certificate)

    def _require_sound_numbers(self, job: Job) -> None:
        numbering = self._register.file.numbering
        if job.replaces:
            self._numbers.require_replaceable(job.replaces, numbering.came_before(job.replaces))
        if job.number:
            self._numbers.require_unused(job.number)
        if job.number and numbering.came_before(job.number):
            raise BadInput(
                f"{self._register.path}: the number {job.number} is already used, as the register begins "
                f"after {numbering.after}; give the job another number, or none to get the next one"
            )

    def _standards(self, recorded: tuple[Standard, ...], job: Job, day: date) -> tuple[JobStandard, ...]:
        """Complete the job's standards from the register, and add those that the calibration recorded."""
        typed, completed = list(job.standard), list[JobStandard]()
        for standard in recorded:
            if any(standard.is_same(_as_standard(each)) for each in completed):
                continue  # it served two channels
            own = next((each for each in typed if standard.is_same(_as_standard(each))), None)
            if standard.serial and not own:
                own = JobStandard(kind=standard.kind, serial=standard.serial)
            if own:
                typed = [each for each in typed if each is not own]
                completed.append(self._completed(own, day, standard))
        return (*completed, *(self._completed(each, day, None) for each in typed))

    def _completed(self, typed: JobStandard, day: date, recorded: Standard | None) -> JobStandard:
        if not (entry := self._find(typed.serial, recorded.kind if recorded else typed.kind)):
            if typed.serial and not (recorded or typed.name or typed.description):
                raise BadInput(f"the job's [[standard]]: {self._register.not_known(typed.serial)}")
            return typed
        used = (recorded and recorded.calibrated) or typed.calibrated
        tables = (
            [each.table for each in entry.calibrations if each.day == used] if used else [entry.on(day).table]
        )
        known = {"kind": entry.section.kind, "description": entry.table.description}
        for table in tables:
            keys = [key for key in (*DATES_AND_NUMBER, "calibrated_by") if not getattr(recorded, key, None)]
            known |= {key: getattr(table, key) for key in keys}
        if not recorded:
            known["name"] = getattr(entry.table, "substance", None)
        return typed.model_copy(
            update={key: value for key, value in known.items() if not getattr(typed, key)}
        )

    def _find(self, serial: str | None, kind: str | None) -> Entry | None:
        sections = [section for section in Section if kind in (None, section.kind)]
        found = [entry for section in sections if (entry := self._register.find(section, serial))]
        if len(found) > 1:
            raise BadInput(
                f"the register has both {found[0]} and {found[1]}; give the job's [[standard]] its kind"
            )
        return found[0] if found else None

    def _judge(self, standard: Standard, content: Content) -> None:
        """Add what the register now knows of a standard on the days of the work."""
        if not (entry := self._find(standard.serial, standard.kind)):
            cause = self._register.not_known(standard.serial) if standard.serial else "it has no serial"
            content.warnings.append(
                f"the state of {standard.serial or standard.name} is not checked: {cause}"
            )
            return
        first = content.start or content.issued
        last = (
            day_of(standard.last_used, content.job) if standard.last_used else content.end or content.issued
        )
        standing = Standing(entry, self._charts.of(entry), last)
        for objection in (*standing.objections(first), *_lapses(standing, standard)):
            content.draft.append(
                DraftReason(Cause.STANDARD, f"The {entry} {objection}, and it was used on {last}.")
            )
        content.warnings.extend(f"{entry} {doubt}" for doubt in _doubts(standing, standard, first))


def _as_standard(typed: JobStandard) -> Standard:
    return Standard.model_construct(
        kind=typed.kind, name=typed.name or typed.serial or "", serial=typed.serial
    )


def _lapses(standing: Standing, standard: Standard) -> Iterator[str]:
    """Object to a due date that the register has brought forward since the work."""
    if standing.due and standing.due < standing.day and not standard.had_expired(standing.day):
        yield f"was due for calibration on {standing.due}"


def _doubts(standing: Standing, standard: Standard, first: date) -> Iterator[str]:
    held = standing.entry.on(first).table.calibrated
    if held and standard.calibrated and standard.calibrated < held <= first:
        yield f"was used with its calibration of {standard.calibrated}, but the register has one of {held}"
    excursions = (each for chart in standing.charts for each in chart.excursions)
    failed = next((each for each in excursions if each.casts_doubt_on(standing.day)), None)
    if failed and not standing.excursions(first):
        yield f"failed its next check, on {failed.check.day}; make sure that it was still sound for this work"
