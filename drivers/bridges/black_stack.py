"""Hart (now Fluke) 1560 Black Stack."""

import re
from collections.abc import Sequence
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.links.link import Framing
from drivers.model import BARE_NUMBER, INTEGER, InputPlan, Model, Number, number, numbered, one_of
from drivers.read_back import Check
from drivers.saved_settings import Setting
from drivers.settings import Input, InstrumentSettings
from drivers.trouble import BadReply, Impossible

_CONVERSION = r'"?([A-Za-z0-9_-]{1,12})"?'
_DEVICE = re.compile(r'"[^"]*", *(\w+), *(\d{1,2})')


class BlackStack(Model):
    title = "Fluke 1560"
    links = "serial, GPIB"
    example_keys: ClassVar = {"baud": 2400}
    inputs = numbered((1, 96))
    inputs_in_words = "the channel number that its display shows"
    framing = Framing(None)
    reading_s = 30
    switches_when_measuring = True

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._devices: list[str] = []  # of each input, in order

    def plan(self, channel: Input) -> InputPlan:
        """Plan an input. Only 2560 and 2567 modules have a current to set, so it is set only if stated."""
        plan = super().plan(channel)
        if plan.current_ma is None and not channel.settings.zero_power:
            return plan
        offered = (0.05, 0.1, 1.0, 1.4)
        return plan._replace(current_ma=one_of("current_ma", plan.current_ma or 1, offered, self.title))

    def raised_current_ma(self, plan: InputPlan) -> float:
        if plan.current_ma != 1:
            raise Impossible("zero_power", "needs a 2560 module at 1 mA; set current_ma = 1")
        return 1.4

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        if any(plan.current_ma for plan in plans):
            self._devices = await _input_devices(wire)
        for plan in plans:
            if plan.current_ma and int(plan.input) > len(self._devices):
                raise BadReply(f"the stack has {len(self._devices)} inputs, and no input {plan.input}")
            if plan.current_ma:
                query, command = (f'{self._device(plan)}:{verb} "CURR"' for verb in ("READ?", "WRIT"))
                ours = r"1(\.[04]0*)?" if plan.current_ma == 1 else f"{plan.current_ma:g}0*"
                await self.saved.save(
                    wire, Setting(query, r"(\d*\.?\d+)", command + ",{}", ours, optional=True)
                )
            name = f"CALC{plan.input}:CONV:NAME"
            await self.saved.save(wire, Setting(f"{name}?", _CONVERSION, name + " {}", "RES"))
            await wire.send(f"{name} RES")

    async def select(self, wire: Wire, plan: InputPlan) -> None:
        await wire.send(*self.normal_current(plan))

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        cure = "t90 sets it to ohms again; an input for thermocouples cannot be"
        checks = [Check("conversion", f"CALC{plan.input}:CONV:NAME?", '"?RES"?', cure=cure)]
        if plan.current_ma:
            cure = "only a 2560 or 2567 module takes current_ma"
            checks.append(Check("current", f'{self._device(plan)}:READ? "CURR"', plan.current_ma, cure=cure))
        return checks

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        query, again = f"MEAS? (@{plan.input})", f"FETC? (@{plan.input})"
        return number((await wire.reading(query, BARE_NUMBER, plan.input, again=again))["value"])

    def normal_current(self, plan: InputPlan) -> Sequence[str]:
        return (f'{self._device(plan)}:WRIT "CURR",{plan.current_ma:g}',) if plan.current_ma else ()

    def _device(self, plan: InputPlan) -> str:
        return self._devices[int(plan.input) - 1]


async def _input_devices(wire: Wire) -> list[str]:
    devices = []
    for module in range(1, int((await wire.ask_twice("SYST:CONF:MNUM?", INTEGER))[0]) + 1):
        for device in range(1, int((await wire.ask_twice(f"SYST:CONF:MOD{module}:DNUM?", INTEGER))[0]) + 1):
            found = _DEVICE.fullmatch((await wire.ask_twice(f"SYST:CONF:MOD{module}:DEV{device}:INF?"))[0])
            if found and found[1] == "INP":
                devices += [f"SYST:MOD{module}:DEV{device}"] * int(found[2])
    return devices
