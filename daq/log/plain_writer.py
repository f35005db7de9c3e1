"""Writing a log with no daemon, at once and without buffers. A rehearsal's virtual station does so."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

from daq.log import layout
from daq.log.appender import Appender
from daq.log.day_files import DayFiles
from daq.log.setups import Setup
from daq.reading import Reading
from daq.system.files import replace_file


class PlainWriter:
    """A writer for one channel. It carries on after what the log holds already."""

    def __init__(self, directory: Path, channel: str) -> None:
        self._directory, self._files = directory, DayFiles(layout.channel_folder(directory, channel))
        self._appender = Appender(self._files)
        self.seq, last_time = self._appender.recover()
        self.last_time = datetime.fromisoformat(last_time).timestamp() if last_time else None
        self._setup = b""
        _store(directory / layout.FORMAT_FILE, {"format": layout.FORMAT})

    def append(self, readings: Sequence[Reading]) -> None:
        rows = [self._files.format.row(reading.record(), self._setup) for reading in readings]
        for _, of_one_day in groupby(rows, lambda row: row.day):
            self._appender.append(list(of_one_day))
        self.seq += len(rows)

    def set_up(self, values: Mapping[str, Any], time: float) -> None:
        """Say what is on the bench for the readings that follow."""
        self._setup = Setup(self.seq + 1, time, values).line()

    def store_calibration(self, calibration_hash: str, inputs: Mapping[str, Any]) -> None:
        _store(self._directory / layout.calibration_file(calibration_hash), inputs)


def _store(path: Path, document: Mapping[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, json.dumps(document, indent=1, allow_nan=False) + "\n", durable=False)
