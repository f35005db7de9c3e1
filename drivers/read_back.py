"""Reading settings back, which is what catches a power cycle or a hand on the front panel."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from drivers.trouble import BadReply, Silence, shown
from drivers.wire import Wire

_PROBE_S = 1.0

ON, OFF = r"\+?1|ON", r"\+?0|OFF"


class Check(NamedTuple):
    setting: str  # in the user's words
    query: str
    expected: float | str  # a number, or a regular expression for the whole reply
    optional: bool = False  # no source shows that every such instrument answers the query
    cure: str = "t90 sets the instrument up again"

    def passes(self, reply: str) -> bool:
        if isinstance(self.expected, str):
            return bool(re.fullmatch(self.expected, reply, re.IGNORECASE))
        try:
            return math.isclose(float(reply), self.expected, rel_tol=1e-3)
        except ValueError:
            return False


class ReadBack:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._answers: dict[str, bool] = {}
        self._last_good: dict[Check, str] = {}

    @property
    def unanswered(self) -> list[str]:
        return [query for query, answers in self._answers.items() if not answers]

    async def probe(self, checks: Iterable[Check]) -> None:
        """Find out, once, which of the optional queries this instrument knows."""
        for check in checks:
            if check.optional and check.query not in self._answers:
                self._answers[check.query] = await self._is_answered(check.query)

    async def _is_answered(self, query: str) -> bool:
        for _attempt in range(2):  # one lost reply must not cost a check for good
            try:
                await self._wire.ask(query, timeout_s=min(_PROBE_S, self._wire.dialect.reply_s))
            except Silence:
                await self._wire.synchronise()
            else:
                return True
        return False

    async def verify(self, checks: Iterable[Check]) -> None:
        for check in checks:
            if check.optional and not self._answers[check.query]:
                continue
            reply = (await self._wire.ask(check.query))[0]
            if reply != self._last_good.get(check):
                if not check.passes(reply):
                    raise BadReply(f"wrong {check.setting}: {check.query} gives {shown(reply)}; {check.cure}")
                self._last_good[check] = reply
