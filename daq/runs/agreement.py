"""Whether the log was made with the files that the run has read. A daemon may hold older ones, or newer."""

import math
from pathlib import Path

from daq.log import layout
from daq.log.setups import between, read_setups
from daq.station.setup import ChannelSetup

_WATER_POINTS = "certificate.water_point"
_MOST_KEYS = 4


def mismatch(
    log: Path, channel: ChannelSetup, simulated: bool, start: float = math.inf, end: float = math.inf
) -> str | None:
    """Say how the log's record of a channel differs from its files, now or at any time in a period.

    The log may have a newer water point, since each reading says which one it had.
    """
    expected = channel.record(simulated)
    for setup in between(read_setups(layout.channel_folder(log, channel.name)), start, end):
        if not setup.section("certificate"):
            return f"the log has no record of the set-up of {channel.name}"
        if setup.values.get("simulated") and not simulated:
            return "the station's daemon is simulating, and its readings say nothing of the real bench"
        keys = setup.differences(expected)
        logged = setup.section("certificate").get("water_point", [])
        if all(point in logged for point in expected["certificate"].get("water_point", [])):
            keys = [key for key in keys if key != _WATER_POINTS]
        if keys:
            which = ", ".join(keys[:_MOST_KEYS]) + ", …" * (len(keys) > _MOST_KEYS)
            return f"the daemon measures {channel.name} with other settings than this run has read ({which})"
    return None
