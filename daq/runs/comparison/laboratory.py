"""What a comparison acts on, beside the station: its bath."""

import contextlib
import logging
import os
import socket

from daq.errors import BadInput
from daq.runs.comparison.plan import Plan
from daq.runs.laboratory import Laboratory
from drivers.address import parse_address
from drivers.baths.controller import Controller
from drivers.baths.settings import ControllerSettings
from drivers.trouble import Impossible

logger = logging.getLogger("t90")


class BathLaboratory(Laboratory):
    """The real laboratory with a plan's bath. A bath that is set by hand has no controller."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.station, tick_s=min(1.0, plan.settings.measure_s / 10, plan.patience_s / 10))
        self.plan = plan
        self.bath_poll_s = min(5.0, plan.patience_s / 10)
        try:
            self.bath = None if plan.is_manual else self._controller()
        except Impossible as error:
            raise BadInput(f"{plan.path}: bath.{error}") from None

    def _controller(self) -> Controller:
        return Controller(self.plan.settings.bath, self.plan.allowed_c)

    def hold_bath(self) -> None:
        """Keep this computer's other runs from the bath. Raises BadInput where one has it."""
        plan = self.plan
        names = (
            [f"bath of {self.log.resolve() / plan.reference.name}"]
            if plan.is_manual
            else names_of(plan.settings.bath)
        )
        self.hold(names, f"{plan.path}: another t90 compare is driving this bath")

    def ask_for(self, setpoint_c: float) -> None:
        """Ask a person to set a manual bath."""
        logger.warning("Please set the bath to %g °C.", setpoint_c)

    def shown_by(self, display: str) -> tuple[str, ...]:
        """Return what a virtual operator would read on a display. Only a person can see a real one."""
        return ()

    async def close(self) -> None:
        with self._held:
            if self.bath:
                await self.bath.close()


def names_of(bath: ControllerSettings) -> list[str]:
    """Name a driven bath in ways that do not depend on how its address is spelt."""
    kind, place, port = parse_address(bath.address or "")
    places = {os.path.realpath(place) if place.startswith("/") else place.casefold()}
    if kind == "tcp":
        with contextlib.suppress(OSError):  # connecting will tell of it
            places |= {str(found[4][0]) for found in socket.getaddrinfo(place, port)}
    return [f"bath at {each} {port} {bath.gpib_address} {bath.device_address}" for each in sorted(places)]
