"""One channel's reading on a connected instrument: select, settle, measure, read back."""

import asyncio
import math
import time
from collections.abc import Mapping
from statistics import fmean

from drivers.dialogue.digits import MOST_COPIES
from drivers.dialogue.wire import Wire
from drivers.model import InputPlan, Model, Number
from drivers.operation.planning import plan_for
from drivers.operation.zero_power import SelfHeating, self_heating
from drivers.read_back import ReadBack
from drivers.sample import Sample
from drivers.settings import Input
from drivers.trouble import NoValue

_REFERENCE_TOLERANCE = 0.01
_MOST_UNBALANCED = 10  # in a row, within a zero-power cycle


class PlannedInput:
    def __init__(self, model: Model, given: Input) -> None:
        self.settings = settings = given.settings
        self.reference_ohm = given.reference_ohm
        self.plan = plan = plan_for(model, given)
        self.settle_s = (
            model.settle_s * model.settings.pace if settings.settle_s is None else settings.settle_s
        )
        self.raised = plan._replace(current_ma=model.raised_current_ma(plan)) if settings.zero_power else None
        self.reference = None
        if model.measures_ohms_only and plan.reference:
            self.reference = plan._replace(input=plan.reference)
        self.self_heating: SelfHeating | None = None
        self.next_cycle = -math.inf


