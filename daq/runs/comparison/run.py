"""The run: one set point after another, and the bath parked however it ends."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from functools import partial
from typing import Any

from daq.errors import BadInput
from daq.monitors.findings import duration_text
from daq.reading import time_text
from daq.runs.comparison import steering
from daq.runs.comparison.folder import Folder
from daq.runs.comparison.guard import Alarm, Danger, Halt, NotFollowing, TakenOver
from daq.runs.comparison.laboratory import Laboratory, Result
from daq.runs.comparison.lookout import Lookout, is_done
from daq.runs.comparison.measurement import point_record
from daq.runs.comparison.progress import Progress, published, remaining_s
from daq.runs.comparison.proof import Proof
from daq.runs.comparison.record import PointRecord, RunEvent
from daq.runs.comparison.visit import Visit
from drivers.baths.controller import READ_BACK_K, Description
from drivers.trouble import Trouble

logger = logging.getLogger("t90")

_LAST_SAVE_S, _INSIST_S = 10.0, 3.0
_FIRST_TRIES = 3  # nobody may be there to start the run again after a burst of noise
_FORESEEN = (Halt, BadInput, OSError)


class Run:
    def __init__(self, laboratory: Laboratory, folder: Folder) -> None:
        self._laboratory, self._plan, self._folder = laboratory, laboratory.plan, folder
        self.record = folder.record
        self.on_begin: Callable[[Description | None], None] = lambda found: None
        self.on_point: Callable[[PointRecord], None] = lambda point: None
        self.ending: str | None = None  # how it ended, and what became of the bath
        self._waiting_for: str | Visit = "the bath to answer"
        self._now_c: float | None = None
        self._lookout = Lookout(laboratory)
        self._proof = Proof(self.record.points, self._lookout.guard)
        self._knows_unit = True
        self._task: asyncio.Task[Any] | None = None
        self._stopped_by: str | None = None

    def stop(self, cause: str) -> None:
        """May be called at any time, and again: parking is never interrupted."""
        if self._stopped_by is None:
            self._stopped_by = cause
            self._cancel()

    def _cancel(self) -> None:
        """Until it takes: a cancellation that coincides with a timeout can be lost."""
        if self._task and self._task.cancel():
            asyncio.get_running_loop().call_later(_INSIST_S, self._cancel)

    def progress(self) -> Progress:
        record, waiting_for, attention, visit = self.record, self._waiting_for, False, None
        if isinstance(waiting_for, Visit):
            visit, attention = waiting_for, self._plan.is_manual and not waiting_for.is_on_its_way
            waiting_for = (
                f"someone to set the bath to {visit.setpoint_c:g} °C" if attention else visit.waiting_for()
            )
        count = len(record.setpoints_c)
        number = min(len(record.points) + 1, count)
        left_s = remaining_s(self._plan, record.points, visit, self._now_c) / self._laboratory.speed()
        return Progress(number, count, record.setpoints_c[number - 1], waiting_for, int(attention), left_s)

    async def carry_out(self) -> None:
        """The record says how it went. BadInput is raised only before anything is written to the bath."""
        laboratory = self._laboratory
        try:
            describing = await self._unless_stopped(steering.describe(laboratory, _FIRST_TRIES))
            if describing.cancelled():
                raise InterruptedError(
                    f"stopped by {self._stopped_by}, before anything was written to the bath"
                )
            found = describing.result()
            self._folder.begin(time_text(laboratory.time()), found.identity if found else None)
            self._knows_unit = not found or found.tells_unit or self._has_our_setpoint(found)
            self.on_begin(found)
            # A station that the run has started goes on measuring until the bath is parked.
            async with published(self._plan, self.record, self.progress), AsyncExitStack() as station:
                await self._end(await self._unless_stopped(self._visit_all(station)))
        finally:
            await laboratory.close()

    def _has_our_setpoint(self, found: Description) -> bool:
        """Which bears out the unit that the plan states."""
        ours_c = [*self.record.setpoints_c, self._plan.settings.bath.park_c]
        is_ours = any(abs(found.state.setpoint_c - t_c) <= READ_BACK_K for t_c in ours_c)
        return is_ours and self._folder.is_resumed

    async def _unless_stopped(self, job: Coroutine[Any, Any, Result]) -> asyncio.Task[Result]:
        self._task = task = asyncio.create_task(job)
        if self._stopped_by:
            task.cancel()
        await asyncio.wait([task])
        return task

    async def _visit_all(self, station: AsyncExitStack) -> None:
        record, watch = self.record, self._lookout
        # After a crash a readout may have been mended, and its moving then proves nothing.
        withdrawn = self._proof.withdraw() if self._proof.doubt() else ""
        done = len(record.points)
        resumed = f"Resumed after {done} of {len(record.setpoints_c)} points.{withdrawn}"
        self._note(resumed if self._folder.is_resumed else "Began.")
        watch.begin(await station.enter_async_context(self._laboratory.measuring()))
        for number, setpoint_c in enumerate(record.setpoints_c[done:], done + 1):
            visit = await self._go_to(setpoint_c)
            self._note(f"Point {number}: the set point is {setpoint_c:g} °C.")
            await self._stay(visit)
            self._waiting_for = "the point to be worked out"
            point = await watch.during(partial(point_record, self._plan, self._laboratory.log, number, visit))
            self._proof.add(point)
            await watch.during(self._folder.saver())
            self.on_point(point)

    async def _go_to(self, setpoint_c: float) -> Visit:
        """No set point is written unless the reference is there to watch what comes of it."""
        laboratory, watch, guard = self._laboratory, self._lookout, self._lookout.guard
        self._waiting_for, failing_since = "the set point to be written", None
        while True:
            await watch.tick()
            self._now_c = guard.reference.t_c
            if objection := guard.objection(laboratory.elapsed()):
                self._waiting_for = objection
                continue
            assert self._now_c is not None
            try:
                if laboratory.bath:
                    await steering.set_and_start(laboratory.bath, setpoint_c, first=not guard.must_run)
                else:
                    laboratory.ask_for(setpoint_c)
            except Trouble as trouble:
                failing_since = failing_since or laboratory.elapsed()
                if laboratory.elapsed() - failing_since > self._plan.patience_s:
                    raise Halt(f"the set point cannot be written: {trouble}") from None
            else:
                guard.must_run = True
                return Visit(self._plan, setpoint_c, self._now_c, laboratory.time())

    async def _stay(self, visit: Visit) -> None:
        """Until it is measured, or its time is up. A soak or a measuring that has begun is seen through."""
        laboratory, watch, timeout_s = self._laboratory, self._lookout, self._plan.settings.timeout_s
        asked = began = laboratory.elapsed()
        while visit.phase != "done" and (
            visit.arrived is not None or laboratory.elapsed() - began < timeout_s
        ):
            self._waiting_for = watch.guard.objection(laboratory.elapsed()) or visit
            for reading in await watch.tick():
                visit.feed(reading)
            self._now_c = watch.guard.reference.t_c
            if self._plan.is_manual and not visit.is_on_its_way:
                began = laboratory.elapsed()
                if began - asked > timeout_s:
                    raise Halt(
                        f"nobody has set the bath to {visit.setpoint_c:g} °C in {duration_text(timeout_s)}"
                    )

    async def _park(self, error: BaseException | None) -> tuple[bool, str]:
        laboratory = self._laboratory
        self._waiting_for = "the bath to be parked"
        if isinstance(error, TakenOver) and laboratory.bath:
            return False, await steering.leave(laboratory.bath)
        if not (self._knows_unit or self._lookout.guard.has_agreed):
            return False, (
                "THE BATH IS NOT PARKED, so go and see to it: nothing was written to it, since the "
                "reference has not shown that bath.unit is the unit on its display."
            )
        parked, of_bath = await steering.park(laboratory, despite_change=isinstance(error, Danger))
        if parked and isinstance(error, Alarm):
            of_bath += " It may not go there while its alarm lasts, so look at it."
        return parked, of_bath

    async def _see_the_reference_leave(self) -> None:
        """From the last point, once the bath has been parked. Raises Halt."""
        laboratory, guard = self._laboratory, self._lookout.guard
        will_move = self.record.parked and guard.is_clear_of_the_point(self._plan.settings.bath.park_c)
        if not (will_move or self._proof.doubt()):
            return
        self._waiting_for = "the reference to move, which shows that it was not stuck at the last point"
        give_up = laboratory.elapsed() + 3 * self._plan.patience_s
        try:
            while guard.last_point and laboratory.elapsed() < give_up:
                await self._lookout.tick()
        except Halt as halt:
            if isinstance(halt, Danger | NotFollowing):  # any other may be someone clearing up already
                raise

    async def _end(self, visiting: asyncio.Task[None]) -> None:
        laboratory, record = self._laboratory, self.record
        error = None if visiting.cancelled() else visiting.exception()
        parked, of_bath = await self._park(error)
        record.parked = int(parked)
        if not (visiting.cancelled() or error):
            leaving = await self._unless_stopped(self._see_the_reference_leave())
            error = (None if leaving.cancelled() else leaving.exception()) or self._proof.doubt()
        if self._proof.doubt() or isinstance(error, NotFollowing):
            of_bath += self._proof.withdraw()
        if visiting.cancelled():
            record.state, outcome = "stopped", f"Stopped by {self._stopped_by}."
        elif error:
            if not isinstance(error, _FORESEEN):
                logger.error("An error that nothing foresaw; please report it.", exc_info=error)
            cause = str(error) if isinstance(error, _FORESEEN) else repr(error)
            record.state, outcome = "failed", f"Ended early: {cause}{'' if cause.endswith('?') else '.'}"
        else:
            whole = all(point.status == "measured" for point in record.points)
            record.state = "finished" if whole and (parked or self._plan.is_manual) else "failed"
            outcome = record.tally()
        self.ending = record.message = f"{outcome} {of_bath}"
        self._note(record.message)
        if not await is_done(saving := laboratory.on_disk(self._folder.saver()), _LAST_SAVE_S):
            raise TimeoutError(
                f"{self._folder.path}: the disk does not answer, so the run's end is not on record"
            )
        saving.result()

    def _note(self, message: str) -> None:
        self.record.events.append(RunEvent(time=time_text(self._laboratory.time()), message=message))
