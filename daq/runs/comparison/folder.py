"""A run's folder: its record and its table of points, kept so that any interruption can be resumed from."""

import os
import threading
from collections.abc import Callable
from pathlib import Path

from daq.errors import BadInput
from daq.files.point_table import points_table
from daq.runs.comparison.plan import Plan
from daq.runs.comparison.record import (
    POINTS_FILE,
    RECORD_FILE,
    REHEARSAL_LOG,
    RunRecord,
    is_run,
    load_record,
    refusal_to_resume,
    terms_of,
)
from daq.system.files import contents, replace_file
from daq.system.locks import Lock, lock_folder


class Folder:
    """Nothing is written before `begin`. Raises BadInput for a folder that this plan cannot be run in."""

    def __init__(self, path: Path, plan: Plan, simulated: bool) -> None:
        self.path = path
        self._lock: Lock | None = None
        self._saving = threading.Lock()
        terms = terms_of(plan, simulated)
        self.is_resumed = is_run(path)
        if self.is_resumed:
            self.record = load_record(path)
            if changes := list(self.record.changes(terms)):
                raise refusal_to_resume(self.record, *(f"{path}: {change}" for change in changes))
        elif path.exists() and (not path.is_dir() or contents(path)):
            raise BadInput(f"{path}: it holds something other than a comparison run; give a new folder")
        else:
            self.record = RunRecord(
                run="",
                plan=plan.path.name,
                simulated=int(simulated),
                reference=plan.reference.name,
                thermometers={channel.name: channel.thermometer.serial for channel in plan.channels},
                setpoints_c=plan.settings.setpoints_c,
                terms=terms,
                log="",
            )
        log = plan.station.log.directory
        self.record.log = REHEARSAL_LOG if simulated else os.path.relpath(log.resolve(), path.resolve())
        if path.exists():
            self._hold()

    def _hold(self) -> None:
        try:
            self._lock = lock_folder(self.path)
        except BlockingIOError:
            raise BadInput(
                f"{self.path}: another t90 compare is running in it; let that one finish"
            ) from None
        except OSError as error:
            raise BadInput(
                f"{self.path}: cannot be created ({error.strerror}); choose another --output"
            ) from None

    def begin(self, now: str, bath_identity: str | None) -> None:
        record = self.record
        if self.is_resumed and bath_identity != record.bath:
            change = (
                f"{self.path}: the bath was {record.bath} when this run began, and is now {bath_identity}"
            )
            raise refusal_to_resume(record, change)
        if self._lock is None:
            self._hold()
        record.run, record.bath = record.run or now, bath_identity
        record.state, record.message, record.parked = "running", None, 0
        self.saver()()

    def saver(self) -> Callable[[], None]:
        """A job, for any thread, that saves the run as it is at this moment."""
        record, table = self.record.model_dump_json(indent=1) + "\n", self.table()

        def save() -> None:
            with self._saving:
                # The record is the original. A table that lags behind it is made again on resuming.
                replace_file(self.path / RECORD_FILE, record)
                replace_file(self.path / POINTS_FILE, table)

        return save

    def table(self) -> str:
        return points_table(self.record.rows())

    def restore_table(self) -> None:
        """For a run that is over. A table that is there may have been edited, and is left alone."""
        if not (self.path / POINTS_FILE).exists():
            replace_file(self.path / POINTS_FILE, self.table())

    def close(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None
