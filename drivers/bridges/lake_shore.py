"""Lake Shore 372 AC resistance bridge, with its scanner."""

import re
from collections.abc import Sequence

from drivers.dialogue.wire import Wire
from drivers.links.link import Framing
from drivers.model import InputPlan, Model, Number, number, numbered, one_of, smallest_range
from drivers.read_back import Check
from drivers.saved_settings import Setting
from drivers.settings import Input
from drivers.trouble import BadReply, NoValue

_EXCITATIONS = {0.1: 17, 0.316: 18, 1.0: 19, 3.16: 20}
_RANGES = {20: 9, 63.2: 10, 200: 11, 632: 12}
_THERMISTOR_EXCITATIONS = {0.001: 13, 0.00316: 14, 0.01: 15}
_THERMISTOR_RANGES: dict[float, int] = {20_000: 15, 63_200: 16, 200_000: 17, 632_000: 18}
_READING = re.compile(r"(?P<value>[+-]?\d+\.\d+E[+-]\d\d)")
_STATUS = re.compile(r"\d{3}")
_INPUT = re.compile(r"(?P<enabled>[01]), *\d+, *(?P<pause_s>\d{1,3}), *\d+, *\d+")
_FILTER = re.compile(r"(?P<on>[01]), *(?P<settle_s>\d{1,3}), *\d+")
_RESISTANCE_FAULTS = 63  # the two higher bits are about its own temperature curve
_LONGEST_WAIT_S = 200  # of the pause, and of the filter
_EMULATION = Setting("EMUL?", "([01])", "EMUL {}", "0", optional=True)
_SCANNER = Setting("SCAN?", r"(\d\d?, *[01])", "SCAN {}", r"\d+, *0")
_ANY_TYPE, _OUR_TYPES = r"(\d+(?:, *\d+){5})", r"1, *(1[345789]|20), *0, *\d+, *0, *2"


class LakeShore372(Model):
    title = "Lake Shore 372"
    links = "TCP 7777, serial, GPIB"
    example_address = "127.0.0.1:7777"
    inputs = numbered((1, 16))
    inputs_in_words = "1 to 16"
    framing = Framing(57_600, 7, "odd")
    identity = r"^[^,]*,\s*MODEL\s*37[02]\b"  # it may call itself a 370 while it imitates one
    gap_s = 0.05
    joins_queries = True
    update_s = 0.2
    longest_select_s = 2 * _LONGEST_WAIT_S

    def plan(self, channel: Input) -> InputPlan:
        plan = super().plan(channel)
        return plan._replace(
            current_ma=one_of("current_ma", plan.current_ma or 1, _EXCITATIONS, self.title),
            range_ohm=smallest_range(channel, tuple(_RANGES), self.title),
        )

    def thermistor_plan(self, channel: Input) -> InputPlan:
        plan = super().plan(channel)
        return plan._replace(
            current_ma=one_of("current_ma", plan.current_ma or 0.001, _THERMISTOR_EXCITATIONS, self.title),
            range_ohm=smallest_range(channel, tuple(_THERMISTOR_RANGES), self.title),
        )

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        await self.saved.save(wire, _EMULATION)
        if not wire.known[_EMULATION.query] and "MODEL370" in (await wire.synchronise() or ""):
            raise BadReply("wrong model: it is a Lake Shore 370; if it is a 372, switch its emulation off")
        await wire.send("EMUL 0")  # as a 370 it would take the fields of INTYPE in another order
        await self.saved.save(wire, _SCANNER)
        for name in (plan.input for plan in plans):
            await self.saved.save(
                wire, Setting(f"INTYPE? {name}", _ANY_TYPE, f"INTYPE {name},{{}}", _OUR_TYPES)
            )

    async def select(self, wire: Wire, plan: InputPlan) -> None:
        pause_s, filter_s = 3, 0
        if scanning := await wire.ask_twice_if_known(f"INSET? {plan.input}", _INPUT):
            if scanning["enabled"] == "0":
                raise NoValue("no_reply", f"channel {plan.input} is disabled; enable it on the panel")
            pause_s = max(pause_s, int(scanning["pause_s"]))
        if filtering := await wire.ask_twice_if_known(f"FILTER? {plan.input}", _FILTER):
            filter_s = int(filtering["on"]) * int(filtering["settle_s"])
        fields = ",".join(map(str, _input_type(plan)))
        await wire.send(f"INTYPE {plan.input},{fields}", f"SCAN {plan.input},0")
        await wire.pause(pause_s + filter_s)

    def checks(self, plan: InputPlan) -> Sequence[Check]:
        fields = ", *".join(f"0*{field}" for field in _input_type(plan))
        return [
            Check("channel", "SCAN?", f"0*{plan.input}, *0"),
            Check("current or range", f"INTYPE? {plan.input}", fields),
        ]

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        reading = await wire.reading(f"RDGR? {plan.input}", _READING, plan.input, usual="+100.000E+00")
        if status := int((await wire.ask(f"RDGST? {plan.input}", _STATUS))[0]) & _RESISTANCE_FAULTS:
            raise NoValue(
                "overload", f"the bridge reports an overload or a value off its range (status {status})"
            )
        return number(reading["value"])


def _input_type(plan: InputPlan) -> tuple[int, ...]:
    """Return INTYPE's fields: current excitation, its level, no autorange, the range, not shunted, ohms."""
    excitation = (_EXCITATIONS | _THERMISTOR_EXCITATIONS)[plan.current_ma or 0]
    return 1, excitation, 0, (_RANGES | _THERMISTOR_RANGES)[plan.range_ohm or 0], 0, 2
