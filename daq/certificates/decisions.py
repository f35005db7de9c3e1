"""A certificate's statement of conformity: to a class of IEC 60751, or to the customer's tolerance."""

from typing import NamedTuple

from daq.calibration.conformity import Decision, Specification, Verdict, decide, worst
from daq.certificates.reported import ReportedPoint, Results
from daq.certificates.rounding import rounded_up
from daq.errors import BadInput
from daq.files.job import Job
from daq.scale import CallendarVanDusen
from daq.scale.callendar import LIMITS_C, TOLERANCE_CLASSES, ToleranceClass
from daq.thermometry.certificate import Cvd

_NOMINAL_OHM = (10, 20, 25, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_NEAR_NOMINAL = 0.01  # four times the widest class


class Decided(NamedTuple):
    point: ReportedPoint
    decision: Decision

    @property
    def in_doubt(self) -> bool:
        """Whether U is no smaller than the tolerance, so that no error could show conformity."""
        return rounded_up(self.point.expanded_u_mk or 0.0) >= round(self.decision.tolerance_mk, 6)


class Conformity(NamedTuple):
    specification: Specification | None  # None for a display, whose errors need no nominal curve
    points: list[Decided]

    def of(self, adjustment: str | None) -> list[Decided]:
        return [each for each in self.points if each.point.adjustment == adjustment]

    def verdict(self, adjustment: str | None) -> Verdict | None:
        verdicts = [each.decision.verdict for each in self.of(adjustment)]
        return worst(verdicts) if verdicts else None


def conformity_of(results: Results, job: Job) -> Conformity | None:
    if not (rule := job.decision_rule):
        return None
    if results.sensor == "display" and job.tolerance_class:
        raise BadInput("a class of IEC 60751 is for a resistance; for a display, give the job tolerance_k")
    specification = None if results.sensor == "display" else _specification(results, job)

    def decision(point: ReportedPoint, guard_mk: float) -> Decision | None:
        if specification:
            return specification.decision(point.t90_c, point.r_ohm, guard_mk) if point.r_ohm else None
        return decide(point.error_mk or 0.0, 1e3 * (job.tolerance_k or 0.0), guard_mk, rule)

    found = (
        (point, decision(point, float(rounded_up(point.expanded_u_mk))))
        for point in results.points
        if point.expanded_u_mk is not None
    )
    return Conformity(specification, [Decided(point, each) for point, each in found if each])


def _specification(results: Results, job: Job) -> Specification:
    assert job.decision_rule
    r0_ohm = _nominal_r0_ohm(results, job)
    if not job.tolerance_class:
        return Specification(
            ToleranceClass(job.tolerance_k or 0.0, 0.0, None, None), LIMITS_C, r0_ohm, job.decision_rule
        )
    cvd = results.curve.thermometer.certificate.cvd if results.curve else None
    construction = job.item.construction or (cvd.construction if cvd else None)
    classed = Cvd.model_construct(
        r0_ohm=r0_ohm, tolerance_class=job.tolerance_class, construction=construction
    )
    if not (limits_c := classed.class_limits_c()):
        raise BadInput(f"class {job.tolerance_class} is not for {construction} elements; mend the job")
    return Specification(TOLERANCE_CLASSES[job.tolerance_class], limits_c, r0_ohm, job.decision_rule)


def _nominal_r0_ohm(results: Results, job: Job) -> float:
    """Take the job's, or else the usual value that is near the sensor's own."""
    measured = sorted(
        (abs(p.t90_c), p.t90_c, p.r_ohm) for p in results.points if p.r_ohm and p.t90_c >= LIMITS_C[0]
    )
    falling = any((point.slope_ohm_per_k or 0.0) < 0 for point in results.points)
    if falling or not measured:
        raise BadInput(
            "a tolerance is judged against the curve of IEC 60751, which needs the resistances of a platinum "
            "sensor; remove the tolerance and the decision_rule from the job"
        )
    _, t90_c, r_ohm = measured[0]
    own_ohm = r_ohm / float(CallendarVanDusen().ratio(t90_c))
    near = [ohm for ohm in _NOMINAL_OHM if abs(own_ohm / ohm - 1) < _NEAR_NOMINAL]
    r0_ohm = job.item.nominal_r0_ohm or (near[0] if near else None)
    if r0_ohm is None:
        raise BadInput(
            f"a tolerance is judged against a nominal R0, and {own_ohm:.5g} Ω is near none; "
            "give nominal_r0_ohm in the job's [item]"
        )
    if abs(own_ohm / r0_ohm - 1) > 5 * _NEAR_NOMINAL:
        raise BadInput(f"nominal_r0_ohm = {r0_ohm:g} is not this sensor's {own_ohm:.5g} Ω; mend the job")
    return r0_ohm
