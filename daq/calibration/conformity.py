"""Whether a sensor meets a class of IEC 60751, decided at each point by a rule of ILAC-G8:09/2019."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from daq.scale import CallendarVanDusen
from daq.scale.callendar import ToleranceClass

DecisionRule = Literal["simple", "guard-band", "non-binary"]
Verdict = Literal["pass", "conditional pass", "conditional fail", "fail"]

_BEST_TO_WORST: tuple[Verdict, ...] = ("pass", "conditional pass", "conditional fail", "fail")
_DIGITS_MK = 6  # so that the rounding of floats decides nothing at a boundary


class Decision(NamedTuple):
    error_mk: float  # the temperature by the standard's curve, less the true one
    tolerance_mk: float
    acceptance_mk: float  # an error below this passes
    verdict: Verdict


def decide(error_mk: float, tolerance_mk: float, expanded_u_mk: float, rule: DecisionRule) -> Decision:
    """Decide one point, with U as the guard band. An error exactly on a boundary gets the worse verdict."""
    guard_mk = 0.0 if rule == "simple" else expanded_u_mk
    limits_mk = [tolerance_mk - guard_mk, *([tolerance_mk, tolerance_mk + guard_mk] * (rule == "non-binary"))]
    reached = sum(round(abs(error_mk) - limit_mk, _DIGITS_MK) >= 0 for limit_mk in limits_mk)
    verdict = _BEST_TO_WORST[reached] if reached < len(limits_mk) else "fail"
    return Decision(error_mk, tolerance_mk, max(limits_mk[0], 0.0), verdict)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=_BEST_TO_WORST.index)


class Specification(NamedTuple):
    tolerance_class: ToleranceClass
    limits_c: tuple[float, float]  # where the class is defined
    r0_ohm: float  # nominal
    rule: DecisionRule

    def decision(self, t90_c: float, r_ohm: float, expanded_u_mk: float) -> Decision | None:
        """Decide a point, if it is in the class's range. A bath that is set to its very end is inside."""
        if not self.limits_c[0] <= round(t90_c) <= self.limits_c[1]:
            return None
        error_mk = 1e3 * (float(CallendarVanDusen().solve(r_ohm / self.r0_ohm)) - t90_c)
        return decide(
            error_mk, 1e3 * float(self.tolerance_class.tolerance_k(t90_c)), expanded_u_mk, self.rule
        )
