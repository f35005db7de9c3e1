"""An instrument that answers as a real one did in a trace.

The driver may have changed since the trace was made, so its questions need not come in the recorded order.
Each measurement is given once, in its turn. A setting is given as it stood at that measurement. Only a
setting that the trace never shows comes from the model's simulator, which here has nothing to measure.
"""

import bisect
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from drivers.operation.trace import RECEIVED, SENT
from drivers.settings import InstrumentSettings
from drivers.simulators.catalogue import DEVICES
from drivers.simulators.device import Device, NoData, Wiring
from drivers.simulators.meter import Meter

Traced = Sequence[tuple[str, bytes]]  # the way, and the bytes

_ADAPTER_VERSION = re.compile(r"(?i)[^\r\n]*(?:Prologix|AR488|GPIB[^\r\n]*version)[^\r\n]*[\r\n]+")
# Of a command that names its input in the header, the arguments are only range and current.
_RANGE_AND_CURRENT = re.compile(r"(?<=\?) [^(]*$")


class Exchange(NamedTuple):
    command: str
    reply: str  # all that came before the next command, with its terminators


def is_through_adapter(traced: Traced) -> bool:
    return any(way == SENT and data.startswith(b"++") for way, data in traced)


def exchanges(traced: Traced) -> list[Exchange]:
    """Return the talk with the instrument itself, without that with a GPIB adapter."""
    through_adapter, commands, replies = is_through_adapter(traced), [], list[list[bytes]]()
    for way, data in traced:
        if way == RECEIVED and replies:
            replies[-1].append(data)
        elif way == SENT and not data.startswith(b"++"):
            line = re.sub(rb"(?s)\x1b(.)", rb"\1", data) if through_adapter else data
            commands.append(line.decode("latin-1").strip())
            replies.append([])
    texts = [b"".join(pieces).decode("latin-1") for pieces in replies]
    if through_adapter:
        texts = [_ADAPTER_VERSION.sub("", text) for text in texts]
    if not any("\n" in text or "\r" in text for text in texts):  # on a bus, END alone can close a reply
        texts = [text and text + "\n" for text in texts]
    return [part for whole in zip(commands, texts, strict=True) for part in _split(Exchange(*whole))]


def _parts(line: str) -> list[str]:
    return [part.lstrip(":") for part in line.split(";")]


def _split(whole: Exchange) -> Iterator[Exchange]:
    """Yield queries that shared a line, each with its reply. A spoilt reply stays whole, with the first."""
    parts, text = _parts(whole.command), whole.reply.rstrip("\r\n")
    replies = [reply + whole.reply[len(text) :] for reply in text.split(";")]
    if len(parts) == 1 or len(replies) != sum("?" in part for part in parts):
        replies = [whole.reply]
    for part in parts:
        yield Exchange(part, replies.pop(0) if replies and ("?" in part or len(parts) == 1) else "")


def question_in(command: str) -> str:
    return _RANGE_AND_CURRENT.sub("", command) if command.startswith("MEAS:") else command


def _no_reading(channel: str | None = None) -> float:
    raise NoData


class _DrySimulator:
    """The model's simulator with no thermometer. It answers for settings only."""

    def __init__(self, settings: InstrumentSettings) -> None:
        self._device = DEVICES[settings.model](settings, Wiring({}, other_inputs=self._sensor))
        self._has_measured = False
        if isinstance(self._device, Meter):  # set to volts, it would need no thermometer for a reading
            self._device.reading = _no_reading  # type: ignore[method-assign]

    def _sensor(self, current_ma: float) -> None:
        self._has_measured = True

    def setting(self, command: str) -> str:
        self._has_measured = False
        try:
            reply = self._device.answer(command)
        except NoData:
            return ""
        return reply + self._device.reply_end if reply and not self._has_measured else ""


class Playback(Device):
    reply_end = ""  # the recorded replies have their own

    def __init__(
        self, settings: InstrumentSettings, traced: Traced, tell: Callable[[str], None] = lambda news: None
    ) -> None:
        """Play a trace. `tell` is told, once each, what it could not answer."""
        super().__init__(settings, Wiring({}))
        self._exchanges = exchanges(traced)
        self._places: dict[str, list[int]] = defaultdict(list)  # of each question among the exchanges
        for place, exchange in enumerate(self._exchanges):
            self._places[question_in(exchange.command)].append(place)
        self._measurements = set(measurements(settings, self._exchanges))
        self._turns = sorted(place for question in self._measurements for place in self._places[question])
        self._simulator = _DrySimulator(settings)
        self._played: dict[str, int] = {}  # the last place of each question
        self.turn = -1  # the place of the last measurement
        self._tell, self._told = tell, set[str]()

    def answer(self, line: str) -> str | None:
        *first, last = [reply for part in _parts(line) if (reply := self._reply(part))] or [""]
        return "".join(reply.rstrip("\r\n") + ";" for reply in first) + last or None

    def _reply(self, command: str) -> str:
        question, simulated = question_in(command), self._simulator.setting(command)
        if not (places := self._places.get(question)):
            if simulated or "?" in command:
                self._say(f"{command} is not in the trace" + ", so the simulator answers" * bool(simulated))
            return simulated
        # The first that is still to come.
        coming = bisect.bisect_right(places, max(self.turn, self._played.get(question, -1)))
        if question in self._measurements:
            if coming == len(places):
                self._say(f"the trace has no more replies to {command}")
                return ""
            self.turn = places[coming]
        elif coming and (coming == len(places) or places[coming] > self._next_turn()):
            coming -= 1
        self._played[question] = places[coming]
        return self._exchanges[places[coming]].reply

    def _next_turn(self) -> int:
        later = bisect.bisect_right(self._turns, self.turn)
        return self._turns[later] if later < len(self._turns) else len(self._exchanges)

    def _say(self, news: str) -> None:
        if news not in self._told:
            self._told.add(news)
            self._tell(news)


def measurements(settings: InstrumentSettings, recorded: Iterable[Exchange]) -> Iterator[str]:
    """Yield the questions that the instrument answered, and that a simulator with no thermometer cannot."""
    simulator = _DrySimulator(settings)
    for command, reply in recorded:
        if not simulator.setting(command) and reply.strip() not in ("", command):
            yield question_in(command)
