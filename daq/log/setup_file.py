"""Appending to a channel's record of its set-up, ahead of the rows that each line covers."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from daq.log import layout
from daq.log.day_files import lines_backwards
from daq.log.setups import Setup, of_meta
from daq.system.files import append, is_held, sync


class SetupFile:
    def __init__(self, folder: Path) -> None:
        self.path = folder / layout.SETUPS_FILE
        self._waiting = folder / layout.WAITING_FILE
        self._lines: dict[bytes, None] = {}  # those of this run, in order
        self._written = 0  # how many of them
        self._size: int | None = None  # as we left the file

    def take_over(self) -> None:
        """Keep what meta.json says of the rows of an older format, before the station replaces that file."""
        with suppress(OSError):  # the first row tries again, and reports
            if not (self.path.exists() and self.path.stat().st_size):
                self.keep([of_meta(self.path.parent).line()])

    def keep(self, lines: Iterable[bytes], inspect: bool = False) -> list[Path]:
        """Write those that are new. To inspect is to put back what was moved away. Returns what to sync."""
        self._lines |= dict.fromkeys(filter(None, lines))
        if not self._lines or not (inspect or self._written < len(self._lines)):
            return []
        if not self.path.exists() or self.path.stat().st_size != self._size:
            self._written = 0
        if self._written == len(self._lines):
            return []
        for line in list(self._lines)[self._written :]:
            self._record(line)
            self._written += 1
            self._size = self.path.stat().st_size
        return [self.path, self.path.parent]

    def catch_up(self) -> bool:
        """Put waiting lines in the record, if it is free now. Returns whether any still wait."""
        if self._waiting.exists() and not is_held(self.path):
            self._take_in_waiting()
            self._size = self.path.stat().st_size
        return self._waiting.exists()

    def _record(self, line: bytes) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._take_in_waiting()
            _append(self.path, line)
        except PermissionError:
            if not is_held(self.path):
                raise
            _append(self._waiting, line)
            sync(self._waiting)

    def _take_in_waiting(self) -> None:
        if self._waiting.exists():
            for line in filter(Setup.from_line, self._waiting.read_bytes().splitlines()):
                _append(self.path, line + b"\n")
            sync(self.path)
            self._waiting.unlink()


def _append(path: Path, line: bytes) -> None:
    last, torn = _last_lines(path)
    if Setup.from_line(torn):  # an editor has dropped the line end
        append(path, b"\n")
        last = torn
    elif torn:
        os.truncate(path, path.stat().st_size - len(torn))
    if not _repeats(Setup.from_line(line), Setup.from_line(last)):
        append(path, line)
        if last.strip():
            # If a power cut kept the rows and lost this line, they would pass for the set-up before.
            with suppress(OSError):  # the syncer tries again, and reports
                sync(path)


def _last_lines(path: Path) -> tuple[bytes, bytes]:
    """Read the last whole line, and what follows it."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        backwards = lines_backwards(file)
        last = next(backwards, b"\n")
        return (last, b"") if last.endswith(b"\n") else (next(backwards, b"\n"), last)
    return b"", b""


def _repeats(new: Setup | None, last: Setup | None) -> bool:
    """Tell whether the last line covers the new one's rows as well, as it does after a plain restart."""
    return bool(new and last and last.seq <= new.seq and last._replace(seq=new.seq, time=new.time) == new)
