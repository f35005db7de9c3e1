"""Keithley meters, with their scanner cards."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.links.link import Framing
from drivers.meters.meter import SCIENTIFIC, TERMINALS, ScpiMeter, terminals_check
from drivers.model import InputPlan, Number, number, numbered
from drivers.read_back import Check, number_check, switch_check
from drivers.trouble import BadReply, shown

_FIVE_PAIRS = (*TERMINALS, *numbered((1, 5)))
_FIVE_PAIRS_IN_WORDS = '"front", "rear", or 1 to 5 on a scanner card'
_TWO_SLOTS = (*TERMINALS[:1], *numbered((101, 120), (201, 220)))
_TWO_SLOTS_IN_WORDS = '"front", or the lower channel of a four-wire pair, such as 101'
_TAGGED_CHANNEL = re.compile(r",(\d{3})INTCHAN")
_SETTLE_S = 0.1  # for a relay


def _closed(plan: InputPlan, query: str) -> list[Check]:
    """Return the check that a channel is closed. The reply lists its sense channel too, and other relays."""
    listed = rf"\(@ *(\d+[,;] *)*0*{plan.input}([,;:] *\d+)* *\)"
    return [] if plan.input in TERMINALS else [Check("channel", query, listed, r"\(@[\d,;: ]*\)")]


class Keithley2000(ScpiMeter):
    title = "Keithley 2000"
    links = "GPIB, serial"
    example_address = "GPIB0::16::INSTR"
    inputs = _FIVE_PAIRS
    inputs_in_words = _FIVE_PAIRS_IN_WORDS
    framing = Framing(4800)
    settle_s = _SETTLE_S
    form = re.compile(rf"(?P<value>{SCIENTIFIC})(?P<unit>[A-Z][A-Z4]*)?(?P<tags>(?:,[^,]*[A-Z#]|,\d{{3}})*)")
    opening: ClassVar[Sequence[str]] = (
        "*RST",
        "INIT:CONT OFF",
        "FORM:ELEM READ",
        "SENS:FRES:AVER:STAT OFF",
        "CALC:STAT OFF",
    )
    closed_query = "ROUT:CLOS:STAT?"

    def commands(self, plan: InputPlan) -> Sequence[str]:
        # The function decides how channels are paired, so it comes before the channel.
        return (
            "SENS:FRES:RANG:AUTO 0",
            f"SENS:FRES:RANG {plan.range_ohm:g}",
            "SENS:FUNC 'FRES'",
            f"SENS:FRES:NPLC {self.nplc:g}",
            *self.compensation(),
            *([] if plan.input in TERMINALS else [f"ROUT:CLOS (@{plan.input})"]),
        )

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        return [
            *self.mode_checks(plan),
            switch_check("filter", "FRES:AVER:STAT?", on=False),  # it would mix channels
            switch_check("relative offset", "FRES:REF:STAT?", on=False),
            switch_check("scaling or math", "CALC:STAT?", on=False),
            terminals_check(plan, "SYST:FRSW?", "1", "0"),
            *_closed(plan, self.closed_query),
        ]

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        reading = await wire.reading("READ?", self.form, plan.input, self.usual_reading)
        channel = _TAGGED_CHANNEL.search(reading["tags"])
        if reading["unit"] not in (None, "OHM4W") or (channel and channel[1] not in (plan.input, "000")):
            raise BadReply(f"{shown(reading[0])} is no four-wire reading of input {plan.input}")
        return number(reading["value"])

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return ("INIT:CONT ON",) if is_bus else ("INIT:CONT ON", "SYST:LOC")


class Keithley2010(Keithley2000):
    title = "Keithley 2010"
    keys = ("nplc", "offset_compensation")
    framing = Framing(None)


class Keithley2700(Keithley2010):
    title = "Keithley 2700"
    inputs = _TWO_SLOTS
    inputs_in_words = _TWO_SLOTS_IN_WORDS
    nplc_limits = (0.01, 50)
    usual_nplc = 5
    # After a power cut it may resume a scan.
    opening = ("ABOR", *Keithley2000.opening, "TRIG:COUN 1", "SAMP:COUN 1", "TRAC:CLE")
    closed_query = "ROUT:CLOS?"


class Keithley2701(Keithley2700):
    title = "Keithley 2701"
    links = "TCP 1394, serial"
    example_address = "127.0.0.1:1394"
    currents_ma: ClassVar[Mapping[float, float]] = {100: 1.0}  # User's Manual, p. 3-26


class KeithleyDmm6500(ScpiMeter):
    title = "Keithley DMM6500"
    links = "TCP 5025, VXI-11, USB, GPIB"
    example_address = "127.0.0.1:5025"
    keys = ("nplc", "offset_compensation")
    inputs: ClassVar[Sequence[str]] = _FIVE_PAIRS
    inputs_in_words = _FIVE_PAIRS_IN_WORDS
    settle_s = _SETTLE_S
    currents_ma: ClassVar[Mapping[float, float]] = {100: 1.0, 1000: 1.0}
    nplc_limits = (0.0005, 12)
    usual_nplc = 5
    usual_reading = "1.000123450E+02"
    opening = ("ABOR", "*RST", "FORM:ASC:PREC 10")

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        if (language := (await wire.ask("*LANG?"))[0]) != "SCPI":
            raise BadReply(f"its command set is {shown(language)}; choose SCPI on the panel, and restart it")
        await super().set_up(wire, plans)

    def commands(self, plan: InputPlan) -> Sequence[str]:
        on = "" if plan.input in TERMINALS else f",(@{plan.input})"
        return (
            f'SENS:FUNC "FRES"{on}',
            f"SENS:FRES:RANG {plan.range_ohm:g}{on}",
            f"SENS:FRES:NPLC {self.nplc:g}{on}",
            f"SENS:FRES:AZER ON{on}",
            *self.compensation(on),
            *([f"ROUT:CLOS (@{plan.input})"] if on else []),
        )

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        of = "" if plan.input in TERMINALS else f" (@{plan.input})"
        return [
            *self.mode_checks(plan, of),
            number_check("number of digits", "FORM:ASC:PREC?", 10),
            switch_check("relative offset", f"FRES:REL:STAT?{of}", on=False),
            switch_check("scaling or math", f"CALC:FRES:MATH:STAT?{of}", on=False),
            switch_check("filter", f"FRES:AVER:STAT?{of}", on=False),
            terminals_check(plan, "ROUT:TERM?", "FRONT?", "REAR"),
            *_closed(plan, "ROUT:CLOS?"),
        ]


class KeithleyDaq6510(KeithleyDmm6500):
    title = "Keithley DAQ6510"
    inputs = _TWO_SLOTS
    inputs_in_words = _TWO_SLOTS_IN_WORDS


class KeithleyDmm7510(KeithleyDmm6500):
    title = "Keithley DMM7510"
    inputs = TERMINALS
    inputs_in_words = '"front" or "rear"'
    currents_ma: ClassVar[Mapping[float, float]] = {}
