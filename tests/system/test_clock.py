import ctypes
import struct
import sys
from types import SimpleNamespace

import pytest

from daq.reading import time_text
from daq.system.clock import is_synchronised

TIME_OK, TIME_ERROR = 0, 5


@pytest.mark.skipif(sys.platform != "linux", reason="adjtimex is Linux's own")
@pytest.mark.parametrize(
    ("state", "maxerror_us", "expected"),
    [
        (TIME_OK, 500, True),
        (TIME_ERROR, 17_288, True),  # chrony without rtcsync
        (TIME_ERROR, 16_000_000, False),
        (-1, 0, None),
    ],
)
def test_the_clock_is_synchronised_while_its_error_is_bounded(monkeypatch, state, maxerror_us, expected):
    def adjtimex(timex):
        start = struct.pack("Illl", 0, 0, 0, maxerror_us)  # modes, offset, freq and maxerror
        assert not any(ctypes.string_at(timex, len(start))), "it must only ask"
        ctypes.memmove(timex, start, len(start))
        return state

    monkeypatch.setattr(ctypes, "CDLL", lambda name: SimpleNamespace(adjtimex=adjtimex))
    assert is_synchronised() is expected


@pytest.mark.parametrize(
    ("time", "text"),
    [(-86_399.5, "1969-12-31T00:00:00.500000Z"), (253_370_764_800, "9999-01-01T00:00:00.000000Z")],
)
def test_times_beyond_the_calendar_of_windows_can_be_written(time, text):
    assert time_text(time) == text
