"""The events that a station or a run cannot send itself, as the dashboard sees them. No I/O."""

from collections.abc import Iterator

from daq.views.dashboard.records import PastEvent, own_event
from daq.views.subscriber.board import LAST_WILL_S, Board
from daq.views.subscriber.messages import RunMessage
from daq.views.subscriber.states import StationState


class Witness:
    """A witness of deaths and of runs' outcomes. Each has its sender's last time, so none is kept twice."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._seen: dict[tuple[str, ...], float] = {}  # since when each death has been seen
        self._noted: set[tuple[str, ...]] = set()

    def look(self, now: float) -> Iterator[PastEvent]:
        for station, _, run in self._board.new_endings():
            kind = "run_failed" if run.progress.ended_badly else "run_finished"
            yield _of_run(station, run.progress, kind, run.progress.ending_text, now)
        if self._board.broker_problem:
            self._seen = {key: since for key, since in self._seen.items() if key in self._noted}
            return
        clock, deaths = self._board.clock(), dict(self._deaths(now))
        self._seen = {key: self._seen.get(key, clock) for key in deaths}
        self._noted &= deaths.keys()
        for key, event in deaths.items():
            if key not in self._noted and clock - self._seen[key] > LAST_WILL_S:
                self._noted.add(key)
                yield event

    def _deaths(self, now: float) -> Iterator[tuple[tuple[str, ...], PastEvent]]:
        clock = self._board.clock()
        for name, station in self._board.stations.items():
            if not station.stopped and (absence := station.absence(clock)):
                heard = _last_heard(station)
                text = f"{absence} (last heard at this time)" if heard else absence
                yield (name,), own_event(heard or now, name, "station_lost", "", text, now, station.simulated)
            for bench, run in station.runs.items():
                if run.has_died(clock):
                    text = run.progress.silence_text
                    yield (name, bench), _of_run(name, run.progress, "run_lost", text, now)


def _last_heard(station: StationState) -> float | None:
    messages = [station.health, *(channel.latest for channel in station.channels.values())]
    return max((message.time.timestamp() for message in messages if message and message.time), default=None)


def _of_run(station: str, progress: RunMessage, kind: str, text: str, now: float) -> PastEvent:
    time = progress.time.timestamp() if progress.time else now
    return own_event(time, station, kind, progress.bench or "", text, now, bool(progress.simulated))
