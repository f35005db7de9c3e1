"""Isotech microK and milliK, with their scanners.

One command states input, range and current and starts a measurement, so no setting can go stale.
"""

import math
import re
from collections.abc import Sequence

from drivers.dialogue.wire import Wire
from drivers.links.link import Framing
from drivers.model import BARE_NUMBER, InputPlan, Model, Number, number, numbered, one_of, smallest_range
from drivers.read_back import Check
from drivers.saved_settings import Setting
from drivers.settings import Input
from drivers.trouble import Impossible

# Real logs show only ratios below 1, so a positive exponent may come with its sign or without.
_RATIO = re.compile(r"(?P<value>[+-]?\d\.\d{10,}E[+-]?\d{3})")
_INTERNAL_OHM = {"201": 1, "202": 10, "203": 25, "204": 100, "205": 400}
_INTERNAL_100_OHM = "204"

_MILLIK_SETTINGS = (
    Setting(
        "SENS:RES:RANG?", r"(\d+(?:\.\d*)?)", "SENS:RES:RANG {}", r"(115|460|500000)\.?0*", optional=True
    ),
    Setting("SENS:RES:WIR?", "([34])", "SENS:RES:WIR {}", "4", optional=True),
    Setting("SENS:CHAN?", r"(\d\d?)", "SENS:CHAN {}", r"\d+", optional=True),
)


class MicroK(Model):
    title = "Isotech microK"
    links = "serial, GPIB"
    inputs = numbered((1, 3), (10, 99))
    inputs_in_words = "1 to 3, or 10 and up on a scanner"
    framing = Framing(9600)
    terminator = "crlf"
    identity = r"micros?[- ]?K|^(?:Isothermal|Isotech)(?!.*milli)"
    may_lack_identity = True
    switches_when_measuring = True

    def plan(self, channel: Input) -> InputPlan:
        settings = channel.settings
        if settings.reference_input is None and channel.reference_ohm is not None:
            raise Impossible("reference_input", "is missing; give the input that the resistor is on")
        reference = str(_INTERNAL_100_OHM if settings.reference_input is None else settings.reference_input)
        if reference not in (*self.inputs[:3], *_INTERNAL_OHM):
            raise Impossible(
                "reference_input", f"the microK has no reference {reference}; use 1 to 3, or 201 to 205"
            )
        internal_ohm = _INTERNAL_OHM.get(reference)
        return InputPlan(
            self.input_name(settings.input),
            settings.current_ma or 1.0,
            is_ratio=channel.reference_ohm is not None,
            reference=reference,
            # The same current flows through the reference, so the range must hold that too.
            range_ohm=math.ceil(max(channel.max_ohm, channel.reference_ohm or internal_ohm or 0)),
            internal_ohm=internal_ohm,
        )

    def raised_current_ma(self, plan: InputPlan) -> float:
        return math.sqrt(2) * (plan.current_ma or 0)

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        function, form = ("RAT", _RATIO) if plan.is_ratio else ("FRES", BARE_NUMBER)
        query = f"MEAS:{function}{plan.input}:REF{plan.reference}? {plan.range_ohm},{plan.current_ma:.9g}"
        return number((await wire.reading(query, form, plan.input, usual="2.5040680462E-001"))["value"])

    def normal_current(self, plan: InputPlan) -> Sequence[str]:
        return (f"CURR {plan.current_ma:.9g}",)


class MilliK(Model):
    title = "Isotech milliK"
    links = "serial, TCP 1000"
    inputs = numbered((1, 2), (10, 17), (20, 27), (30, 37), (40, 47))
    inputs_in_words = "1 or 2, or 10 to 17, 20 to 27 and so on with scanners"
    framing = Framing(9600)
    terminator = "cr"
    identity = r"^[^,]*,\s*millis?K"
    reply_s = 5
    joins_queries = True
    query_separator = ";"
    switches_when_measuring = True

    def plan(self, channel: Input) -> InputPlan:
        plan = super().plan(channel)
        return plan._replace(
            current_ma=one_of("current_ma", plan.current_ma or 1, (1.0,), self.title),
            range_ohm=smallest_range(channel, (115, 460), self.title),
        )

    def thermistor_plan(self, channel: Input) -> InputPlan:
        plan = super().plan(channel)
        return plan._replace(
            current_ma=one_of("current_ma", plan.current_ma or 0.002, (0.002,), self.title),
            range_ohm=smallest_range(channel, (500_000,), self.title),
        )

    def can_switch(self, one: str, other: str) -> bool:
        return "2" not in (one, other) or "1" in (one, other)  # scanners take input 2

    def raised_current_ma(self, plan: InputPlan) -> float:
        if plan.is_thermistor:
            raise Impossible("zero_power", "the milliK's current for a thermistor is fixed; remove this key")
        return math.sqrt(2)

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        await wire.send("MILLIK:REMOTE")
        for setting in _MILLIK_SETTINGS:
            await self.saved.save(wire, setting)
        await wire.send("SENS:RES:WIR 4")

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        """Return one check, which marks the reply as ours, as a bare number does not."""
        return [Check("number of wires", "SENS:RES:WIR?", "4", "[34]")]

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        current = "ROOT2" if (plan.current_ma or 0) > 1 else "NORM"
        query = f"MEAS:RES{plan.input}? {plan.range_ohm},{current},4"
        return number((await wire.reading(query, BARE_NUMBER, plan.input))["value"])

    def normal_current(self, plan: InputPlan) -> Sequence[str]:
        return ("SENS:CURR NORM", "INIT")  # the current changes only when a measurement starts

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return ("MILLIK:LOCAL",)
