"""A virtual laboratory for `--simulate`: the plan's bath and thermometers, on a clock that does not wait."""

import contextlib
import logging
import time
from collections.abc import AsyncIterator
from itertools import pairwise
from pathlib import Path

from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.plan import Plan
from daq.runs.comparison.virtual_station import VirtualStation
from daq.runs.laboratory import VirtualLaboratory
from daq.virtual_lab.settings import VirtualBathSettings
from daq.virtual_lab.virtual_bath import ROOM_C, VirtualBath
from drivers.baths.controller import Controller
from drivers.simulators.baths.catalogue import SIMULATED_BATHS
from drivers.simulators.baths.port import DirectLink
from drivers.simulators.faults import Faults

logger = logging.getLogger("t90")

_DAY_S = 86400
_HEADROOM_K = 5.0  # of the simulated bath's own limits, beyond the plan's


def virtual_bath_for(plan: Plan) -> VirtualBathSettings:
    """Return the virtual bath. What `[simulate]` does not state is taken to be good enough for the plan."""
    settings, usual, limits = plan.settings, plan.settings.simulate, plan.stability
    bath, setpoints_c = settings.bath, settings.setpoints_c
    start_c = ROOM_C if bath.min_c < ROOM_C < bath.max_c else bath.park_c
    largest_k = max(abs(to - at) for at, to in pairwise([start_c, *setpoints_c]))
    spare_s = settings.timeout_s - limits.window_s
    fitting = {
        "start_c": start_c,
        "slew_k_per_min": max(usual.slew_k_per_min, 60 * largest_k / (0.4 * spare_s)),
        "settling_s": min(usual.settling_s, spare_s / 40),
        "cycle_mk": min(usual.cycle_mk, limits.drift_mk / 3, limits.scatter_mk / 3),
        "cycle_s": min(usual.cycle_s, limits.window_s / 3),
    }
    return usual.model_copy(update={key: fitting[key] for key in fitting.keys() - usual.model_fields_set})


class Rehearsal(VirtualLaboratory, BathLaboratory):
    """A virtual laboratory, whose real driver speaks to a simulated bath. It has a log of its own."""

    def __init__(self, plan: Plan, log: Path) -> None:
        self.pace = plan.settings.simulate.speed
        self.tank = VirtualBath(virtual_bath_for(plan), self.elapsed)
        self.faults = Faults()
        super().__init__(plan)
        self.log, self.virtual = log, VirtualStation(plan, self.tank)
        self.tick_s = self.bath_poll_s = min(3 * self.virtual.interval_s, plan.patience_s / 4)
        # Early enough to end before now, and at midnight so that one plan always gives the same figures.
        settings = plan.settings
        longest_s = len(settings.setpoints_c) * (settings.timeout_s + settings.soak_s + settings.measure_s)
        changes = [channel.thermometer.history[-1].time or 0.0 for channel in plan.channels]
        self.began = max((time.time() - longest_s) // _DAY_S * _DAY_S, *changes)

    def _controller(self) -> Controller:
        settings = self.plan.settings.bath
        sent_c = [*self.plan.settings.setpoints_c, settings.park_c]
        limits_c = (min(sent_c) - _HEADROOM_K, max(sent_c) + _HEADROOM_K)
        self.device = SIMULATED_BATHS[settings.model](self.tank, limits_c)
        self.device.device_address = settings.device_address
        self.link = DirectLink(self.device, self.faults)
        return Controller(settings, self.plan.allowed_c, self.link, pace=0)

    async def sleep(self, seconds: float) -> None:
        await super().sleep(seconds)
        self.virtual.measure_until(self.elapsed(), self.began)

    def hold_bath(self) -> None:
        """Leave the real bath to whoever has it."""

    def ask_for(self, setpoint_c: float) -> None:
        logger.info("Here a person would be asked to set the bath to %g °C.", setpoint_c)
        self.tank.steer(setpoint_c)

    def shown_by(self, display: str) -> tuple[str, ...]:
        return (self.virtual.shown_by(display, self.elapsed()),)

    @contextlib.asynccontextmanager
    async def measuring(self) -> AsyncIterator[None]:
        self.began = max(self.began, self.virtual.open(self.log))
        yield
