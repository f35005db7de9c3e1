"""The bath's side of a run: finding out what it is, and parking it."""

import contextlib
import math
from collections.abc import Awaitable, Callable

from daq.errors import BadInput
from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.parking import Outcome, Parking
from daq.runs.comparison.plan import Limit
from drivers.baths.controller import Controller, Description
from drivers.baths.model import Refused
from drivers.trouble import Impossible, LinkDown, Trouble

FIRST_TRIES = 3  # nobody may be there to start the run again after a burst of noise


async def describe(laboratory: BathLaboratory, tries: int = 1) -> Description | None:
    """Read the bath, and hold the plan against its limits. Writes nothing. None for a manual bath."""
    plan = laboratory.plan
    if laboratory.bath is None:
        return None
    try:
        found = await identify(laboratory.bath, tries)
    except Impossible as error:
        raise BadInput(f"{plan.path}: bath.{error}") from None
    except Trouble as trouble:
        raise OSError(f"the bath at {plan.settings.bath.address} cannot be read: {trouble}") from None
    low_c, high_c, cutout_c = found.limits_c
    own = Limit(
        -math.inf if low_c is None else low_c, math.inf if high_c is None else high_c, "the bath's limits"
    )
    cutout = Limit(
        -math.inf, math.inf if cutout_c is None else cutout_c - 0.01, "what the bath's cutout allows"
    )
    plan.refuse_beyond(own, cutout)
    return found


async def identify(bath: Controller, tries: int) -> Description:
    try:
        return await bath.describe()
    except Trouble as trouble:
        if tries > 1 and not isinstance(trouble, LinkDown | Impossible):
            return await identify(bath, tries - 1)
        raise


async def park(
    bath: Controller, parking: Parking, clock: Callable[[], float], pause: Callable[[], Awaitable[None]]
) -> Outcome:
    """Do what the rule asks until it knows what became of the bath. A stopped bath is not started."""
    while True:
        try:
            if parking.writes or not parking.is_urgent():
                parking.saw(await bath.setpoint_c(), clock())
            if parking.wants_write(clock()):
                parking.setpoint.writing(parking.park_c, parking.bath_c, clock())
                parking.wrote(await bath.set(parking.park_c), clock())
        except (Refused, Trouble) as trouble:
            parking.trouble = trouble
        if not (parking.trouble or parking.is_urgent()):
            with contextlib.suppress(Trouble):  # its sensor may have failed
                parking.saw_temperature((await bath.state()).temperature_c, clock())
        if outcome := parking.outcome(clock()):
            return outcome._replace(sentence=outcome.sentence + await _disarm(bath, parking, outcome))
        await pause()


async def _disarm(bath: Controller, parking: Parking, outcome: Outcome) -> str:
    """Switch a watchdog off, unless it is the bath's last protection. Return a sentence if it stays on."""
    if not (bath.has_watchdog and (parking.setpoint.written_c or parking.inherited_c)):
        return ""
    if outcome.fate == "not_parked" or (outcome.fate == "unconfirmed" and parking.setpoint.taken_at is None):
        try:
            if parking.is_disarmed:  # when the bath still looked parked
                await bath.set_watchdog(True)
        except (Refused, Trouble):
            return " Its watchdog could not be armed again."
        return " Its watchdog is left armed."
    try:
        await bath.set_watchdog(False)
    except (Refused, Trouble):
        return " Its watchdog could not be switched off, and will act."
    parking.is_disarmed = True
    return ""
