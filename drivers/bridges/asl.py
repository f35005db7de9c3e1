"""ASL F18 and F700: AC bridges on GPIB, with no identity query."""

import math
import re
from collections.abc import Sequence

from drivers.dialogue.wire import Wire
from drivers.model import InputPlan, Model, Number, number, one_of
from drivers.settings import Input, InstrumentSettings
from drivers.trouble import BadReply, Impossible, NoValue

_READING = re.compile(r"(?P<value>[+-]?\d*\.\d+) *(?P<letter>[A-Z])")
_DUMP = re.compile(r".+")
_CURRENTS_MA = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
_BANDWIDTHS_HZ = (0.5, 0.1, 0.02)
_GAINS = tuple(10.0**power for power in range(8))
_BALANCED_IN_A_ROW = 5
_PROOFS, _DUMP_TRIALS, _ALIKE_IN_A_ROW = 2, 3, 10
_STILL_DUMP = "Q twice alike"


def _ratio(reading: re.Match[str]) -> Number:
    if reading["letter"] == "E":
        raise NoValue("overload", "the bridge reports an error; check the leads and the gain")
    if reading["letter"] != "B":
        raise NoValue("unbalanced", f"the bridge is not balanced ({reading['letter']})")
    return number(reading["value"])


async def _settings_dump(wire: Wire) -> str:
    if "Q" not in wire.known:  # a bridge that is switched off must not pass for one that lacks the query
        await wire.ask("?", _READING)
    dump = await wire.ask_if_known("Q", _DUMP, patience_s=wire.dialect.reply_s / 3)
    return dump[0] if dump else ""


class F700(Model):
    title = "ASL F700"
    links = "GPIB"
    example_address = "GPIB0::4::INSTR"
    example_input = None
    needs_resistor = True
    identity_query = identity = None
    update_s: float = 2

    def plan(self, channel: Input) -> InputPlan:
        if channel.reference_ohm is None:
            raise Impossible("resistor", f"the {self.title} gives ratios; name its reference resistor")
        return InputPlan(self.input_name(channel.settings.input), channel.settings.current_ma, is_ratio=True)

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        return _ratio(await wire.reading("D", _READING, plan.input))


class F18(F700):
    title = "ASL F18"
    keys = ("bandwidth_hz", "gain", "carrier")
    terminator = "crlf"
    reply_s = reading_s = 15

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._bandwidth_hz = one_of("bandwidth_hz", settings.bandwidth_hz or 0.5, _BANDWIDTHS_HZ, self.title)
        self._gain = one_of("gain", settings.gain or 1e5, _GAINS, self.title)
        self._carrier = settings.carrier or "low"
        self.update_s = 1 / self._bandwidth_hz
        self.settle_s = 10 / self._bandwidth_hz
        self.longest_select_s = 6 * self.reply_s + _BALANCED_IN_A_ROW * (self.update_s + self.reading_s)
        self._balanced_owed = self._alike = 0
        self._dump = ""
        self._proven_dumps: dict[InputPlan, str] = {}
        self._dump_trials: float = _DUMP_TRIALS

    def plan(self, channel: Input) -> InputPlan:
        plan = super().plan(channel)
        source_ohm = min((1, 10, 100), key=lambda ohm: abs(math.log((channel.reference_ohm or 1) / ohm)))
        current_ma = one_of("current_ma", plan.current_ma or 1, _CURRENTS_MA, self.title)
        return plan._replace(current_ma=current_ma, range_ohm=source_ohm)

    def raised_current_ma(self, plan: InputPlan) -> float:
        return math.sqrt(2) * (plan.current_ma or 0)

    def describe(self, plan: InputPlan) -> dict[str, object]:
        source: dict[str, object] = {"range_ohm": None, "source_ohm": plan.range_ohm}
        return source | {"bandwidth_hz": self._bandwidth_hz, "gain": self._gain, "carrier": self._carrier}

    async def set_up(self, wire: Wire, plans: Sequence[InputPlan]) -> None:
        await wire.pause(1)  # after the device clear

    async def select(self, wire: Wire, plan: InputPlan) -> None:
        self._dump = await self._apply(wire, plan)
        if self._dump != self._proven_dumps.get(plan):
            # Again, so that a power cycle during the set-up cannot leave a wrong dump as the one to expect.
            held = [self._hold_to_dump(wire, await self._apply(wire, plan)) for _ in range(_PROOFS)]
            if all(held) and self._dump:
                self._proven_dumps[plan] = self._dump
        self._balanced_owed = _BALANCED_IN_A_ROW

    async def _apply(self, wire: Wire, plan: InputPlan) -> str:
        await wire.send("ONL", "CHK0", "MET0", f"B{_BANDWIDTHS_HZ.index(self._bandwidth_hz)}")
        await wire.send(f"FRQ{int(self._carrier == 'high')}", f"SRC{(1, 10, 100).index(plan.range_ohm)}")
        await wire.send(f"G{_GAINS.index(self._gain)}")
        await wire.pause(0.5)
        await wire.send(*self.normal_current(plan))
        await wire.pause(1.5)
        await wire.send("AU")
        return await _settings_dump(wire)

    async def measure(self, wire: Wire, plan: InputPlan) -> Number:
        while True:
            reading = await wire.reading("?", _READING, plan.input)
            if self._hold_to_dump(wire, await _settings_dump(wire)):
                self._dump_trials = math.inf
            if self._balanced_owed:
                self._balanced_owed = (
                    self._balanced_owed - 1 if reading["letter"] == "B" else _BALANCED_IN_A_ROW
                )
            if not self._balanced_owed or reading["letter"] != "B":
                return _ratio(reading)
            await wire.pause(self.update_s)

    def _hold_to_dump(self, wire: Wire, dump: str) -> bool:
        """Say whether the whole dump is as it was. It is set aside while it does not hold still."""
        if self._dump_trials:
            if dump != self._dump:
                self._dump_trials -= 1
                raise BadReply("the bridge's settings have changed; t90 sets it up again")
            return True
        self._alike, self._dump = self._alike + 1 if dump == self._dump else 0, dump
        wire.support.note(_STILL_DUMP, answered=self._alike == _ALIKE_IN_A_ROW)
        if self._alike == _ALIKE_IN_A_ROW:
            self._dump_trials, self._alike = _DUMP_TRIALS, 0
            raise BadReply("the bridge's settings can be checked from here on; t90 sets it up again")
        return False

    def normal_current(self, plan: InputPlan) -> Sequence[str]:
        if plan.current_ma in _CURRENTS_MA:
            return (f"C{_CURRENTS_MA.index(plan.current_ma)}",)
        return (f"C{10 + _CURRENTS_MA.index(round((plan.current_ma or 0) / math.sqrt(2), 6))}",)

    def farewell(self, is_bus: bool) -> Sequence[str]:
        return ("OFL",)
