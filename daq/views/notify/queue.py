"""The notices that wait for one destination, and when they may go. No I/O; time is passed in."""

import math
import re
from collections import Counter
from datetime import datetime

from apprise import NotifyType

from daq.views.notify.destinations import Letter
from daq.views.notify.notices import Kind, Notice

MAX_LINES = 20
MAX_WAITING = 2000

_BURST = 5  # messages that may follow one another at once
_LONGEST_RETRY_S = 300
_TONES: dict[Kind, NotifyType] = {
    "problem": NotifyType.FAILURE,
    "news": NotifyType.INFO,
    "cleared": NotifyType.SUCCESS,
}
_MENTION = re.compile(r"(?<!\w)@(?=[\w&])|<(?=[!#])")


class Queue:
    """Whatever has piled up goes in one message, so neither many faults nor an outage make a flood."""

    def __init__(self, spacing_s: float) -> None:
        self.waiting: list[tuple[float, Notice]] = []  # each with the time at which it arose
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

    def sent(self, taken: list[tuple[float, Notice]], now: float) -> None:
        gone = set(taken)
        self.waiting = [item for item in self.waiting if item not in gone]
        self._rested_at, self._retry_s = max(self._rested_at, now) + self._spacing_s, 1.0

    def failed(self, now: float) -> None:
        self._retry_at, self._retry_s = now + self._retry_s, min(2 * self._retry_s, _LONGEST_RETRY_S)


def letter(waiting: list[tuple[float, Notice]]) -> Letter:
    """One line for each notice, oldest first. Past the limit, problems that still stand are kept first."""
    last = {notice.key: index for index, (_, notice) in enumerate(waiting)}
    order = list(_TONES)

    def rank(index: int) -> tuple[bool, int, int]:
        notice = waiting[index][1]
        return last[notice.key] != index, order.index(notice.kind), -index

    ranked = sorted(range(len(waiting)), key=rank)
    lines = [_line(*waiting[index]) for index in sorted(ranked[:MAX_LINES])]
    if left_out := len(ranked[MAX_LINES:]):
        lines.append(f"... and {left_out} more. The dashboard shows how things stand.")
    standing = [waiting[index][1] for index in last.values()]
    first = waiting[ranked[0]][1]
    return Letter(_title(standing), "\n".join(lines), _TONES[first.kind])


def _title(notices: list[Notice]) -> str:
    """Holds no free text, since it becomes the header of an e-mail."""
    stations = sorted({notice.key[0] or "broker" for notice in notices})
    counts = Counter(notice.kind for notice in notices)
    parts = (
        counts["problem"] and f"{counts['problem']} problem{'s' * (counts['problem'] > 1)}",
        counts["cleared"] and f"{counts['cleared']} cleared",
        counts["news"] and "news",
    )
    who = ", ".join(stations) if len(stations) <= 3 else f"{len(stations)} stations"
    return f"t90 {who}: {', '.join(part for part in parts if part)}"


def _line(time: float, notice: Notice) -> str:
    text = " ".join("".join(c if c.isprintable() else " " for c in notice.text).split())
    text = _MENTION.sub("\\g<0>\u200b", text)  # or "@everyone" would call a whole chat
    when = datetime.fromtimestamp(time).astimezone()
    return f"{when:%d %b %H:%M %Z} {notice.kind.capitalize()} - {text}"
