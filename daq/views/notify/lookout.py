"""What there is to tell of the stations on a board. No I/O."""

from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import BaseModel, ConfigDict

from daq.mqtt.topics import all_of
from daq.views.notify.notices import Debouncer, Key, Kind, Matter, Notice
from daq.views.subscriber.board import MAX_STATIONS, USUAL_SILENCE_S, Board, StationState
from daq.views.subscriber.messages import ComparisonMessage

_BROKER, _NOBODY = ("", "broker"), ("", "nobody")
_ENDINGS = {"finished": "has finished", "failed": "has failed", "stopped": "was stopped"}


class Memory(BaseModel):
    """What a restart must know, so that it neither repeats itself nor forgets a dead station."""

    model_config = ConfigDict(extra="forbid")

    format: Literal[1] = 1
    told: list[tuple[Key, Matter]] = []
    ended_runs: dict[str, str | None] = {}  # every station, with its last comparison whose end is old news
    unsent: dict[str, list[tuple[float, Notice]]] = {}  # by destination


class Lookout:
    def __init__(self, board: Board, delay_s: float, wanted: Collection[str], memory: Memory) -> None:
        """`wanted` are the states of a monitor that are news, such as `stable`."""
        self._board, self._wanted = board, wanted
        self._debouncer = Debouncer(delay_s)
        self._debouncer.resume(dict(memory.told))
        self._ended_runs = dict(memory.ended_runs)
        self._looked = board.clock()
        for name in list(self._ended_runs)[:MAX_STATIONS]:
            board.station(name)

    def memory(self, unsent: dict[str, list[tuple[float, Notice]]]) -> Memory:
        return Memory(told=list(self._debouncer.told.items()), ended_runs=self._ended_runs, unsent=unsent)

    def look(self) -> list[Notice]:
        now = self._board.clock()
        elapsed_s, self._looked = now - self._looked, now
        present = dict(self._present(now))
        return [*self._debouncer.update(present, self._known, elapsed_s), *self._endings()]

    def _present(self, now: float) -> Iterator[tuple[Key, Matter]]:
        board = self._board
        if board.broker_problem:
            text = f"no connection to the broker at {board.broker}, so no station is being watched"
            yield _BROKER, Matter(f"{text} ({board.broker_problem})")
            return
        if not board.stations and now - board.connected_at > USUAL_SILENCE_S:
            text = f"no station is heard on the broker at {board.broker}"
            yield _NOBODY, Matter(f"{text}; check that this login may read {all_of()}")
        for name, station in board.stations.items():
            for key, matter in self._of_station(station, now):
                yield (name, key), matter._replace(text=_label(name, station.simulated) + matter.text)

    def _of_station(self, station: StationState, now: float) -> Iterator[tuple[str, Matter]]:
        if (run := station.comparison) and run.progress.state == "running":
            progress, name = run.progress, _run_name(run.progress)
            if run.life(now) == "silent":
                text = f"{name} has gone silent {progress.place}; the bath may still be at its set point"
                yield "comparison", Matter(text)
            elif progress.attention:
                text = f"{name} is {progress.place}, waiting for {progress.waiting_for}"
                yield f"attention/{progress.run}/{progress.point}", Matter(text, "news")
        if absence := station.absence(now):
            yield "station", Matter(absence)
            return
        for problem in station.problems:
            yield f"health/{problem.key}", Matter(problem.message)
        for name, channel in station.channels.items():
            if channel.monitor.state in self._wanted and station.life(now) == "alive":
                text = f"{name}: {channel.monitor.state}, {channel.monitor.summary}"
                yield f"monitor/{name}", Matter(text, "news")

    def _known(self, key: Key) -> bool:
        """Whether we would see the matter if it held. A dead station's alarms have not cleared."""
        if self._board.broker_problem:
            return False
        if key == _NOBODY:
            return bool(self._board.stations)
        if not (station := self._board.stations.get(key[0])):
            return True
        if key[1] == "comparison" and (run := station.comparison):
            return run.progress.state != "running" or run.life(self._looked) == "alive"
        return not station.offline and station.life(self._looked) == "alive"

    def _endings(self) -> Iterator[Notice]:
        """The end of a comparison is told at once, unless it came before we first heard of its station."""
        stations, before = self._board.stations, self._ended_runs
        self._ended_runs = {name: before.get(name) for name in stations}
        for name, station in stations.items():
            run = station.comparison
            if run and run.progress.state == "running":
                self._ended_runs[name] = None  # a resumed run has the same name, and another end
            if not run or run.progress.state == "running" or run.progress.run == before.get(name):
                continue
            progress = run.progress
            self._ended_runs[name] = progress.run
            if name in before or run.heartbeat.heard >= run.heartbeat.awaited_since:
                finished = progress.state == "finished"
                parts = (_run_name(progress), _ENDINGS[progress.state], "" if finished else progress.place)
                text = f"{' '.join(filter(None, parts))}. {progress.message or ''}".rstrip()
                kind: Kind = "news" if finished else "problem"
                yield Notice(
                    (name, f"run/{progress.run}"), kind, _label(name, bool(progress.simulated)) + text
                )


def _label(station: str, simulated: bool) -> str:
    return f"{station} (simulated): " if simulated else f"{station}: "


def _run_name(progress: ComparisonMessage) -> str:
    return f"the comparison {progress.plan}" if progress.plan else "the comparison"
