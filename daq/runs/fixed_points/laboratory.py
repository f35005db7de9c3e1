"""What a calibration in cells acts on, beside the station: the channel whose thermometer is moved."""

import logging

from daq.files.editing import require_changeable
from daq.monitors.settings import Realisation
from daq.runs.fixed_points.plan import FixedPointPlan
from daq.runs.fixed_points.record import Step
from daq.runs.laboratory import Laboratory
from daq.service.place import place
from daq.station.placing import Placement
from daq.station.setup import ChannelSetup

logger = logging.getLogger("t90")


class CellLaboratory(Laboratory):
    """The real laboratory. Its methods block until the daemon has taken a change up."""

    def __init__(self, plan: FixedPointPlan) -> None:
        super().__init__(plan.station, tick_s=min(0.5, plan.settings.measure_s / 10))
        self.plan = plan
        self._told: set[str] = set()

    def check_access(self) -> None:
        """Raise BadInput unless this user can record each move, and run the station if need be."""
        if not self.simulated:
            require_changeable(self.station.path)
        if not self.has_daemon():
            self.require_own_daemon_can_log()

    def take_out(self, step: Step) -> None:
        """Record that the channel is to have the step's thermometer, and that this is in no cell yet."""
        self._place(Placement(self.plan.files[step.thermometer], out=True))

    def put_in(self, step: Step, realisation: Realisation | None) -> ChannelSetup:
        """Record that the thermometer is in the step's cell."""
        return self._place(Placement(self.plan.files[step.thermometer], step.cell, realisation=realisation))

    def _place(self, placement: Placement) -> ChannelSetup:
        placed, taken_up = place(self.station.path, self.plan.channel, placement)
        if not taken_up:
            raise OSError(f"the daemon of {self.station.name} has stopped")
        for note in set(placed.notes) - self._told:
            logger.info("%s", note)
        self._told |= set(placed.notes)
        return placed.channel
