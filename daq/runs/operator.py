"""The person at the bench, whom a run prompts and whose typing it reads."""

import logging
import os
import threading
from collections import deque
from typing import NamedTuple

logger = logging.getLogger("t90")

_STDIN = 0
_LONGEST_LINE = 1000


class Prompt(NamedTuple):
    """Something that a run needs of a person."""

    kind: str  # for a virtual operator, who does not read the words
    need: str  # completes "someone to ..."; figures that keep changing go in brackets
    hint: str = ""  # a sentence for the terminal alone
    answers: tuple[str, ...] = ()  # the words that it takes; a rehearsal gives the first

    def __str__(self) -> str:
        return f"Please {self.need}. {self.hint}".rstrip()

    def repeats(self, other: "Prompt | None") -> bool:
        return other is not None and (self.kind, self.need.partition("(")[0]) == (
            other.kind,
            other.need.partition("(")[0],
        )


class Operator:
    """The operator at this process's terminal. Standard input is left alone until a run listens."""

    def __init__(self) -> None:
        self._lines: deque[str] = deque()
        self._reader: threading.Thread | None = None

    def prompt(self, prompt: Prompt) -> None:
        logger.warning("%s", prompt)

    def listen(self) -> None:
        """Begin to take in what is typed."""
        if self._reader is None:
            self._reader = threading.Thread(target=self._read, name="t90-operator", daemon=True)
            self._reader.start()

    def typed(self) -> str | None:
        """Return the next line that is not empty, if there is one yet."""
        self.listen()
        return self._lines.popleft() if self._lines else None

    @property
    def has_gone(self) -> bool:
        """Tell whether nothing more can be typed, as when there is no terminal."""
        return self._reader is not None and not self._reader.is_alive() and not self._lines

    def _read(self) -> None:
        """Read without `sys.stdin`, whose lock a waiting thread would hold as Python exits."""
        rest = b""
        while True:
            try:
                data = os.read(_STDIN, _LONGEST_LINE)
            except OSError:
                data = b""
            *lines, rest = (rest[:_LONGEST_LINE] + (data or b"\n")).split(b"\n")
            self._lines.extend(filter(None, (line.decode(errors="replace").strip() for line in lines)))
            if not data:
                return


class VirtualOperator(Operator):
    """The operator of a rehearsal, who gives each prompt's first answer."""

    def prompt(self, prompt: Prompt) -> None:
        if prompt.answers:
            logger.info("%s The virtual operator types %s.", prompt, prompt.answers[0])
            self.type(prompt.answers[0])

    def type(self, line: str) -> None:
        self._lines.append(line)

    def listen(self) -> None:
        """Leave the terminal alone."""
