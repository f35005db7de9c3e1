"""Commands and replies over a link: lines, deadlines, and staying in step."""

import asyncio
import re
import time
from collections import deque
from typing import NamedTuple

from drivers.links.link import Link
from drivers.trouble import BadReply, Silence, WrongForm, shown

ANYTHING = re.compile(r"[ -~]+")
PADDING = b" \t\0\x08\x11\x13"  # blanks, NUL, backspace, XON and XOFF

_LINE_END = re.compile(rb"[\r\n]")
_QUIET_S = 0.05
_COARSE_S = 2 * time.get_clock_info("monotonic").resolution  # a wait can fall short by this much


class Dialect(NamedTuple):
    title: str
    terminator: bytes
    reply_s: float  # for a reply that needs no measurement
    reading_s: float
    gap_s: float  # of silence before each command
    pace: float
    identity_query: str | None
    identity: re.Pattern[str] | None
    may_lack_identity: bool
    chatter: re.Pattern[str] | None  # lines that it may send unasked
    longest_reply: int = 512


class Exchange:
    def __init__(self, link: Link, dialect: Dialect) -> None:
        self.link = link
        self.dialect = dialect
        self._buffer = b""
        self._echoes: deque[str] = deque(maxlen=64)
        self._next_command = self._round_trip_s = 0.0
        self._answer_owed = False  # an abandoned query may be answered yet
        self._identity_owed = False
        self._may_lack_identity = dialect.may_lack_identity
        link.patience_s = dialect.reading_s

    async def open(self) -> None:
        self._buffer = b""
        await self.link.open()

    async def pause(self, seconds: float) -> None:
        """Wait as long as the hardware needs."""
        if seconds * self.dialect.pace > 0:
            await asyncio.sleep(seconds * self.dialect.pace)

    async def send(self, *commands: str) -> None:
        for command in commands:
            data = command.encode("ascii") + self.dialect.terminator
            if gap_s := self.dialect.gap_s:
                await asyncio.sleep(self._next_command - time.monotonic() + _COARSE_S)
            self._echoes.append(command)
            await self.link.write(data)
            if gap_s:
                self._next_command = time.monotonic() + len(data) * self.link.character_s + gap_s

    async def ask(
        self, query: str, form: re.Pattern[str] = ANYTHING, timeout_s: float | None = None
    ) -> re.Match[str]:
        r"""Return the reply, which must have this form from end to end. Each \n in it is one more line."""
        begun = self._refuse_unasked()
        await self.send(query)
        self._answer_owed = True
        timeout_s = timeout_s or self.dialect.reply_s
        deadline = time.monotonic() + timeout_s
        lines: list[str] = []
        while (line := await self._line(deadline)) is not None:
            # Where the reply is the very line that it also sends unasked, one that begins now will do.
            if not self._is_noise(line) or (
                form is self.dialect.chatter and not begun and form.fullmatch(line)
            ):
                if begun:
                    raise BadReply(f"{shown(line)} came unasked")
                lines.append(line)
                if len(lines) > form.pattern.count(r"\n"):
                    if not (reply := form.fullmatch(text := "\n".join(lines))):
                        raise WrongForm(text, query)
                    self._answer_owed = False
                    return reply
            begun = False
        if lines:
            raise WrongForm("\n".join(lines), query)
        part = f", only {shown(self._buffer)} with no terminator" if self._buffer else ""
        raise Silence(f"no reply to {query} within {timeout_s:g} s{part}")

    async def synchronise(self) -> str | None:
        """Discard whatever answers earlier questions. Returns the identity, if the model tells it."""
        query, wanted = self.dialect.identity_query, self.dialect.identity
        identity = await self._identity(query, wanted) if query and wanted else None
        if not identity:
            await self._wait_for_quiet(self.dialect.reading_s if self._answer_owed else 0)
        self._answer_owed = False
        return identity

    async def _identity(self, query: str, wanted: re.Pattern[str]) -> str | None:
        # The answer to an earlier identity query says nothing of what is queued behind it.
        ambiguous, self._identity_owed = self._identity_owed, True
        await self._wait_for_quiet(0)
        await self.send(query)
        asked, heard = time.monotonic(), ""
        while (line := await self._line(asked + self.dialect.reply_s)) is not None:
            if wanted.search(line) and ANYTHING.fullmatch(line) and line not in self._echoes:
                self._round_trip_s = time.monotonic() - asked
                if ambiguous:
                    await self._wait_for_quiet(self.dialect.reply_s)
                self._identity_owed = self._may_lack_identity = False
                return line
            heard = line
        if self._may_lack_identity and not heard and not self._buffer:
            return None
        raise self._diagnosis(query, heard)

    def _diagnosis(self, query: str, heard: str) -> Silence | BadReply:
        advice, rest = self.link.advice, self._buffer.decode("latin-1")
        if not heard and not rest:
            return Silence(f"the instrument is silent when asked {query}; {advice}")
        if not ANYTHING.fullmatch(heard + rest):
            return BadReply(f"the instrument sends garbage, as at a wrong baud rate; {advice}")
        if rest:
            return BadReply(f"the instrument's reply has no terminator; {advice}")
        if heard in self._echoes:
            return Silence(f"{query} only comes back as an echo; {advice}")
        return BadReply(
            f"wrong model: it answers {query} with {shown(heard)}, which is no {self.dialect.title}; "
            "correct `model` or `address`"
        )

    async def _wait_for_quiet(self, quiet_s: float) -> None:
        self._buffer = b""
        if self.link.is_bus:  # it was cleared, and fetching from a silent instrument is an error there
            return
        self.link.unread()
        quiet_s = max(quiet_s, _QUIET_S * self.dialect.pace)
        give_up = time.monotonic() + quiet_s + self.dialect.reply_s
        while quiet_s and await self.link.receive(quiet_s):
            if time.monotonic() > give_up:
                if self.dialect.identity_query:  # which is recognised among any other lines
                    return
                raise BadReply(f"the instrument sends without being asked; {self.link.advice}")

    def _refuse_unasked(self) -> bool:
        """Refuse a line that came unasked. Return whether one has begun, which cannot be the reply either."""
        self._buffer += self.link.unread()
        while self._buffer and (line := self._buffered_line()) is not None:
            if not self._is_noise(line):
                raise BadReply(f"{shown(line)} came unasked")
        return bool(self._buffer.strip(PADDING))

    def _is_noise(self, line: str) -> bool:
        identity, chatter = self.dialect.identity, self.dialect.chatter
        return bool(
            line in self._echoes or (identity and identity.search(line)) or (chatter and chatter.match(line))
        )

    async def _line(self, deadline: float) -> str | None:
        while not self._buffer or (line := self._buffered_line()) is None:
            if (left_s := deadline - time.monotonic()) <= 0:
                return None
            self._buffer += await self.link.receive(left_s)
            if gap_s := self.dialect.gap_s:
                self._next_command = time.monotonic() + gap_s
        return line

    def _buffered_line(self) -> str | None:
        while end := _LINE_END.search(self._buffer, 0, self.dialect.longest_reply):
            line = self._buffer[: end.start()].strip(PADDING)
            self._buffer = self._buffer[end.end() :].lstrip(b"\r\n")
            if line:
                return line.decode("latin-1")
        if len(self._buffer) >= self.dialect.longest_reply:
            raise BadReply(f"the instrument sends a line without end; {self.link.advice}")
        return None
