"""What earlier runs have left in the log directory."""

import time
from collections.abc import Collection
from datetime import datetime

from daq.log import layout
from daq.log.retention import compress_old_days, prune
from daq.log.writer import Log
from daq.reading import Event
from daq.service.clock import LEAST_STEP_S, ClockStep
from daq.station.setup import Station
from daq.system.loop import in_thread


async def tidy(log: Log, station: Station) -> None:
    """Delete and compress old days, as far as the station file asks for it."""
    for stream in list(log.streams.values()):
        delivered = stream.acknowledged if station.mqtt else stream.seq
        if days := station.log.keep_days:
            await in_thread(prune, stream.files, days, time.time(), delivered)
        if days := station.log.compress_after_days:
            await in_thread(compress_old_days, stream, days, time.time(), delivered)


def step_between_runs(log: Log, channels: Collection[str]) -> ClockStep | None:
    """Return a step back since the last run, at its least size. One forward looks like a pause."""
    try:
        last = max(
            datetime.fromisoformat(text).timestamp()
            for name, text in log.last_times.items()
            if name == layout.EVENTS or name in channels
        )
    except ValueError:  # no log yet, or a damaged time
        return None
    now = time.time()
    return ClockStep(now, last, now) if last - now >= LEAST_STEP_S else None


def end_alarms(log: Log, channel: str, alarms: Collection[str]) -> None:
    """End the alarms of a channel that the station no longer has."""
    for alarm in alarms:
        message = f"the {alarm} alarm has ended, since the channel was removed"
        log.event(Event(time.time(), "alarm_cleared", message, channel, data={"alarm": alarm}))
        log.store_alarms(channel, [])
