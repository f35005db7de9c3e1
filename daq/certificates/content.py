"""What a certificate says: a calibration's results, its job, and the reasons why it is a draft."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from daq.calibration.conformity import Decision, Specification, Verdict, worst
from daq.certificates import drafts
from daq.certificates.bound import Bound, bound_of
from daq.certificates.days import days_of
from daq.certificates.drafts import DraftReason
from daq.certificates.reported import ReportedPoint, Results, results_of
from daq.certificates.rounding import rounded_up
from daq.certificates.standards import standards_of
from daq.errors import BadInput
from daq.files.job import Job
from daq.scale.callendar import TOLERANCE_CLASSES
from daq.thermometry import Thermometer, check_thermometer
from daq.thermometry.certificate import Cvd
from daq.thermometry.record import CalibrationRecord
from daq.uncertainty.standards import Standard

_NOMINAL_OHM = (10, 20, 25, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_NEAR_NOMINAL = 0.01  # four times the widest class


class Content(NamedTuple):
    job: Job
    results: Results
    record: CalibrationRecord | None
    item: str
    start: date | None
    end: date | None
    issued: date
    standards: list[Standard]
    specification: Specification | None
    decisions: list[tuple[ReportedPoint, Decision]]
    draft: list[DraftReason]  # empty for a final certificate
    warnings: list[str]

    @property
    def bound(self) -> Bound:
        return bound_of(self.results.thermometer, self.job.least_u_mk)

    @property
    def simulated(self) -> bool:
        return bool(self.record and self.record.simulated)

    @property
    def undecidable(self) -> list[ReportedPoint]:
        """The decided points whose U is no smaller than their tolerance."""
        return [
            point
            for point, decision in self.decisions
            if rounded_up(point.expanded_u_mk or 0.0) >= round(decision.tolerance_mk, 6)
        ]

    @property
    def verdict(self) -> Verdict | None:
        return worst(decision.verdict for _, decision in self.decisions) if self.decisions else None


def content_of(thermometer: Thermometer, job: Job, today: date) -> Content:
    results = results_of(thermometer, job.table_step_k, job.least_u_mk)
    record = thermometer.certificate.calibration
    days, standards = days_of(record, job, today), standards_of(record.standards if record else (), job)
    compared = bool(record and record.method != "fixed points")
    specification = _specification(thermometer, job)
    findings = check_thermometer(results.thermometer, today)
    content = Content(
        job,
        results,
        record,
        job.item.description or "Platinum resistance thermometer",
        days.start,
        days.end,
        days.issued,
        standards,
        specification,
        list(_decisions(results, specification)) if specification else [],
        [
            *drafts.of_calibration(record, results),
            *drafts.of_curve(results, findings.errors),
            *drafts.of_job(job, days, today, compared),
            *drafts.of_standards(standards, job, days, compared),
        ],
        findings.warnings,
    )
    return content._replace(warnings=[*content.warnings, *_warnings(content)])


def _warnings(content: Content) -> Iterator[str]:
    yield from (
        f"the uncertainty lacks {each}" for each in content.results.unstated if not each.makes_a_draft
    )
    if points := content.undecidable:
        yield (
            f"U is no smaller than the tolerance at {len(points)} of the points, so this calibration cannot "
            "show that the thermometer meets it there; the certificate says so"
        )
    cmc, measured_c = content.job.cmc, [round(point.t90_c) for point in content.results.points]
    if (
        cmc
        and cmc.at_c
        and not round(cmc.at_c[0]) <= min(measured_c) <= max(measured_c) <= round(cmc.at_c[-1])
    ):
        yield (
            f"cmc is stated from {cmc.at_c[0]:g} to {cmc.at_c[-1]:g} °C only, so its nearest value is taken "
            "beyond that; check that the work lies within your scope"
        )


def _specification(thermometer: Thermometer, job: Job) -> Specification | None:
    if not (job.tolerance_class and job.decision_rule):
        return None
    cvd = thermometer.certificate.cvd
    near = [ohm for ohm in _NOMINAL_OHM if abs(thermometer.r_tpw_ohm / ohm - 1) < _NEAR_NOMINAL]
    r0_ohm = job.item.nominal_r0_ohm or (near[0] if near else None)
    if r0_ohm is None:
        raise BadInput(
            f"a class is judged against a nominal R0, and {thermometer.r_tpw_ohm:.5g} Ω is near none; "
            "give nominal_r0_ohm in the job's [item]"
        )
    if abs(thermometer.r_tpw_ohm / r0_ohm - 1) > 5 * _NEAR_NOMINAL:
        raise BadInput(
            f"nominal_r0_ohm = {r0_ohm:g} is not this sensor's {thermometer.r_tpw_ohm:.5g} Ω; mend the job"
        )
    construction = job.item.construction or (cvd.construction if cvd else None)
    classed = Cvd.model_construct(
        r0_ohm=r0_ohm, tolerance_class=job.tolerance_class, construction=construction
    )
    if not (limits_c := classed.class_limits_c()):
        raise BadInput(f"class {job.tolerance_class} is not for {construction} elements; mend the job")
    return Specification(TOLERANCE_CLASSES[job.tolerance_class], limits_c, r0_ohm, job.decision_rule)


def _decisions(results: Results, specification: Specification) -> Iterator[tuple[ReportedPoint, Decision]]:
    for point in results.points:
        r_ohm = point.r_ohm or (point.w or 0.0) * results.thermometer.r_tpw_ohm
        if point.expanded_u_mk is not None and (
            decision := specification.decision(point.t90_c, r_ohm, float(rounded_up(point.expanded_u_mk)))
        ):
            yield point, decision
