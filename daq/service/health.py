"""One judgement of the station: its log, free space, backlog, clock, instruments and alarms."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from daq.log.writer import Log, LogSettings
from daq.mqtt.publisher import Publisher
from daq.reading import time_text
from daq.service.clock import ClockStep
from daq.system.clock import is_synchronised

INTERVAL_S = 10  # it is published this often at least, so that silence means a dead station

_STEP_MATTERS_S = 600.0
_RATE_KNOWN_S = 60.0
_CLEARS_AT = 1.1  # of the limits on free space
_DAY_S = 86_400


class Problem(NamedTuple):
    kind: str
    message: str
    channel: str | None = None
    instrument: str | None = None
    name: str | None = None  # tells it from others of its kind and place

    @property
    def key(self) -> str:
        return "/".join(filter(None, [self.kind, self.channel or self.instrument, self.name]))


class Health:
    def __init__(
        self,
        log: Log,
        clock: Callable[[], float] = time.monotonic,
        synchronised: Callable[[], bool | None] = is_synchronised,
    ) -> None:
        self._log, self._clock, self._synchronised = log, clock, synchronised
        self._was_synchronised = False
        self._started, self._started_at = time_text(time.time()), clock()
        self._since: dict[str, tuple[str, float]] = {}  # by key: on the wall clock, and the monotonic one
        self._steps = 0
        self._last_step: tuple[ClockStep, float] | None = None

    @property
    def uptime_s(self) -> float:
        return self._clock() - self._started_at

    def note(self, step: ClockStep) -> None:
        self._steps += 1
        self._last_step = (step, self._clock())

    def judge(
        self, settings: LogSettings, publisher: Publisher | None, others: Iterable[Problem]
    ) -> dict[str, Any]:
        """Return the `health` topic. `others` are the problems of instruments, channels and settings."""
        now, now_text, disk = self._clock(), time_text(time.time()), self._disk()
        synchronised = self._synchronised()
        self._was_synchronised |= bool(synchronised)
        problems = [
            *self._log_problems(disk, settings),
            *_link_problems(publisher),
            *self._clock_problems(synchronised),
            *others,
        ]
        self._since = {each.key: self._since.get(each.key, (now_text, now)) for each in problems}
        step = self._last_step and self._last_step[0]
        return {
            "time": now_text,
            "station": self._log.station,
            "simulated": int(self._log.simulated),
            "started": self._started,
            **self._log.last_ending,
            "uptime_s": round(self.uptime_s, 1),
            "interval_s": INTERVAL_S,
            "ok": int(not problems),
            "problems": [
                {
                    "key": each.key,
                    "kind": each.kind,
                    "channel": each.channel,
                    "instrument": each.instrument,
                    "message": each.message,
                    "since": self._since[each.key][0],
                    "lasted_s": round(now - self._since[each.key][1], 1),
                }
                for each in problems
            ],
            "disk": disk,
            "backlog": {
                "connected": publisher and int(publisher.connected),
                "rows": self._log.backlog_rows if publisher else 0,
            },
            "clock": {
                "synchronised": None if synchronised is None else int(synchronised),
                "steps": self._steps,
                "last_step_s": step and step.step_s,
                "last_step_time": step and time_text(step.after),
            },
        }

    def _disk(self) -> dict[str, Any]:
        state, (free, total) = self._log.state, self._log.disk.space or (None, None)
        known = self.uptime_s >= _RATE_KNOWN_S
        per_day = round(state.logged_bytes * _DAY_S / self.uptime_s) if known else None
        return {
            "free_bytes": free,
            "total_bytes": total,
            "bytes_per_day": per_day,
            "days_left": round(free / per_day, 1) if per_day and free is not None else None,
            "waiting_rows": state.held if state.write_failure else 0,
            "lost_rows": state.lost,
        }

    def _log_problems(self, disk: dict[str, Any], settings: LogSettings) -> Iterator[Problem]:
        state, directory = self._log.state, self._log.directory
        if failure := state.write_failure or state.sync_failure:
            yield Problem("log_failed", failure)
        if held := [str(path) for stream in state.streams.values() for path in stream.appender.held]:
            cure = "close it unsaved, and open a copy. No reading is lost: logging goes on in a new file"
            yield Problem("log_held", f"another program holds {' and '.join(held)} open; {cure}")
        if state.lost:
            yield Problem("rows_lost", f"{state.lost} rows have been lost from the log since the start")
        free, days = disk["free_bytes"], disk["days_left"]
        margin = _CLEARS_AT if "disk_low" in self._since else 1
        if free is not None and (
            free < 1e6 * settings.low_space_mb * margin
            or (days is not None and days < settings.low_space_days * margin)
        ):
            lasts = "" if days is None else f", enough for {days:g} days"
            yield Problem("disk_low", f"the disk of {directory} has only {free / 1e6:.0f} MB free{lasts}")

    def _clock_problems(self, synchronised: bool | None) -> Iterator[Problem]:
        if self._last_step and self._clock() - self._last_step[1] < _STEP_MATTERS_S:
            yield Problem("clock_stepped", self._last_step[0].message)
        # Many laboratory computers never have a time server, and must not be unwell for ever.
        if self._was_synchronised and synchronised is False:
            yield Problem("clock_unsynchronised", "the clock has lost its time server, so it may drift")


def _link_problems(publisher: Publisher | None) -> Iterator[Problem]:
    if publisher and publisher.broker_problem:
        yield Problem("broker", publisher.broker_problem)
    if publisher and (message := publisher.backlog_problem):
        yield Problem("backlog", message)


def summary(health: dict[str, Any], channels: int) -> str:
    """Sum the health up in one line, as for systemd's status."""
    doing = (
        f"{'simulating' if health['simulated'] else 'measuring'} {channels} channel{'s' * (channels != 1)}"
    )
    if not (problems := health["problems"]):
        return doing
    more = f" (and {len(problems) - 1} more: see t90 status)" * (len(problems) > 1)
    return f"UNWELL: {' '.join(problems[0]['message'].split())[:300]}{more}; {doing}"
