"""Reading settings back, which is what catches a power cycle or a hand on the front panel."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from drivers.trouble import BadReply, shown
from drivers.wire import NUMBER, Wire


class Check(NamedTuple):
    setting: str  # in the user's words
    query: str
    expected: float | str  # a number, or a regular expression for the whole reply
    # Where no source shows that every such instrument answers: the replies, right or wrong, that we
    # understand. The check is left out on an instrument that gives none of them.
    understood: str | None = None
    cure: str = "t90 sets the instrument up again"

    def passes(self, reply: str) -> bool:
        if isinstance(self.expected, str):
            return bool(re.fullmatch(self.expected, reply, re.IGNORECASE))
        return bool(re.fullmatch(NUMBER, reply)) and math.isclose(float(reply), self.expected, rel_tol=1e-3)


Checks = tuple[Check, ...]


def switch_check(setting: str, query: str, on: bool) -> Check:
    return Check(setting, query, r"\+?1|ON" if on else r"\+?0|OFF", r"\+?[01]|ON|OFF")


def number_check(setting: str, query: str, expected: float) -> Check:
    return Check(setting, query, expected, NUMBER)


class ReadBack:
    def __init__(self, wire: Wire, may_join: bool) -> None:
        self._wire = wire
        self._joins: bool | None = None if may_join else False  # None until it has been tried
        self._joined: dict[Checks, tuple[str, str]] = {}  # the queries on one line, and their right reply

    async def usable(self, checks: Iterable[Check]) -> Checks:
        return tuple([c for c in checks if not c.understood or await self._wire.knows(c.query, c.understood)])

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
            self._joins = bool(await self._wire.probe(query, re.compile(re.escape(reply))))
        if self._joins:
            self._joined[checks] = query, reply
