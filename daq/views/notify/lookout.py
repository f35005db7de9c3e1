"""What there is to tell of the stations on a board. No I/O."""

import copy
from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import BaseModel, ConfigDict

from daq.mqtt.topics import all_of
from daq.views.notify.notices import Debouncer, Key, Kind, Matter, Notice
from daq.views.subscriber.board import MAX_STATIONS, UNNAMED_BENCH, Board, Ending
from daq.views.subscriber.states import USUAL_SILENCE_S, RunState, StationState

_BROKER, _NOBODY = ("", "broker"), ("", "nobody")
_ENDINGS_KEPT = 20  # of each bench
_FRESH_START_S = 86400


class Memory(BaseModel):
    """What a restart must know, so that it neither repeats itself nor forgets a dead station."""

    model_config = ConfigDict(extra="forbid")

    format: Literal[1, 2] = 2
    told: list[tuple[Key, Matter]] = []
    ended_runs: dict[str, str | None] = {}  # every station; format 1 gives the last run whose end is old news
    endings: dict[str, dict[str, list[str]]] = {}  # those that are old news, by station and bench
    starts: dict[str, str] = {}  # each station's last unclean start that is old news
    unsent: dict[str, list[tuple[float, Notice]]] = {}  # by destination


class Lookout:
    """A lookout over a board, which gives the notices that are due each time that it looks."""

    def __init__(self, board: Board, delay_s: float, wanted: Collection[str], memory: Memory) -> None:
        """Go on from a memory. `wanted` are the states of a monitor that are news, such as `stable`."""
        self._board, self._wanted = board, wanted
        self._debouncer = Debouncer(delay_s)
        self._debouncer.resume(dict(memory.told))
        self._ended_runs = dict(memory.ended_runs)
        self._endings = copy.deepcopy(memory.endings)
        self._starts = dict(memory.starts)
        self._began = self._looked = board.clock()
        for name in list(self._ended_runs)[:MAX_STATIONS]:
            board.station(name)

    def memory(self, unsent: dict[str, list[tuple[float, Notice]]]) -> Memory:
        told = list(self._debouncer.told.items())
        return Memory(
            told=told, ended_runs=self._ended_runs, endings=self._endings, starts=self._starts, unsent=unsent
        )

    def look(self) -> list[Notice]:
        now, stations = self._board.clock(), self._board.stations
        elapsed_s, self._looked = now - self._looked, now
        notices = list(self._debouncer.update(dict(self._present(now)), self._known, elapsed_s))
        notices += [_ending_notice(ending) for ending in self._board.new_endings() if self._is_news(ending)]
        notices += self._unclean_starts()
        self._ended_runs = {name: self._ended_runs.get(name) for name in stations}
        self._endings = {name: kept for name, kept in self._endings.items() if name in stations}
        return notices

    def _present(self, now: float) -> Iterator[tuple[Key, Matter]]:
        board = self._board
        if board.is_first_try:
            return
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
            for bench, run in station.runs.items():
                for key, matter in _of_run(bench, run, now):
                    label = _label(name, bool(run.progress.simulated))
                    yield (name, key), matter._replace(text=label + matter.text)

    def _of_station(self, station: StationState, now: float) -> Iterator[tuple[str, Matter]]:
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
        """Tell whether we would see the matter if it held. A dead station's alarms have not cleared."""
        if self._board.broker_problem:
            return False
        if key == _NOBODY:
            return bool(self._board.stations)
        if not (station := self._board.stations.get(key[0])):
            return True
        for bench, run in station.runs.items():
            if key[1] == _silence_key(bench) or key[1].startswith(_waiting_key(bench)):
                return run.progress.state != "running" or run.life(self._looked) == "alive"
        return not station.offline and station.life(self._looked) == "alive"

    def _unclean_starts(self) -> Iterator[Notice]:
        """Tell of each unclean start once, unless it is over a day old and its station is new to us."""
        stations = self._board.stations
        self._starts = {name: started for name, started in self._starts.items() if name in stations}
        for name, station in stations.items():
            if (
                (health := station.health)
                and health.unclean
                and self._starts.get(name) != str(health.started)
            ):
                self._starts[name] = str(health.started)
                if name in self._ended_runs or health.uptime_s < _FRESH_START_S:
                    yield Notice(
                        (name, "start"), "problem", _label(name, station.simulated) + health.unclean_text
                    )

    def _is_news(self, ending: Ending) -> bool:
        """Tell whether an outcome is to be told, and remember it so that it never is again."""
        station, bench, run = ending
        progress = run.progress
        kept = self._endings.setdefault(station, {}).setdefault(bench, [])
        # A resumed run has the same name, and another end.
        if (mark := f"{progress.run} {progress.state} {progress.time}") in kept:
            return False
        kept[:] = [*kept, mark][-_ENDINGS_KEPT:]
        if not run.retained:
            return True
        if station in self._ended_runs:
            return (bench, progress.run, kept) != (UNNAMED_BENCH, self._ended_runs[station], [mark])
        # Of a station that is new to us, the broker may have kept an outcome for months.
        in_our_time = progress.time is not None and run.age_s <= self._looked - self._began
        return in_our_time or progress.left_unsafe or bool(progress.relayed and progress.ended_badly)


def _of_run(bench: str, run: RunState, now: float) -> Iterator[tuple[str, Matter]]:
    progress = run.progress
    if run.has_died(now):
        yield _silence_key(bench), Matter(progress.silence_text)
    elif progress.state == "running" and progress.attention and run.life(now) == "alive":
        request = (progress.waiting_for or "a person").partition("(")[0]  # figures in brackets keep changing
        text = f"the {progress.title} is {progress.place}, waiting for {progress.waiting_for or 'a person'}"
        yield f"{_waiting_key(bench)}{progress.run}/{progress.point}/{request}", Matter(text, "waiting")


def _silence_key(bench: str) -> str:
    return "comparison" if bench == UNNAMED_BENCH else f"silent/{bench}"


def _waiting_key(bench: str) -> str:
    return f"waiting/{bench}/"


def _ending_notice(ending: Ending) -> Notice:
    progress = ending.run.progress
    kind: Kind = "problem" if progress.ended_badly else "news"
    text = _label(ending.station, bool(progress.simulated)) + progress.ending_text
    return Notice((ending.station, f"run/{progress.run}"), kind, text)


def _label(station: str, simulated: bool) -> str:
    return f"{station} (simulated): " if simulated else f"{station}: "
