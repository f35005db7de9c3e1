"""Following a channel's log from outside the daemon, as it grows."""

from contextlib import suppress
from pathlib import Path

from daq.log import layout
from daq.log.day_files import DayFiles
from daq.reading import Reading, time_text

_MOST_BYTES = 1 << 20  # at a time


class Follower:
    """A reader that begins at the end of a log, and goes by the files' sizes, whatever the clock does."""

    def __init__(self, directory: Path, channel: str) -> None:
        self._files = DayFiles(layout.channel_folder(directory, channel))
        self._read_up_to = self._sizes()
        self._current: Path | None = None
        self._seq = (self._files.newest() or {}).get("seq", 0)

    def news(self) -> list[Reading]:
        """Return the readings that have been logged since the last call."""
        if self._current and (readings := self._read(self._current)):
            return readings
        for path, size in self._sizes().items():
            if size != self._read_up_to.get(path, 0) and (readings := self._read(path)):
                self._current = path
                return readings
        return []

    def _sizes(self) -> dict[Path, int]:
        sizes = {}
        for path in self._files.paths():
            with suppress(OSError):
                if not layout.is_compressed(path):
                    sizes[path] = path.stat().st_size
        return sizes

    def _read(self, path: Path) -> list[Reading]:
        try:
            with path.open("rb") as file:
                header, size = file.readline(_MOST_BYTES), file.seek(0, 2)
                offset = self._read_up_to.get(path, 0)
                file.seek(offset := offset if offset <= size else 0)  # a shorter file is another file
                data = file.read(_MOST_BYTES)
        except OSError:
            return []
        whole = data.rfind(b"\n") + 1 or (len(data) if len(data) == _MOST_BYTES else 0)
        self._read_up_to[path] = offset + whole
        readings = []
        for line in data[:whole].splitlines(keepends=True):
            if (entry := self._files.format.entry(header, line)) and entry["seq"] > self._seq:
                with suppress(ValueError):  # a damaged time
                    readings.append(Reading.from_record(entry))
                    self._seq = entry["seq"]
        return readings


def readings_between(directory: Path, channel: str, start: float, end: float) -> list[Reading]:
    """Return a channel's readings between two POSIX times."""
    readings = []
    files = DayFiles(layout.channel_folder(directory, channel))
    for entry in files.since(time_text(start), time_text(end), 1 << 62):
        with suppress(ValueError):
            readings.append(Reading.from_record(entry))
    return readings
