"""Where a run has got to, and telling the station's broker of it."""

import contextlib
import time
from collections.abc import AsyncIterator, Callable
from typing import Any, NamedTuple

from daq.mqtt.runs import INTERVAL_S, announcing
from daq.reading import time_text
from daq.runs.laboratory import Laboratory
from daq.runs.record import RunRecord


class Progress(NamedTuple):
    point: int
    points: int
    setpoint_c: float | None
    waiting_for: str
    attention: int  # 1 where that is for a person to do
    remaining_s: float
    step: str | None = None  # what is measured where, if no set point says it

    @property
    def stage(self) -> tuple[int, str]:
        """Return what is news when it changes. The figures in brackets change all the time."""
        return self.point, self.waiting_for.partition("(")[0]


@contextlib.asynccontextmanager
async def published(
    laboratory: Laboratory, record: RunRecord, progress: Callable[[], Progress]
) -> AsyncIterator[None]:
    """Keep the run's topic up to date, if the station has a broker."""

    def message() -> tuple[object, dict[str, Any]]:
        now = progress()
        fields = record.for_subscribers() | now._asdict()
        fields |= {"time": time_text(time.time()), "interval_s": INTERVAL_S, "relayed": 0}
        if record.state == "running":
            return now.stage, fields | {"remaining_s": round(now.remaining_s)}
        ending = {"waiting_for": None, "attention": 0, "remaining_s": None, "message": record.message}
        return None, fields | ending

    station = laboratory.station
    if not station.mqtt:
        yield
        return
    log = None if laboratory.simulated else laboratory.log
    async with announcing(station.mqtt, station.name, record.bench, log, message):
        yield
