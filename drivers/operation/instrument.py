"""An instrument as the daemon sees it: it connects, recovers, and always returns a sample."""

import asyncio
import contextlib
import math
import re
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from drivers.catalogue import MODELS
from drivers.dialogue.wire import Wire
from drivers.links.buses import Buses
from drivers.links.link import Trace
from drivers.operation.measuring import Measurer, PlannedInput
from drivers.operation.trace import SAMPLE, SET_UP, sample_note, set_up_note
from drivers.sample import Sample, SampleStatus
from drivers.saved_settings import SavedFile, SavedSettings
from drivers.settings import Input, InstrumentSettings
from drivers.trouble import BadReply, LinkDown, NoValue, Silence, Trouble

_FIRST_BACK_OFF_S, _LONGEST_BACK_OFF_S = 0.05, 5.0
_OPEN_AND_PROBE_S = 45.0
_IDENTITY_EVERY_S = 60.0
_RESTORE_S = 0.3
_CONFIRM_S = 0.5
_CLOSE_S = 1.4
_QUOTED = re.compile(r"""['"].*['"]""")


class InstrumentState(NamedTuple):
    connected: bool
    reason: str
    identity: str | None


class Instrument:
    def __init__(
        self,
        settings: InstrumentSettings,
        inputs: Mapping[str, Input],
        buses: Buses,
        on_state: Callable[[InstrumentState], None],
        trace: Trace | None = None,
        saved_settings_file: SavedFile | None = None,
    ) -> None:
        """Make the driver, from settings that are free of `planning.problems`."""
        self._model = model = MODELS[settings.model](settings)
        self._saved = model.saved = SavedSettings(saved_settings_file)
        self._link = buses.link(settings, model.framing)
        self._link.trace = trace
        if trace:
            trace(SET_UP, set_up_note(settings, inputs))
        self._wire = Wire(self._link, model.dialect())
        self._measurer = Measurer(model, self._wire, inputs)
        self._on_state = on_state
        self._state: InstrumentState | None = None
        self._identity: str | None = None
        self._lock = asyncio.Lock()
        self._deadline: asyncio.Timeout | None = None
        self._in_step = self._closed = False
        self._is_ours = False  # it may hold our settings
        self._back_off_s = 0.0
        self._next_attempt = self._next_identity = -math.inf
        dialect = self._wire.dialect
        connect_s = _OPEN_AND_PROBE_S + dialect.reading_s + (10 + len(inputs)) * dialect.reply_s
        measure_s = max(map(self._measurer.longest_s, self._measurer.channels.values()), default=0)
        self.longest_read_s = _LONGEST_BACK_OFF_S + connect_s + measure_s

    def describe(self, channel: str) -> dict[str, object]:
        """Say how the channel is measured, as JSON values."""
        measured = self._measurer.channels[channel]
        plan = measured.plan
        return {
            "input": plan.input,
            "reference_input": plan.reference,
            "range_ohm": plan.range_ohm,
            "current_ma": plan.current_ma,
            "zero_power": measured.settings.zero_power,
            **self._model.describe(plan),
            "not_read_back": self.not_read_back,
        }

    def replace_input(self, channel: str, given: Input) -> None:
        """Take up another thermometer, or another place, on an input whose own settings stay."""
        self._measurer.replace_input(channel, given)

    @property
    def not_read_back(self) -> list[str]:
        """The queries that it does not answer at present."""
        return self._wire.support.lacking

    @property
    def warnings(self) -> list[str]:
        """The guards that cannot run at present."""
        lacking = [
            f"the {self._model.title} does not answer {query}, so t90 cannot check or put back "
            "what the answer would show; it will ask again"
            for query in self.not_read_back
        ]
        return [*lacking, self._saved.warning] if self._saved.warning else lacking

    async def read(self, channel: str) -> Sample:
        """Take one sample. It never raises, ends within `longest_read_s`, and can be cancelled."""
        sample = await self._read(self._measurer.channels[channel])
        if trace := self._link.trace:
            trace(SAMPLE, sample_note(channel, sample))
        return sample

    async def _read(self, measured: PlannedInput) -> Sample:
        async with self._lock:
            if self._closed:
                await asyncio.sleep(_FIRST_BACK_OFF_S)
                return _failed("no_reply", "the instrument is closed")
            try:
                async with asyncio.timeout(self.longest_read_s - 2) as self._deadline:
                    return await self._transaction(measured)
            except asyncio.CancelledError:
                self._deadline = None
                await self._lose_step()
                raise
            except Exception as error:  # a fault in a driver must not end the acquisition either
                self._deadline = None
                return await self._fail(error)
            finally:
                self._deadline = None

    async def close(self) -> None:
        """Restore the current and the user's settings, give the panel back and close, within two seconds."""
        if self._closed:
            return
        self._closed = True
        if self._deadline and not self._deadline.expired():
            self._deadline.reschedule(0)
        try:
            with contextlib.suppress(Trouble, TimeoutError):
                async with asyncio.timeout(_CLOSE_S), self._lock:
                    await self._hand_back()
        finally:
            await self._link.close()

    async def _transaction(self, channel: PlannedInput) -> Sample:
        if not self._in_step:
            await self._connect()
        elif self._identity and time.monotonic() >= self._next_identity:
            await self._identify()
        try:
            sample = await self._measurer.sample(channel)
        except NoValue as error:
            await self._measurer.restore_current()
            self._measurer.left_raised = None
            sample = _failed(error.status, str(error))
        self._back_off_s = 0
        self._report(True, "connected")
        return sample

    async def _connect(self) -> None:
        await asyncio.sleep(self._next_attempt - time.monotonic())
        try:
            await self._link.close()
            await self._wire.open()
            await self._greet()
            self._is_ours = True
            await self._saved.belong_to(self._identity or "")
            await self._measurer.set_up()
        except Trouble as trouble:
            self._report(False, str(trouble))
            raise
        self._in_step = True
        if self._identity:  # without one, only a reading shows that the instrument is there
            self._report(True, "connected")

    async def _greet(self) -> None:
        """Identify, then greet: a greeting may be a setting, or mean something else to another instrument."""
        greeting = self._model.greeting(self._link.is_bus)
        if not self._model.identity_query:
            await self._wire.send(*greeting)
            greeting = ()
        try:
            await self._identify()
        except Silence:
            if not greeting:
                raise
            await self._wire.send(*greeting)
            await self._identify()
        else:
            await self._wire.send(*greeting)

    async def _identify(self) -> None:
        try:
            self._identity = await self._wire.synchronise()
        except BadReply:
            self._is_ours = False  # another instrument may have taken its place
            raise
        self._next_identity = time.monotonic() + _IDENTITY_EVERY_S

    async def _fail(self, error: Exception) -> Sample:
        if isinstance(error, LinkDown):
            self._report(False, str(error))
        elif isinstance(error, Trouble) and self._in_step and not self._identity:
            self._report(False, f"{error}; {self._link.advice}")
        self._next_attempt = time.monotonic() + self._back_off_s
        self._back_off_s = min(2 * self._back_off_s or _FIRST_BACK_OFF_S, _LONGEST_BACK_OFF_S)
        await self._lose_step()
        if isinstance(error, Trouble):
            return _failed(error.status, str(error))
        if isinstance(error, TimeoutError):
            return _failed(
                "no_reply", "the instrument is closed" if self._closed else "the reading is overdue"
            )
        return _failed("bad_reply", f"the driver failed with {error!r}; please report it, with a trace")

    async def _lose_step(self) -> None:
        was_in_step, self._in_step = self._in_step, False
        try:
            if was_in_step and not self._closed:
                # It is sent again after the next connection, as this may not arrive.
                with contextlib.suppress(Trouble, TimeoutError):
                    async with asyncio.timeout(_RESTORE_S):
                        await self._measurer.restore_current()
        finally:
            await self._link.close()

    async def _hand_back(self) -> None:
        if not self._in_step:
            if not self._is_ours:
                return
            await self._wire.open()  # on a bus, this also aborts the measurement in hand
        await self._measurer.restore_current()
        await self._saved.put_back(self._wire)
        with contextlib.suppress(Trouble, TimeoutError):
            async with asyncio.timeout(_CONFIRM_S):
                await self._saved.forget_those_put_back(self._wire)
        await self._wire.send(*self._model.farewell(self._link.is_bus))
        await self._link.go_to_local()

    def _report(self, connected: bool, reason: str) -> None:
        # What it quotes may differ at each attempt, and that is no change of state.
        state = InstrumentState(connected, reason if connected else _QUOTED.sub("", reason), self._identity)
        if state != self._state:
            self._state = state
            self._on_state(state._replace(reason=reason))


def _failed(status: SampleStatus, detail: str) -> Sample:
    return Sample(time.time(), status, detail=detail)
