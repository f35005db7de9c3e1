"""A new log directory that holds one channel's readings, computed again."""

import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from daq.files.output import created, write_new
from daq.log import layout
from daq.log.setups import Setup
from daq.reading import Reading, csv_line


class DerivedLog:
    def __init__(self, directory: Path, channel: str) -> None:
        self._directory = directory
        self._folder = layout.channel_folder(directory, channel)
        self._folder.mkdir()
        _write_json({"format": layout.FORMAT}, directory / layout.FORMAT_FILE)

    def write_day(self, original: Path, readings: Iterator[Reading]) -> None:
        records = map(Reading.record, readings)
        if first := next(records, None):
            rows = (csv_line(map(record.get, first)) for record in chain([first], records))
            write_new(chain([csv_line(first)], rows), self._folder / layout.uncompressed(original).name)

    def write_calibration(self, calibration_hash: str, inputs: Mapping[str, Any]) -> None:
        (self._directory / layout.CALIBRATIONS).mkdir(exist_ok=True)
        _write_json(inputs, self._directory / layout.calibration_file(calibration_hash))

    def write_setups(self, setups: Iterable[Setup]) -> None:
        write_new((setup.line().decode() for setup in setups), self._folder / layout.SETUPS_FILE)

    def write_meta(self, meta: Mapping[str, Any]) -> None:
        _write_json(meta, self._folder / layout.META_FILE)


@contextmanager
def derived_log(directory: Path, channel: str) -> Iterator[DerivedLog]:
    with created(directory, directory.mkdir, lambda: shutil.rmtree(directory)):
        yield DerivedLog(directory, channel)


def _write_json(document: Mapping[str, Any], path: Path) -> None:
    write_new([json.dumps(document, indent=2, allow_nan=False), "\n"], path)
