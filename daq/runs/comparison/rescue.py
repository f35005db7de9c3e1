"""Parking the bath of an unfinished run that cannot be resumed, from its record alone."""

import asyncio
import contextlib
import logging
import time
from pathlib import Path

from pydantic import ValidationError

from daq.errors import BadInput
from daq.reading import time_text
from daq.runs.comparison import steering
from daq.runs.comparison.laboratory import names_of
from daq.runs.comparison.parking import UNIT_IN_DOUBT, Outcome, Parking, not_parked
from daq.runs.comparison.plan import PATIENCE_S
from daq.runs.comparison.record import ComparisonRecord
from daq.runs.comparison.setpoint import Setpoint
from daq.runs.engine import STOPPING_S, time_left_s
from daq.runs.record import RECORD_FILE, RunEvent, load_record
from daq.system.files import replace_file
from daq.system.locks import lock_folder, lock_name
from daq.system.stop import Stop
from drivers.baths.controller import Controller
from drivers.baths.settings import ControllerSettings
from drivers.trouble import Impossible, Trouble

logger = logging.getLogger("t90")

_UNKNOWN = "The bath is not known to be parked; look at it."


class Rescue:
    """The parking that a folder's run still owes, if it owes any."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._parking: Parking | None = None

    def stop(self, stop: Stop) -> None:
        if self._parking:
            self._parking.hurry(time.monotonic() + time_left_s(stop), is_impatient=True)

    async def carry_out(self) -> str | None:
        """Return a sentence on the bath, or None where it is not this run's to park."""
        try:
            record = load_record(self._folder, ComparisonRecord)
        except (BadInput, OSError):
            return None
        if record.simulated or not record.owes_parking:
            return None
        keys = {key[5:]: value for key, value in record.invariants.items() if key.startswith("bath.")}
        if keys.get("device_address") == 1:  # only a Eurotherm may be given one
            del keys["device_address"]
        try:
            settings = ControllerSettings(**keys, **record.link)
            with contextlib.ExitStack() as held:
                held.enter_context(lock_folder(self._folder))
                for name in names_of(settings):
                    held.enter_context(lock_name(name))
                outcome = await self._park(record, settings)
                self._put_on_record(record, outcome)
        except BlockingIOError:
            return None  # another run has the bath
        except (ValidationError, Impossible, OSError):  # an earlier release kept no link
            return _UNKNOWN
        return outcome.sentence

    async def _park(self, record: ComparisonRecord, settings: ControllerSettings) -> Outcome:
        logger.warning("The run cannot go on, so the bath that it has left is being parked.")
        bath, setpoint, own_c = Controller(settings), Setpoint(), [*record.setpoints_c, settings.park_c]
        patience_s, now = record.invariants["patience_s"] or PATIENCE_S, time.monotonic()
        parking = self._parking = Parking(
            settings, record.invariants["near_k"], patience_s, setpoint, own_c, now
        )
        parking.hurry(now + STOPPING_S)
        try:
            found = await steering.identify(bath, steering.FIRST_TRIES)
            if found.identity != record.bath:
                return not_parked(f"{found.identity} answers in place of {record.bath}")
            parking.saw(found.state.setpoint_c, time.monotonic())
            if not (found.tells_unit or setpoint.is_one_of(own_c)):
                return UNIT_IN_DOUBT
            tick_s = min(1.0, patience_s / 10)
            return await steering.park(bath, parking, time.monotonic, lambda: asyncio.sleep(tick_s))
        except Trouble as trouble:
            return not_parked(trouble)
        finally:
            await bath.close()

    def _put_on_record(self, record: ComparisonRecord, outcome: Outcome) -> None:
        record.put_down(outcome.fate)
        record.state, record.message = "failed", f"The run could not be resumed. {outcome.sentence}"
        record.events.append(RunEvent(time=time_text(time.time()), message=record.message))
        with contextlib.suppress(OSError):  # the user is told all the same
            replace_file(self._folder / RECORD_FILE, record.text())
