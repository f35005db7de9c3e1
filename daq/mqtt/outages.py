"""When to try the broker again, and which of its comings and goings are news."""

import logging
import time
from collections.abc import Callable

from daq.reading import Event

_FIRST_DELAY_S = 0.25
_LONGEST_DELAY_S = 5.0
_STEADY_S = 10.0  # a connection that ends sooner is a flap
_FLAPS_TOLD = 3
_TWIN = "another station of the same name keeps taking its place; rename one of them"


class Outages:
    def __init__(
        self, address: str, tell: Callable[[Event, int], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._address = address
        self._tell = tell
        self._clock = clock
        self._connected_at: float | None = None
        self._said_connected = False
        self._reasons_told: set[str] = set()
        self._flaps = 0
        self._delay_s = _FIRST_DELAY_S
        self._other_heard_at: str | None = None
        self._twin = False
        self.problem: str | None = None  # why it is not publishing

    def connected(self) -> None:
        """Call this again and again while the connection lasts."""
        if self._connected_at is None:
            self._connected_at = self._clock()
        if self._clock() - self._connected_at >= _STEADY_S:
            self._flaps, self._twin = 0, False
        if self._flaps < _FLAPS_TOLD and not self._said_connected:
            self._said_connected, self._delay_s = True, _FIRST_DELAY_S
            self._reasons_told.clear()
            self.problem = None
            self._tell(Event(time.time(), "broker_connected", f"publishing to {self._address}"), logging.INFO)

    def heard_another(self, time_text: str) -> None:
        """Note that the broker held the health of another run. Only one that is still alive renews it."""
        self._twin = self._twin or time_text > (self._other_heard_at or time_text)
        self._other_heard_at = max(time_text, self._other_heard_at or "")

    def failed(self, reason: str, absent: bool = False) -> float:
        """Note a failure, and return how long to wait before the next try.

        However the signs of an `absent` broker alternate, they are one piece of news. A refused login or
        certificate is another.
        """
        if self._connected_at is not None:
            self._flaps += self._clock() - self._connected_at < _STEADY_S
            self._connected_at = None
            reason, absent = f"the connection was lost ({reason})", True
            if self._flaps >= _FLAPS_TOLD:
                reason = _TWIN if self._twin else "the connection was lost again and again"
                absent = not self._twin
        news = "absent" if absent else reason
        if news not in self._reasons_told:
            self._reasons_told.add(news)
            self._said_connected = False
            self.problem = f"not publishing to {self._address}, so readings wait in the log: {reason}"
            self._tell(Event(time.time(), "broker_disconnected", self.problem), logging.WARNING)
        delay_s, self._delay_s = self._delay_s, min(2 * self._delay_s, _LONGEST_DELAY_S)
        return delay_s
