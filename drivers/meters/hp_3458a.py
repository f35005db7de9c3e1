"""HP, Agilent and Keysight 3458A, which has a language of its own."""

import math
import re
from collections.abc import Sequence

from drivers.dialogue.wire import NUMBER, Wire
from drivers.meters.meter import SCIENTIFIC, Meter, on_off, terminals_check
from drivers.model import InputPlan, Number, number
from drivers.read_back import Check, number_check, switch_check
from drivers.trouble import BadReply

_READING = re.compile(rf"(?P<value>{SCIENTIFIC}|[+-]?1\.0*E\+38)")
_ERRORS = re.compile(NUMBER)
# Without INBUF ON it holds the bus until a measurement is done, and the write that starts one times out.
_OPENING = (
    "PRESET NORM",
    "INBUF ON",
    "END ALWAYS",
    "TARM HOLD",
    "TRIG AUTO",
    "NRDGS 1,AUTO",
    "OFORMAT ASCII",
)
_NO_MATH, _ANY_MATH = r"(0|OFF)( *, *(0|OFF))?", r"\w+( *, *\w+)?"


class Hp3458A(Meter):
    title = "HP 3458A"
    links = "GPIB"
    keys = ("nplc", "offset_compensation")
    identity_query = "ID?"
    identity = r"3458A"
    nplc_limits = (0.01, 1000)

    def greeting(self, is_bus: bool) -> Sequence[str]:
        return ("TARM HOLD", "END ALWAYS")  # from power-up it runs free and sends no EOI

    async def select(self, wire: Wire, plan: InputPlan) -> None:
        await wire.ask("ERR?", _ERRORS)
        await wire.send(*_OPENING, "MEM OFF", "MATH OFF", "FIXEDZ OFF")
        await wire.send(
            f"FUNC OHMF,{plan.range_ohm:g}",
            f"NPLC {self.nplc:g}",
            "AZERO ON",
            f"OCOMP {on_off(self.compensates)}",
        )
        if errors := float((await wire.ask("ERR?", _ERRORS))[0]):
            raise BadReply(f"the instrument reports error bits {errors:g} after its set-up; see its display")

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        return [
            Check("function", "FUNC?", r"(5|OHMF)( *,.*)?"),
            Check("integration time", "NPLC?", self.nplc, tolerance=self._rounding),
            Check("scaling or math", "MATH?", _NO_MATH, _ANY_MATH),
            switch_check("autozero", "AZERO?", on=True),
            number_check("range", "RANGE?", plan.range_ohm or 0),
            switch_check("offset compensation", "OCOMP?", self.compensates),
            terminals_check(plan, "TERM?", "1|FRONT", "2|REAR")._replace(understood=None),
        ]

    @property
    def _rounding(self) -> float:
        """The tolerance on the time, which it may round up to whole cycles, and above ten to whole tens."""
        step = 10 if self.nplc > 10 else 1 if self.nplc > 1 else self.nplc
        return 1.02 - self.nplc / (step * math.ceil(self.nplc / step))

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        return number((await wire.reading("TARM SGL", _READING, plan.input, "1.000001230E+02"))["value"])

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return ("TARM AUTO",)
