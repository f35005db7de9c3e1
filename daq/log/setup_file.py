"""Appending to a channel's record of its set-up, ahead of the rows that each line covers."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from daq.log import layout
from daq.log.day_files import lines_backwards
from daq.log.setups import Setup, of_meta
from daq.system.files import append, sync


class SetupFile:
    def __init__(self, folder: Path) -> None:
        self.path = folder / layout.SETUPS_FILE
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
            self._append(line)
            self._written += 1
        return [self.path, self.path.parent]

    def _append(self, line: bytes) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        last, torn = self._last_lines()
        if Setup.from_line(torn):  # an editor has dropped the line end
            append(self.path, b"\n")
            last = torn
        elif torn:
            os.truncate(self.path, self.path.stat().st_size - len(torn))
        if not _repeats(Setup.from_line(line), Setup.from_line(last)):
            append(self.path, line)
            if last.strip():
                # If a power cut kept the rows and lost this line, they would pass for the set-up before.
                with suppress(OSError):  # the syncer tries again, and reports
                    sync(self.path)
        self._size = self.path.stat().st_size

    def _last_lines(self) -> tuple[bytes, bytes]:
        """Read the last whole line, and what follows it. That works while Excel has the file open."""
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            backwards = lines_backwards(file)
            last = next(backwards, b"\n")
            return (last, b"") if last.endswith(b"\n") else (next(backwards, b"\n"), last)
        return b"", b""


def _repeats(new: Setup | None, last: Setup | None) -> bool:
    """Whether the last line covers the new one's rows as well, as it does after a plain restart."""
    return bool(new and last and last.seq <= new.seq and last._replace(seq=new.seq, time=new.time) == new)
