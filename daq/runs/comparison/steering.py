"""The bath's side of a run: finding out what it is, setting it, and parking it."""

import contextlib
import math

from daq.errors import BadInput
from daq.runs.comparison.guard import Halt, TakenOver
from daq.runs.comparison.laboratory import Laboratory
from daq.runs.comparison.plan import Limit
from drivers.baths.controller import Controller, Description, SetpointChanged
from drivers.baths.model import Refused
from drivers.trouble import Impossible, LinkDown, Trouble

_PARKING_S = 60.0  # systemd allows 90 s after SIGTERM
_PARKING_WRITES = 3  # a write that noise on the line has spoilt looks like a refusal


async def describe(laboratory: Laboratory, tries: int = 1) -> Description | None:
    """Read the bath, and hold the plan against its limits. Writes nothing. None for a manual bath."""
    plan = laboratory.plan
    if laboratory.bath is None:
        return None
    try:
        found = await laboratory.bath.describe()
    except Impossible as error:
        raise BadInput(f"{plan.path}: bath.{error}") from None
    except Trouble as trouble:
        if tries > 1 and not isinstance(trouble, LinkDown):
            return await describe(laboratory, tries - 1)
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


async def set_and_start(bath: Controller, setpoint_c: float, first: bool) -> None:
    """Raises Trouble where the link fails, and may then be called again."""
    try:
        if first:
            await bath.set_watchdog(True)
        await bath.set(setpoint_c)
        if first:  # later on, a bath that stands still was stopped on purpose
            await bath.start()
    except SetpointChanged:
        raise TakenOver("the bath's set point has been changed, at its panel or by a loss of power") from None
    except Refused as refusal:
        raise Halt(f"the bath does not obey: {refusal}") from None


async def park(laboratory: Laboratory, despite_change: bool) -> tuple[bool, str]:
    """Whether it is parked, and a sentence on that. A stopped bath is not started."""
    bath, park_c = laboratory.bath, laboratory.plan.settings.bath.park_c
    if bath is None:
        laboratory.ask_for(park_c)
        return False, f"t90 cannot park a manual bath: set it to {park_c:g} °C."
    give_up = laboratory.elapsed() + min(_PARKING_S, laboratory.plan.patience_s)
    refusals = 0
    while True:
        try:
            await bath.set(park_c, despite_change)
            return True, f"The bath is parked at {park_c:g} °C.{await _disarm(bath)}"
        except SetpointChanged:
            return False, await leave(bath)
        except (Refused, Trouble) as trouble:
            refusals += isinstance(trouble, Refused)
            if refusals == _PARKING_WRITES or laboratory.elapsed() >= give_up:
                return False, f"THE BATH IS NOT PARKED, so go and see to it: {trouble}."
        with contextlib.suppress(OSError):  # of a rehearsal's log
            await laboratory.sleep(laboratory.bath_poll_s)


async def leave(bath: Controller) -> str:
    return f"The bath is left as it has been set, and is not parked.{await _disarm(bath)}"


async def _disarm(bath: Controller) -> str:
    try:
        await bath.set_watchdog(False)
    except (Refused, Trouble):
        return " Its watchdog could not be switched off, and will act."
    return ""
