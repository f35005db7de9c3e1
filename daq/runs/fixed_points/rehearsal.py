"""A virtual laboratory for `--simulate`: the plan's cells and thermometers, and an operator to move them."""

import contextlib
import math
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from daq.monitors.settings import Realisation
from daq.runs.fixed_points.laboratory import CellLaboratory
from daq.runs.fixed_points.plan import FixedPointPlan
from daq.runs.fixed_points.record import Step, new_record
from daq.runs.laboratory import VirtualLaboratory
from daq.runs.virtual_channel import VirtualChannel
from daq.station.setup import ChannelSetup
from daq.virtual_lab import physics
from daq.virtual_lab.sensors import immersed, true_thermometer

_DAY_S = 86400
_READINGS = 20  # in a window, and in the time of measuring: more would only make the rehearsal slower
_FIRST_K = 2.0  # how far a thermometer is from its cell's temperature as it goes in
_APART = 3e-4  # relative, between the resistances of thermometers that have only their placeholders


class CellRehearsal(VirtualLaboratory, CellLaboratory):
    """A virtual laboratory of cells. It opens no port, leaves the station file alone, and has its own log."""

    def __init__(self, plan: FixedPointPlan, log: Path) -> None:
        super().__init__(plan)
        self.log = log
        windows_s = [plan.cell(serial).window_s for serial in plan.route]
        setup = plan.setup(plan.thermometers[0], plan.route[0])
        self.interval_s = max(min(*windows_s, plan.settings.measure_s) / _READINGS, setup.settings.interval_s)
        self.tick_s = 4 * self.interval_s
        self.channel = VirtualChannel(setup, plan.station, lambda at: 0.0)
        self.channel.connected = False
        self._step_s = 2 * max(windows_s) + plan.settings.measure_s + 20 * self.interval_s
        self._plateau: tuple[int, float] = (0, 0.0)  # its visit, and when it began
        self._scans = 0
        # Early enough to end before now, and at midnight so that one plan always gives the same figures.
        longest_s = len(new_record(plan, True).steps) * self._step_s
        changes = [plan.setup(*pair).thermometer.history[-1].time or 0.0 for pair in plan.stations]
        self.began = max((time.time() - longest_s) // _DAY_S * _DAY_S, *changes)

    async def sleep(self, seconds: float) -> None:
        await super().sleep(seconds)
        scans = range(self._scans, max(int(self.elapsed() / self.interval_s), self._scans))
        self.channel.measure([(scan + 1) * self.interval_s for scan in scans], self.began)
        self._scans = scans.stop

    @contextlib.asynccontextmanager
    async def measuring(self) -> AsyncIterator[None]:
        self.began = max(self.began, (self.channel.open(self.log).last_time or 0.0) + self.tick_s)
        yield

    def take_out(self, step: Step) -> None:
        self._set_up(step, out=True)
        self.move(step)

    def put_in(self, step: Step, realisation: Realisation | None) -> ChannelSetup:
        return self._set_up(
            step, cell=self.plan.cell(step.cell).model_copy(update={"realisation": realisation})
        )

    def move(self, step: Step) -> None:
        """Do what the operator would: connect the step's thermometer, and put it in its cell."""
        if self._plateau[0] != step.visit:
            self._plateau = step.visit, self.elapsed()
        self.insert(step.thermometer, self.plateau(step.cell, self._plateau[1]))

    def insert(self, thermometer: str, cell_c: Callable[[float], float]) -> None:
        """Connect a thermometer, and put it where the temperature is `cell_c` at each time."""
        since, channel = self.elapsed(), self.channel
        channel.t90_c = lambda at: cell_c(at) - _FIRST_K * math.exp(-(at - since) / self.interval_s)
        channel.ohms, channel.connected = self.ohms(thermometer), True

    def plateau(self, cell: str, began_s: float) -> Callable[[float], float]:
        """Return a cell's true temperature at each time. Its plateau is long enough for every step."""
        simulation = self.channel.setup.settings.simulate
        needed_s = 5 * (len(self.plan.thermometers) + 2) * self._step_s
        course = physics.plateau(self.plan.cell(cell), simulation, max(simulation.plateau_s, needed_s))
        return lambda at: course(at - began_s)

    def ohms(self, serial: str) -> Callable[[float], float]:
        """Return a thermometer's true resistance at a current, as it is on the channel."""
        plan = self.plan
        setup = next(plan.setup(*pair) for pair in plan.stations if pair[0] == serial)
        simulation, true = setup.settings.simulate, setup.thermometer
        if is_alone := plan.thermometers == [serial]:
            true = true_thermometer(simulation, true, plan.station.path.parent)
        scale = 1 + (0 if is_alone else _APART * (1 + list(plan.files).index(serial)))
        ohms = immersed(true, self.channel.now_c, simulation, f"{serial} {self.elapsed()}")
        return lambda current_ma: scale * ohms(current_ma)

    def _set_up(self, step: Step, **changes: Any) -> ChannelSetup:
        setup = self.plan.setup(step.thermometer, step.cell)
        setup = replace(setup, settings=setup.settings.model_copy(update=changes))
        self.channel.set_up(setup, self.time())
        return setup
