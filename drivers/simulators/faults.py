"""The faults of a long run, injected one by one or at random."""

import random
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal, get_args

Kind = Literal[
    "late",
    "split",
    "garbled",
    "noisy",  # three replies in a row to one query are garbled
    "swapped",  # another program on the port gets the reply, and we get the one to its question
    "fragment",  # its head, its tail or one character is lost
    "unterminated",
    "padded",
    "echoed",
    "doubled",
    "endless",
    "missing",
    "overload",
    "unbalanced",
    "stuck",  # the scanner does not switch
    "frozen",  # no new readings for a while
    "panel",
    "power_cycle",
    "hang_up",  # the socket closes, or the port is unplugged
]
KINDS: tuple[Kind, ...] = get_args(Kind)

Pieces = list[tuple[float, bytes]]  # each sent after its delay

_LINE_NOISE = b"\x80\x9f\xb2\xe5\xff\x00\x01\x7f\r\n#~"
_PADDING = (b"\0", b"\x11", b"\x13", b"\r\n", b" ")


class Faults:
    def __init__(self, seed: int = 0, rate: float = 0, slow_s: float = 1) -> None:
        """Inject at `rate` per command. `slow_s` is how long slow faults last: near a client's timeout."""
        self.random = random.Random(seed)
        self.rate, self.slow_s = rate, slow_s
        self.kinds: Sequence[Kind] = KINDS
        self.injected: Counter[Kind] = Counter()
        self._planned: list[tuple[Kind, str]] = []
        self._noisy: list[str] = []  # the commands whose next replies are still to be garbled

    def inject(self, kind: Kind, on: str = "") -> None:
        """Inject a fault once, at the next command in which the regular expression `on` is found."""
        self._planned.append((kind, on))

    def draw(self, command: str) -> Kind | None:
        if command in self._noisy:
            self._noisy.remove(command)
            return "garbled"
        if self._planned and re.search(self._planned[0][1], command):
            kind = self._planned.pop(0)[0]
        elif self.rate and self.random.random() < self.rate:
            kind = self.random.choice(self.kinds)
        else:
            return None
        self.injected[kind] += 1
        if kind == "noisy":
            self._noisy = [command] * 2
            return "garbled"
        return kind

    def spoil(self, kind: Kind, command: bytes, reply: bytes, end: bytes) -> Pieces:
        """Return what goes on the wire in place of the reply and its terminator."""
        choose, whole = self.random.choice, reply + end
        cut = self.random.randrange(len(reply))
        head, tail = reply[:cut], reply[cut + 1 :]
        spoilt: dict[Kind, Pieces] = {
            "late": [(self.slow_s * self.random.uniform(1.1, 3), whole)],
            "split": [(0, head), (self.slow_s * choose((0.02, 0.1, 1.5)), whole[cut:])],
            "garbled": [(0, head + bytes([choose(_LINE_NOISE)]) + tail + end)],
            "fragment": [(0, choose((head, tail, head + tail)) + end)],
            "unterminated": [(0, reply[: cut + 1])],
            "padded": [(0, choose(_PADDING) + reply + choose(_PADDING) + end)],
            "echoed": [(0, command + end + whole)],
            "doubled": [(0, whole + whole)],
            "endless": [(self.slow_s / 10, reply * choose((1, 8)))] * 20,
            "missing": [],
        }
        return spoilt.get(kind, [(0, whole)])
