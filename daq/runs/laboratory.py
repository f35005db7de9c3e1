"""What every run acts on: a station, its log and a clock. A rehearsal has virtual ones."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterable
from pathlib import Path
from typing import TypeVar

from daq.errors import BadInput
from daq.log.access import require_readable, require_writable
from daq.log.follower import Follower
from daq.reading import Reading
from daq.runs.operator import Operator, VirtualOperator
from daq.service.daemon import Daemon
from daq.station.setup import Station
from daq.system.locks import is_locked, lock_name
from daq.system.loop import in_thread

logger = logging.getLogger("t90")

Result = TypeVar("Result")

PROMPT_S = 0.2  # how long a run waits for the disk before it looks round again


class Laboratory:
    """The real laboratory."""

    simulated = False

    def __init__(self, station: Station, tick_s: float) -> None:
        self.station, self.tick_s = station, tick_s
        self.log: Path = station.log.directory
        self.operator = VirtualOperator() if self.simulated else Operator()
        self._held = contextlib.ExitStack()
        self._own: tuple[Daemon, asyncio.Task[None]] | None = None

    def speed(self) -> float:
        """Return its seconds in a real one."""
        return 1.0

    def time(self) -> float:
        return time.time()

    def elapsed(self) -> float:
        """Return the seconds on a clock that is never stepped."""
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    def on_disk(self, job: Callable[[], Result]) -> asyncio.Future[Result]:
        """Begin a job that may be slow, or hang."""
        return in_thread(job)

    def has_daemon(self) -> bool:
        require_readable(self.log)
        return is_locked(self.log)

    def require_own_daemon_can_log(self) -> None:
        """Refuse a log that this user may not write, before anything is touched."""
        if not self.simulated:
            require_writable(self.log, self.station.channels)

    def hold(self, names: Iterable[str], refusal: str) -> None:
        """Keep this computer's other runs from what has these names. Raises BadInput where one has it."""
        try:
            for name in () if self.simulated else names:
                self._held.enter_context(lock_name(name))
        except BlockingIOError:
            raise BadInput(f"{refusal}; let that one finish, or stop it") from None
        except OSError as error:
            logger.warning("t90 cannot tell whether another run is using this bench: %s", error)

    def reload(self) -> None:
        """Have a daemon that is our own read its files again."""
        if self._own:
            self._own[0].spawn(self._own[0].reload())

    def check_station(self) -> None:
        """Raise the failure of a daemon that is our own."""
        if self._own and self._own[1].done():
            self._own[1].result()

    async def close(self) -> None:
        """Let go of whatever the run holds."""
        self._held.close()

    @contextlib.asynccontextmanager
    async def measuring(self) -> AsyncIterator[None]:
        """See that the station runs."""
        if self.has_daemon():
            logger.info("The daemon of %s is running, and its log is followed.", self.station.name)
            yield
            return
        self.require_own_daemon_can_log()
        logger.info("The daemon of %s is not running, so this command runs the station.", self.station.name)
        daemon, ready = Daemon(self.station), asyncio.get_running_loop().create_future()
        task = asyncio.create_task(daemon.run(lambda: ready.set_result(None)))
        try:
            await asyncio.wait([task, ready], return_when=asyncio.FIRST_COMPLETED)
            self._own = daemon, task
            self.check_station()
            yield
        finally:
            self._own = None
            if not task.done():
                daemon.stop()
                await task


class VirtualLaboratory(Laboratory):
    """A laboratory whose clock does not wait, and whose disk needs no thread."""

    simulated = True
    pace: float | None = None  # its seconds in a real one; None for as many as it can
    began = 0.0  # the POSIX time at which its clock started
    _elapsed_s = 0.0
    _really_began: float | None = None

    def speed(self) -> float:
        self._really_began = self._really_began or time.monotonic()
        return max(self._elapsed_s, 1) / max(time.monotonic() - self._really_began, 1e-3)

    def time(self) -> float:
        return self.began + self.elapsed()

    def elapsed(self) -> float:
        return self._elapsed_s

    async def sleep(self, seconds: float) -> None:
        self._really_began = self._really_began or time.monotonic()
        await asyncio.sleep(seconds / self.pace if self.pace else 0)
        self._elapsed_s += seconds

    def on_disk(self, job: Callable[[], Result]) -> asyncio.Future[Result]:
        done: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        try:
            done.set_result(job())
        except Exception as error:
            done.set_exception(error)
        return done

    def has_daemon(self) -> bool:
        return False


class Feed:
    """A channel's readings, as they reach the log."""

    def __init__(self, laboratory: Laboratory, channel: str) -> None:
        self._laboratory, self._channel = laboratory, channel
        self._follower: Follower | None = None
        self._news: asyncio.Future[list[Reading]] | None = None

    async def news(self) -> list[Reading]:
        """Return those since the last call. A disk that hangs gives none."""
        news = self._news = self._news or self._laboratory.on_disk(self._follow)
        if not await is_done(news, PROMPT_S):
            return []
        self._news = None
        return news.result()

    def _follow(self) -> list[Reading]:
        self._follower = self._follower or Follower(self._laboratory.log, self._channel)
        return self._follower.news()


async def is_done(job: asyncio.Future[Result], within_s: float) -> bool:
    if not job.done():
        await asyncio.wait([job], timeout=within_s)
    return job.done()
