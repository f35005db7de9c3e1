"""Every model on every link under random faults, against simulators that know the truth."""

import asyncio
import contextlib
import functools
import math
import random
import sys
from collections import Counter

from drivers.catalogue import MODELS
from drivers.links.buses import Buses
from drivers.operation.instrument import Instrument
from drivers.sample import Sample
from drivers.settings import Input, InputSettings, InstrumentSettings
from drivers.simulators.faults import Faults
from drivers.simulators.servers import TcpServer
from drivers.simulators.simulation import behind_ar488, behind_prologix, simulating, wired

SHARES = {"tcp": 12, "pty": 5, "visa": 1, "prologix": 1, "ar488": 1}  # the slow links get fewer readings
LINKS = tuple(SHARES)
ADAPTERS = {"prologix": behind_prologix, "ar488": functools.partial(behind_ar488, restart_s=0.3)}
VERDICTS = ("wrong value", "wrong channel", "repeated", "never recovered")

TIMEOUT_S = 0.1
FAULTS_PER_READING = 0.15
PATIENCE = 9
READINGS_PER_START, FEWEST_READINGS = 500, 10
AT_ONCE = 48
ON_ONE_ADAPTER = 3
REFERENCE_OHM = 25.0
COARSEST_OHM = {"218": 1e-3, "f250": 1e-3}  # the others resolve 0.1 mΩ or better
CURRENTS_MA = {"2002": 0.96}  # the others use 1 mA

GENERIC = {
    "setup": ["UNIT OHM"],
    "select": "CH {input}",
    "query": "RD",
    "reply": "{input}: {ohms} OHM",
    "identity_query": "VER",
    "identity": "BRIDGE 9",
    "read_back": {"UNIT?": "OHM"},
}
THERMOCOUPLE_INPUTS = {"1529": "2", "1560": "3"}
ZERO_POWER = {
    "zero_power": True,
    "zero_power_settle_s": 0,
    "zero_power_readings": 2,
    "zero_power_interval_s": 1,
}


class Truth:
    """A thermometer whose every measurement has another value, inside an ohm that is its own."""

    def __init__(self, base_ohm, seed, model=None):
        self.base_ohm, self._random = base_ohm, random.Random(seed)
        self._measured = {}
        self._count = self._delivered = 0
        self._finest_ohm = COARSEST_OHM.get(model, 1e-4)
        self._step_ohm = 2 * self._finest_ohm
        self._steps = round(1 / self._step_ohm)
        self._current_ma = CURRENTS_MA.get(model, 1)

    def __call__(self, current_ma):
        self._count += 1
        ohms = round(
            self.base_ohm + (self._count % self._steps + self._random.random() / 5) * self._step_ohm, 7
        )
        self._measured[self._count % self._steps] = (self._count, ohms, current_ma)
        return ohms

    def verdict(self, sample: Sample, others):
        scale = 1 if sample.ratio is None else REFERENCE_OHM
        ohms = (sample.r_ohm if sample.ratio is None else sample.ratio) * scale
        if any(0 <= ohms - other.base_ohm <= 1 for other in others if other is not self):
            return "wrong channel"
        # A reply that lost digits must not be excused by the coarser resolution that it then claims.
        self._finest_ohm = min(self._finest_ohm, sample.resolution * scale)
        count, true_ohm, current_ma = self._measured.get(
            round((ohms - self.base_ohm) / self._step_ohm), (0, 0, 0)
        )
        if (
            abs(ohms - true_ohm) > 0.51 * self._finest_ohm
            or current_ma != self._current_ma
            or sample.current_ma not in (self._current_ma, None)
        ):
            return "wrong value"
        if count <= self._delivered:
            return "repeated"
        self._delivered = count
        return "right"


class CountedFaults(Faults):
    commands = 0
    latest = ()  # to explain a wrong reading

    def draw(self, command):
        self.commands += 1
        if kind := super().draw(command):
            self.latest = (*self.latest[-5:], (self.commands, kind, command))
        return kind


