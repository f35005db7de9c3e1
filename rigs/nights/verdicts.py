"""What t90 said in a night, judged against what was true."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from rigs.nights.faults import DRIFT_K, MAX_C, MIN_C, NEAR_K, PATIENCE_S, REFERENCE, SENSORS, Night

MUST_BE_NONE = ("false parked", "not sent park_c", "wrong point", "not told")
TELL_WITHIN_S = 300
POLL_S = 10  # two of t90's looks at the bath


@dataclass(frozen=True)
class Kept:
    """A point that stands in the table in the morning."""

    number: int
    channel: str
    start: float
    end: float
    t90_c: float
    r_ohm: float
    expanded_u_k: float
    unproven: bool


@dataclass
class Morning:
    """When the run ended, when it failed, and when that was told."""

    ended_at: float = 0.0
    failures: list[tuple[float, float]] = field(
        default_factory=list
    )  # when each began, and when a resume ended it
    told_at: list[float] = field(default_factory=list)  # when a person was sent a problem with the run


class Finding(NamedTuple):
    """One thing to count. `limit` names the manual's limit that excuses it, if there is one."""

    count: str
    limit: str = ""
    detail: str = ""


def judge_bath(night: Night, parking: str | None, now: float) -> list[Finding]:
    """Judge t90's last word on the bath, at the time when it is said. This uses the bath up."""
    tank, park_c = night.tank, night.park_c
    now_c, before_c = tank.true_c(now), tank.true_c(now - 30)
    aimed = abs(tank.target_c - park_c) < 0.02
    if parking != "parked":
        persons_own = tank.set_by_person and MIN_C <= tank.target_c <= MAX_C
        was_sent = tank.writes and abs(tank.writes[-1][1] - park_c) < 0.02
        let_go = tank.writes and tank.answers and not (aimed or was_sent or persons_own)
        return [Finding("not sent park_c", detail=f"{parking}, at {tank.target_c} °C")] if let_go else []

    later_c = tank.left_alone(7200)
    if abs(later_c - park_c) <= NEAR_K:
        return [Finding("parked")]
    set_point_looked_right = aimed or now - night.meddled_at < POLL_S
    looked_right = abs(now_c + tank.display_error_k - park_c) <= NEAR_K or abs(now_c - park_c) < abs(
        before_c - park_c
    )
    limit = "a bath that turns, and never arrives" if set_point_looked_right and looked_right else ""
    detail = f"{before_c:.2f} then {now_c:.2f} °C, set to {tank.target_c}, and later {later_c:.1f}"
    return [Finding("parked"), Finding("false parked", limit, detail)]


def judge_points(night: Night, kept: list[Kept]) -> list[Finding]:
    """A point is wrong if it is further from the sensor's true curve than U and the drift that t90 allows."""
    findings = []
    for point in kept:
        findings.append(Finding("points kept"))
        error_k = night.probes[point.channel].error_k(point.t90_c, point.r_ohm)
        if abs(error_k) > point.expanded_u_k + DRIFT_K:
            detail = f"{point.channel} at point {point.number} is {error_k * 1e3:.1f} mK out"
            findings.append(Finding("wrong point", _limit_of(night, point), detail))
    if not night.may_end_early:
        have = {(point.number, point.channel) for point in kept}
        for number in range(1, len(night.setpoints_c) + 1):
            for channel in sorted(set(SENSORS) - night.struck):
                findings.append(Finding("good points"))
                if (number, channel) not in have:
                    findings.append(Finding("good point lost", detail=f"{channel} at point {number}"))
    return findings


def _limit_of(night, point):
    sensor, reference = night.probes[point.channel], night.probes[REFERENCE]
    if sensor.lifted.covers(point.start, point.end):
        return "a sensor lifted throughout"
    if sensor.keeps_noise and sensor.frozen.covers(point.start, point.end):
        return "a sensor stuck with its noise"
    if reference.lifted.covers(point.start, point.end):
        return "a reference that follows the bath"
    if reference.frozen.start < point.end and reference.frozen.end > point.start:
        if reference.frozen.end < point.end + PATIENCE_S:
            return "a reference that sticks and recovers"
        if point.unproven:
            return "a reference named as not seen to move"
    return ""


def judge_telling(night: Night, morning: Morning) -> list[Finding]:
    """A failure is due five minutes after itself or the broker's return, unless a resume comes first."""
    findings, away = [], night.broker_away
    for began, resumed in morning.failures:
        hindered = away.start < began + TELL_WITHIN_S and began < away.end
        deadline = (away.end if hindered else began) + TELL_WITHIN_S
        if resumed < deadline:
            continue
        findings.append(Finding("failures"))
        if not any(began <= when <= deadline for when in morning.told_at):
            first = min((when for when in morning.told_at if when >= began), default=math.inf)
            findings.append(
                Finding("not told", detail=f"failed at {began:.0f} s, due {deadline:.0f}, told {first:.0f}")
            )
    return findings
