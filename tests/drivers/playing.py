"""A real driver in front of a trace."""

import contextlib
import itertools
import re
import sys
import time
import types
from datetime import datetime

from drivers.catalogue import MODELS
from drivers.dialogue.wire import NUMBER
from drivers.operation.planning import problems
from drivers.operation.trace import RECEIVED, SENT, SET_UP, from_set_up_note
from drivers.simulators.faults import Faults
from drivers.simulators.playback import Playback, exchanges, is_through_adapter, measurements, question_in
from drivers.simulators.servers import TcpServer
from drivers.simulators.simulation import behind_prologix, direct
from tests.drivers.bench import channel, connected, settings_for, simulated

NO_LINK = dict.fromkeys(("gpib_address", "baud", "data_bits", "parity", "stop_bits", "flow_control"))


class RecordedClock:
    """The drivers' clock as it was, without the waits.

    It decides whether a value that waited in the instrument is too old, and when a zero-power cycle is due.
    """

    def __init__(self, monkeypatch):
        self.device, self._ticks = None, itertools.count()
        self._start_s = self._end_s = self._turn = 0
        clock = types.SimpleNamespace(monotonic=self.monotonic, time=time.time)
        for name, module in list(sys.modules.items()):
            if name.startswith(("drivers.bridges.", "drivers.operation.measuring")) and hasattr(
                module, "time"
            ):
                monkeypatch.setattr(module, "time", clock)
        monkeypatch.setattr("drivers.dialogue.wire._PROMPT_POLLS", 10**6)

    def begin_reading(self, start, end):
        self._start_s, self._end_s = (datetime.fromisoformat(text).timestamp() for text in (start, end))
        self._turn = self.device.turn

    def monotonic(self):
        has_measured = self.device and self.device.turn != self._turn
        return (self._end_s if has_measured else self._start_s) + 1e-6 * next(self._ticks)


@contextlib.asynccontextmanager
async def playing(traced, settings, inputs, tell=lambda news: None, clock=None):
    device = Playback(settings, traced, tell)
    if clock:
        clock.device = device
    gpib_address = 22 if is_through_adapter(traced) else None
    server = TcpServer(
        behind_prologix({22: (device, Faults())}) if gpib_address else direct(device, Faults())
    )
    await server.start()
    link = NO_LINK | {"address": server.address, "gpib_address": gpib_address, "timeout_s": 3}
    try:
        async with connected(settings.model_copy(update=link).at_pace(0), _hurried(inputs)) as bench:
            yield bench
    finally:
        await server.stop()


def _hurried(inputs):
    def without_waits(settings):
        waits = {"settle_s": 0} if settings.settle_s else {}
        return settings.model_copy(update=waits | ({"zero_power_settle_s": 0} if settings.zero_power else {}))

    return {name: given._replace(settings=without_waits(given.settings)) for name, given in inputs.items()}


def spare_measurements(traced, settings):
    """The same once more, as the driver that made an older trace may have asked for fewer copies."""
    recorded = exchanges(traced)
    questions = set(measurements(settings, recorded))
    return [
        line
        for command, reply in recorded
        if question_in(command) in questions
        for line in [(SENT, command.encode("latin-1")), (RECEIVED, reply.encode("latin-1"))]
    ]


def numbers_in(traced):
    received = b"".join(data for way, data in traced if way == RECEIVED).decode("latin-1")
    return set(map(float, re.findall(NUMBER, received)))


async def set_up_of(traced):
    """As the trace notes it. For an older one, the set-up under which a driver sends most nearly the same."""
    for way, data in traced:
        if way == SET_UP:
            return from_set_up_note(data, "127.0.0.1:1")
    commands = _questions(traced)
    likeness = {}
    for model in _models(exchanges(traced)):
        for given in _channels(model, commands):
            async with simulated(model, {"a": given}) as bench:
                await bench.read()
            sent = _questions(bench.traced)
            likeness.setdefault(len(sent & commands) / len(sent | commands), (model, given))
    model, given = likeness[max(likeness)]
    return settings_for(model), {"a": given}


def _questions(traced):
    return {question_in(exchange.command) for exchange in exchanges(traced)}


def _models(recorded):
    models = {name: kind(settings_for(name)) for name, kind in MODELS.items()}
    identified = [
        name
        for name, model in models.items()
        for command, reply in recorded
        if command == model.identity_query and re.search(model.identity, reply.strip(), re.I | re.M)
    ]
    return identified[:1] or [n for n, m in models.items() if m.may_lack_identity or not m.identity_query]


def _channels(model, commands):
    """One channel, in each form that the commands leave open."""
    kind, named = MODELS[model], set(re.findall(r"\d+", " ".join(commands)))
    inputs = [name for name in kind.inputs if name in named or not name.isdigit()] or [None]
    resistors = [{}, {"reference_ohm": 25}]
    resistors += [{"reference_ohm": 25, "reference_input": n} for n in re.findall(r"REF(\d+)", str(commands))]
    tried = set()
    for name, max_ohm, resistor in itertools.product(inputs, (110, 400, 4000), resistors):
        given = channel(max_ohm, input=name, **resistor)
        if not problems(settings := settings_for(model), {"a": given}):
            plan = kind(settings).plan(given)._replace(limits_ohm=None)
            if plan not in tried:
                tried.add(plan)
                yield given
