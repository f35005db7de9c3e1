"""The threads that touch a log directory, so that a disk that hangs holds up nothing else.

They are daemon threads: such a disk cannot keep the process alive either.
"""

import errno
import os
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path
from queue import SimpleQueue

from daq.errors import BadInput
from daq.log import layout
from daq.log.appender import SavedOver
from daq.log.cursor import Cursor
from daq.log.last_run import last_run
from daq.log.syncing import Syncer
from daq.log.writer_state import Batch, Stream
from daq.system import systemd
from daq.system.files import replace_file, sync
from daq.system.locks import lock_folder
from daq.system.owners import keeping_owner


class Disk:
    def __init__(self, directory: Path, sync_s: float, on_done: Callable[[Batch], object]) -> None:
        self.directory = directory
        if systemd.is_emptied_at_stop(directory):
            raise BadInput(
                f"{directory}: systemd deletes a service's temporary folders when it stops, and every "
                'reading would go with them; set [log] directory = "/var/lib/t90/NAME"'
            )
        self._hand_over = keeping_owner(directory)
        try:
            self._lock = lock_folder(directory)
        except BlockingIOError:
            raise BadInput(
                f"{directory}: another t90 is already logging here; stop it, or change [log] directory"
            ) from None
        except OSError as error:
            cure = systemd.cure_for_read_only(directory) or "choose another [log] directory"
            raise BadInput(f"{directory}: cannot be the log directory ({error.strerror}); {cure}") from None
        stored = (layout.document(directory / layout.FORMAT_FILE) or {}).get("format")
        if isinstance(stored, int) and stored > layout.FORMAT:
            self._lock.release()
            raise BadInput(f"{directory}: these logs have format {stored}, from a newer t90; upgrade t90")
        self.cursor = Cursor(directory / layout.CURSOR_FILE)
        self.last_run = last_run(directory)
        self.syncer = Syncer(sync_s)
        self.space: tuple[int, int] | None = None  # free and total bytes, at the last inspection
        self._measure_space()
        self._on_done = on_done
        self._batches: SimpleQueue[Batch | None] = SimpleQueue()
        self._writer = threading.Thread(target=self._write_until_closed, name="t90-write", daemon=True)
        self._writer.start()

    @property
    def alive(self) -> bool:
        return self._writer.is_alive() and self.syncer.thread.is_alive()

    def submit(self, batch: Batch) -> None:
        self._batches.put(batch)

    def close(self, timeout_s: float) -> None:
        self._batches.put(None)
        self._writer.join(timeout_s / 2)
        self.syncer.add([self.cursor.path])
        self.syncer.close(timeout_s / 2)
        if not (self._writer.is_alive() or self.syncer.thread.is_alive()):  # or else the disk hangs
            with suppress(OSError):
                (self.directory / layout.RUNNING_FILE).unlink()
                sync(self.directory)
            self._hand_over()
        self._lock.release()

    def _write_until_closed(self) -> None:
        while batch := self._batches.get():
            self._write(batch)
            with suppress(RuntimeError):  # a hung disk came back after the event loop had closed
                self._on_done(batch)

    def _write(self, batch: Batch) -> None:
        if batch.spares:
            with self._attempt(batch, self.directory):
                self._follow_the_directory()
            self._measure_space()
            gone = {path: text for path, text in batch.spares.items() if not os.access(path, os.F_OK)}
            batch.documents = gone | batch.documents
        # Documents go first: a row's calibration must be on record before the row is.
        for path, text in batch.documents.items():
            with self._attempt(batch, path):
                path.parent.mkdir(parents=True, exist_ok=True)
                replace_file(path, text, durable=False)
                self.syncer.add([path, path.parent])
        for stream in batch.rows:
            with self._attempt(batch, stream.files.directory):
                self._append(batch, stream)
        if batch.positions:
            with self._attempt(batch, self.cursor.path):
                # A moved position is left to the system to write out: losing it costs only repeats.
                if self.cursor.save({stream.name: position for stream, position in batch.positions.items()}):
                    self.syncer.add([self.cursor.path, self.directory])
        if batch.spares or batch.documents:
            self._hand_over()

    def _append(self, batch: Batch, stream: Stream) -> None:
        try:
            if batch.spares:
                stream.appender.inspect()
            for _, group in groupby(batch.rows[stream], lambda row: (row.day, row.header)):
                alike = list(group)
                self.syncer.add(stream.appender.append(alike))
                batch.written[stream] = batch.written.get(stream, 0) + len(alike)
        except SavedOver as found:
            batch.saved_over[stream] = found

    def _follow_the_directory(self) -> None:
        """Lock the directory that now has the log's name, if the whole one was moved away."""
        if not self._lock.is_in_place():
            old, self._lock = self._lock, lock_folder(self.directory)
            old.release()

    def _measure_space(self) -> None:
        try:
            total, _, free = shutil.disk_usage(self.directory)
        except OSError:
            total = free = 0
        self.space = (free, total) if total else None

    @contextmanager
    def _attempt(self, batch: Batch, path: Path) -> Iterator[None]:
        batch.faults[path] = None
        try:
            yield
        except OSError as error:
            cure = systemd.cure_for_read_only(self.directory) if error.errno == errno.EROFS else None
            batch.faults[path] = (error.strerror or str(error)) + (f"; {cure}" if cure else "")