class Measurer:
    def __init__(self, model: Model, wire: Wire, inputs: Mapping[str, Input]) -> None:
        self._model, self._wire = model, wire
        self.channels = {name: PlannedInput(model, given) for name, given in inputs.items()}
        self._read_back = ReadBack(wire, model.query_separator if model.joins_queries else None)
        self.left_raised: InputPlan | None = None  # the normal plan, while its current may be raised
        self._selected: InputPlan | None = None
        self._update_s = model.update_s * model.settings.pace
        self._next_update = self._next_read_back = -math.inf
        self._replanned = False

    def replace_input(self, name: str, given: Input) -> None:
        """Plan a channel anew, and forget its self-heating. A reading in progress keeps its plan."""
        before, self.channels[name] = self.channels[name], PlannedInput(self._model, given)
        self._replanned |= before.plan != self.channels[name].plan

    def longest_s(self, channel: PlannedInput) -> float:
        dialect, settings = self._wire.dialect, channel.settings
        one_s = MOST_COPIES * dialect.reading_s + 10 * dialect.reply_s + self._update_s + 3 * channel.settle_s
        switch_s = self._model.longest_select_s + channel.settle_s + one_s
        if channel.raised:
            readings = settings.zero_power_readings + _MOST_UNBALANCED
            return 3 * (switch_s + settings.zero_power_settle_s + readings * one_s)
        return (2 if channel.reference else 1) * (switch_s + one_s)

    async def set_up(self) -> None:
        self._selected, self._replanned = None, False
        plans = [plan for c in self.channels.values() for plan in (c.plan, c.reference) if plan]
        await self._model.set_up(self._wire, plans)
        await self.restore_current()
        self.left_raised = None

    async def restore_current(self) -> None:
        if self.left_raised:
            self._selected = None
            await self._wire.send(*self._model.normal_current(self.left_raised))

    async def sample(self, channel: PlannedInput) -> Sample:
        if self._replanned:
            await self.set_up()
        if channel.raised and time.monotonic() >= channel.next_cycle:
            return await self._zero_power_cycle(channel, channel.raised)
        if channel.reference:
            return await self._against_resistor(channel, channel.reference)
        # A carried correction holds only once the thermometer has warmed up again.
        warm_s = channel.settings.zero_power_settle_s if channel.raised else 0
        await self._select(channel.plan, max(channel.settle_s, warm_s))
        return self._sample(channel.plan, *await self._measure(channel.plan), channel.self_heating)

    async def _select(self, plan: InputPlan, settle_s: float) -> None:
        if plan is self._selected:
            return
        self._selected, self._next_read_back = None, -math.inf
        await self._model.select(self._wire, plan)
        self._read_back.expect(self._model.checks(plan))
        if settle_s and plan.delay_s is None:
            if self._model.switches_when_measuring:
                await self._model.measure(self._wire, plan)
            await asyncio.sleep(settle_s)
        self._selected, self._next_update = plan, time.monotonic() + self._update_s

    async def _measure(self, plan: InputPlan) -> tuple[float, Number]:
        if self._update_s:
            await asyncio.sleep(self._next_update - time.monotonic())
        if is_due := time.monotonic() >= self._next_read_back:
            await self._read_back.prepare()
        try:
            measured = await self._model.measure(self._wire, plan)
        except NoValue:
            self._next_update = time.monotonic() + self._update_s
            await self._read_back.verify()  # a changed setting may be the cause
            raise
        when, now = time.time(), time.monotonic()
        self._next_update = now + self._update_s
        # Afterwards, as only then does it vouch for the settings that the measurement had.
        if is_due:
            await self._read_back.verify()
            self._next_read_back = now + self._model.settings.read_back_s
        return when, measured

    async def _measure_balanced(self, plan: InputPlan) -> tuple[float, Number]:
        """Measure until the bridge is balanced. It is not now and then, which must not cost a whole cycle."""
        for _ in range(_MOST_UNBALANCED - 1):
            try:
                return await self._measure(plan)
            except NoValue as error:
                if error.status != "unbalanced":
                    raise
        return await self._measure(plan)

    def _sample(
        self, plan: InputPlan, when: float, measured: Number, heating: SelfHeating | None = None
    ) -> Sample:
        return Sample(
            when,
            r_ohm=None if plan.is_ratio else measured.value,
            ratio=measured.value if plan.is_ratio else None,
            current_ma=plan.current_ma,
            resolution=measured.resolution,
            range_ohm=plan.range_ohm if self._model.measures_ohms_only else None,
            self_heating=heating.value if heating else None,
            u_self_heating=heating.u if heating else None,
        )

    async def _against_resistor(self, channel: PlannedInput, reference: InputPlan) -> Sample:
        await self._select(reference, channel.settle_s)
        _, standard = await self._measure(reference)
        if not math.isclose(standard.value, channel.reference_ohm or 0, rel_tol=_REFERENCE_TOLERANCE):
            raise NoValue(
                "bad_reply",
                f"the {channel.reference_ohm:g} Ω resistor reads {standard.value:g} Ω; "
                f"check that it is on input {reference.input}",
            )
        await self._select(channel.plan, channel.settle_s)
        when, thermometer = await self._measure(channel.plan)
        ratio = thermometer.value / standard.value
        resolution = math.hypot(thermometer.resolution, ratio * standard.resolution) / standard.value
        return self._sample(channel.plan, when, Number(ratio, resolution))

    async def _zero_power_cycle(self, channel: PlannedInput, raised: InputPlan) -> Sample:
        settings, normal = channel.settings, channel.plan
        steps: list[list[tuple[float, float]]] = []
        means = []
        for plan in (normal, raised, normal):
            if plan is raised:
                self.left_raised = normal
            await self._select(plan, max(channel.settle_s, settings.zero_power_settle_s))
            steps.append([])
            for _ in range(settings.zero_power_readings):
                when, measured = await self._measure_balanced(plan)
                steps[-1].append((self._next_update, measured.value))  # a clock that is never stepped
            mean = measured._replace(value=fmean(value for _, value in steps[-1]))
            means.append(self._sample(plan, when, mean))
        self.left_raised = None
        found = self_heating(
            (steps[0], steps[1], steps[2]),
            (raised.current_ma or 0) / (normal.current_ma or 1),
            settings.zero_power_current_u_percent / 100,
            measured.resolution,
        )
        if last := channel.self_heating:  # a bath that curves shows only between cycles
            found = found._replace(u=max(found.u, abs(found.value - last.value) / math.sqrt(2)))
        channel.self_heating = found
        channel.next_cycle = time.monotonic() + settings.zero_power_interval_s
        return self._sample(normal, when, measured, found)._replace(steps=tuple(means))
