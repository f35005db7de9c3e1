"""Moving a thermometer in the station file, and having a running daemon take that up."""

from contextlib import suppress
from pathlib import Path

from daq.errors import BadInput
from daq.service.status import is_running, reload
from daq.station.placing import Placed, Placement, placing


def place(station_file: Path, channel: str, placement: Placement) -> tuple[Placed, bool]:
    """Say what is now on a channel. Return that, and whether a daemon was running and has taken it up.

    A change that is refused, by the file's rules or by the daemon, leaves both as they were. This waits
    for the daemon, so a process that is the daemon itself calls it in a thread.
    """
    running = False
    try:
        with placing(station_file, channel, placement) as placed:
            if running := is_running(station_file, placed.station.log.directory):
                reload(station_file)
    except (BadInput, OSError) as refusal:
        if not running:
            raise
        with suppress(BadInput, OSError):  # so that the refusal is no longer a problem of the station
            reload(station_file)
        kind = BadInput if isinstance(refusal, BadInput) else OSError
        raise kind(f"{refusal}\n{station_file} is unchanged.") from None
    return placed, running
