"""A night's computer, which runs `t90 compare` in virtual time, kills it, and fills its disk."""

import asyncio
import contextlib
import csv
import errno
import json
import math
import tempfile
import time
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from daq.errors import BadInput
from daq.mqtt.runs import relay
from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.plan import load_plan
from daq.runs.comparison.record import new_record
from daq.runs.comparison.rescue import Rescue
from daq.runs.comparison.run import Comparison
from daq.runs.folder import Folder
from daq.system.files import replace_file
from daq.system.stop import Stop
from rigs.nights import verdicts
from rigs.nights.faults import Night
from rigs.nights.wiring import DUSK, LOOK_S, READING_S, Broker, Cable, Station, write_plan
from rigs.virtual_time import in_virtual_time


def spend(night: Night) -> tuple[list[verdicts.Finding], str]:
    """Return what there is to count of a night, and t90's last words."""
    with tempfile.TemporaryDirectory() as folder:
        computer = Computer(night, Path(folder))
        return in_virtual_time(computer.until_morning()), computer.last_words


class Computer:
    def __init__(self, night, folder):
        self.night, self.output = night, folder / "run"
        self.plan = load_plan(write_plan(night, folder))
        self.findings, self.morning, self.last_words = [], verdicts.Morning(), "It was killed."
        self._is_dying = self._has_spoken = False
        self._run = None

    async def until_morning(self):
        night, plan, morning = self.night, self.plan, self.morning
        self.station, broker = Station(night, plan), Broker(night.broker_away, lambda: self._is_dying)
        with self._standing_in(broker):
            relaying = relay(lambda: plan.station.mqtt, plan.station.name, plan.station.log.directory)
            services = {asyncio.create_task(broker.notify()), asyncio.create_task(relaying)}
            if night.stopped_at < math.inf:
                asyncio.get_running_loop().call_at(night.stopped_at, self._stop)
            if await self._is_killed(services):
                resumed = math.inf
                if night.resumed_after_s:
                    await asyncio.sleep(night.resumed_after_s)
                    began = time.monotonic()
                    resumed = began if await self._command() else math.inf
                morning.failures.append((night.killed_at, resumed))
            if morning.failures:
                outage_ends = night.broker_away.end if night.broker_away.end < math.inf else 0
                await asyncio.sleep(max(outage_ends - time.monotonic(), 0) + verdicts.TELL_WITHIN_S + LOOK_S)
            for service in services:
                assert service.cancel(), service.exception()
        morning.told_at = broker.told_at
        return (
            self.findings
            + verdicts.judge_points(night, self._kept())
            + verdicts.judge_telling(night, morning)
        )

    async def _is_killed(self, services):
        """Run the command until it ends or is killed. A killed one reaches nothing as it unwinds."""
        command, killed_at = asyncio.create_task(self._command()), self.night.killed_at
        await asyncio.wait([command], timeout=killed_at if killed_at < math.inf else None)
        if command.done() or self._has_spoken:
            await command
            return False
        self._is_dying, self._run = True, None
        while its_tasks := asyncio.all_tasks() - services - {asyncio.current_task()}:
            for task in its_tasks:
                task.cancel()
            await asyncio.wait(its_tasks, timeout=0.01)
        self._is_dying = False
        return True

    async def _command(self):
        """Do as daq/cli/compare.py does, without a terminal. Return whether the run got under way."""
        computer, run = self, None

        class Heard(Comparison):
            async def wind_up(self, cause):
                laboratory.tick_s = laboratory.bath_poll_s
                cause, aftermath = await super().wind_up(cause)
                computer._hear(self.record.parking)
                return cause, aftermath

        laboratory = Laboratory(self.plan, self.station, self._at_once)
        try:
            with contextlib.closing(
                Folder(self.output, new_record(self.plan, False), laboratory.log)
            ) as folder:
                run = self._run = Heard(laboratory, folder)
                await run.carry_out()
        except (BadInput, OSError) as refusal:
            if not (run and run.ending):
                assert self.output.exists(), refusal
                sentence = await Rescue(self.output).carry_out()
                self.last_words = f"{refusal} {sentence}"
                self._hear("parked" if (sentence or "").startswith("The bath is parked") else "not_parked")
                return False
        self.last_words = run.ending
        if run.record.state == "failed" or not run.record.parked:
            self.morning.failures.append((self.morning.ended_at, math.inf))
        return True

    def _hear(self, parking):
        if not self._is_dying:
            self._has_spoken, self.morning.ended_at = True, time.monotonic()
            self.findings += verdicts.judge_bath(self.night, parking, time.monotonic())

    def _stop(self):
        if self._run and not self._has_spoken:
            self._run.stop(Stop("SIGTERM"))

    def _kept(self):
        """Read the table of points as it is on the disk."""
        record = json.loads((self.output / "run.json").read_text("utf-8"))
        with (self.output / "points.csv").open(encoding="utf-8-sig", newline="") as table:
            rows = list(csv.DictReader(table))
        kept = []
        for row in rows:
            celsius = float(row["t90_c"])
            point = min(record["points"], key=lambda point: abs(point["setpoint_c"] - celsius))
            start, end = (datetime.fromisoformat(point[key]).timestamp() - DUSK for key in ("start", "end"))
            values = celsius, float(row["r_ohm"]), float(row["expanded_u_mk"]) / 1000
            kept.append(
                verdicts.Kept(point["number"], row["thermometer"], start, end, *values, point["unproven"])
            )
        return kept

    def _at_once(self, job, *arguments):
        """Do a job that would have a thread."""
        done = asyncio.get_running_loop().create_future()
        try:
            done.cancel() if self._is_dying else done.set_result(job(*arguments))
        except Exception as error:
            done.set_exception(error)
        return done

    def _replace_file(self, path, content):
        if self.night.disk_full.holds(time.monotonic()):
            raise OSError(errno.ENOSPC, "No space left on device", str(path))
        if not self._is_dying:
            replace_file(path, content, durable=False)

    @contextlib.contextmanager
    def _standing_in(self, broker):
        buses = SimpleNamespace(link=lambda *_: Cable(self.night.panel, lambda: self._is_dying))
        stand_ins = {
            "time.time": lambda: DUSK + time.monotonic(),
            "time.time_ns": lambda: int((DUSK + time.monotonic()) * 1e9),
            "drivers.baths.controller.Buses": lambda: buses,
            "daq.runs.folder.replace_file": self._replace_file,
            "daq.runs.comparison.rescue.replace_file": self._replace_file,
            "daq.mqtt.runs.replace_file": self._replace_file,
            "daq.mqtt.runs.in_thread": self._at_once,
            "daq.mqtt.runs.connect": broker.connect,
            "daq.mqtt.runs._LOOK_S": 2 * LOOK_S,
            "daq.mqtt.runs._RETRY_S": 6 * LOOK_S,
            # A night's bath is its own, and would leave a lock file behind.
            "daq.runs.laboratory.lock_name": contextlib.nullcontext,
            "daq.runs.comparison.rescue.lock_name": contextlib.nullcontext,
        }
        with contextlib.ExitStack() as patches:
            for name, stand_in in stand_ins.items():
                patches.enter_context(mock.patch(name, stand_in))
            yield


class Laboratory(BathLaboratory):
    """The real laboratory, beside the daemon's stand-in. To be quick, it looks round once a scan."""

    def __init__(self, plan, station, at_once):
        super().__init__(plan)
        self.tick_s, self.on_disk, self._stand_in = READING_S, at_once, station

    def has_daemon(self):
        self._stand_in.catch_up(self.elapsed())
        return True

    async def sleep(self, seconds):
        await super().sleep(seconds)
        self._stand_in.catch_up(self.elapsed())
