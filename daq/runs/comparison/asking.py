"""Asking the operator to read the displays at a point, while the bath stays stable."""

import logging
from functools import partial

from daq.analysis.displays import Indication, display_point, whole_u_mk
from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.point_table import point_row
from daq.monitors.findings import duration_text
from daq.runs.agreement import mismatch
from daq.runs.comparison.displays import doubt, typed_c
from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.record import ComparisonRecord, PointRecord, SensorResult
from daq.runs.comparison.visit import Visit
from daq.runs.engine import Run
from daq.runs.halt import Halt, Unanswered
from daq.runs.operator import Prompt

logger = logging.getLogger("t90")

_SKIP, _AGAIN = "skip", "again"
_WORDS = f"Type {_AGAIN} to start this display afresh, or {_SKIP} to leave it out here."


class Asking:
    """The reading of the displays at a point whose channels are measured. The run's ticks feed `visit`."""

    def __init__(
        self, run: Run[ComparisonRecord], laboratory: BathLaboratory, visit: Visit, point: PointRecord
    ) -> None:
        self._run, self._laboratory, self._visit, self._point = run, laboratory, visit, point
        self._plan = laboratory.plan
        self._timeout_s = self._plan.settings.timeout_s
        self._queried: dict[str, list[str]] = {}

    async def complete_the_point(self) -> None:
        """Give each display its result, or the reason why it has none. Raises Halt."""
        point, clock = self._point, self._laboratory.elapsed
        if point.reference_c is None:
            self._lose_the_rest("the reference gave no temperature to compare it with")
        give_up = clock() + self._timeout_s
        while self._left():
            while clock() < give_up and not self._visit.is_soaked_at(self._visit.time):
                await self._run.tick()
            if clock() >= give_up:
                self._lose_the_rest("the bath did not stay stable while it was to be read")
                break
            await self._work_out(await self._ask_for_each())
        point.sensors |= {name: point.sensors.pop(name) for name in self._plan.read_displays}  # in order
        if any(result.problem for result in point.sensors.values()):
            point.status = "partial"

    def _left(self) -> list[str]:
        return [name for name in self._plan.read_displays if name not in self._point.sensors]

    def _lose_the_rest(self, problem: str, but: frozenset[str] = frozenset()) -> None:
        for name in set(self._left()) - but:
            self._point.sensors[name] = SensorResult(problem=problem)

    async def _ask_for_each(self) -> dict[str, list[Indication]]:
        while line := self._laboratory.operator.typed():  # it may be a late answer for the last point
            logger.warning("%s was typed before anything was asked, and is not used.", shown(line))
        taken = {}
        try:
            for name in self._left():
                if indications := await self._ask_for(name):
                    taken[name] = indications
                else:
                    self._point.sensors[name] = SensorResult(problem="the operator left it out")
        except Unanswered:
            problem = f"nobody read it within {duration_text(self._timeout_s)}"
            if self._laboratory.operator.has_gone:
                problem = "there is no terminal to type its readings at"
            self._lose_the_rest(problem, but=frozenset(taken))
        return taken

    async def _ask_for(self, name: str) -> list[Indication]:
        """Return one display's readings, or none if it is skipped. Raises Unanswered."""
        display, last_error_k = self._plan.read_displays[name], self._last_error_k(name)
        taken: list[Indication] = []
        queried = self._queried[name] = []
        doubted_c, why = None, None
        while len(taken) < display.readings:
            need = f"read the displays ({display.serial} in °C, {len(taken) + 1} of {display.readings})"
            hint = f"{why}: look again, and type the same to keep it." if why else "" if taken else _WORDS
            prompt = Prompt("display", need, hint, self._laboratory.shown_by(name))
            answer = await self._run.ask_for(prompt, _answer, self._timeout_s)
            if answer == _SKIP:
                return []
            if isinstance(answer, str):
                taken.clear()
                queried.clear()
                doubted_c = why = None
                continue
            before_c = [each.indicated_c for each in taken]
            if why and answer == doubted_c:
                queried.append(why)
            elif answer not in before_c and (
                why := doubt(display, answer, self._visit.t90_c, before_c, last_error_k)
            ):
                doubted_c = answer
                continue
            taken.append(Indication(self._laboratory.time(), answer))
            doubted_c = why = None
        return taken

    def _last_error_k(self, name: str) -> float:
        results = (point.sensors.get(name) for point in reversed(self._run.record.points))
        return next((each.difference_mk / 1e3 for each in results if each and each.difference_mk), 0.0)

    async def _work_out(self, taken: dict[str, list[Indication]]) -> None:
        """Keep the readings that the bath was stable for. The other displays are asked for again."""
        laboratory, visit = self._laboratory, self._visit
        now, give_up = laboratory.time(), laboratory.elapsed() + self._timeout_s
        while taken and visit.steady_since and not visit.is_judged_at(now) and laboratory.elapsed() < give_up:
            await self._run.tick()
        end = visit.time
        stable = [
            name for name in taken if visit.is_soaked_at(taken[name][0].time) and visit.is_judged_at(now)
        ]
        for name, indications in taken.items():
            if name not in stable:
                logger.warning("The bath was not stable while %s was read, so it is asked for again.", name)
                continue
            result = await self._run.during(partial(self._result, name, indications, end))
            self._point.sensors[name] = result
            self._point.notes += [f"{name}: {why}; the operator confirmed it." for why in self._queried[name]]

    def _result(self, name: str, indications: list[Indication], end: float) -> SensorResult:
        plan, log = self._plan, self._laboratory.log
        span = indications[0].time - min(plan.settings.measure_s, plan.stability.window_s), end
        if found := mismatch(log, plan.reference, self._laboratory.simulated, *span):
            raise Halt(found)
        try:
            point = display_point(log, plan.reference.name, plan.read_displays[name], indications, span)
        except (BadInput, OSError) as problem:  # it costs the other sensors nothing
            return SensorResult(problem=str(problem))
        row = point_row(point._replace(channel=name, approach=self._point.approach))
        if abs(error_k := row["difference_mk"] / 1e3) > plan.settings.follow_k:
            return SensorResult(
                problem=f"it reads {error_k:+.1f} K from the reference; is it in the bath, and set to °C?"
            )
        return SensorResult(
            **{key: row[key] for key in ("t90_c", "indicated_c", "difference_mk")},
            expanded_u_mk=whole_u_mk(point),
            typed_c=[each.indicated_c for each in indications],
            row=row,
        )


def _answer(line: str) -> float | str:
    return line.casefold() if line.casefold() in (_SKIP, _AGAIN) else typed_c(line)
