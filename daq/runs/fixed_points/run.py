"""The procedure of a calibration in cells: each thermometer in each cell, as the operator moves them."""

import logging
from collections.abc import Callable
from functools import partial

from daq.errors import BadInput
from daq.monitors.findings import duration_text
from daq.monitors.settings import Realisation
from daq.reading import Reading
from daq.runs.engine import Run
from daq.runs.fixed_points import measurement, prompts
from daq.runs.fixed_points.laboratory import CellLaboratory
from daq.runs.fixed_points.plan import FixedPointPlan
from daq.runs.fixed_points.record import FixedPointRecord, Step, StepResult
from daq.runs.fixed_points.settling import Arrival, Settling
from daq.runs.fixed_points.slips import Judge
from daq.runs.folder import Folder
from daq.runs.halt import Halt
from daq.runs.laboratory import Feed
from daq.runs.operator import Prompt
from daq.runs.progress import Progress

logger = logging.getLogger("t90")

_MOVING_S = 300.0  # allowed for each step in the estimate of the end


def remaining_s(plan: FixedPointPlan, record: FixedPointRecord) -> float:
    """Estimate the time of the steps that are left. That of preparing the cells is not known."""
    left = (step for step in record.steps if step.number not in record.done)
    return sum(_MOVING_S + plan.cell(step.cell).window_s + plan.settings.measure_s for step in left)


class _Command(Exception):
    """The operator has typed a word that ends the present step."""


