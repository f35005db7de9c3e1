"""The clock on POSIX. Only Linux says whether it is synchronised."""

import ctypes
import select
import sys
import time
from contextlib import AbstractContextManager, nullcontext, suppress

assert sys.platform != "win32"

_UNBOUNDED_US = 16_000_000  # where the kernel's error bound stops growing


class _Timex(ctypes.Structure):
    """The start of `struct timex`, and room for the rest. One of zeros asks, and sets nothing."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_char * 512),
    )


def elapsed() -> float:
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def give_way() -> None:
    select.select((), (), (), 0)  # `time.sleep` fails under libfaketime


def is_synchronised() -> bool | None:
    """Go by the error bound, as timedatectl does: chrony without `rtcsync` leaves STA_UNSYNC set."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            if ctypes.CDLL(None).adjtimex(ctypes.pointer(state := _Timex())) >= 0:
                return bool(state.maxerror < _UNBOUNDED_US)
    return None


def staying_awake() -> AbstractContextManager[None]:
    return nullcontext()
