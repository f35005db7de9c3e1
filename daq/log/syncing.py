"""Making what was written safe from a power cut, in a thread of its own: a slow sync delays no row."""

import threading
import time
from collections.abc import Iterable
from pathlib import Path

from daq.system.errors import Held
from daq.system.files import sync

_OVERDUE_S = 30.0  # an SD card may take many seconds over one sync


class Syncer:
    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._due: set[Path] = set()
        self._guard = threading.Lock()
        self._failed: dict[Path, str] = {}
        self._busy: tuple[Path, float] | None = None
        self._wake = threading.Event()
        self._closing = False
        self.thread = threading.Thread(target=self._sync_until_closed, name="t90-sync", daemon=True)
        self.thread.start()

    def set_interval(self, interval_s: float) -> None:
        if interval_s != self._interval_s:
            self._interval_s = interval_s
            self._wake.set()

    def add(self, paths: Iterable[Path]) -> None:
        with self._guard:
            self._due.update(paths)

    def fault(self) -> tuple[Path, str] | None:
        """Name a file that could not be synced at the last try, and why."""
        if (busy := self._busy) and time.monotonic() - busy[1] > _OVERDUE_S:
            return busy[0], "the disk does not answer"
        return next(iter(self._failed.items()), None)

    def close(self, timeout_s: float) -> None:
        self._closing = True
        self._wake.set()
        self.thread.join(timeout_s)

    def _sync_until_closed(self) -> None:
        closing = False
        while not closing:
            self._wake.wait(self._interval_s)
            self._wake.clear()
            closing = self._closing
            with self._guard:
                paths, self._due = self._due | self._failed.keys(), set()
            failed = {}
            for path in paths:
                self._busy = (path, time.monotonic())
                try:
                    sync(path)
                except FileNotFoundError:
                    pass  # moved by the user
                except Held:
                    self.add([path])  # for when it is free; the system writes it out meanwhile
                except OSError as error:
                    failed[path] = error.strerror or str(error)
            self._busy, self._failed = None, failed
