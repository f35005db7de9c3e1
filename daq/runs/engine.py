"""The engine of every run. It owns the folder, stopping, resuming, progress and asking the operator."""

import asyncio
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine, Mapping
from contextlib import AsyncExitStack
from typing import Any, Generic

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.monitors.findings import duration_text
from daq.reading import Reading, time_text
from daq.runs.folder import Folder
from daq.runs.halt import Halt, Stopped, Unanswered
from daq.runs.laboratory import PROMPT_S, Laboratory, Result, is_done
from daq.runs.operator import Prompt
from daq.runs.progress import Progress, published
from daq.runs.record import Record, RunEvent
from daq.system.stop import Stop

logger = logging.getLogger("t90")

STOPPING_S, _URGENT_S = 60.0, 2.0  # systemd allows 90 s after SIGTERM, and Windows 5 s as a console closes
_LAST_SAVE_S, _INSIST_S = 10.0, 3.0
_DISK_S = 1800.0  # the longest that a job on the disk may take
_FORESEEN = (Halt, BadInput, OSError)


class Run(ABC, Generic[Record]):
    """One process's share of a run: `prepare`, then `proceed`, and `wind_up` however that ends."""

    def __init__(self, laboratory: Laboratory, folder: Folder[Record]) -> None:
        self._laboratory, self._folder = laboratory, folder
        self.record = folder.record
        self.ending: str | None = None  # how it ended, in words
        self.stopped_by: str | None = None
        self.stops = 0
        self.deadline = math.inf  # by which a run that has been stopped must have wound up
        self._prompt: Prompt | None = None
        self._task: asyncio.Task[Any] | None = None

    @abstractmethod
    async def prepare(self) -> None:
        """Look at the bench, and change nothing. Raises BadInput or OSError to refuse the run."""

    @abstractmethod
    async def proceed(self) -> None:
        """Carry out what is left of the procedure, while the station measures. Raises Halt."""

    @abstractmethod
    async def wind_up(self, cause: BaseException | None) -> tuple[BaseException | None, str]:
        """Leave the bench safe. Return why the run ends early, if it does, and what became of the bench."""

    @abstractmethod
    async def tick(self) -> list[Reading]:
        """Wait a moment, keeping watch, and return the new readings. Raises Halt."""

    @abstractmethod
    def whereabouts(self) -> Progress:
        """Say where the procedure is, or where it ended."""

    def progress(self) -> Progress:
        """Say where the run is, and whether it waits for a person."""
        if self._prompt:
            return self.whereabouts()._replace(waiting_for=f"someone to {self._prompt.need}", attention=1)
        return self.whereabouts()

    def call_for(self, prompt: Prompt | None) -> None:
        """Have the terminal, the dashboard and `t90 notify` say what is needed of a person, or nothing."""
        if prompt and not prompt.repeats(self._prompt):
            self._laboratory.operator.prompt(prompt)
        self._prompt = prompt

    async def ask(self, prompt: Prompt) -> str:
        """Wait for the operator to type one of the prompt's answers."""

        def read(line: str) -> str:
            if line.casefold() not in prompt.answers:
                raise ValueError(f"type {' or '.join(prompt.answers)}")
            return line.casefold()

        return await self.ask_for(prompt, read)

    async def ask_for(
        self, prompt: Prompt, read: Callable[[str], Result], within_s: float = math.inf
    ) -> Result:
        """Wait, keeping watch, for a line that `read` takes. Its ValueError tells the operator why not.

        Raises Unanswered.
        """
        operator, give_up = self._laboratory.operator, self._laboratory.elapsed() + within_s
        self.call_for(prompt)
        try:
            while True:
                if line := operator.typed():
                    try:
                        return read(line)
                    except ValueError as cause:
                        logger.warning("%s is not understood: %s.", shown(line), cause)
                elif operator.has_gone:
                    raise Unanswered(f"there is no terminal for someone to {prompt.need}; resume it at one")
                elif self._laboratory.elapsed() > give_up:
                    raise Unanswered(f"nobody came to {prompt.need} in {duration_text(within_s)}")
                await self.tick()
        finally:
            self.call_for(None)

    def heard(self, commands: Mapping[str, str]) -> str | None:
        """Return the command that the operator has typed unasked, if any. Each comes with what it does."""
        line = self._laboratory.operator.typed()
        if line and line.casefold() not in commands:
            logger.warning("%s is not understood. %s", shown(line), commands_text(commands))
            return None
        return line and line.casefold()

    def stop(self, stop: Stop) -> None:
        """End the procedure. It may be called at any time, and again: winding up is only hurried."""
        self.stops += 1
        self.deadline = min(self.deadline, self._laboratory.elapsed() + time_left_s(stop))
        if self.stopped_by is None:
            self.stopped_by = stop.cause
            self._cancel()

    async def carry_out(self) -> None:
        """Do the run, whose record then says how it went. Only a refusal, or a lost record, is raised."""
        laboratory, record = self._laboratory, self.record
        try:
            if isinstance(cause := await self.outcome_of(self.prepare()), Stopped):
                raise InterruptedError(f"stopped by {self.stopped_by}, before the run had begun")
            if cause:
                raise cause
            self._folder.hold()
            record.run = record.run or time_text(laboratory.time())
            record.reopen()
            if not self._folder.is_resumed:
                self._folder.saver()()
            # A station that the run has started goes on measuring until the run has wound up.
            async with published(laboratory, record, self.progress), AsyncExitStack() as station:
                await self._end(await self.outcome_of(self._proceed(station)))
        finally:
            await laboratory.close()

    async def outcome_of(self, job: Coroutine[Any, Any, None]) -> BaseException | None:
        """Do a job that `stop` interrupts, and return what ended it early."""
        self._task = task = asyncio.create_task(job)
        if self.stopped_by:
            task.cancel()
        await asyncio.wait([task])
        return Stopped() if task.cancelled() else task.exception()

    async def during(self, job: Callable[[], Result]) -> Result:
        """Do a job on the disk, and keep watch meanwhile."""
        outcome, began = self._laboratory.on_disk(job), self._laboratory.elapsed()
        while not await is_done(outcome, PROMPT_S):
            await self.tick()
            if self._laboratory.elapsed() - began > _DISK_S:
                raise Halt(f"the disk has not answered for {duration_text(_DISK_S)}")
        return outcome.result()

    async def save(self) -> None:
        """Make the record as it is now the place to resume from."""
        await self.during(self._folder.saver())

    def note(self, message: str) -> None:
        self.record.events.append(RunEvent(time=time_text(self._laboratory.time()), message=message))

    def _cancel(self) -> None:
        """Cancel the job until that takes: a cancellation that coincides with a timeout can be lost."""
        if self._task and self._task.cancel():
            asyncio.get_running_loop().call_later(_INSIST_S, self._cancel)

    async def _proceed(self, station: AsyncExitStack) -> None:
        if self._folder.is_resumed:  # a failure to save it is wound up like any other
            self._folder.saver()()
        await station.enter_async_context(self._laboratory.measuring())
        await self.proceed()

    async def _end(self, cause: BaseException | None) -> None:
        record = self.record
        self.call_for(None)
        cause, aftermath = await self.wind_up(cause)
        if isinstance(cause, Stopped):
            record.state, outcome = "stopped", f"Stopped by {self.stopped_by}."
        elif cause:
            if not isinstance(cause, _FORESEEN):
                logger.error("An error that nothing foresaw; please report it.", exc_info=cause)
            text = cause_text(cause)
            record.state, outcome = "failed", f"Ended early: {text}{'' if text.endswith('?') else '.'}"
        else:
            record.state, outcome = "finished" if record.is_whole else "failed", record.tally()
        self.ending = record.message = f"{outcome} {aftermath}".rstrip()
        self.note(record.message)
        if not await is_done(saving := self._laboratory.on_disk(self._folder.saver()), _LAST_SAVE_S):
            raise TimeoutError(
                f"{self._folder.path}: the disk does not answer, so the run's end is not on record"
            )
        saving.result()


def commands_text(commands: Mapping[str, str]) -> str:
    return "At any time, type:" + "".join(f"\n  {word:<8} to {effect}" for word, effect in commands.items())


def time_left_s(stop: Stop) -> float:
    return _URGENT_S if stop.urgent else STOPPING_S


def cause_text(cause: BaseException) -> str:
    return str(cause) if isinstance(cause, _FORESEEN) else repr(cause)
