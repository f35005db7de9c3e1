"""HP, Agilent and Keysight SCPI meters."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.links.link import Framing
from drivers.meters.meter import SCIENTIFIC, ScpiMeter, offer, on_off, terminals_check
from drivers.model import InputPlan, Number, number, numbered
from drivers.read_back import Check, switch_check
from drivers.settings import Input
from drivers.trouble import BadReply, Impossible

_NINE_DIGITS = re.compile(r"(?P<value>[+-]\d\.\d{8}E[+-]\d\d)")
_LAN = "127.0.0.1:5025"
_CURRENTS_MA = {100.0: 1.0, 1000: 1.0, 10_000: 0.1}  # each one's Service Guide, "Ohms Current Source"
_THERMISTOR_RANGES_OHM = (100_000, 1_000_000)  # the 10 kΩ range's 100 µA would heat one
_LONGEST_DELAY_S = 60


class Hp34401A(ScpiMeter):
    title = "HP 34401A"
    links = "GPIB, serial"
    framing = Framing(9600, stop_bits=2)
    currents_ma: ClassVar[Mapping[float, float]] = _CURRENTS_MA
    thermistor_ranges_ohm: ClassVar[Sequence[float]] = _THERMISTOR_RANGES_OHM
    nplc_steps: ClassVar[Sequence[float]] = (0.02, 0.2, 1, 10, 100)
    form = _NINE_DIGITS
    opening: ClassVar[Sequence[str]] = ("CALC:STAT OFF",)

    def greeting(self, is_bus: bool) -> Sequence[str]:
        return () if is_bus else ("SYST:REM",)

    def commands(self, plan: InputPlan) -> Sequence[str]:
        return (f"CONF:FRES {plan.range_ohm:.0f}", f"FRES:NPLC {self.nplc:g}")

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        return [
            *self.mode_checks(plan),
            switch_check("null or math", "CALC:STAT?", on=False, optional=False),
            _terminals(plan),
        ]

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return () if is_bus else ("SYST:LOC",)


class Hp34420A(Hp34401A):
    title = "HP 34420A"
    keys = ("nplc", "offset_compensation", "low_current")
    inputs = ("front",)
    inputs_in_words = "its one four-wire input"
    currents_ma: ClassVar[Mapping[float, float]] = {**_CURRENTS_MA, 100: 10.0}
    thermistor_ranges_ohm = ()
    heats_on_lowest_range = True
    nplc_steps = (0.02, 0.2, 1, 2, 10, 20, 100, 200)
    opening = ("*RST",)  # which turns its filters off

    def commands(self, plan: InputPlan) -> Sequence[str]:
        # The function comes last, so that the full current never flows.
        return (
            f"FRES:POW:LIM {on_off(plan.low_current)}",
            f"FRES:RANG {plan.range_ohm:.0f}",
            'FUNC "FRES"',
            f"FRES:NPLC {self.nplc:g}",
            *self.compensation(),
        )

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        no_filter = switch_check("filter", "INP:FILT?", on=False)
        no_math = switch_check("scaling or math", "CALC:STAT?", on=False)
        return [*self.mode_checks(plan), _low_power(plan), _NO_NULL, no_filter, no_math]


class Keysight34461A(ScpiMeter):
    title = "Keysight 34460A/34461A"
    links = "TCP 5025, VXI-11, HiSLIP, USB, GPIB"
    example_address = _LAN
    nplc_steps: ClassVar[Sequence[float]] = (0.02, 0.2, 1, 10, 100)
    opening = ("ABOR", "CALC:SCAL:STAT OFF", "FRES:NULL:STAT OFF")

    def commands(self, plan: InputPlan) -> Sequence[str]:
        return (f"CONF:FRES {plan.range_ohm:.0f}", f"FRES:NPLC {self.nplc:g}", *self.compensation())

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        return [*self.mode_checks(plan), _NO_NULL, _no_scaling(), _terminals(plan)]

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return ("SYST:LOC",)


class Keysight34465A(Keysight34461A):
    title = "Keysight 34465A/34470A"
    keys = ("nplc", "offset_compensation", "low_current")
    nplc_steps = (0.02, 0.06, 0.2, 1, 10, 100)

    def commands(self, plan: InputPlan) -> Sequence[str]:
        return (*super().commands(plan), f"SENS:FRES:POW:LIM:STATE {on_off(plan.low_current)}")

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        return [*super().checks(plan), _low_power(plan)]


class Keysight34970A(ScpiMeter):
    """A scanner that closes a channel only while it scans, so it does the settling itself."""

    title = "Keysight 34970A/34972A"
    links = "GPIB and serial (34970A); TCP 5025, VXI-11 and USB (34972A)"
    example_input = 101
    keys = ("nplc", "offset_compensation")
    inputs = numbered((101, 116), (201, 216), (301, 316))
    inputs_in_words = "the lower channel of a four-wire pair, such as 101"
    framing = Framing(None, flow_control="xonxoff")
    currents_ma: ClassVar[Mapping[float, float]] = _CURRENTS_MA
    thermistor_ranges_ohm: ClassVar[Sequence[float]] = _THERMISTOR_RANGES_OHM
    nplc_steps = Hp34420A.nplc_steps
    form = re.compile(rf"(?P<value>{SCIENTIFIC}), *\+?(?P<input>\d{{3}})")
    closes_for_each_reading = True
    # After a power cut it resumes its scan, and refuses every setting until that is aborted.
    opening = ("ABOR", "TRIG:SOUR IMM", "TRIG:COUN 1")

    def plan(self, channel: Input) -> InputPlan:
        delay_s = channel.settings.settle_s
        if delay_s and delay_s > _LONGEST_DELAY_S:
            raise Impossible("settle_s", f"the {self.title} waits {_LONGEST_DELAY_S} s at most; lower it")
        return super().plan(channel)._replace(delay_s=delay_s)

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        await super().set_up(wire, plans)
        await offer(wire, *(f"CALC:SCAL:STAT OFF,(@{plan.input})" for plan in plans))

    def commands(self, plan: InputPlan) -> Sequence[str]:
        # CONF undoes the other settings, so it comes first.
        on = f",(@{plan.input})"
        return (
            f"CONF:FRES {plan.range_ohm:.0f}{on}",
            f"FRES:NPLC {self.nplc:g}{on}",
            *([] if plan.is_thermistor else self.compensation(on)),
            *([] if plan.delay_s is None else [f"ROUT:CHAN:DELAY {plan.delay_s:g}{on}"]),
            "FORM:READ:CHAN ON",
            *(f"FORM:READ:{field} OFF" for field in ("TIME", "UNIT", "ALAR")),
            f"ROUT:SCAN (@{plan.input})",
        )

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        of = f" (@{plan.input})"
        return [*self.mode_checks(plan, of), _no_scaling(of)]

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        delay_s = 2 * (plan.delay_s or 0)  # offset compensation takes it twice
        reading = await wire.reading("READ?", self.form, plan.input, self.usual_reading, extra_s=delay_s)
        if reading["input"] != plan.input:
            raise BadReply(f"it measured channel {reading['input']}, not {plan.input}")
        return number(reading["value"])

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return () if is_bus else ("SYST:LOC",)


class KeysightDaq970A(Keysight34970A):
    title = "Keysight DAQ970A"
    links = "TCP 5025, VXI-11, USB"
    example_address = _LAN
    currents_ma: ClassVar[Mapping[float, float]] = {}
    thermistor_ranges_ohm = ()


_NO_NULL = switch_check("null", "FRES:NULL:STAT?", on=False)


def _no_scaling(channel_list: str = "") -> Check:
    return switch_check("scaling", f"CALC:SCAL:STAT?{channel_list}", on=False)


def _terminals(plan: InputPlan) -> Check:
    return terminals_check(plan, "ROUT:TERM?", "FRONT?", "REAR")


def _low_power(plan: InputPlan) -> Check:
    return switch_check("low-current mode", "FRES:POW:LIM?", plan.low_current)
