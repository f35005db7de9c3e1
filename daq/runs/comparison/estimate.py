"""How long a comparison has to go."""

from itertools import pairwise

from daq.runs.comparison.plan import Plan
from daq.runs.comparison.record import PointRecord
from daq.runs.comparison.visit import Visit

_USUAL_S_PER_K = 60.0
_USUAL_SETTLING_WINDOWS = 1.5


def remaining_s(plan: Plan, points: list[PointRecord], visit: Visit | None, now_c: float | None) -> float:
    """Estimate the time to the end of the last point, by how this run's bath has behaved so far."""
    settings = plan.settings
    slews = [(p.slewing_s, abs(p.setpoint_c - p.from_c)) for p in points if p.approach and p.slewing_s]
    s_per_k = sum(s for s, _ in slews) / sum(k for _, k in slews) if slews else _USUAL_S_PER_K
    settled = [point.settling_s for point in points if point.settling_s is not None]
    settling_s = sum(settled) / len(settled) if settled else _USUAL_SETTLING_WINDOWS * plan.stability.window_s
    if not (left_c := settings.setpoints_c[len(points) :]):
        return 0.0
    steps_k = [abs(to - at) for at, to in pairwise([left_c[0] if now_c is None else now_c, *left_c])]
    stay_s = settings.soak_s + settings.measure_s
    each_s = [min(step_k * s_per_k + settling_s, settings.timeout_s) + stay_s for step_k in steps_k]
    if visit and visit.arrived is not None:
        each_s[0] = visit.period[1] - visit.time
    elif visit and visit.first_near is not None:
        each_s[0] = max(settling_s - (visit.time - visit.first_near), 0) + stay_s
    return max(sum(each_s), 0.0)
