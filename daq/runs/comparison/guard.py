"""When a run must not go on. It is told what the reference and the bath say, and does no I/O."""

from collections import deque
from statistics import median

from daq.monitors.findings import duration_text
from daq.reading import Reading
from daq.runs.comparison.plan import Plan
from daq.runs.comparison.setpoint import Setpoint
from daq.runs.halt import Halt
from drivers.baths.controller import BathState

ROOM_C = (10.0, 35.0)
_CATCHING_UP_K = 1.0
_MOVED_K = 0.25  # a reference that has gone this far from a point was not stuck there


class Danger(Halt):
    """A halt for which the bath is parked even if someone has just changed its set point."""


class Alarm(Danger):
    """The bath has an alarm of its own."""


class NotFollowing(Halt):
    """The reference does not show what the bath does."""


class TakenOver(Halt):
    """Someone else is setting the bath, which is therefore left alone."""


class Watched:
    """A temperature that must stay within the plan's limits. One wild value, a spike, is passed over."""

    def __init__(self, name: str, low_c: float, high_c: float) -> None:
        self._name, self._low_c, self._high_c = name, low_c, high_c
        self._recent: deque[float] = deque(maxlen=3)
        self._was_inside = False
        self.t_c: float | None = None

    def add(self, t_c: float) -> None:
        self._recent.append(t_c)
        if len(self._recent) < 3:
            return
        self.t_c = t_c = median(self._recent)
        low_c, high_c = self._low_c, self._high_c
        self._was_inside |= low_c < min(self._recent) and max(self._recent) < high_c
        if not self._was_inside:  # a bath that was off starts at the temperature of the room
            low_c, high_c = min(low_c, ROOM_C[0]), max(high_c, ROOM_C[1])
        if not low_c <= t_c <= high_c:
            raise Danger(
                f"{self._name} reads {t_c:.2f} °C, which is {_beyond(t_c, self._low_c, self._high_c)}"
            )


def _beyond(t_c: float, min_c: float, max_c: float) -> str:
    return f"above max_c, {max_c:g} °C" if t_c > max_c else f"below min_c, {min_c:g} °C"


class Guard:
    """The judge of a run. Its methods raise Halt. Times are seconds on a clock that is never stepped."""

    def __init__(self, plan: Plan, simulated: bool) -> None:
        self._plan, self._simulated = plan, simulated
        limits = plan.settings.bath.min_c, plan.settings.bath.max_c
        self.reference, self.display = Watched("the reference", *limits), Watched("the bath", *limits)
        self._reference_heard = self._bath_heard = 0.0
        self._reference_trouble = self._bath_trouble = ""
        self._apart: tuple[float, float] | None = None  # since when, and what the reference read then
        self.setpoint = Setpoint()
        self.must_run = False
        self.has_agreed = False  # the reference with the bath's display
        # The set point and the reference's temperature at the last point, until the reference has left it.
        self.last_point: tuple[float, float] | None = None
        self._left_alone: float | None = None  # since when the bath has been elsewhere

    @property
    def hears_bath(self) -> bool:
        return not self._bath_trouble

    def begin(self, now: float) -> None:
        self._reference_heard = self._bath_heard = now

    def reading(self, reading: Reading, now: float) -> None:
        serial = self._plan.reference.thermometer.serial
        if reading.simulated and not self._simulated:
            raise Halt("the station's daemon is simulating, and its readings say nothing of a real bath")
        if reading.thermometer != serial:
            raise Halt(f"the log has {reading.thermometer} as the reference, and the plan has {serial}")
        if reading.t90_c is None:
            self._reference_trouble = reading.status
        else:
            self._reference_heard, self._reference_trouble = now, ""
            self.reference.add(reading.t90_c)

    def bath(self, state: BathState, now: float) -> None:
        self._bath_heard, self._bath_trouble = now, ""
        setpoint, bath = self.setpoint, self._plan.settings.bath
        setpoint.saw(state.setpoint_c, now)
        if state.alarm:
            raise Alarm(f"the bath has an alarm: {state.alarm}")
        if setpoint.is_foreign:
            change = f"the bath's set point has been changed to {state.setpoint_c:g} °C"
            if bath.min_c <= state.setpoint_c <= bath.max_c:
                raise TakenOver(f"{change}, at its panel or by a loss of power")
            raise Danger(f"{change}, which is {_beyond(state.setpoint_c, bath.min_c, bath.max_c)}")
        if setpoint.stalled_s(now) > self._plan.patience_s:
            raise Halt(setpoint.refusal())
        if self.must_run and not state.running:
            raise Halt("the bath has stopped, at its panel or by a loss of power")
        if state.temperature_c is not None:
            self.display.add(state.temperature_c)

    def bath_trouble(self, trouble: Exception, now: float) -> None:
        self._bath_trouble = str(trouble)
        if now - self._bath_heard > self._plan.patience_s:
            raise Halt(f"the bath has not answered for {duration_text(now - self._bath_heard)} ({trouble})")

    def check(self, now: float) -> None:
        if (silent_s := now - self._reference_heard) > self._plan.patience_s:
            status = f" (its status is {self._reference_trouble})" if self._reference_trouble else ""
            raise Halt(f"the reference has given no temperature for {duration_text(silent_s)}{status}")
        self.check_leaving(now)
        self._check_following(now)

    def is_clear_of_the_point(self, t_c: float) -> bool:
        """Tell whether the reference must have left the last point, if the bath is steady at `t_c`."""
        return bool(
            self.last_point and abs(t_c - self.last_point[0]) >= self._plan.settings.near_k + 2 * _MOVED_K
        )

    def objection(self, now: float) -> str | None:
        """Say what must come before a set point is written, if anything."""
        if self.reference.t_c is None or now - self._reference_heard > self._plan.patience_s / 2:
            return "readings of the reference"
        if not self._plan.is_manual and (self.display.t_c is None or self._bath_trouble):
            return "the bath to answer"
        return "the reference to agree with the bath's display" if self._apart else None

    def check_leaving(self, now: float) -> None:
        """Raise NotFollowing if the bath has moved on without the reference. A stuck one looks stable."""
        reference_c, bath_c = self.reference.t_c, self.display.t_c
        if self.last_point and reference_c is not None and abs(reference_c - self.last_point[1]) > _MOVED_K:
            self.last_point = None
        if reference_c is None or bath_c is None or not self.is_clear_of_the_point(bath_c):
            self._left_alone = None
        elif self._left_alone is None:
            self._left_alone = now
        elif self._reference_heard - self._left_alone > self._plan.patience_s:
            raise NotFollowing(
                f"the reference still reads {reference_c:.2f} °C and does not follow the bath, "
                f"which shows {bath_c:.2f} °C; is its readout stuck?"
            )

    def _check_following(self, now: float) -> None:
        """Raise NotFollowing if the reference stays far from the bath. It may lag while it comes nearer."""
        reference_c, bath_c = self.reference.t_c, self.display.t_c
        if reference_c is None or bath_c is None:
            return
        if abs(bath_c - reference_c) <= self._plan.settings.follow_k:
            self._apart, self.has_agreed = None, True
            return
        since, then_c = self._apart = self._apart or (now, reference_c)
        if abs(bath_c - then_c) - abs(bath_c - reference_c) >= _CATCHING_UP_K:
            self._apart = (now, reference_c)
        elif now - since > self._plan.patience_s:
            raise NotFollowing(
                f"the reference reads {reference_c:.2f} °C and does not follow the bath, "
                f"which shows {bath_c:.2f} °C; is it in the bath?"
            )
