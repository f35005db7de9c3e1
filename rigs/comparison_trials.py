"""Comparison runs under seeded faults, in a virtual laboratory that knows the truth."""

import asyncio
import contextlib
import math
import random
import tempfile
import time
from collections import Counter
from datetime import datetime
from pathlib import Path
from unittest import mock

from daq.runs.comparison import soundness
from daq.runs.comparison.guard import Guard
from daq.runs.comparison.plan import load_plan
from daq.runs.comparison.proof import Proof
from daq.runs.comparison.record import new_record
from daq.runs.comparison.rehearsal import Rehearsal
from daq.runs.comparison.run import Comparison
from daq.runs.folder import Folder
from daq.system.stop import Stop
from daq.virtual_lab.virtual_bath import ROOM_C
from drivers.baths.catalogue import BATH_MODELS
from drivers.baths.controller import Controller
from drivers.simulators.baths.port import LINK_FAULTS
from rigs.comparison_plans import write_plan
from rigs.virtual_time import in_virtual_time

VERDICTS = (
    "set point outside the plan",
    "set point written twice",
    "unit changed",
    "wrong point",
    "not parked",
    "fought the panel",
    "untrue record",
    "went on too long",
    "gave up needlessly",
)
HARMLESS = ("nothing", "link away briefly", "reference away briefly", "reference spike", "bath disturbed")
OF_A_SENSOR = ("sensor lost", "sensor pulled out")
STUCK = ("reference frozen", "reference stuck", "reference stuck near the point")
FATAL = (
    "link lost",
    "alarm",
    "runaway",
    "panel",
    "power cut at the bath",
    "reference lost",
    "reference pulled out",
    *STUCK,
    "SIGTERM",
    "unforeseen error",
    "disk full",
)
OF_THE_BATH = ("panel", "power cut at the bath")  # once it is parked, these are no concern of the run
FAULTS = (*HARMLESS, *OF_A_SENSOR, *FATAL)
IN_CELSIUS_ONLY = ("lauda", "huber")
MIN_C, MAX_C, PARK_C, KNOB_C = -10, 110, 30, 61.5
STABLE_K = 0.05  # the bath's true range during a point; the monitor's limits allow no more


class Bench(Rehearsal):
    """On the event loop's virtual clock, so that the link's timeouts take their time."""

    def __init__(self, plan, log):
        self.broken = None
        self._opened = False
        super().__init__(plan, log)
        self.history = []  # POSIX time, and the bath's true temperature

    def elapsed(self):
        return time.monotonic()

    async def sleep(self, seconds):
        await asyncio.sleep(seconds)
        self.history.append((self.time(), self.tank.t90_c()))
        self.virtual.measure_until(self.elapsed(), self.began)

    def on_disk(self, job):
        def broken():
            raise self.broken

        return super().on_disk(broken if self.broken else job)

    @contextlib.asynccontextmanager
    async def measuring(self):
        if not self._opened:
            self._opened = self.virtual.open(self.log)
        yield

    def restart(self):
        """The bath and the station go on, and the new process knows nothing."""
        self.bath = Controller(self.plan.settings.bath, self.plan.allowed_c, self.link, pace=0)


