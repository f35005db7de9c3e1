"""Keeping watch over a comparison: each tick takes the news from the log and the bath to the guard."""

import contextlib
import math

from daq.reading import Reading
from daq.runs.comparison.guard import Danger, Guard
from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.parking import Parking
from daq.runs.halt import Halt
from daq.runs.laboratory import Feed
from drivers.trouble import Trouble


class Lookout:
    def __init__(self, laboratory: BathLaboratory) -> None:
        self._laboratory = laboratory
        self.guard = Guard(laboratory.plan, laboratory.simulated)
        self._reference = Feed(laboratory, laboratory.plan.reference.name)
        self._bath_due = -math.inf

    async def tick(self, with_bath: bool = False) -> list[Reading]:
        """Wait a moment, and return the reference's new readings. Raises Halt."""
        laboratory, guard = self._laboratory, self.guard
        await laboratory.sleep(laboratory.tick_s)
        laboratory.check_station()
        in_doubt = guard.objection(laboratory.elapsed())
        if laboratory.bath and (with_bath or in_doubt or laboratory.elapsed() >= self._bath_due):
            self._bath_due = laboratory.elapsed() + laboratory.bath_poll_s
            try:
                guard.bath(await laboratory.bath.state(), laboratory.elapsed())
            except Trouble as trouble:
                guard.bath_trouble(trouble, laboratory.elapsed())
        readings = await self._reference.news()
        for reading in readings:
            guard.reading(reading, laboratory.elapsed())
        guard.check(laboratory.elapsed())
        return readings

    async def tick_while(self, parking: Parking) -> None:
        """Wait a moment, and tell the parking what the reference reads. Nothing may end that early."""
        laboratory, readings = self._laboratory, []
        with contextlib.suppress(Exception):  # the log, or t90 itself, may be what has ended the run
            await laboratory.sleep(laboratory.tick_s)
            readings = await self._reference.news()
        for reading in readings:
            try:
                self.guard.reading(reading, laboratory.elapsed())
            except Danger:
                parking.insist()
            except Halt:
                continue
            if reading.t90_c is not None:
                parking.reference.add(reading.t90_c, laboratory.elapsed())
