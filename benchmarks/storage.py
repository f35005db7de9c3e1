"""What one channel at 2 s costs a disk: room, syncs and writes. `python -m benchmarks.storage [SECONDS]`.

The folder for temporary files must be on a real disk.
"""

import asyncio
import contextlib
import math
import os
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import psutil

from benchmarks.service import bench, bridge
from daq.log.appender import Appender
from daq.log.compression import compress
from daq.log.day_files import DayFiles
from daq.log.layout import compressed
from daq.station.loader import load_station
from drivers.sample import Sample
from rigs.logs import DAY, NOON, logged
from rigs.stations import running, write_station

INTERVAL_S = 2
SYNCS_S = (0.5, 10, 60)


def room():
    """A day of a bath that cycles by 1 mK, read with 0.1 mK of noise, and stamped with 1 ms of jitter."""
    rows_per_day, noise = DAY // INTERVAL_S, random.Random(1).gauss
    with bench() as (folder, _):
        station = load_station(write_station(folder, bridge(None, INTERVAL_S)))
        converter, files = station.channels["bath"].converter(), DayFiles(folder / "bath")
        rows = []
        for seq in range(rows_per_day):
            r_ohm = round(28 + 1e-4 * math.sin(seq / 30) + noise(0, 1e-5), 9)
            made = NOON - DAY / 2 + 1 + INTERVAL_S * seq + noise(0, 1e-3)
            sample = Sample(made, r_ohm=r_ohm, current_ma=1.0, resolution=1e-9)
            rows.append(files.format.row(converter.reading(sample, "lab", "bath", 10**6 + seq).record()))
        path = Appender(files).append(rows)[0]
        plain = path.stat().st_size
        compress(path, rows[-1].seq, contextlib.nullcontext())
        for name, size in (("plain", plain), ("compressed", compressed(path).stat().st_size)):
            print(
                f"{name}: {size / rows_per_day:.0f} B a row, {size / 1e6:.1f} MB a day, "
                f"{size * 365 / 1e9:.2f} GB a year"
            )


def wear(sync_s, span_s):
    """The syncs, and the bytes that the kernel counts as written to storage, for each row."""

    async def measure(station, fsync):
        def counts():
            return fsync.call_count, psutil.Process().io_counters().write_bytes, len(logged(logs))

        logs = station.parent / "logs"
        async with running(station):
            await asyncio.sleep(sync_s + 5)  # until the files of the start have been synced
            before = counts()
            await asyncio.sleep(span_s)
            syncs, written, rows = (now - then for now, then in zip(counts(), before, strict=True))
        return f"sync_s = {sync_s}: {syncs / rows:.2f} syncs and {written / rows / 1e3:.2f} kB for each row"

    with bench() as (folder, port), mock.patch.object(os, "fsync", wraps=os.fsync) as fsync:
        station = write_station(folder, f"[log]\nsync_s = {sync_s}", bridge(None, INTERVAL_S), port=port)
        return asyncio.run(measure(station, fsync))


def main(span_s=300):
    room()
    with ProcessPoolExecutor(len(SYNCS_S)) as pool:
        print(*pool.map(wear, SYNCS_S, [span_s] * len(SYNCS_S)), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
