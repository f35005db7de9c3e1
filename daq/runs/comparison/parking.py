"""The rule for parking a bath, and for calling it parked. It is told what is seen, and does no I/O.

Once a run, or the unfinished run that it resumes, has written a set point, every way out writes `park_c`.
Only a person's own setting within the limits is left, and a bath whose unit is not confirmed.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from daq.runs.comparison.guard import ROOM_C
from daq.runs.comparison.record import Fate
from daq.runs.comparison.setpoint import Setpoint
from drivers.baths.settings import ControllerSettings

# These are shares of `patience_s`.
_HOLD = 1 / 4  # for which a set point must stay
_WRITES_AT = (0, 1 / 20, 1 / 5)  # a write that noise on the line has spoilt looks like a refusal

_HURRIED_HOLD_S = 20.0
_BRIEF_S = 10.0  # a bath is not blamed for showing nothing in less time than this
_TURNED_K, _FLICKER_K, _LEAVING_K = 0.15, 0.11, 0.25  # some displays have one decimal place


class Outcome(NamedTuple):
    fate: Fate
    sentence: str


def not_parked(cause: object) -> Outcome:
    return Outcome("not_parked", f"THE BATH IS NOT PARKED, so go and see to it: {cause}.")


UNIT_IN_DOUBT = not_parked(
    "nothing was written to it, since the reference has not shown that bath.unit is the unit on its display"
)


class Course:
    """The course of a temperature since the parking began, as its distance from `park_c`."""

    def __init__(self, park_c: float, window_s: float) -> None:
        self._park_c, self._window_s = park_c, window_s
        self._last_three: deque[float] = deque(maxlen=3)
        self._recent: deque[tuple[float, float]] = deque()  # time, and distance
        self._farthest_k = self.distance_k = self._gone_k = 0.0
        self.t_c: float | None = None
        self._heard = -math.inf

    def add(self, t_c: float, now: float) -> None:
        self._last_three.append(t_c)
        if len(self._last_three) < 3:
            return
        self.t_c, self._heard = median(self._last_three), now
        self.distance_k = abs(self.t_c - self._park_c)
        self._farthest_k = max(self._farthest_k, self.distance_k)
        self._recent.append((now, self.distance_k))
        while len(self._recent) > 2 and self._recent[1][0] < now - self._window_s:
            self._recent.popleft()
        self._gone_k = self.distance_k - min(distance_k for _, distance_k in self._recent)

    def is_known(self, now: float) -> bool:
        return len(self._recent) > 1 and now - self._heard <= 2 * self._window_s

    @property
    def is_leaving(self) -> bool:
        return self._gone_k > _LEAVING_K

    @property
    def has_turned(self) -> bool:
        is_moving = self._recent[0][1] > self.distance_k
        return self._farthest_k - self.distance_k >= _TURNED_K and self._gone_k <= _FLICKER_K and is_moving


class Parking:
    """One parking of a driven bath. Times are seconds on a clock that is never stepped."""

    def __init__(
        self,
        bath: ControllerSettings,
        near_k: float,
        patience_s: float,
        setpoint: Setpoint,
        inherited_c: Sequence[float],
        now: float,
    ) -> None:
        """Begin to park. `inherited_c` are the set points that an unfinished run may have left."""
        self.park_c, self.setpoint = bath.park_c, setpoint
        self._bath, self._near_k, self._patience_s = bath, near_k, patience_s
        self.inherited_c = list(inherited_c)
        self.hold_s = _HOLD * patience_s
        self.display, self.reference = Course(bath.park_c, self.hold_s), Course(bath.park_c, self.hold_s)
        self.began = self._since = now
        self.writes = 0
        self.bath_c: float | None = None  # its display
        self.trouble: Exception | None = None  # of the last attempt to reach the bath
        self.is_disarmed = False  # the bath's watchdog
        self._is_due = False
        self._went_back_c: float | None = None
        self._owes_a_write = True
        self._deadline, self._is_impatient = math.inf, False

    def insist(self) -> None:
        """Have `park_c` written, whoever has set the bath."""
        self._is_due = True

    def watch_afresh(self, now: float) -> None:
        """Forget the temperatures that were seen before a pause in the watch."""
        self.display, self.reference = Course(self.park_c, self.hold_s), Course(self.park_c, self.hold_s)
        self._since = now

    def hurry(self, deadline: float, is_impatient: bool = False) -> None:
        """Conclude by a deadline or, if impatient, as soon as the bath has taken `park_c`."""
        self._deadline, self._is_impatient = deadline, is_impatient

    def is_urgent(self) -> bool:
        """Tell whether there are only seconds, which the write must have."""
        return self._deadline - self.began < _BRIEF_S

    def saw(self, setpoint_c: float, now: float) -> None:
        setpoint = self.setpoint
        was_taken, self.trouble = setpoint.taken_at is not None, None
        setpoint.saw(setpoint_c, now)
        if self.writes and was_taken and setpoint.taken_at is None and not self._is_a_persons():
            self._owes_a_write = True
            if not setpoint.has_overtaken:
                self._went_back_c = setpoint_c

    def saw_temperature(self, t_c: float | None, now: float) -> None:
        if t_c is not None:
            self.bath_c = t_c
            self.display.add(t_c, now)

    def wants_write(self, now: float) -> bool:
        if self._is_a_persons():
            return False
        is_again = self.writes < len(_WRITES_AT) and self.setpoint.taken_at is None
        return self._owes_a_write or (
            is_again and now - self._since >= _WRITES_AT[self.writes] * self._patience_s
        )

    def wrote(self, shown_c: float, now: float) -> None:
        if not self.writes:
            self._since = now
        self.writes, self._owes_a_write, self.trouble = self.writes + 1, False, None
        self.setpoint.read_back(shown_c, now)

    def outcome(self, now: float) -> Outcome | None:
        """Return what became of the bath, or None while it must still be watched."""
        setpoint, is_late = self.setpoint, now >= self._deadline
        if self._is_a_persons():
            return self._leave(now, is_late or self._is_impatient)
        if self._went_back_c is not None and not self._owes_a_write:
            return not_parked(
                f"its set point went back to {self._went_back_c:g} °C, and park_c was sent again"
            )
        lack = self._lack(now)
        hold_s = self.hold_s if self._deadline == math.inf else min(self.hold_s, _HURRIED_HOLD_S)
        if setpoint.has_overtaken:
            hold_s = self._patience_s
        if not lack and setpoint.taken_at is not None and now - setpoint.taken_at >= hold_s:
            return Outcome("parked", f"The bath is parked at {self.park_c:g} °C.")
        if now - self._since >= self._patience_s * (1 if lack else 2):
            return not_parked(lack or "its set point does not stay at park_c")
        is_taken = self.writes and setpoint.taken_at is not None
        if (is_late and (is_taken or (self.writes and self.is_urgent()))) or (
            is_taken and self._is_impatient
        ):
            return Outcome(
                "unconfirmed",
                f"park_c was written, and not confirmed: see that the bath goes to {self.park_c:g} °C.",
            )
        return not_parked(lack) if is_late else None

    def _is_a_persons(self) -> bool:
        """Tell whether the set point is one that is to be left alone."""
        setpoint, bath = self.setpoint, self._bath
        if setpoint.shown_c is not None and not bath.min_c <= setpoint.shown_c <= bath.max_c:
            self.insist()
        if self._is_due:
            return False
        if setpoint.written_c:
            has_gone_back = self.writes and setpoint.is_one_of([*setpoint.written_c, *self.inherited_c])
            return setpoint.is_foreign and not has_gone_back
        is_ramp = setpoint.moved_at > -math.inf
        return not (self.inherited_c and (is_ramp or setpoint.is_one_of(self.inherited_c)))

    def _leave(self, now: float, at_once: bool) -> Outcome | None:
        """Watch a person's setting until it stands still, since it may be on a ramp past the limits."""
        setpoint = self.setpoint
        if not (setpoint.written_c or self.inherited_c):
            return Outcome("left", "Nothing was written to the bath.")
        self._since = now
        if at_once or now - max(setpoint.moved_at, self.began) >= self.hold_s:
            return Outcome(
                "left", f"The bath is left as it has been set, at {setpoint.shown_c:g} °C, and is not parked."
            )
        return None

    def _lack(self, now: float) -> str | None:
        """Say what has not been seen of a parked bath, apart from its staying so."""
        setpoint, reference = self.setpoint, self.reference
        if self.trouble or not self.writes:
            return str(self.trouble or "park_c could not be written")
        if setpoint.taken_at is None or setpoint.stalled_s(now) > self.hold_s:
            return f"the set point {self.park_c:g} °C was written, and reads back as {setpoint.shown_c:g} °C"
        # A bath with an alarm gives no temperature.
        witness = self.display if self.display.is_known(now) else reference
        if not witness.is_known(now):
            return "park_c was written, but neither the bath nor the reference gives a temperature"
        is_near = witness.distance_k <= self._near_k and not witness.is_leaving
        if not (is_near or witness.has_turned):
            return f"park_c was written, but it is at {witness.t_c:.2f} °C and has not turned towards that"
        # The bath's own sensor may be what has failed. A reference on the bench says nothing.
        if reference.t_c is not None and reference.is_leaving and not ROOM_C[0] <= reference.t_c <= ROOM_C[1]:
            return (
                f"park_c was written, but the reference is at {reference.t_c:.2f} °C and moves away from it"
            )
        return None