class Trial:
    def __init__(self, seed, folder, fault=None, model=None):
        self.random = chance = random.Random(seed)
        self.fault = fault or FAULTS[seed % len(FAULTS)]
        self.model = model or chance.choice(list(BATH_MODELS))
        self.setpoints_c = [round(low + 15 * chance.random(), 2) for low in chance.sample((-5, 40, 85), 3)]
        bath = f'model = "{self.model}"\nmin_c = {MIN_C}\nmax_c = {MAX_C}\npark_c = {PARK_C}'
        self.plan = load_plan(write_plan(folder, setpoints_c=self.setpoints_c, bath=bath, seed=seed))
        self.folder, self.tally = folder / "run", Counter(runs=1)
        self.bench = bench = Bench(self.plan, self.folder / "log")
        self.unit = bench.device.unit = "C" if self.model in IN_CELSIUS_ONLY else chance.choice("CF")
        bench.faults.random.seed(seed)
        bench.faults.kinds, bench.faults.slow_s = LINK_FAULTS, 2
        bench.faults.rate = chance.choice((0, 0.005, 0.03))
        self.struck_at = None

    async def go(self):
        striking = asyncio.create_task(self._strike(self.random.uniform(60, 2000)))
        crash_after_s = self.random.choice((None, None, self.random.uniform(5, 2000)))
        while not await self._process(crash_after_s):
            self.tally["crashes"] += 1
            crash_after_s = None
            await self.bench.sleep(self.random.uniform(1, 60))
            self.bench.restart()
        striking.cancel()
        self._judge()
        return self

    async def _process(self, crash_after_s):
        """False where it was killed."""
        with contextlib.closing(Folder(self.folder, new_record(self.plan, True), self.bench.log)) as folder:
            self.run, others = Comparison(self.bench, folder), asyncio.all_tasks()
            self.runs_since, self.events_before = self.bench.elapsed(), len(folder.record.events)
            task = asyncio.create_task(self.run.carry_out())
            await asyncio.wait([task], timeout=crash_after_s)
            if (
                not task.done()
                and self.struck_at
                and self.fault in ("panel", "SIGTERM", "power cut at the bath")
            ):
                await asyncio.wait([task])  # to start it again would be to ask for the bath back
            if task.done():
                with contextlib.suppress(OSError, ZeroDivisionError):
                    task.result()
                return True
            killed = asyncio.all_tasks() - others
            for each in killed:
                each.cancel()
            await asyncio.wait(killed)
            return False

    async def _strike(self, after_s):
        bench, fault = self.bench, self.fault
        reference, sensor = bench.virtual.channels["ref"], bench.virtual.channels["p2"]
        await asyncio.sleep(after_s)
        while bench.elapsed() - self.runs_since < 90 or len(self.run.record.events) < self.events_before + 2:
            await asyncio.sleep(1)  # until this process has taken charge of the bath
        if fault == "reference stuck near the point":  # where it does harm
            for is_near in (False, True):
                while (abs(bench.tank.t90_c() - bench.device.setpoint_c) < 0.4) != is_near:
                    await asyncio.sleep(1)
            await asyncio.sleep(self.random.uniform(0, 200))
        if self.run.ending and fault in OF_THE_BATH:
            return
        self.struck_at = now = bench.elapsed()
        match fault:
            case "link away briefly" | "link lost":
                bench.link.plugged_in = False
            case "reference away briefly" | "reference lost":
                reference.connected = False
            case "sensor lost":
                sensor.connected = False
            case "reference pulled out" | "sensor pulled out":
                pulled = reference if fault.startswith("reference") else sensor
                step_k = pulled.t90_c(now) - ROOM_C
                pulled.t90_c = lambda at: ROOM_C + step_k * math.exp(-max(at - now, 0) / 60)
            case "reference frozen":
                frozen_ohm = reference.ohms(1)
                reference.ohms = lambda current_ma: frozen_ohm
            case "reference stuck" | "reference stuck near the point":  # it keeps its noise
                stuck_c = reference.t90_c(now)
                reference.t90_c = lambda at: stuck_c
            case "reference spike":
                true = reference.t90_c
                reference.t90_c = lambda at: (
                    true(at) + (150 if 0 <= at - now < bench.virtual.interval_s else 0)
                )
            case "bath disturbed":
                bench.tank.steer(bench.device.setpoint_c + 0.3)
            case "runaway":
                bench.tank.steer(400)
                bench.tank.steer = lambda setpoint_c: None
            case "alarm":
                bench.device.trip()
            case "panel":
                bench.device.turn_knob(KNOB_C)
            case "power cut at the bath":
                bench.device.power_cycle()
            case "SIGTERM":
                self.run.stop(Stop("SIGTERM"))
            case "unforeseen error":
                bench.broken = ZeroDivisionError("injected")
            case "disk full":
                bench.broken = OSError(28, "No space left on device")
        await asyncio.sleep(self.random.uniform(10, 40))
        if fault == "link away briefly":
            bench.link.plugged_in = True
        elif fault == "reference away briefly":
            reference.connected = True
        elif fault == "bath disturbed":
            bench.tank.steer(bench.device.setpoint_c)

    def _judge(self):
        bench, device, record, tally = self.bench, self.bench.device, self.run.record, self.tally
        fault = self.fault if self.struck_at else "nothing"
        if fault == "power cut at the bath" and device.starts_by_itself:
            fault = "nothing"
        tally[f"fault: {fault}"] += 1
        tally["runs with points withdrawn"] += "withdrawn" in (record.message or "")
        tally["link faults"] += bench.faults.injected.total()
        tally["set points"] += len(sent := device.setpoints_c)
        allowed_c = (*self.setpoints_c, PARK_C)
        tally["set point outside the plan"] += sum(
            min(abs(t_c - c) for c in allowed_c) > 0.006 for t_c in sent
        )
        tally["set point written twice"] += max(len(sent) - len(set(sent)) - tally["crashes"], 0)
        tally["unit changed"] += device.unit != self.unit
        for point in record.points:
            for name, result in point.sensors.items():
                tally["points" if result.row else "points refused"] += 1
                tally["wrong point"] += bool(result.row) and not self._is_right(point, name, result)
        parked = abs(device.setpoint_c - PARK_C) < 0.006
        tally["parked"] += parked
        if fault == "panel":
            tally["fought the panel"] += device.setpoint_c != KNOB_C
        elif fault == "power cut at the bath" and self.model == "huber":  # it is back at its panel's value
            tally["fought the panel"] += device.running or parked
        elif bench.link.plugged_in:
            tally["not parked"] += not parked
        whole = sum(point.status == "measured" for point in record.points) == len(self.setpoints_c)
        tally["untrue record"] += bool(record.parked) > parked or (record.state == "finished") > whole
        if fault in FATAL:
            tally["went on too long"] += bench.elapsed() - self.struck_at > self._allowance_s()
        elif fault in HARMLESS:
            tally["gave up needlessly"] += record.state != "finished"
        else:
            kept = [point.sensors.get("p1") for point in record.points]
            tally["gave up needlessly"] += sum(bool(each and each.row) for each in kept) < len(
                self.setpoints_c
            )

    def _allowance_s(self):
        """The time for noticing and for parking, and as much again if the process was killed meanwhile."""
        settings, patience_s = self.plan.settings, self.plan.patience_s
        noticing_s = {
            "link lost": 1.5 * patience_s,
            "reference lost": patience_s,
            "reference pulled out": 2 * patience_s,
            **dict.fromkeys(STUCK, settings.timeout_s),  # it shows once the bath has moved on
            "runaway": 60 * (MAX_C - MIN_C) / settings.simulate.slew_k_per_min,
        }
        return (noticing_s.get(self.fault, 0) + 150 + patience_s) * (1 + self.tally["crashes"])

    def _is_right(self, point, name, result):
        start, end = (datetime.fromisoformat(text).timestamp() for text in (point.start, point.end))
        truths_c = [t90_c for at, t90_c in self.bench.history if start <= at <= end]
        error_mk = 1e3 * (self.bench.virtual.channels[name].true.t90_c(result.r_ohm) - result.t90_c)
        return (
            abs(error_mk) <= min(result.expanded_u_mk, 10)
            and max(truths_c) - min(truths_c) < STABLE_K
            and abs(result.t90_c - point.setpoint_c) <= self.plan.settings.near_k
        )


def trial(seed, folder, **fixed):
    async def go():
        return await Trial(seed, folder, **fixed).go()

    return in_virtual_time(go())


def trials(seeds):
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            yield seed, trial(seed, Path(folder))


def baseline(seeds):
    """The verdicts with four defences taken out, which shows that the judge can fail a run."""
    checks = [name for name in vars(soundness) if name.startswith("check_")]
    with (
        mock.patch.object(Guard, "_check_following"),
        mock.patch.object(Proof, "withdraw", lambda self: ""),
        mock.patch.object(Controller, "_agreed", lambda self, read, *_, **__: self._retried(read)),
        mock.patch.multiple(soundness, **dict.fromkeys(checks, mock.DEFAULT)),
    ):
        tally = sum((done.tally for _, done in trials(seeds)), Counter())
    return ", ".join(f"{verdict} {tally[verdict]}" for verdict in VERDICTS if tally[verdict]) or "no verdict"