class FixedPoints(Run[FixedPointRecord]):
    _laboratory: CellLaboratory

    def __init__(self, laboratory: CellLaboratory, folder: Folder[FixedPointRecord]) -> None:
        super().__init__(laboratory, folder)
        self._plan = laboratory.plan
        self.on_begin: Callable[[], None] = lambda: None
        self.on_result: Callable[[Step], None] = lambda step: None
        self._feed = Feed(laboratory, self._plan.channel)
        self._step = self.record.next_step() or self.record.steps[-1]
        self._waiting_for = "the station"
        self._plateau: tuple[int, Realisation | None] = (0, None)  # its visit, and its kind

    async def prepare(self) -> None:
        self._laboratory.hold(
            [f"channel {self._laboratory.log.resolve() / self._plan.channel}"],
            f"{self._plan.path}: another t90 fixed-points is using {self._plan.channel}",
        )
        self._laboratory.check_access()
        self.on_begin()

    async def proceed(self) -> None:
        record = self.record
        self.note(
            f"Resumed after {len(record.done)} of {len(record.steps)} steps." if record.done else "Began."
        )
        checks = record.of_visit(self._step.visit, "first_check")
        if (
            record.next_step()
            and any(check.result for check in checks)
            and await self.ask(prompts.same_plateau(self._step)) == "new"
        ):
            self._obey("new")
        while step := record.next_step():
            self._step = step
            try:
                await self._finish(step, await self._measure(step))
            except _Command as command:
                self._obey(*command.args)
            await self.save()
        await self.during(partial(self._laboratory.take_out, self._step))

    async def wind_up(self, cause: BaseException | None) -> tuple[BaseException | None, str]:
        return cause, ""

    async def tick(self) -> list[Reading]:
        await self._laboratory.sleep(self._laboratory.tick_s)
        self._laboratory.check_station()
        readings = await self._feed.news()
        if any(each.simulated for each in readings) and not self._laboratory.simulated:
            raise Halt("the station's daemon is simulating, and its readings say nothing of real cells")
        return readings

    def whereabouts(self) -> Progress:
        record = self.record
        left_s = remaining_s(self._plan, record) / self._laboratory.speed()
        return Progress(
            self._step.number, len(record.steps), None, self._waiting_for, 0, left_s, str(self._step)
        )

    async def _measure(self, step: Step) -> StepResult:
        """See the thermometer arrive, settle and stay, as often as it takes."""
        take_out = partial(self._laboratory.take_out, step)
        await self.during(take_out)
        realisation, judge = await self._realisation(step), Judge(self._plan, self.record, step)
        before = [each for each in self.record.measured()[-1:] if str(each[0]) != str(step)]
        last_ohm = before[0][1].r_ohm if before else None
        while True:
            await self._see_it_arrive(step, Arrival(judge.band(), self._plan.cell(step.cell), last_ohm))
            setup = await self.during(partial(self._laboratory.put_in, step, realisation))
            if stay := await self._see_it_stay(step, judge, realisation):
                self._waiting_for = "the point to be worked out"
                try:
                    return await self.during(
                        partial(measurement.result, self._laboratory, self.record, setup, *stay)
                    )
                except BadInput as problem:
                    logger.warning("%s is measured again: %s", step, problem)
            last_ohm = None
            await self.during(take_out)

    async def _realisation(self, step: Step) -> Realisation | None:
        """Take the kind of plateau from the cell or the operator. A late insertion sees no supercool."""
        if self.record.spent == step.cell:
            await self.ask(prompts.new_plateau(step))
            self.record.spent = None
        if self._plateau[0] != step.visit:
            kind = self._plan.cell(step.cell).realisation
            if not (kind or step.is_water):
                kind = "freeze" if await self.ask(prompts.realisation(step)) == "freeze" else "melt"
            self._plateau = step.visit, kind
        return self._plateau[1]

    async def _see_it_arrive(self, step: Step, arrival: Arrival) -> None:
        began = self._laboratory.elapsed()
        while not arrival.is_there:
            is_late = self._laboratory.elapsed() - began > self._plan.settings.timeout_s
            self.call_for(prompts.move(step, arrival.slip(), is_late))
            readings, has_accepted = await self._listen(step)
            for reading in readings:
                arrival.feed(reading)
            if has_accepted:
                arrival.take_as_moved()
        self.call_for(None)

    async def _see_it_stay(
        self, step: Step, judge: Judge, realisation: Realisation | None
    ) -> tuple[tuple[float, float], list[str]] | None:
        """Return the period that was measured, and the notes on it. None if the thermometer leaves."""
        settings, cell, clock = self._plan.settings, self._plan.cell(step.cell), self._laboratory.elapsed
        settling = Settling(judge.band(), cell, settings.measure_s, settings.flat_mk)
        patience_s = settings.timeout_s + settings.measure_s
        placed, began, accepted = self._laboratory.time(), clock(), False
        while not settling.has_left:
            readings, has_accepted = await self._listen(step)
            settling.feed([each for each in readings if (each.time or 0.0) > placed])
            doubt = judge.doubt(settling.level) if settling.level and settling.is_settled else None
            accepted = bool(doubt) and (accepted or has_accepted)
            need: Prompt | None = None
            if doubt and not accepted:
                need, began = prompts.doubt(step, doubt), clock()
            elif settling.period:
                self.call_for(None)
                return settling.period, [f"The operator accepted it, although {doubt}."] * accepted
            elif clock() - began > patience_s:
                need = prompts.unsettled(step, settling.level, realisation, duration_text(patience_s))
            self.call_for(need)
            drift = f" (its drift is {settling.level.drift_mk:+z.2f} mK)" if settling.level else ""
            self._waiting_for = (
                "the measuring to end" if settling.is_settled else f"the thermometer to settle{drift}"
            )
        return None

    async def _listen(self, step: Step) -> tuple[list[Reading], bool]:
        """Wait a moment. Return the new readings, and whether the operator accepts things as they are."""
        word = self.heard(prompts.COMMANDS)
        if word not in (None, "accept"):
            raise _Command(word)
        return [each for each in await self.tick() if each.thermometer == step.thermometer], word == "accept"

    async def _finish(self, step: Step, result: StepResult) -> None:
        record = self.record
        first = record.of_visit(step.visit, "first_check")[0].result if step.role == "last_check" else None
        if (
            first
            and abs(change_mk := step.apart_mk(result.r_ohm, first.r_ohm))
            > self._plan.cell(step.cell).fall_mk
        ):
            self.note(
                f"The check SPRT changed by {change_mk:+.2f} mK in {step.cell}, so that plateau is withdrawn."
            )
            record.take_back_plateau(step.visit)
            record.spent, self._plateau = step.cell, (0, None)
            logger.warning("%s", record.events[-1].message)
            return
        record.finish(step, result)
        self.note(f"Step {step.number}: {step} was measured.")
        if step.role == "check_water" and not record.simulated:
            await self.during(partial(measurement.chart, self._plan, record, step))
        self.on_result(step)

    def _obey(self, word: str) -> None:
        record, step = self.record, self._step
        self.call_for(None)
        if word == "skip":
            record.finish(step, None)
            done = f"Step {step.number} is skipped."
        elif word == "repeat":
            again = record.take_back_last()
            done = f"Step {again.number} is to be repeated." if again else "There is no step to repeat yet."
        elif word == "restart":
            record.take_back_thermometer(step.thermometer)
            done = f"All points of {step.thermometer} are withdrawn, and are to be measured again."
        else:
            record.take_back_plateau(step.visit)
            self._plateau, done = (0, None), f"{step.cell} has a new plateau."
        self.note(done)
        logger.info("%s", done)
