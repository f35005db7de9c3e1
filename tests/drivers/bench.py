"""A real driver on a real link in front of a simulator, or in front of literal replies."""

import contextlib
import re
from typing import Any, NamedTuple

import pytest

from daq.system.files import replace_file
from drivers.catalogue import MODELS
from drivers.links.buses import Buses
from drivers.operation.instrument import Instrument
from drivers.operation.planning import problems
from drivers.saved_settings import SavedFile
from drivers.settings import Input, InputSettings, InstrumentSettings
from drivers.simulators.device import Device, Wiring
from drivers.simulators.faults import Faults
from drivers.simulators.servers import TcpServer
from drivers.simulators.simulation import direct, simulating, steady

OHMS = 28.0003818
NO_ERROR = {"SYST:ERR?": '+0,"No error"'}
HP_34401A = {
    "*IDN?": "HEWLETT-PACKARD,34401A,0,11-5-2",
    "FUNC?": '"FRES"',
    "FRES:RANG?": "+1.00000000E+02",
    "CALC:STAT?": "0",
    "ROUT:TERM?": "FRON",
    "FRES:NPLC?": "+1.00000000E+01",
    **NO_ERROR,
}
MICROK = {"*IDN?": "Isothermal Technology, microK 70, 0, 1.0"}
FLUKE_1594A = {"*IDN?": "FLUKE,1594A,0,1.0", "STAT:OPER?": "16", "STAT:QUES:COND?": "0"}


def channel(max_ohm=110, reference_ohm=None, **keys):
    return Input(InputSettings(**keys), 5, max_ohm, reference_ohm)


def usual_channel(model, **keys):
    kind = MODELS[model]
    return channel(
        **{"input": kind.example_input, "reference_ohm": 25 if kind.needs_resistor else None, **keys}
    )


def settings_for(model, address="127.0.0.1:1", **keys):
    return InstrumentSettings(model=model, address=address, **keys)


class Bench(NamedTuple):
    instrument: Instrument
    states: list
    traced: list
    simulation: Any = None  # or the Script

    async def read(self, name="a"):
        return await self.instrument.read(name)

    @property
    def sent(self):
        return re.split("[\r\n]+", b"".join(data for way, data in self.traced if way == ">").decode().strip())


@contextlib.asynccontextmanager
async def connected(settings, inputs, simulation=None, buses=None, saved_settings_file=None):
    assert problems(settings, inputs) == []
    states, traced = [], []
    instrument = Instrument(
        settings,
        inputs,
        buses or Buses(),
        states.append,
        lambda *both: traced.append(both),
        saved_settings_file and SavedFile(saved_settings_file, replace_file),
    )
    try:
        yield Bench(instrument, states, traced, simulation)
    finally:
        await instrument.close()


@contextlib.asynccontextmanager
async def simulated(model, inputs=None, sensors=None, link=None, reading_s=0, **keys):
    inputs = inputs or {"a": usual_channel(model)}
    sensors = sensors or dict.fromkeys(inputs, steady(OHMS))
    async with (
        simulating(settings_for(model, **keys), inputs, sensors, link, reading_s=reading_s) as simulation,
        connected(simulation.settings, inputs, simulation) as bench,
    ):
        yield bench


class Script(Device):
    """Answers from a table. A list gives its replies in turn, and then keeps to the last."""

    replies: dict
    joins = True

    def answer(self, line):
        if ";" in line and self.joins and line not in self.replies:
            return ";".join(filter(None, (self.answer(part.lstrip(":")) for part in line.split(";"))))
        reply = self.replies.get(line)
        if isinstance(reply, list):
            return reply.pop(0) if len(reply) > 1 else reply[0]
        return reply


@contextlib.asynccontextmanager
async def scripted(model, replies, given=None, end="\r\n", joins=True, **keys):
    device = Script(settings_for(model), Wiring({}))
    device.replies, device.reply_end, device.joins = replies, end, joins
    server = TcpServer(direct(device, Faults()))
    await server.start()
    try:
        settings = settings_for(model, server.address, **keys).at_pace(0)
        async with connected(settings, {"a": given or usual_channel(model)}, device) as bench:
            yield bench
    finally:
        await server.stop()


async def one_reading(model, replies, given=None, **keys):
    async with scripted(model, replies, given, **keys) as bench:
        return await bench.read(), bench.sent


async def next_good(bench, name="a"):
    for _ in range(10):
        if (sample := await bench.read(name)).status == "ok":
            return sample
    pytest.fail(sample.detail)
