"""Every other file here is a trace, and is played to its driver. See docs/guides/adding-a-driver.md."""

import json
from pathlib import Path

import pytest

from daq.service.trace import read_timed_trace
from drivers.operation.trace import SAMPLE, SET_UP
from rigs.support import ROOT
from tests.drivers.playing import RecordedClock, numbers_in, playing, set_up_of, spare_measurements

TRACES = [
    *(path for path in sorted(Path(__file__).parent.glob("[!._]*")) if path.suffix not in (".py", ".md")),
    ROOT / "tests/fixtures/format-2/station.trace",
]


def readings_in(lines):
    """What t90 made of each reading, with the times of its first and last lines."""
    start = None
    for line in lines:
        if line.way != SET_UP:
            start = start or line.time
        if line.way == SAMPLE:
            yield json.loads(line.data), start, line.time
            start = None


@pytest.mark.parametrize("path", TRACES, ids=lambda path: path.name)
async def test_the_driver_makes_of_the_trace_what_it_should(path, monkeypatch):
    for lines in read_timed_trace(path).values():
        traced, readings = [(line.way, line.data) for line in lines], list(readings_in(lines))
        settings, inputs = await set_up_of(traced)
        if readings:
            clock = RecordedClock(monkeypatch)
            async with playing(traced, settings, inputs, clock=clock) as bench:
                for noted, start, end in readings:
                    clock.begin_reading(start, end)
                    sample = await bench.read(noted["channel"])
                    expected = noted.get("r_ohm"), noted.get("ratio")
                    assert (sample.r_ohm, sample.ratio) == expected, f"at {end}: {sample.detail}"
            monkeypatch.undo()
        else:  # an older trace does not say what t90 made of it
            async with playing(traced + spare_measurements(traced, settings), settings, inputs) as bench:
                sample = await bench.read(next(iter(inputs)))
            assert sample.status == "ok", sample.detail
            assert (sample.r_ohm or sample.ratio) in numbers_in(traced)
