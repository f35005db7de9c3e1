"""A run's folder: its record and its table of points, kept so that any interruption can be resumed from."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Generic

from daq.errors import BadInput
from daq.files.point_table import points_table
from daq.runs.record import POINTS_FILE, RECORD_FILE, Record, is_run, load_record, refusal_to_resume
from daq.system.errors import Held
from daq.system.files import contents, replace_file, way_to
from daq.system.locks import Lock, lock_folder

logger = logging.getLogger("t90")


class Folder(Generic[Record]):
    """The folder of one run. Nothing is written in it until the run saves itself."""

    def __init__(self, path: Path, new: Record, log: Path) -> None:
        """Open it for the run that `new` describes. Raises BadInput if it holds anything else."""
        self.path = path
        self._lock: Lock | None = None
        self._saving = threading.Lock()
        self.is_resumed = is_run(path)
        self.record = load_record(path, type(new)) if self.is_resumed else new
        if changes := list(self.record.changes(new.invariants)):
            raise refusal_to_resume(*(f"{path}: {change}" for change in changes))
        if not self.is_resumed and path.exists() and (not path.is_dir() or contents(path)):
            raise BadInput(f"{path}: it holds something other than a run of {new.command}; give a new folder")
        self.record.bench = self.record.bench or new.bench
        self.record.log = way_to(log, path)
        if path.exists():
            self.hold()

    def hold(self) -> None:
        """Create it if need be, and keep other runs out of it."""
        try:
            self._lock = self._lock or lock_folder(self.path)
        except BlockingIOError:
            raise BadInput(
                f"{self.path}: another {self.record.command} is running in it; let that one finish"
            ) from None
        except OSError as error:
            raise BadInput(
                f"{self.path}: cannot be created ({error.strerror}); choose another --output"
            ) from None

    def saver(self) -> Callable[[], None]:
        """Return a job, for any thread, that saves the run as it is at this moment.

        A file that another program holds open, as Excel does, is written at the next save.
        """
        record, table = self.record.text(), self.table()
        is_last = self.record.state != "running"

        def save() -> None:
            with self._saving:
                # The record is the original. A table that lags behind it is made again on resuming.
                for name, text in ((RECORD_FILE, record), (POINTS_FILE, table)):
                    try:
                        replace_file(self.path / name, text)
                    except Held as held:
                        if is_last and name == RECORD_FILE:
                            raise
                        cure = "Close it, delete it, and give this command again." if is_last else ""
                        logger.warning("%s is out of date: %s. %s", self.path / name, held.strerror, cure)

        return save

    def table(self) -> str:
        return points_table(self.record.rows())

    def restore_table(self) -> None:
        """Write the table of a run that is over. One that is there may have been edited, and stays."""
        if not (self.path / POINTS_FILE).exists():
            replace_file(self.path / POINTS_FILE, self.table())

    def close(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None