class Lane:
    """One instrument with up to three channels."""

    def __init__(self, model, link, seed, **keys):
        self.name = f"{model} on {link}"
        keys |= GENERIC if model == "generic" else {}
        self.settings = InstrumentSettings(model=model, address="127.0.0.1:1", timeout_s=TIMEOUT_S, **keys)
        self.inputs = {str(n): channel for n, channel in enumerate(_channels(model))}
        self.random = random.Random(f"{seed} {self.name}")
        self.faults = CountedFaults(self.random.getrandbits(32), slow_s=TIMEOUT_S)
        self.truths = {name: Truth(21 + 3 * int(name), self.random.random(), model) for name in self.inputs}
        self.tally = Counter()
        self.sound = list(self.inputs)
        self.thermocouple = THERMOCOUPLE_INPUTS.get(model)
        if self.thermocouple:  # a channel on the wrong kind of input, of which no reading is right
            self.inputs["thermocouple"] = Input(InputSettings(input=self.thermocouple), 5, 110)
            self.truths["thermocouple"] = Truth(90, 0)

    async def run(self, device, settings, buses, readings):
        if self.thermocouple:
            device.thermocouples, device.junction_c = {self.thermocouple}, self.random.choice((0, 23.1))
        if hasattr(device, "is_silent_when_open"):  # an open input that no channel uses
            device.is_silent_when_open, device.open_inputs = self.random.random() < 0.5, ["4"]
            device.power_up()
        instrument = Instrument(settings, self.inputs, buses, lambda state: None)
        try:
            await self._recover(instrument)
            before, name, failures = self.faults.commands, "0", 0
            for n in range(readings):
                if n == 5:  # models differ tenfold in the commands that a reading takes
                    self.faults.rate = min(0.05, FAULTS_PER_READING * n / (self.faults.commands - before))
                if (n + 1) % READINGS_PER_START == 0:  # so that faults also strike at first contact
                    await instrument.close()
                    instrument = Instrument(settings, self.inputs, buses, lambda state: None)
                if self.random.random() < 0.3:
                    name = self.random.choice(self.sound)
                if self.thermocouple and self.random.random() < 0.02:
                    await self._read(instrument, "thermocouple")
                if await self._read(instrument, name):
                    failures = 0
                elif (failures := failures + 1) == PATIENCE:  # each further try would cost a whole back-off
                    self.faults.rate, rate = 0, self.faults.rate
                    if not await self._recover(instrument):
                        return
                    self.faults.rate, failures = rate, 0
            self.faults.rate = 0
            await self._recover(instrument)
        finally:
            await instrument.close()

    async def _recover(self, instrument):
        """On a busy machine, recovery is not held to the short timeout that keeps the run quick."""
        wire, hasty = instrument._wire, instrument._wire.dialect
        for name in self.sound:
            for attempt in range(PATIENCE):
                timeout_s = TIMEOUT_S * 2 ** max(attempt - 2, 0)
                wire.dialect = hasty._replace(reply_s=timeout_s, reading_s=timeout_s)
                if await self._read(instrument, name):
                    break
            else:
                self._condemn("never recovered", await instrument.read(name))
                return False
        wire.dialect = hasty
        return True

    async def _read(self, instrument, name):
        sample = await instrument.read(name)
        verdict = sample.status
        if verdict == "ok":
            verdict = self.truths[name].verdict(sample, self.truths.values())
            verdict = verdict if name in self.sound else "wrong value"
        if verdict in VERDICTS:
            self._condemn(verdict, sample)
        else:
            self.tally["driver error" if "driver failed" in sample.detail else verdict] += 1
        self.tally["readings"] += 1
        return sample.status == "ok"

    def _condemn(self, verdict, what):
        self.tally[verdict] += 1
        if not self.settings.read_back_s:
            print(f"{self.name}: {verdict}: {what}", file=sys.stderr)
            print(f"  at command {self.faults.commands}, after {self.faults.latest}", file=sys.stderr)


def _channels(model):
    kind = MODELS[model]
    scanned = [name for name in kind.inputs if name.isdigit()]
    if model == "generic":
        scanned = ["1", "12"]
    elif not scanned:
        scanned = list(kind.inputs) if getattr(kind, "switches_terminals", True) else ["front"]
    keys = [{"input": name} for name in dict.fromkeys((scanned[0], scanned[min(11, len(scanned) - 1)]))]
    resistors = [REFERENCE_OHM if kind.needs_resistor else None] * len(keys)
    if model in ("microk", "millik", "f18", "1560"):
        keys[0] |= ZERO_POWER
    if len(scanned) > 3 and (kind.measures_ohms_only or model == "microk"):
        keys.append({"input": scanned[1], "reference_input": scanned[2]})
        resistors.append(REFERENCE_OHM)
    return [Input(InputSettings(**k), 5, 110, ohm) for k, ohm in zip(keys, resistors, strict=True)]


async def _alone(lane, link, readings):
    async with simulating(lane.settings, lane.inputs, lane.truths, link, faults=lane.faults) as simulation:
        await lane.run(simulation.device, simulation.settings, Buses(), readings)


async def _on_one_adapter(lanes, link, readings):
    bus = {
        n: (wired(lane.settings, lane.inputs, lane.truths), lane.faults) for n, lane in enumerate(lanes, 1)
    }
    server, buses = TcpServer(ADAPTERS[link](bus)), Buses()
    await server.start()
    async with contextlib.AsyncExitStack() as stack, asyncio.TaskGroup() as group:
        stack.push_async_callback(server.stop)
        for n, lane in enumerate(lanes, 1):
            settings = lane.settings.model_copy(update={"address": server.address, "gpib_address": n})
            group.create_task(lane.run(bus[n][0], settings.at_pace(0), buses, readings))


async def fault_run(readings, seed, models=tuple(MODELS), links=LINKS, **keys):
    """The tally of verdicts and statuses, and that of the faults injected."""
    share = readings / (len(models) * sum(SHARES[link] for link in links))
    each = {link: max(math.ceil(share * SHARES[link]), FEWEST_READINGS) for link in links}
    lanes = {link: [Lane(model, link, seed, **keys) for model in models] for link in links}
    jobs = [
        _on_one_adapter(lanes[link][n : n + ON_ONE_ADAPTER], link, each[link])
        for link in links
        if link in ADAPTERS
        for n in range(0, len(models), ON_ONE_ADAPTER)
    ]
    jobs += [_alone(lane, link, each[link]) for link in links if link not in ADAPTERS for lane in lanes[link]]
    room = asyncio.Semaphore(AT_ONCE)

    async def in_turn(job):
        async with room:
            await job

    await asyncio.gather(*map(in_turn, jobs))
    every = [lane for link in links for lane in lanes[link]]
    return sum((lane.tally for lane in every), Counter()), sum(
        (lane.faults.injected for lane in every), Counter()
    )
