"""Reading settings back, which is what catches a power cycle or a hand on the front panel."""

import functools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from drivers.dialogue.wire import NUMBER, Tie, Wire
from drivers.trouble import BadReply, shown

_JOINED = "several queries on one line"
_ONE_REPLY = r"(?:\([ -(*-~]*\)|[ -'*-:<-~])+"  # a list of channels may hold a semicolon
_ROOM_FOR_READING = 12


class Check(NamedTuple):
    setting: str  # in the user's words
    query: str
    expected: float | str  # a number, or a regular expression for the whole reply
    # Where no source shows that every such instrument answers: the replies, right or wrong, that we
    # understand. While an instrument gives none of them, the check is left out, with a warning.
    understood: str | None = None
    cure: str = "t90 sets the instrument up again"
    tolerance: float = 1e-3  # relative, for a number

    def passes(self, reply: str) -> bool:
        if isinstance(self.expected, str):
            return bool(re.fullmatch(self.expected, reply, re.IGNORECASE))
        return bool(re.fullmatch(NUMBER, reply)) and math.isclose(
            float(reply), self.expected, rel_tol=self.tolerance
        )


Checks = tuple[Check, ...]


def switch_check(setting: str, query: str, on: bool, optional: bool = True) -> Check:
    return Check(setting, query, r"\+?1|ON" if on else r"\+?0|OFF", r"\+?[01]|ON|OFF" if optional else None)


def number_check(setting: str, query: str, expected: float) -> Check:
    """Return an optional check of a number. `Check` itself serves for a query that the model surely has."""
    return Check(setting, query, expected, NUMBER)


class _Line:
    """Checks whose queries share a line, and whose replies do too, as IEEE 488.2 lays down."""

    def __init__(self, checks: Checks, separator: str) -> None:
        self.checks, self._separator = checks, separator
        self.after_another = "".join((";" if c.query[0] == "*" else separator) + c.query for c in checks)
        self.query = self.after_another.lstrip(";:")
        replies = ";".join([f"({_ONE_REPLY})"] * len(checks))
        self.form = re.compile(replies if len(checks) > 1 else "([ -~]+)")
        self.form_after_another = re.compile(f"([^;]+);({replies})")
        self._passed = ""

    @functools.cached_property
    def lengthened(self) -> "_Line":
        return _Line(self.checks + self.checks[:1], self._separator)

    def judge(self, replies: str) -> None:
        if replies != self._passed:
            found = self.form.fullmatch(replies)
            assert found
            for check, reply in zip(self.checks, map(str.strip, found.groups()), strict=True):
                if not check.passes(reply):
                    raise BadReply(f"wrong {check.setting}: {check.query} gives {shown(reply)}; {check.cure}")
            self._passed = replies


@functools.lru_cache(maxsize=1024)
def _lines(checks: Checks, separator: str, longest: int) -> tuple[_Line, ...]:
    lines: list[list[Check]] = []
    room = 0
    for check in checks:
        if len(check.query) + 2 > room:
            lines.append([])
            room = longest - (_ROOM_FOR_READING + len(check.query) + 2 if len(lines) == 1 else 0)
        lines[-1].append(check)
        room -= len(check.query) + 2
    return tuple(_Line(tuple(line), separator) for line in lines)


class ReadBack:
    def __init__(self, wire: Wire, separator: str | None) -> None:
        """Ask on this wire. Without a separator, each query has a line of its own."""
        self._wire, self._may_join, self._separator = wire, bool(separator), separator or ""
        self._checks: Checks = ()
        self._lines: tuple[_Line, ...] = ()
        self._proven: set[Checks] = set()  # the lines that passed when they were last asked
        self._is_odd = True
        self._joins = self._is_complete = False

    def expect(self, checks: Iterable[Check]) -> None:
        self._checks, self._is_complete = tuple(checks), False

    async def prepare(self) -> None:
        """Find out before a measurement what can be asked, and tie the first queries to the reading."""
        wire = self._wire
        if not self._is_complete:
            usable = tuple(
                [c for c in self._checks if not c.understood or await wire.knows(c.query, c.understood)]
            )
            self._joins = bool(self._may_join and usable) and await self._takes_joined(usable)
            self._lines = _lines(usable, self._separator, wire.link.longest_line if self._joins else 0)
            self._is_complete = usable == self._checks and self._joins == bool(self._may_join and usable)
        if self._joins:
            # Every other line is longer, so that a reply cannot pass for that of the next reading.
            self._is_odd = not self._is_odd
            wire.tie = Tie(self._tied.after_another, self._tied.form_after_another)

    @property
    def _tied(self) -> _Line:
        return self._lines[0].lengthened if self._is_odd else self._lines[0]

    async def verify(self) -> None:
        """Check the settings after a measurement. Raises BadReply."""
        tie, self._wire.tie = self._wire.tie, None
        value, self._wire.last_value = self._wire.last_value, ""
        tied = tie.replies if tie else []
        for with_one_copy in tied:
            self._tied.judge(with_one_copy)
        for line in self._lines[1:] if tied else self._lines:
            # Twice at first, as the answer to another program's question may be the one that we hope for.
            times = 1 if line.checks in self._proven else 2
            self._proven.discard(line.checks)
            for _ in range(times):
                replies = await self._wire.ask(line.query, line.form)
                line.judge(replies[0])
            self._proven.add(line.checks)
            # Without the tie, the answer to another program's question could pass for a reading.
            if not tied and value in replies.groups():
                raise BadReply(f"the reading {value} is also a setting; another program may be on the link")

    async def _takes_joined(self, checks: Checks) -> bool:
        if self._wire.known.get(_JOINED):
            return True
        (line,) = _lines((checks * 2)[:2], self._separator, 1000)
        return bool(await self._wire.ask_if_known(line.query, line.form, name=_JOINED))
