"""The procedure of a comparison: one set point after another, and the bath parked however it ends."""

from collections.abc import Callable
from functools import partial

from daq.errors import BadInput
from daq.monitors.findings import duration_text
from daq.reading import Reading
from daq.runs.agreement import mismatch
from daq.runs.comparison import steering
from daq.runs.comparison.asking import Asking
from daq.runs.comparison.estimate import remaining_s
from daq.runs.comparison.guard import Alarm, Danger, NotFollowing, TakenOver
from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.lookout import Lookout
from daq.runs.comparison.measurement import point_record
from daq.runs.comparison.parking import UNIT_IN_DOUBT, Outcome, Parking
from daq.runs.comparison.proof import Proof
from daq.runs.comparison.record import ComparisonRecord, PointRecord
from daq.runs.comparison.visit import Visit
from daq.runs.engine import Run, cause_text
from daq.runs.folder import Folder
from daq.runs.halt import Halt, Stopped
from daq.runs.progress import Progress
from daq.runs.record import refusal_to_resume
from drivers.baths.controller import Controller, Description
from drivers.baths.model import Refused
from drivers.baths.settings import LINK_KEYS
from drivers.trouble import Trouble


class Comparison(Run[ComparisonRecord]):
    _laboratory: BathLaboratory

    def __init__(self, laboratory: BathLaboratory, folder: Folder[ComparisonRecord]) -> None:
        super().__init__(laboratory, folder)
        self._plan = plan = laboratory.plan
        self.on_begin: Callable[[Description | None], None] = lambda found: None
        self.on_point: Callable[[PointRecord], None] = lambda point: None
        self._number = min(len(self.record.points) + 1, len(self.record.setpoints_c))
        self._waiting_for: str | Visit = "the bath to answer"
        self._visit: Visit | None = None
        self._attention = False
        self._lookout = Lookout(laboratory)
        self._guard = self._lookout.guard
        self._proof = Proof(self.record.points, self._guard)
        self._own_c = [*self.record.setpoints_c, plan.settings.bath.park_c]
        self._inherited_c = self._own_c if self.record.owes_parking else []
        self._knows_unit = True

    async def prepare(self) -> None:
        laboratory, record, setpoint = self._laboratory, self.record, self._guard.setpoint
        laboratory.hold_bath()
        check_daemon(laboratory)
        found = await steering.describe(laboratory, steering.FIRST_TRIES)
        identity = found.identity if found else None
        if self._folder.is_resumed and identity != record.bath:
            raise refusal_to_resume(
                f"{self._folder.path}: the bath was {record.bath} when this run began, and is now {identity}"
            )
        record.bath = identity
        record.link = self._plan.settings.bath.model_dump(include=LINK_KEYS, exclude_none=True)
        if found:
            setpoint.saw(found.state.setpoint_c, laboratory.elapsed())
            # One of the run's own set points bears out the unit that the plan states.
            self._knows_unit = found.tells_unit or (
                self._folder.is_resumed and setpoint.is_one_of(self._own_c)
            )
        self.on_begin(found)

    async def proceed(self) -> None:
        record, laboratory = self.record, self._laboratory
        # After a crash a readout may have been mended, and its moving then proves nothing.
        withdrawn = self._proof.withdraw() if self._proof.contradiction() else ""
        done = len(record.points)
        resumed = f"Resumed after {done} of {len(record.setpoints_c)} points.{withdrawn}"
        self.note(resumed if self._folder.is_resumed else "Began.")
        self._guard.begin(laboratory.elapsed())
        if self._plan.read_displays:
            laboratory.operator.listen()
        began = laboratory.time()
        for self._number, setpoint_c in enumerate(record.setpoints_c[done:], done + 1):
            self._visit = visit = await self._go_to(setpoint_c)
            self.note(f"Point {self._number}: the set point is {setpoint_c:g} °C.")
            await self._stay(visit)
            self._waiting_for = "the point to be worked out"
            point = await self.during(partial(point_record, laboratory, self._number, visit, began))
            if self._plan.read_displays and point.status != "unstable":
                self._waiting_for = "the bath to be stable for the displays"
                await Asking(self, laboratory, visit, point).complete_the_point()
            self._visit = None
            self._proof.add(point)
            await self.save()
            self.on_point(point)

    async def wind_up(self, cause: BaseException | None) -> tuple[BaseException | None, str]:
        bath, setpoint = self._plan.settings.bath, self._guard.setpoint
        near_k, now = self._plan.settings.near_k, self._laboratory.elapsed()
        parking = Parking(bath, near_k, self._plan.patience_s, setpoint, self._inherited_c, now)
        outcome = await self._park(parking, cause)
        if cause is None:
            watched_until = self._laboratory.elapsed()
            cause = await self.outcome_of(self._see_the_reference_leave(outcome))
            now = self._laboratory.elapsed()
            # The bath may have turned back meanwhile. One that has been unplugged keeps its last word.
            is_old = now - watched_until >= self._laboratory.bath_poll_s and self._guard.hears_bath
            if isinstance(cause, Danger | TakenOver) or (outcome.fate == "parked" and is_old):
                parking.watch_afresh(now)
                outcome = await self._park(parking, cause)
            if isinstance(cause, Stopped) and outcome.fate != "unconfirmed":
                cause = None
            cause = cause or self._proof.contradiction()
        self.record.put_down(outcome.fate)
        if faulty := [point.number for point in self.record.points if point.status != "measured"]:
            self._number = self._number if cause else faulty[0]
        in_doubt = self._proof.contradiction() or isinstance(cause, NotFollowing)
        return cause, outcome.sentence + (self._proof.withdraw() if in_doubt else "")

    async def tick(self) -> list[Reading]:
        readings = await self._lookout.tick()
        if self._visit:
            for reading in readings:
                self._visit.feed(reading)
        return readings

    def whereabouts(self) -> Progress:
        record, waiting_for, attention, visit = self.record, self._waiting_for, self._attention, None
        if isinstance(waiting_for, Visit):
            visit, attention = waiting_for, self._plan.is_manual and not waiting_for.is_on_its_way
            waiting_for = (
                f"someone to set the bath to {visit.setpoint_c:g} °C" if attention else visit.waiting_for()
            )
        left_s = remaining_s(self._plan, record.points, visit, self._guard.reference.t_c)
        count, setpoint_c = len(record.setpoints_c), record.setpoints_c[self._number - 1]
        return Progress(
            self._number, count, setpoint_c, waiting_for, int(attention), left_s / self._laboratory.speed()
        )

    async def _go_to(self, setpoint_c: float) -> Visit:
        """Set the bath, but only when the reference is there to watch what comes of it."""
        laboratory, guard = self._laboratory, self._guard
        self._waiting_for, visit, failing_since = "the set point to be written", None, None
        has_agreed = False
        while True:
            await self._lookout.tick(with_bath=True)
            if objection := guard.objection(laboratory.elapsed()):
                self._waiting_for = objection
                continue
            if not has_agreed:
                if found := await self.during(
                    partial(mismatch, laboratory.log, self._plan.reference, laboratory.simulated)
                ):
                    raise Halt(found)
                has_agreed = True
            assert guard.reference.t_c is not None
            visit = visit or Visit(self._plan, setpoint_c, guard.reference.t_c, laboratory.time())
            if not laboratory.bath:
                laboratory.ask_for(setpoint_c)
                return visit
            try:
                if await self._set_and_start(laboratory.bath, setpoint_c):
                    return visit
                self._waiting_for = "the bath to show its new set point"
            except Refused as refusal:
                raise Halt(f"the bath does not obey: {refusal}") from None
            except Trouble as trouble:
                failing_since = failing_since or laboratory.elapsed()
                if laboratory.elapsed() - failing_since > self._plan.patience_s:
                    raise Halt(f"the set point cannot be written: {trouble}") from None

    async def _set_and_start(self, bath: Controller, setpoint_c: float) -> bool:
        """Write the set point once, and return whether the bath has taken it. Raises Trouble."""
        guard, setpoint, clock = self._guard, self._guard.setpoint, self._laboratory.elapsed
        is_new = setpoint.written_c[-1:] != [setpoint_c]
        if is_new and not guard.must_run:
            await bath.set_watchdog(True)
        if is_new or not (setpoint.is_read_back or setpoint.taken_at is not None):
            setpoint.writing(setpoint_c, guard.display.t_c, clock())
            if not setpoint.read_back(await bath.set(setpoint_c), clock()):
                raise Halt(setpoint.refusal())
        if setpoint.taken_at is None:
            return False
        if not guard.must_run:  # later on, a bath that stands still was stopped on purpose
            await bath.start()
            guard.must_run = True
        return True

    async def _stay(self, visit: Visit) -> None:
        """Wait until it is measured, or its time is up. A soak or a measuring is seen through."""
        laboratory, timeout_s = self._laboratory, self._plan.settings.timeout_s
        asked = began = laboratory.elapsed()
        while visit.phase != "done" and (
            visit.arrived is not None or laboratory.elapsed() - began < timeout_s
        ):
            self._waiting_for = self._guard.objection(laboratory.elapsed()) or visit
            await self.tick()
            if self._plan.is_manual and not visit.is_on_its_way:
                began = laboratory.elapsed()
                if began - asked > timeout_s:
                    raise Halt(
                        f"nobody has set the bath to {visit.setpoint_c:g} °C in {duration_text(timeout_s)}"
                    )

    async def _park(self, parking: Parking, cause: BaseException | None) -> Outcome:
        laboratory = self._laboratory
        if not laboratory.bath:
            laboratory.ask_for(parking.park_c)
            return Outcome("left", f"t90 cannot park a manual bath: set it to {parking.park_c:g} °C.")
        if not (self._knows_unit or self._guard.has_agreed):
            return UNIT_IN_DOUBT
        if isinstance(cause, Danger) or not (cause or parking.setpoint.written_c):
            parking.insist()
        self._waiting_for = "the bath to be parked"

        async def pause() -> None:
            await self._lookout.tick_while(parking)
            parking.hurry(self.deadline, self.stops > 1)
            # A failure is not kept quiet for all the time that a bath may take to turn.
            if cause and not self.stopped_by and laboratory.elapsed() - parking.began > 1.5 * parking.hold_s:
                self._attention = True
                self._waiting_for = (
                    f"someone to look at the bath, which is not parked yet ({cause_text(cause)})"
                )

        parking.bath_c = self._guard.display.t_c
        parking.hurry(self.deadline, self.stops > 1)
        outcome = await steering.park(laboratory.bath, parking, laboratory.elapsed, pause)
        if outcome.fate == "parked" and isinstance(cause, Alarm):
            return Outcome(
                "parked", f"{outcome.sentence} It may not go there while its alarm lasts, so look at it."
            )
        return outcome

    async def _see_the_reference_leave(self, outcome: Outcome) -> None:
        """Wait for it to leave the last point, once the bath has been parked. Raises Halt."""
        laboratory, guard = self._laboratory, self._guard
        guard.check_leaving(laboratory.elapsed())
        will_move = outcome.fate == "parked" and guard.is_clear_of_the_point(self._plan.settings.bath.park_c)
        if not (will_move or self._proof.contradiction()):
            return
        self._waiting_for = "the reference to move, which shows that it was not stuck at the last point"
        guard.begin(laboratory.elapsed())
        give_up = laboratory.elapsed() + 3 * self._plan.patience_s
        try:
            while guard.last_point and laboratory.elapsed() < give_up:
                await self.tick()
        except Halt as halt:
            if isinstance(halt, Danger | NotFollowing | TakenOver):  # any other may be someone clearing up
                raise


def check_daemon(laboratory: BathLaboratory) -> None:
    """Raise BadInput if a running daemon holds other files than the plan has read, or none can be run."""
    plan = laboratory.plan
    if laboratory.has_daemon():
        found = [mismatch(laboratory.log, channel, laboratory.simulated) for channel in plan.channels]
        if problems := [f"{plan.path}: {each}" for each in dict.fromkeys(found) if each]:
            raise BadInput(*problems, f"Run t90 reload {plan.station.path}, or restart the daemon.")
    else:
        laboratory.require_own_daemon_can_log()
