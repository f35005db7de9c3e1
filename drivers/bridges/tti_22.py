"""Isotech TTI-22 and Anton Paar MKT 50, which share a protocol. t90 only asks."""

import re
from typing import ClassVar

from drivers.dialogue.wire import Wire
from drivers.model import InputPlan, Model, Number, number
from drivers.trouble import NoValue


def _data(name: str) -> re.Pattern[str]:
    """Return the form of the seven lines of GET DATA. The other input may be open, and show anything."""
    wanted = r"(?:\+ *(?P<value>\d+\.\d+) *Ohm|[ -/:-~]*)"  # or no digit at all
    first, second = (wanted, ".*") if name == "1" else (".*", wanted)
    lines = (
        r"[\d.]+ +[\d:]+",
        f"R1= *{first}",
        f"R2= *{second}",
        "T1=.*",
        "T2=.*",
        "SENSOR1=.*",
        "SENSOR2=.*",
    )
    return re.compile(r"\n".join(lines))


class Tti22(Model):
    title = "Isotech TTI-22"
    links = "serial"
    example_keys: ClassVar = {"baud": 9600}
    inputs = ("1", "2")
    inputs_in_words = "1 or 2"
    terminator = "cr"
    # It has no identity query, but no other instrument gives this reply.
    identity_query = "GET RREF"
    identity = r"^INT\. *RREF *="
    chatter = r"RREF Calibration|CAL TIME"  # the lines around it
    update_s = 3

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        reading = await wire.reading("GET DATA", _data(plan.input), plan.input, usual="125.02085")
        if not reading["value"]:
            raise NoValue("overload", "the instrument has no valid value; check the thermometer's leads")
        return number(reading["value"])


class Mkt50(Tti22):
    title = "Anton Paar MKT 50"
    may_lack_identity = True
