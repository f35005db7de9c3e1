"""SCPI headers in their short and long forms, compound lines, and the error queue."""

import functools
import re
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar

from drivers.simulators.device import Device

Handler = TypeVar("Handler", bound=Callable[..., str | None])

_UNIT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
_ARGUMENT = re.compile(r"\([^)]*\)|[^,\s][^,]*")
_MOST_ERRORS = 20
_COMMAND_ERROR, _EXECUTION_ERROR, _POWER_ON = 32, 16, 128


class Refused(Exception):
    def __init__(self, code: int = -224, text: str = "Illegal parameter value") -> None:
        self.code, self.text = code, text


def command(*headers: str) -> Callable[[Handler], Handler]:
    """Mark a handler of headers, as manuals print them. It gets each # suffix, then the arguments."""

    def mark(method: Handler) -> Handler:
        method.headers = headers  # type: ignore[attr-defined]
        return method

    return mark


@functools.cache
def _header_form(header: str) -> re.Pattern[str]:
    form = re.sub(r"([A-Z]+)([a-z]+)", r"\1(?:\2)?", re.sub(r"([*?])", r"\\\1", header))
    return re.compile(form.replace("[", "(?:").replace("]", ")?").replace("#", r"(\d+)"), re.IGNORECASE)


@functools.lru_cache(maxsize=4096)
def _handler(kind: type, header: str) -> tuple[str, tuple[str, ...]] | None:
    for ancestor in kind.__mro__:
        for name, method in vars(ancestor).items():
            for known in getattr(method, "headers", ()):
                if found := _header_form(known).fullmatch(header):
                    return name, found.groups()
    return None


def keyword(text: str, *choices: str) -> str:
    """Return the short form of the choice that the text spells."""
    for choice in choices:
        if _header_form(choice).fullmatch(text.strip("\"'")):
            return re.sub(r"\[.*?\]|[a-z]", "", choice)
    raise Refused


def boolean(text: str) -> bool:
    return keyword(text, "ON", "1", "OFF", "0") in ("ON", "1")


def channels(text: str) -> list[str]:
    found = []
    for span in text.strip("(@ )").split(","):
        first, _, last = span.partition(":")
        found += [str(n) for n in range(int(first), min(int(last or first), 999) + 1)]
    return found


class ScpiDevice(Device):
    reply_end = "\n"
    no_error: ClassVar[str] = '0,"No error"'
    takes_compound_lines: ClassVar[bool] = True
    identity: str

    def power_up(self) -> None:
        super().power_up()
        self.errors: deque[str] = deque()
        self.events = _POWER_ON

    def answer(self, line: str) -> str | None:
        replies, path = [], ""
        for unit in _UNIT.findall(line) if ";" in line and self.takes_compound_lines else [line]:
            header, _, arguments = unit.strip().partition(" ")
            if not header:
                continue
            if self.handler(path + header):
                header = path + header
            if not header.startswith("*"):
                path = header[: header.rfind(":") + 1]
            try:
                reply = self._execute(header, [argument.strip() for argument in _ARGUMENT.findall(arguments)])
            except Refused as refused:
                self.log_error(refused)
            else:
                replies += [] if reply is None else [reply]
        return ";".join(replies) if replies else None

    def handler(self, header: str) -> tuple[str, tuple[str, ...]] | None:
        kind: type = type(self)
        return _handler(kind, header.removeprefix(":"))

    def _execute(self, header: str, arguments: Sequence[str]) -> str | None:
        if not (found := self.handler(header)):
            raise Refused(-113, "Undefined header")
        try:
            reply: str | None = getattr(self, found[0])(*found[1], *arguments)
        except (TypeError, ValueError, LookupError, ArithmeticError) as error:
            raise Refused from error
        return reply

    def log_error(self, refused: Refused) -> None:
        self.events |= _COMMAND_ERROR if -200 < refused.code < 0 else _EXECUTION_ERROR
        if len(self.errors) < _MOST_ERRORS:
            self.errors.append(f'{refused.code},"{refused.text}"')

    def require(self, has_it: Any) -> None:
        """Refuse a command that only others of the family have."""
        if not has_it:
            raise Refused(-113, "Undefined header")

    @command("*IDN?")
    def identify(self) -> str:
        return self.identity

    @command("*RST")
    def reset(self) -> None:
        self.state = dict(self.power_up_state)

    @command("*CLS")
    def clear_status(self) -> None:
        self.errors.clear()
        self.events = 0

    @command("*ESR?")
    def read_events(self) -> str:
        events, self.events = self.events, 0
        return str(events)

    @command("*OPC?")
    def complete(self) -> str:
        return "1"

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        return self.errors.popleft() if self.errors else self.no_error
