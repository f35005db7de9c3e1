"""A standard's control chart: its checks, the limits that held for each, and when it was out of control."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from daq.keys import Strict, Text, refuse
from daq.register.limits import Limits, Pattern, limits_between, limits_of, patterns

_USUAL_BASELINE = 10
_FINEST_SIGMA_MK = 1e-6


class Baseline(Strict):
    """The limits that a chart has from one day on: the user's own, or those that the next values give."""

    start: date | None = None
    values: Annotated[int, Field(ge=5, le=1000)] | None = None
    low_mk: float | None = None
    high_mk: float | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        own = self.given("low_mk", "high_mk")
        refuse(
            "limits come in pairs; give both low_mk and high_mk" if len(own) == 1 else None,
            "values has no effect beside limits of your own; keep one" if own and self.values else None,
        )
        if self.low_mk is not None and self.high_mk is not None and self.low_mk >= self.high_mk:
            refuse("low_mk is not below high_mk; swap them")
        return self


class Decision(Strict):
    """The laboratory's decision that a standard may be used again (ISO/IEC 17025:2017, 7.10)."""

    day: date
    reason: Text
    by: Text | None = None
    faulty_check: bool = False  # the check was at fault, so the standard was sound all along


class Check(NamedTuple):
    """One value on a chart."""

    time: datetime
    mk: float

    @property
    def day(self) -> date:
        return day_of(self.time)


class Stretch(NamedTuple):
    """The part of a chart that has one baseline. It has no limits while that is too short, or flat."""

    start: date | None
    checks: list[Check]
    baseline_count: int  # 0 where the limits are the user's
    limits: Limits | None


class Excursion(NamedTuple):
    """A value beyond its limits, and what followed."""

    check: Check
    last_good: date | None  # the day of the last check before it that was within its limits
    ended: date | None  # by a decision, a new baseline or a new calibration
    decision: Decision | None

    @property
    def is_dismissed(self) -> bool:
        return bool(self.decision and self.decision.faulty_check)

    def lasts_into(self, first: date, last: date) -> bool:
        """Tell whether the standard was out of control on any of these days."""
        return (
            not self.is_dismissed
            and max(self.check.day, first) < (self.ended or date.max)
            and (self.check.day <= last)
        )

    def casts_doubt_on(self, last: date) -> bool:
        """Tell whether work that ended on this day came between the last good check and this one."""
        return not self.is_dismissed and (self.last_good or date.min) <= last <= self.check.day


class Chart(NamedTuple):
    """The checks of one quantity, in mK from a value that `origin` names."""

    quantity: str
    origin: str
    stretches: list[Stretch]
    excursions: list[Excursion]
    end: date | None  # the day of the calibration that began another chart
    left_out: int = 0  # values at another current

    @property
    def checks(self) -> list[Check]:
        return [check for stretch in self.stretches for check in stretch.checks]

    def sound_checks(self) -> list[Check]:
        """Return the checks, without those that the laboratory found to be faulty."""
        faulty = {each.check for each in self.excursions if each.is_dismissed}
        return [check for check in self.checks if check not in faulty]

    def patterns(self) -> list[Pattern]:
        latest, sound = self.stretches[-1], set(self.sound_checks())
        values = [check.mk for check in latest.checks[latest.baseline_count :] if check in sound]
        return patterns(values, latest.limits) if latest.limits else []


def chart_of(
    quantity: str,
    origin: str,
    checks: Sequence[Check],
    baselines: Sequence[Baseline] = (),
    decisions: Sequence[Decision] = (),
    end: date | None = None,
) -> Chart:
    """Judge each check by the baseline of its day. A later check never moves the limits of an earlier one."""
    by_start = {date.min: Baseline()} | {each.start or date.min: each for each in baselines}
    starts = sorted(start for start in by_start if start < (end or date.max))
    stretches, excursions = [], list[Excursion]()
    for start, following in zip(starts, [*starts[1:], end], strict=True):
        own = sorted(check for check in checks if start <= check.day < (following or date.max))
        if own or start == starts[-1]:
            stretches.append(_stretch(by_start[start], own))
            excursions += _excursions(stretches[-1], decisions, following)
    return Chart(quantity, origin, stretches, excursions, end)


def day_of(moment: datetime) -> date:
    """Return the laboratory's day. A date without a time is stored as midnight UTC, and stays that date."""
    return moment.date() if moment.time() == time() else moment.astimezone().date()


def _stretch(baseline: Baseline, checks: list[Check]) -> Stretch:
    if baseline.low_mk is not None and baseline.high_mk is not None:
        return Stretch(baseline.start, checks, 0, limits_between(baseline.low_mk, baseline.high_mk))
    count = baseline.values or _USUAL_BASELINE
    limits = limits_of([check.mk for check in checks[:count]]) if len(checks) >= count else None
    return Stretch(
        baseline.start, checks, count, limits if limits and limits.sigma > _FINEST_SIGMA_MK else None
    )


def _excursions(stretch: Stretch, decisions: Sequence[Decision], end: date | None) -> Iterator[Excursion]:
    last_good = None
    for check in stretch.checks:
        if not (stretch.limits and stretch.limits.exclude(check.mk)):
            last_good = check.day
            continue
        later = (each for each in decisions if each.day >= check.day)
        decision = min(later, key=lambda each: each.day, default=None)
        if decision and end and decision.day > end:
            decision = None  # it is about a later baseline's values
        yield Excursion(check, last_good, decision.day if decision else end, decision)
