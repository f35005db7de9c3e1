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


Checks = tuple[Check, ...]


class ReadBack:
    def __init__(self, wire: Wire, may_join: bool) -> None:
        self._wire = wire
        self._answers: dict[str, bool] = {}
        self._joins: bool | None = None if may_join else False  # None until it has been tried
        self._joined: dict[Checks, tuple[str, str]] = {}  # the queries on one line, and their right reply

    @property
    def unanswered(self) -> list[str]:
        return [query for query, answers in self._answers.items() if not answers]

    async def usable(self, checks: Iterable[Check]) -> Checks:
        """Without those whose query this instrument turns out not to know."""
        usable = []
        for check in checks:
            if check.optional and check.query not in self._answers:
                # Twice, as one lost reply must not cost a check for good.
                self._answers[check.query] = bool(
                    await self._try(check.query) or await self._try(check.query)
                )
            if self._answers.get(check.query, True):
                usable.append(check)
        return tuple(usable)

    async def verify(self, checks: Checks) -> None:
        if not (joined := self._joined.get(checks)):
            await self._join(checks, await self._one_by_one(checks))
        elif (reply := (await self._wire.ask(joined[0]))[0]) != joined[1]:
            del self._joined[checks]
            await self._wire.synchronise()
            await self._one_by_one(checks)  # to name the setting
            raise BadReply(f"{shown(reply)} is no valid reply to {joined[0]}")

    async def _one_by_one(self, checks: Checks) -> list[str]:
        replies = []
        for check in checks:
            replies.append(reply := (await self._wire.ask(check.query))[0])
            if not check.passes(reply):
                raise BadReply(f"wrong {check.setting}: {check.query} gives {shown(reply)}; {check.cure}")
        return replies

    async def _join(self, checks: Checks, replies: list[str]) -> None:
        """One exchange in place of several, if the instrument answers it as IEEE 488.2 says."""
        if len(checks) < 2 or self._joins is False:
            return
        query, reply = ";:".join(check.query for check in checks), ";".join(replies)
        if self._joins is None:
            self._joins = await self._try(query) == reply
            await self._wire.synchronise()
        if self._joins:
            self._joined[checks] = query, reply

    async def _try(self, query: str) -> str | None:
        try:
            return (await self._wire.ask(query, timeout_s=_PROBE_S))[0]
        except Silence:
            await self._wire.synchronise()
            return None
