"""What a driver asks through: measurements, and queries that an instrument may lack."""

import asyncio
import re
import time
from dataclasses import dataclass, field

from drivers.dialogue.digits import MOST_COPIES, Digits, layout
from drivers.dialogue.exchange import ANYTHING, PADDING, Exchange
from drivers.dialogue.exchange import Dialect as Dialect
from drivers.dialogue.support import Support
from drivers.links.link import Link
from drivers.trouble import BadReply, NoValue, Silence, WrongForm, shown

NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][+-]?\d{1,3})?"
OVERLOAD = 1e30  # meters send 9.9E37, 1E38 or 200E33

_PROBE_S, _PROBE_TRIES = 1.0, 3
_PROMPT_POLLS = 4
_TIED = "a reading and its read-back on one line"


@dataclass
class Tie:
    """Queries that go on the line of the next measurement, so that no other reply can pass for its value."""

    queries: str
    form: re.Pattern[str]  # its first group is the reading, and its second the other replies
    replies: list[str] = field(default_factory=list)  # with each copy, as a status may be told only once


class Polling:
    """The pace of the questions whether an instrument that runs by itself has a new reading."""

    def __init__(self, wire: "Wire", advice: str) -> None:
        self._limit_s, self._advice = wire.dialect.reading_s, advice
        self._start, self._turns = time.monotonic(), 0

    async def turn(self) -> None:
        """Wait until it is time to ask again. Raises NoValue once the reading is overdue."""
        self._turns += 1
        if self._turns > _PROMPT_POLLS:
            waited_s = time.monotonic() - self._start
            if waited_s > self._limit_s:
                raise NoValue("no_reply", f"no new reading within {self._limit_s:g} s; {self._advice}")
            await asyncio.sleep(min(waited_s / 4, 0.05))


class Wire(Exchange):
    def __init__(self, link: Link, dialect: Dialect) -> None:
        super().__init__(link, dialect)
        self._digits: dict[str, Digits] = {}
        self.support = Support()
        self.known = self.support.known
        self.tie: Tie | None = None
        self.last_value = ""  # as the instrument wrote it

    async def open(self) -> None:
        self.tie = None
        await super().open()

    async def ask_twice(self, query: str, form: re.Pattern[str] = ANYTHING) -> re.Match[str]:
        """Ask twice, for a reply that steers later commands. One that lost a character may still parse."""
        return await self._confirmed(query, await self.ask(query, form))

    async def ask_twice_if_known(self, query: str, form: re.Pattern[str]) -> re.Match[str] | None:
        reply = await self.ask_if_known(query, form)
        return reply and await self._confirmed(query, reply)

    async def _confirmed(self, query: str, reply: re.Match[str]) -> re.Match[str]:
        again = await self.ask(query, reply.re)
        if (again.groups() or again[0]) != (reply.groups() or reply[0]):
            raise BadReply(f"two replies to {query} differ")
        return reply

    async def ask_or_silence(self, query: str, form: re.Pattern[str]) -> re.Match[str] | None:
        """Ask an instrument that says nothing when it has no value, and return None for that."""
        try:
            return await self.ask(query, form, min(_PROBE_S, self.dialect.reply_s) + 2 * self._round_trip_s)
        except Silence:
            await self.synchronise()
            return None

    async def ask_if_known(
        self, query: str, form: re.Pattern[str], patience_s: float = 0, name: str = ""
    ) -> re.Match[str] | None:
        """Ask, or return None while the instrument seems to lack the query. `name` is for its kind."""
        name = name or query
        if self.known.get(name):
            return await self.ask(query, form, max(patience_s, self.dialect.reply_s))
        if not self.support.is_worth_asking(name):
            return None
        reply = await self._probe(query, form, 1 if name in self.known else _PROBE_TRIES, patience_s)
        self.support.note(name, bool(reply))
        return reply

    async def knows(self, query: str, form: str) -> bool:
        return self.known.get(query) or bool(await self.ask_if_known(query, re.compile(form, re.IGNORECASE)))

    async def _probe(
        self, query: str, form: re.Pattern[str], tries: int, patience_s: float
    ) -> re.Match[str] | None:
        """Try a query. It is lacking if always met by silence or the same text. All else is a bad line."""
        was_silent, refusals = bool(self.support.lacking), set()
        for _ in range(tries):
            # An instrument that has let a query go unanswered gets less time for the next.
            timeout_s = max(_PROBE_S / 5 if was_silent else _PROBE_S, patience_s)
            try:
                return await self.ask(query, form, timeout_s + 2 * self._round_trip_s)
            except Silence:
                was_silent = True
                refusals.add("\0" if self._buffer else "")
            except WrongForm as wrong:
                was_silent = False
                refusals.add(layout(wrong.line))
            await self.synchronise()
        if len(refusals) > 1 or not all(text.isascii() and text.isprintable() for text in refusals):
            raise BadReply(f"the replies to {query} are garbled; {self.link.advice}")
        return None

    async def reading(
        self,
        query: str,
        form: re.Pattern[str],
        source: str,
        usual: str = "",
        again: str | None = None,
        extra_s: float = 0,
    ) -> re.Match[str]:
        """Ask for a measurement. `again` repeats the last one, where the instrument can."""
        reply = await self._measurement(query, form, extra_s)
        return await self.whole(reply, again or query, source, usual, extra_s)

    async def _measurement(self, query: str, form: re.Pattern[str], extra_s: float) -> re.Match[str]:
        timeout_s = self.dialect.reading_s + extra_s
        tie = self.tie
        if tie and (both := await self.ask_if_known(query + tie.queries, tie.form, timeout_s, _TIED)):
            if not (reply := form.fullmatch(both[1].strip(PADDING.decode()))):
                raise WrongForm(both[1], query)
            tie.replies.append(both[2])
            return reply
        return await self.ask(query, form, timeout_s)

    async def whole(
        self, reply: re.Match[str], again: str, source: str, usual: str = "", extra_s: float = 0
    ) -> re.Match[str]:
        """Return this reply or a later one, whose `value` has lost no digit. `usual` is an example value."""
        digits = self._digits.get(source) or self._digits.setdefault(source, Digits(usual))
        copies: list[str] = []
        while (text := reply["value"]) and not digits.is_usual(text) and abs(float(text)) < OVERLOAD:
            copies.append(text)
            if digits.believes(copies):
                break
            if len(copies) == MOST_COPIES:
                raise BadReply(f"the number of digits keeps changing, lastly in {shown(reply[0])}")
            await self.synchronise()  # the rest of a broken line may be on its way
            reply = await self._measurement(again, reply.re, extra_s)
        self.last_value, digits.last_value = text, float(text or "nan")
        return reply
