"""Keithley 2001 and 2002. Each reading names its function, and says whether an offset was taken from it."""

import re
from collections.abc import Mapping
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.meters.keithley import Keithley2010
from drivers.model import DECIMAL, InputPlan, Number, number
from drivers.trouble import BadReply, shown

_OPENING = (
    "*RST",
    "INIT:CONT OFF",
    "SYST:AZER:STAT ON",
    "FORM:ELEM READ,UNIT,STAT",
    "SENS:FRES:AVER:STAT OFF",
)


class Keithley2001(Keithley2010):
    title = "Keithley 2001"
    links = "GPIB"
    ranges_ohm: ClassVar[tuple[float, ...]] = (200, 2000, 20_000)  # the 20 Ω range would heat a thermometer
    reach = 1.05
    form = re.compile(rf"(?P<value>{DECIMAL})(?P<tag>[A-Z][A-Z4]*)?")
    usual_reading = "+1.0001234E+02"
    opening = (*_OPENING, "SENS:FRES:DIG 8")  # a reply has only the digits of the display

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        reading = await wire.reading("READ?", self.form, plan.input, self.usual_reading)
        measured = number(reading["value"])
        if reading["tag"] != "NOHM4W":  # N is for normal, and R would be for relative
            raise BadReply(f"{shown(reading[0])} is no plain four-wire reading; t90 sets the meter up again")
        return measured


class Keithley2002(Keithley2001):
    title = "Keithley 2002"
    ranges_ohm = (200, 2000)
    currents_ma: ClassVar[Mapping[float, float]] = {200: 0.96, 2000: 0.96}  # User's Manual, specifications
    nplc_limits = (0.01, 50)
    usual_reading = "+1.00012345E+02"
    opening = (*_OPENING, "SENS:FRES:DIG 8.5")
