"""Notices, put together as a message of a size that its service takes. No I/O."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from apprise import NotifyType

from daq.reading import utc_moment
from daq.views.notify.notices import Kind, Notice

MAX_LINES = 20

_LEAST_ROOM = 160  # characters, as in an SMS
_TONES: dict[Kind, NotifyType] = {
    "problem": NotifyType.FAILURE,
    "waiting": NotifyType.WARNING,
    "news": NotifyType.INFO,
    "cleared": NotifyType.SUCCESS,
}
_MENTION = re.compile(r"(?<!\w)@(?=[\w&])|<(?=[!#])")

Dated = tuple[float, Notice]  # with the time at which it arose


class Letter(NamedTuple):
    """One message, with the notices that it tells or counts."""

    title: str
    body: str
    tone: NotifyType = NotifyType.INFO
    covers: tuple[Dated, ...] = ()


def letters(waiting: list[Dated]) -> Iterator[Letter]:
    """Give the whole message, and then ever smaller first parts of it, for a service that refuses it."""
    ranked = _ranked(waiting)
    shown, counted = sorted(ranked[:MAX_LINES]), ranked[MAX_LINES:]
    lines = [_line(*waiting[index]) for index in shown]
    more = f"\n... and {len(counted)} more. The dashboard shows how things stand." if counted else ""
    room = len("\n".join(lines) + more)
    while True:
        part = _fitting(lines, room - len(more))
        covers = [waiting[index] for index in sorted(shown[: len(part)] + counted)]
        standing = list({notice.key: notice for _, notice in covers}.values())
        tone = _TONES[covers[_ranked(covers)[0]][1].kind]
        yield Letter(_title(standing), body := "\n".join(part) + more, tone, tuple(covers))
        if len(body) <= _LEAST_ROOM:
            return
        room = max(len(body) // 2, _LEAST_ROOM)


def _ranked(waiting: list[Dated]) -> list[int]:
    """Order the notices' places by their claim to a line: first the problems that still stand."""
    last = {notice.key: index for index, (_, notice) in enumerate(waiting)}
    order = list(_TONES)

    def rank(index: int) -> tuple[bool, int, int]:
        notice = waiting[index][1]
        return last[notice.key] != index, order.index(notice.kind), -index

    return sorted(range(len(waiting)), key=rank)


def _fitting(lines: list[str], room: int) -> list[str]:
    """Take the first lines that fit. One line alone loses its middle, as its end says if a bath is parked."""
    for count in range(len(lines), 0, -1):
        if len("\n".join(lines[:count])) <= room:
            return lines[:count]
    half = (room - len(" … ")) // 2
    # It is cut between words, or 25 °C could become 2.
    return [f"{lines[0][:half].rpartition(' ')[0]} … {lines[0][-half:].partition(' ')[2]}"]


def _title(notices: list[Notice]) -> str:
    """Write a title. It holds no free text, since it becomes the header of an e-mail."""
    stations = sorted({notice.key[0] or "broker" for notice in notices})
    counts = Counter(notice.kind for notice in notices)
    parts = (
        counts["problem"] and f"{counts['problem']} problem{'s' * (counts['problem'] > 1)}",
        counts["waiting"] and "a person is needed",
        counts["cleared"] and f"{counts['cleared']} cleared",
        counts["news"] and "news",
    )
    who = ", ".join(stations) if len(stations) <= 3 else f"{len(stations)} stations"
    return f"t90 {who}: {', '.join(part for part in parts if part)}"


def _line(time: float, notice: Notice) -> str:
    text = " ".join("".join(c if c.isprintable() else " " for c in notice.text).split())
    text = _MENTION.sub("\\g<0>\u200b", text)  # or "@everyone" would call a whole chat
    when = utc_moment(time)
    with suppress(OSError):  # Windows knows no local time for a clock that stands at 1970
        when = when.astimezone()
    return f"{when:%d %b %H:%M %Z} {notice.kind.capitalize()} - {text}"
