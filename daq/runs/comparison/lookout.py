"""Keeping watch: each tick takes the news from the log and the bath to the guard. Any tick may raise Halt."""

import asyncio
import math
from collections.abc import Callable

from daq.log.follower import Follower
from daq.monitors.findings import duration_text
from daq.reading import Reading
from daq.runs.comparison.guard import Guard, Halt
from daq.runs.comparison.laboratory import Laboratory, Result
from drivers.trouble import Trouble

_DISK_S = 1800.0  # the longest that a job on the disk may take
_PROMPT_S = 0.2


class Lookout:
    def __init__(self, laboratory: Laboratory) -> None:
        self._laboratory = laboratory
        self._check_station: Callable[[], None] = lambda: None
        self.guard = Guard(laboratory.plan, laboratory.simulated)
        self._follower: Follower | None = None
        self._news: asyncio.Future[list[Reading]] | None = None
        self._bath_due = -math.inf

    def begin(self, check_station: Callable[[], None]) -> None:
        """Once the station runs."""
        self._check_station = check_station
        self.guard.begin(self._laboratory.elapsed())

    async def tick(self) -> list[Reading]:
        """Wait a moment. Returns the reference's new readings."""
        laboratory, guard = self._laboratory, self.guard
        await laboratory.sleep(laboratory.tick_s)
        self._check_station()
        in_doubt = guard.objection(laboratory.elapsed())
        if laboratory.bath and (in_doubt or laboratory.elapsed() >= self._bath_due):
            self._bath_due = laboratory.elapsed() + laboratory.bath_poll_s
            try:
                guard.bath(await laboratory.bath.state(), laboratory.elapsed())
            except Trouble as trouble:
                guard.bath_trouble(trouble, laboratory.elapsed())
        readings = await self._readings()
        for reading in readings:
            guard.reading(reading, laboratory.elapsed())
        guard.check(laboratory.elapsed())
        return readings

    async def during(self, job: Callable[[], Result]) -> Result:
        """Do a job on the disk, and keep watch meanwhile."""
        outcome, began = self._laboratory.on_disk(job), self._laboratory.elapsed()
        while not await is_done(outcome, _PROMPT_S):
            await self.tick()
            if self._laboratory.elapsed() - began > _DISK_S:
                raise Halt(f"the disk has not answered for {duration_text(_DISK_S)}")
        return outcome.result()

    async def _readings(self) -> list[Reading]:
        """A disk that hangs gives none, and the reference then counts as lost."""
        news = self._news = self._news or self._laboratory.on_disk(self._follow)
        if not await is_done(news, _PROMPT_S):
            return []
        self._news = None
        return news.result()

    def _follow(self) -> list[Reading]:
        self._follower = self._follower or Follower(
            self._laboratory.log, self._laboratory.plan.reference.name
        )
        return self._follower.news()


async def is_done(job: asyncio.Future[Result], within_s: float) -> bool:
    if not job.done():
        await asyncio.wait([job], timeout=within_s)
    return job.done()
