"""Reading the day files of one stream: finding a `seq` or a time in them.

`seq` rises within a file. Between files it may jump back and forth, where the clock was stepped
across midnight, so nothing here relies on the order of their names.
"""

import contextlib
import os
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from math import inf
from pathlib import Path
from typing import Any, BinaryIO

from daq.log.compression import stated_last_seq
from daq.log.layout import day_files, day_of, is_channel, is_compressed, open_day_file
from daq.log.rows import Entry, RowFormat

_MAX_LINE = 65_536
_BLOCK = 4096


class DayFiles:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.format = RowFormat(is_table=is_channel(directory.name))
        self._bookmark: tuple[int, Path, Iterator[Entry] | None] | None = None  # where a read ended

    def paths(self) -> list[Path]:
        return day_files(self.directory, self.format.suffix)

    def last_seq(self, path: Path) -> int:
        """Return a file's last `seq`, or 0 where the file is gone or has no sound row."""
        with contextlib.suppress(FileNotFoundError):
            if is_compressed(path) and (seq := stated_last_seq(path)) is not None:
                return seq
        return int(entry["seq"]) if (entry := self.last_entry(path)) else 0

    def seq_limits(self, path: Path) -> tuple[float, float]:
        """Return the lowest and the highest `seq` that the file may hold."""
        with contextlib.suppress(OSError):
            if (last := self.last_seq(path)) and (first := next(self._above(path, "seq", 0), None)):
                return first["seq"], last
        return -inf, inf

    def last_entry(self, path: Path) -> Entry | None:
        with contextlib.suppress(FileNotFoundError), open_day_file(path) as file:
            header = file.readline(_MAX_LINE)
            if not self.format.is_table or b",seq," in header:
                file.seek(0)
                lines = reversed(deque(file, maxlen=100)) if is_compressed(path) else lines_backwards(file)
                return next(filter(None, (self.format.entry(header, line) for line in lines)), None)
        return None

    def newest(self) -> Entry | None:
        """Return the entry with the highest `seq`, of the files that can be read."""
        seqs = {}
        for path in self.paths():
            with contextlib.suppress(OSError):
                seqs[path] = self.last_seq(path)
        with contextlib.suppress(OSError):
            return self.last_entry(max(seqs, key=seqs.__getitem__)) if seqs else None
        return None

    def after(self, seq: int, most: int) -> list[Entry]:
        """Return the next entries in the files, as far as their `seq` runs on without a gap.

        Raises OSError where the very next one may be in a file that cannot be read.
        """
        if self._bookmark and self._bookmark[0] == seq:
            run = self._run(*self._bookmark, most)
            if run and run[0]["seq"] == seq + 1:
                return run
        with contextlib.suppress(FileNotFoundError):
            os.scandir(self.directory).close()  # `paths` takes a folder that it cannot read for empty
        places, fault = [], None
        for path in self.paths():
            try:
                if self.last_seq(path) > seq and (first := next(self._above(path, "seq", seq), None)):
                    places.append((first["seq"], path))
            except OSError as error:
                fault = error
        if fault and not (places and min(places)[0] == seq + 1):
            raise fault
        return self._run(seq, min(places)[1], None, most) if places else []

    def since(self, time_text: str, until_text: str, last_seq: int) -> Iterator[Entry]:
        """Yield the entries between two times, up to a `seq`, but none that a wrong clock has dated there."""
        seq = 0
        for path in self.paths():
            if time_text[:10] <= day_of(path) <= until_text[:10]:
                with contextlib.suppress(OSError):
                    for entry in self._above(path, "time", time_text):
                        if seq < entry["seq"] <= last_seq and entry["time"] <= until_text:
                            seq = entry["seq"]
                            yield entry

    def _run(self, seq: int, path: Path, rest: Iterator[Entry] | None, most: int) -> list[Entry]:
        self._bookmark, rest = None, rest or self._above(path, "seq", seq)
        run: list[Entry] = []
        for entry in islice(rest, most):
            if run and entry["seq"] != run[-1]["seq"] + 1:
                break
            run.append(entry)
        if len(run) == most:  # a compressed file stays open, since it cannot be bisected
            self._bookmark = (run[-1]["seq"], path, rest if is_compressed(path) else None)
        return run

    def _above(self, path: Path, field: str, bound: Any) -> Iterator[Entry]:
        """Yield a file's entries in which a field that rises is above the bound."""

        def is_above(entry: Entry) -> bool:
            return isinstance(value := entry.get(field), type(bound)) and value > bound

        with contextlib.suppress(FileNotFoundError), open_day_file(path) as file:
            offset = 0 if is_compressed(path) else self._bisect(file, is_above)
            yield from filter(is_above, self._entries(file, offset))

    def _bisect(self, file: BinaryIO, is_above: Callable[[Entry], bool]) -> int:
        def above_from(offset: int) -> bool:
            return next(map(is_above, self._entries(file, offset)), True)

        return bisect_right(range(file.seek(0, os.SEEK_END)), False, key=above_from)

    def _entries(self, file: BinaryIO, offset: int) -> Iterator[Entry]:
        """Yield the sound rows that start at or after an offset."""
        file.seek(0)
        header = file.readline(_MAX_LINE)
        file.seek(max(offset - 1, 0))
        if offset:
            file.readline(_MAX_LINE)
        while line := file.readline(_MAX_LINE):
            if entry := self.format.entry(header, line):
                yield entry


def lines_backwards(file: BinaryIO) -> Iterator[bytes]:
    """Yield a file's lines from the last to the first, each with its line end if it has one."""
    position = file.seek(0, os.SEEK_END)
    rest = b""
    while rest or position:
        cut = rest.rfind(b"\n", 0, -1) + 1
        if cut or not position:
            yield rest[cut:]
            rest = rest[:cut]
        else:
            length = min(position, max(_BLOCK, len(rest)))
            position = file.seek(position - length)
            rest = file.read(length) + rest
