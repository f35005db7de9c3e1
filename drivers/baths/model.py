"""What a driver must say about its bath. Every temperature here is in the unit that the bath shows."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from drivers.baths.settings import ControllerSettings, Unit
from drivers.dialogue.wire import Dialect, Wire
from drivers.links.link import Framing, Link

DECIMAL = r"[+-]? *\d{1,4}(?:\.\d+)?"
BARE_DECIMAL = re.compile(rf"(?P<value>{DECIMAL})")
ZERO_OR_ONE = re.compile("[01]")


class Refused(Exception):
    """The error of a bath that is in step, and does not do what it was told."""


class Limits(NamedTuple):
    """The bath's own limits. Each is None where it does not tell it."""

    low: float | None = None
    high: float | None = None
    cutout: float | None = None


class Watchdog(NamedTuple):
    timeout_s: float  # 0 while it is disarmed
    fallback: float | None  # the set point that it goes to; None where the bath does not tell it


def value_of(reply: re.Match[str]) -> float:
    return float(reply["value"].replace(" ", ""))


class BathModel(ABC):
    """A bath's commands and replies. Units, limits, reading back and reconnecting are the Controller's."""

    title: ClassVar[str]
    framing: ClassVar[Framing]
    reply_s: ClassVar[float] = 2

    def __init__(self, settings: ControllerSettings, link: Link, pace: float = 1) -> None:
        """Speak on this link. `pace` is the factor on the waits that real hardware needs."""
        self.settings, self.link, self.pace = settings, link, pace
        self.timeout_s = settings.timeout_s or self.reply_s

    @abstractmethod
    async def connect(self) -> str:
        """Open the link, discard what answers earlier questions, and return the identity. Writes nothing."""

    @abstractmethod
    async def identify(self) -> str:
        """Ask for the identity again."""

    @abstractmethod
    async def unit(self) -> Unit | None:
        """Read the unit that the bath shows. Return None if it cannot be asked."""

    @abstractmethod
    async def setpoint(self) -> float: ...

    @abstractmethod
    async def temperature(self) -> float: ...

    @abstractmethod
    async def limits(self) -> Limits: ...

    @abstractmethod
    async def alarm(self) -> str | None:
        """Say why the bath will not follow its set point, or should not be left to."""

    @property
    def tells_alarms(self) -> bool:
        """Whether the bath tells of alarms. That is known once `alarm` has been called."""
        return True

    async def running(self) -> bool:
        """Say whether the control is on. This default suits a bath that controls whenever it has power."""
        return True

    @property
    def tells_standby(self) -> bool:
        """Whether `running` can be trusted. That is known once it has been called."""
        return True

    @abstractmethod
    async def write_setpoint(self, value: float) -> None: ...

    async def start(self) -> None:  # noqa: B027 (not every bath can be stopped)
        """Switch the control on."""

    async def watchdog(self) -> Watchdog | None:
        """Read the watchdog's settings. Return None for a bath that has none."""
        return None

    async def set_watchdog(self, watchdog: Watchdog) -> None:
        raise NotImplementedError


class LineModel(BathModel):
    """A bath that speaks in lines of text."""

    terminator: ClassVar[bytes] = b"\r"
    identity_query: ClassVar[str]
    identity_form: ClassVar[str]  # a regular expression that matches no other reply
    chatter: ClassVar[re.Pattern[str] | None] = None
    gap_s: ClassVar[float] = 0

    def __init__(self, settings: ControllerSettings, link: Link, pace: float = 1) -> None:
        super().__init__(settings, link, pace)
        dialect = Dialect(
            title=self.title,
            terminator=self.terminator,
            reply_s=self.timeout_s,
            reading_s=self.timeout_s,
            gap_s=self.gap_s * pace,
            pace=pace,
            identity_query=self.identity_query,
            identity=re.compile(self.identity_form, re.IGNORECASE),
            may_lack_identity=False,
            chatter=self.chatter,
        )
        self.wire = Wire(link, dialect)
        self.identity = ""

    async def connect(self) -> str:
        await self.wire.open()
        return await self.identify()

    async def identify(self) -> str:
        self.identity = await self.wire.synchronise() or ""
        return self.identity

    async def number(self, query: str, form: re.Pattern[str] = BARE_DECIMAL) -> float:
        return value_of(await self.wire.ask(query, form))

    async def number_if_known(self, query: str, form: re.Pattern[str] = BARE_DECIMAL) -> float | None:
        reply = await self.wire.ask_if_known(query, form)
        return value_of(reply) if reply else None
