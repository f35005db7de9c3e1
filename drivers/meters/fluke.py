"""Fluke reference multimeters. True ohms, which reverses the current, is their offset compensation."""

from collections.abc import Sequence

from drivers.dialogue.wire import Wire
from drivers.meters.meter import Meter, ScpiMeter, on_off
from drivers.model import BARE_NUMBER, INTEGER, InputPlan, Number, number
from drivers.read_back import Check, switch_check
from drivers.trouble import BadReply

_TRUE_OHMS_S = {5: 3, 6: 4, 7: 30, 8: 90}  # Users Manual, read rates in normal mode
_COMMAND_ERRORS = 16 | 32


class Fluke8508A(Meter):
    """The 8508A. It cannot be asked for its settings, so each trigger comes on one line with them."""

    title = "Fluke 8508A"
    links = "GPIB"
    keys = ("digits", "offset_compensation", "low_current")
    ranges_ohm = (200, 2000, 20_000)
    reach = 0.9999
    heats_on_lowest_range = switches_terminals = True
    settle_s = 1
    joins_queries = True

    @property
    def _digits(self) -> int:
        return self.settings.digits or 6

    @property
    def reading_s(self) -> float:
        return 15 + 1.2 * _TRUE_OHMS_S[self._digits]

    def describe(self, plan: InputPlan) -> dict[str, object]:
        return {
            "digits": self._digits,
            "offset_compensation": self.compensates,
            "low_current": plan.low_current,
        }

    def _settings(self, plan: InputPlan) -> tuple[str, str]:
        # The number is the expected value: 200 would select the 2 kΩ range.
        options = f"{(plan.range_ohm or 0) / 2:g},LOI_{on_off(plan.low_current)},RESL{self._digits},FAST_OFF"
        function = f"TRUE_OHMS {options}" if self.compensates else f"OHMS {options},FOUR_WR,FILT_OFF"
        return function, f"INPUT {plan.input.upper()}"

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        await wire.send("*RST", "TRG_SRCE EXT")
        await wire.ask("*ESR?", INTEGER)

    async def select(self, wire: Wire, plan: InputPlan) -> None:
        await wire.send(*self._settings(plan))
        if events := int((await wire.ask("*ESR?", INTEGER))[0]):
            cure = (
                "; the rear input is an option" if events & _COMMAND_ERRORS and plan.input == "rear" else ""
            )
            raise BadReply(f"the instrument reports event bits {events} after its set-up{cure}")

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        return [Check("state (a power cycle or an error)", "*ESR?", 0)]

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        query = ";".join((*self._settings(plan), "X?"))
        return number((await wire.reading(query, BARE_NUMBER, plan.input, again="RDG?"))["value"])


class Fluke8588A(ScpiMeter):
    title = "Fluke 8588A"
    links = "TCP 3490, GPIB, USB"
    example_address = "127.0.0.1:3490"
    keys = ("nplc", "offset_compensation", "low_current")
    terminator = "crlf"
    heats_on_lowest_range = switches_terminals = True
    settle_s = 1
    nplc_limits = (0.01, 500)
    form = BARE_NUMBER
    opening = ("*RST",)

    @property
    def reading_s(self) -> float:
        return 10 + super().reading_s  # it settles after each reversal

    def commands(self, plan: InputPlan) -> Sequence[str]:
        # The function comes last, so that the full current never flows.
        return (
            f"FRES:MODE {self._mode}",
            f"FRES:LOWI {on_off(plan.low_current)}",
            "FRES:RANG:AUTO OFF",
            f"FRES:RANG {plan.range_ohm:g}",
            f"FRES:NPLC {self.nplc:g}",
            f"ROUT:TERM {plan.input[:4].upper()}",
            'FUNC "FRES"',
        )

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        return [
            *self.mode_checks(plan)[:3],
            Check("mode", "FRES:MODE?", rf"{self._mode[:3]}\w*", r"(NOR|TRU|HIV)\w*"),
            switch_check("low-current mode", "FRES:LOWI?", plan.low_current),
            Check("terminals", "ROUT:TERM?", f"{plan.input[:4]}T?", r"(FRON|REAR|ISOL|SCAN)\w*"),
        ]

    @property
    def _mode(self) -> str:
        return "TRUE" if self.compensates else "NORM"
