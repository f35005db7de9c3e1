"""What a run acts on: a bath, a station's log and a clock."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import TypeVar

from daq.errors import BadInput
from daq.log.disk import in_thread
from daq.runs.comparison.plan import Plan
from daq.service.daemon import Daemon
from daq.system.locks import is_locked
from drivers.baths.controller import Controller
from drivers.trouble import Impossible

logger = logging.getLogger("t90")

Result = TypeVar("Result")


class Laboratory:
    """The real one. A rehearsal puts a virtual one in its place."""

    simulated = False

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.log: Path = plan.station.log.directory
        self.tick_s = min(1.0, plan.settings.measure_s / 10, plan.patience_s / 10)
        self.bath_poll_s = min(5.0, plan.patience_s / 10)
        self._daemon: Daemon | None = None
        try:
            self.bath = None if plan.is_manual else self._controller()
        except Impossible as error:
            raise BadInput(f"{plan.path}: bath.{error}") from None

    def _controller(self) -> Controller:
        return Controller(self.plan.settings.bath, self.plan.allowed_c)

    def speed(self) -> float:
        """Its seconds in a real one."""
        return 1.0

    def time(self) -> float:
        return time.time()

    def elapsed(self) -> float:
        """Seconds on a clock that is never stepped."""
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    def on_disk(self, job: Callable[[], Result]) -> asyncio.Future[Result]:
        """Begin a job that may be slow, or hang. The bath is watched meanwhile."""
        return in_thread(job)

    def ask_for(self, setpoint_c: float) -> None:
        """Ask a person to set a manual bath."""
        logger.warning("Please set the bath to %g °C.", setpoint_c)

    def reload(self) -> None:
        """Have a daemon that is our own read its files again."""
        if self._daemon:
            self._daemon.spawn(self._daemon.reload())

    async def close(self) -> None:
        if self.bath:
            await self.bath.close()

    @contextlib.asynccontextmanager
    async def measuring(self) -> AsyncIterator[Callable[[], None]]:
        """See that the station runs. Gives a function that raises the failure of a daemon that is our own."""
        name = self.plan.station.name
        if is_locked(self.log):
            logger.info("The daemon of %s is running, and its log is followed.", name)
            yield lambda: None
            return
        logger.info("The daemon of %s is not running, so this command runs the station.", name)
        daemon, ready = Daemon(self.plan.station), asyncio.get_running_loop().create_future()
        task = asyncio.create_task(daemon.run(lambda: ready.set_result(None)))

        def check() -> None:
            if task.done():
                task.result()

        try:
            await asyncio.wait([task, ready], return_when=asyncio.FIRST_COMPLETED)
            check()
            self._daemon = daemon
            yield check
        finally:
            self._daemon = None
            if not task.done():
                daemon.stop()
                await task
