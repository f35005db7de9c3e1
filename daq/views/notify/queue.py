"""The notices that wait for one destination, and when they may go. No I/O; time is passed in."""

import math
from collections.abc import Iterable

from daq.views.notify.letters import Dated
from daq.views.notify.notices import Notice

MAX_WAITING = 2000

_BURST = 5  # messages that may follow one another at once
_LONGEST_RETRY_S = 300
_LONGEST_ASKED_S = 86400


class Queue:
    """The notices that are held back. What has piled up goes in one message, so nothing makes a flood."""

    def __init__(self, spacing_s: float) -> None:
        self.waiting: list[Dated] = []
        self._spacing_s = spacing_s
        self._rested_at = -math.inf  # when a whole burst is allowed again
        self._retry_at = -math.inf
        self._retry_s = 1.0

    def add(self, notice: Notice, time: float) -> None:
        self.waiting.append((time, notice))
        del self.waiting[:-MAX_WAITING]

    def due(self, now: float) -> bool:
        allowed_at = self._rested_at - (_BURST - 1) * self._spacing_s
        return bool(self.waiting) and now >= max(allowed_at, self._retry_at)

    def sent(self, taken: Iterable[Dated], now: float) -> None:
        gone = set(taken)
        self.waiting = [item for item in self.waiting if item not in gone]
        self._rested_at, self._retry_s = max(self._rested_at, now) + self._spacing_s, 1.0

    def failed(self, now: float, asked_s: float = 0) -> None:
        """Wait ever longer, and at least as long as the service has asked."""
        self._retry_at = now + max(self._retry_s, min(asked_s, _LONGEST_ASKED_S))
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
