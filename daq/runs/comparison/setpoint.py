"""Whose a bath's set point is: the run's, perhaps late or on a ramp, or someone else's. No I/O."""

import math

from drivers.baths.controller import READ_BACK_K, SAME_K


class Setpoint:
    """What the run has written to a bath, held against what the bath has shown since."""

    def __init__(self) -> None:
        self.shown_c: float | None = None
        self.written_c: list[float] = []
        self.moved_at = -math.inf
        self.taken_at: float | None = None  # since when it has read the last write, or moved towards it
        self.is_read_back = False  # the last write
        self.has_overtaken = False  # a write that had not shown yet, and may still do so
        self._span_c = (-math.inf, math.inf)  # within which it is ours
        self._nearer_at = 0.0

    @property
    def has_arrived(self) -> bool:
        return bool(self.written_c) and self.is_one_of(self.written_c[-1:])

    @property
    def is_foreign(self) -> bool:
        """Tell whether someone else has set it since the run's last write."""
        low_c, high_c = self._span_c
        return self.shown_c is not None and not low_c - SAME_K <= self.shown_c <= high_c + SAME_K

    def is_one_of(self, setpoints_c: list[float]) -> bool:
        shown_c = self.shown_c
        return shown_c is not None and any(abs(shown_c - t_c) <= READ_BACK_K for t_c in setpoints_c)

    def stalled_s(self, now: float) -> float:
        """Return how long it has stood short of the last write."""
        return now - self._nearer_at if self.written_c and not self.has_arrived else 0.0

    def refusal(self) -> str:
        return (
            f"the bath does not obey: the set point {self.written_c[-1]:g} °C was written, "
            f"and reads back as {self.shown_c:g} °C"
        )

    def writing(self, t_c: float, bath_c: float | None, now: float) -> None:
        """Note a write before it is sent. Some ramps start from the bath's temperature, `bath_c`."""
        ends_c = [t_c - READ_BACK_K, t_c + READ_BACK_K, self.shown_c, bath_c]
        if self.written_c:
            ends_c += self._span_c
            self.has_overtaken |= self.taken_at is None and t_c != self.written_c[-1]
        if self.written_c[-1:] != [t_c]:
            self._nearer_at = now
        known_c = [end_c for end_c in ends_c if end_c is not None]
        self._span_c, self.taken_at = (min(known_c), max(known_c)), None
        self.written_c.append(t_c)
        self.is_read_back = False

    def read_back(self, shown_c: float, now: float) -> bool:
        """Note what it shows straight after a write. Return False if the write was spoilt or clipped."""
        low_c, high_c = self._span_c
        self._span_c = min(low_c, shown_c), max(high_c, shown_c)
        self.is_read_back = True
        self.saw(shown_c, now)
        if not (is_sound := low_c - SAME_K <= shown_c <= high_c + SAME_K):
            self.taken_at = None
        return is_sound

    def saw(self, shown_c: float, now: float) -> None:
        before_c, self.shown_c = shown_c if self.shown_c is None else self.shown_c, shown_c
        if has_moved := abs(shown_c - before_c) > SAME_K:
            self.moved_at = now
        if not self.written_c:
            return
        wanted_c = self.written_c[-1]
        off_k = abs(shown_c - wanted_c)
        is_nearer = has_moved and off_k < abs(before_c - wanted_c)
        if not self.is_foreign and (self.has_arrived or is_nearer):
            self.taken_at, self._nearer_at = now if self.taken_at is None else self.taken_at, now
            if self.has_arrived and not self.has_overtaken:
                self._span_c = wanted_c - off_k, wanted_c + off_k
        elif has_moved:
            self.taken_at = None
