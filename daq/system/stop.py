"""A request to stop, as both systems' signals give it."""

from typing import NamedTuple


class Stop(NamedTuple):
    cause: str  # completes "stopped by ..."
    urgent: bool = False  # the system ends the process in about 5 s, whatever it is doing
