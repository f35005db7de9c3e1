"""Appending to the day files of one stream, and going on in a new one when another program takes one."""

import contextlib
import logging
import os
import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.log.day_files import DayFiles, lines_backwards
from daq.log.layout import day_and_part, is_compressed, open_day_file
from daq.log.rows import LogRow
from daq.log.setup_file import SetupFile
from daq.reading import FIELDS, STATUSES
from daq.system.errors import Held
from daq.system.files import append, is_held

logger = logging.getLogger("t90")

_HEADER_START = ",".join(FIELDS[:4]).encode()
_WATCHED = 3  # files: a spreadsheet that was opened yesterday may be saved today
_SAVING_S = 0.2  # a file that stays the same for this long has been saved whole
_STATUSES = "|".join(sorted(STATUSES))
# Whatever separator and quotes a spreadsheet has used, a row's seq stands before its status.
_SEQ = re.compile(rf'[,;\t]"*(\d{{1,18}})"*[,;\t]"*(?:{_STATUSES})\b|"seq": ?(\d{{1,18}})'.encode())


class SavedOver(Exception):
    """The news that another program has replaced a day file. It no longer ends with the seqs `missing`."""

    def __init__(self, path: Path, missing: range) -> None:
        self.path, self.missing = path, missing


@dataclass(slots=True)
class _Left:
    """A file as we last left it."""

    path: Path
    size: int
    first_seq: int  # of this run
    last_seq: int = 0


class Appender:
    def __init__(self, files: DayFiles) -> None:
        self.lock = threading.Lock()  # held by whoever changes the files
        self._files = files
        self._setups = SetupFile(files.directory)
        self._left: dict[tuple[str, bytes], _Left] = {}  # by day and header, the newest last
        self._open: tuple[str, bytes] | None = None
        self._given_up: set[Path] = set()  # saved over, or held open
        self._maybe_held: list[Path] = []
        self.held: tuple[Path, ...] = ()  # still open in another program, at the last inspection

    def recover(self) -> tuple[int, str | None]:
        """Set torn rows aside. Returns the highest `seq` in the files, and its time if that is legible."""
        paths = self._files.paths()
        for path in paths:
            with contextlib.suppress(OSError):  # the next append tries again, and reports
                self._mend(path)
        if paths and self._files.format.is_table:
            self._setups.take_over()
        newest = self._files.newest() or {}
        seq = newest.get("seq", 0)
        with contextlib.suppress(OSError):  # the cursor has the last seq too
            if paths and not self._files.last_seq(paths[-1]):
                seq = max(seq, _highest_seq(paths[-1]))
        return seq, newest.get("time")

    def append(self, rows: Sequence[LogRow]) -> list[Path]:
        """Write rows of one day and one header, all or none. Returns what now needs a sync."""
        with self.lock:
            try:
                return self._append(rows)
            except Held:
                if not (self._open and is_held(self._left[self._open].path)):
                    raise
                self._leave_held(self._left.pop(self._open).path)
                return self._append(rows)

    def _append(self, rows: Sequence[LogRow]) -> list[Path]:
        left = self._file_for(rows[0])
        size = left.size
        recorded = self._setups.keep((row.setup for row in rows), inspect=not size)
        content = (b"" if size else rows[0].header) + b"".join([row.line for row in rows])
        append(left.path, content)
        left.size, left.last_seq = size + len(content), rows[-1].seq
        # A new file is safe only once the folders that name it are.
        return [*recorded, left.path, *([] if size else [left.path.parent, left.path.parent.parent])]

    def inspect(self) -> None:
        """Look the files over. Raises SavedOver, also for a file that no row is due for."""
        self._maybe_held = list(filter(is_held, self._maybe_held))
        self._setups.keep((), inspect=True)
        self.held = (*self._maybe_held, *([self._setups.path] if self._setups.catch_up() else []))
        for key in list(self._left):
            self._is_as_left(key)

    def _leave_held(self, path: Path) -> None:
        """Write no more to it, even once it is free: the other program may yet save its own copy."""
        self._given_up.add(path)
        self._maybe_held.append(path)
        logger.warning("another program holds %s open, so logging goes on in a new file", path)

    def _is_as_left(self, key: tuple[str, bytes]) -> bool:
        if (left := self._left.get(key)) is None:
            return False
        size = _size(left.path)
        if size == left.size:
            return True
        if size is not None and left.last_seq:
            _wait_until_saved(left.path)
            missing = range((_highest_seq(left.path) or left.first_seq - 1) + 1, left.last_seq + 1)
            self._given_up.add(self._left.pop(key).path)
            raise SavedOver(left.path, missing)
        del self._left[key]  # moved away, which is the user's right
        return False

    def _file_for(self, row: LogRow) -> _Left:
        key = (row.day, row.header)
        if not self._is_as_left(key) or key != self._open:
            path = self._last_or_new_part(row.day, row.header)
            left = self._left.pop(key, None)
            self._left[key] = left if left and left.path == path else _Left(path, _size(path) or 0, row.seq)
            self._left, self._open = dict(list(self._left.items())[-_WATCHED:]), key
        return self._left[key]

    def _last_or_new_part(self, day: str, header: bytes) -> Path:
        directory, suffix = self._files.directory, self._files.format.suffix
        directory.mkdir(parents=True, exist_ok=True)
        if not (todays := [path for path in self._files.paths() if day_and_part(path)[0] == day]):
            return directory / (day + suffix)
        path = todays[-1]
        if path not in self._given_up and is_held(path):
            self._leave_held(path)
        if not is_compressed(path) and path not in self._given_up:
            self._mend(path)
            with path.open("rb") as file:
                if file.read(len(header)) in (header, b""):
                    return path
        return directory / f"{day}_{day_and_part(path)[1] + 1}{suffix}"

    def _mend(self, path: Path) -> None:
        """Move an unfinished last row into a file of its own, so that nobody reads it as a number."""
        if is_compressed(path):
            return
        with path.open("rb") as file:
            start = file.read(len(_HEADER_START)).rstrip(b"\0")
            torn = next(lines_backwards(file), b"\n")
        if torn.endswith(b"\n") or (self._files.format.is_table and not _HEADER_START.startswith(start)):
            return  # whole, or no longer ours
        aside = path.with_name(path.name + ".torn")
        with aside.open("ab") as file:
            file.write(torn + b"\n")
        os.truncate(path, path.stat().st_size - len(torn))
        logger.warning("%s ended in a torn row, which is now in %s", path, aside.name)


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return None


def _wait_until_saved(path: Path) -> None:
    """Wait, as rows that the other program is still writing would be taken for missing, and logged twice."""
    for _ in range(8):
        size = _size(path)
        threading.Event().wait(_SAVING_S)
        if size and size == _size(path):
            return


def _highest_seq(path: Path) -> int:
    with open_day_file(path) as file:
        found = (_SEQ.search(line.replace(b"\0", b"")) for line in file)  # UTF-16 too
        return max((int(match[1] or match[2]) for match in found if match), default=0)
