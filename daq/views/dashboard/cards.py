"""The board as the page shows it. Every judgement and all rounding is done here, not in the browser."""

import statistics
from typing import Any

from daq.monitors.findings import duration_text
from daq.views.dashboard.history import History
from daq.views.dashboard.records import PastEvent, Point
from daq.views.rounding import temperature_text, uncertainty_text
from daq.views.subscriber.board import Board
from daq.views.subscriber.messages import HealthMessage
from daq.views.subscriber.states import CLOCK_SKEW_S, ChannelState, RunState, StationState

Json = dict[str, Any]

_READY = ("stable", "plateau", "steady")
_BAD_KINDS = ("alarm", "log_dropping", "log_changed", "reload_refused", "clock_stepped", "gap")
_ENDED_SHOWN_S = 86400


def page_state(board: Board, history: History, now: float) -> Json:
    stations = [
        {
            "name": name,
            "offline": not board.broker_problem and bool(station.absence(board.clock())),
            "health": _health(board, station) | {"simulated": station.simulated},
            "runs": (runs := _runs(board, station, now)),
            "comparison": next((run for run in runs if run["procedure"] == "comparison"), None),
            "channels": [_card(board, station, *item, now) for item in sorted(station.channels.items())],
        }
        for name, station in sorted(board.stations.items())
    ]
    return {
        "now": now,
        "broker": {"address": board.broker, "problem": board.broker_problem},
        "history": {"problem": history.problem},
        "stations": stations,
        "events": [event_row(event) for event in history.recent_events],
        "dropped": board.dropped,
    }


def event_row(event: PastEvent) -> Json:
    return {
        "time": event.time,
        "source": " / ".join(filter(None, (event.station, event.source))),
        "message": event.message,
        "simulated": bool(event.simulated),
        "bad": event.kind in _BAD_KINDS or event.kind.endswith(("disconnected", "failed", "lost", "unclean")),
    }


def _has_no_broker(board: Board, station: StationState) -> bool:
    """Tell whether the broker is away, or has just come back and the station has yet to find it."""
    return bool(board.broker_problem) or (station.offline and not station.absence(board.clock()))


def _health(board: Board, station: StationState) -> Json:
    """Judge a station. It is called well only on its own word, and while it is heard."""
    problems = [{"message": p.message, "since": p.since and p.since.timestamp()} for p in station.problems]
    if _has_no_broker(board, station):
        return {"state": "unknown", "no_broker": True, "problems": [], "figures": []}
    if absence := station.absence(board.clock()):
        earlier = [problem | {"message": f"before that: {problem['message']}"} for problem in problems]
        return {
            "state": "offline",
            "problems": [{"message": absence, "since": None}, *earlier],
            "figures": [],
        }
    health, figures = station.health, []
    if health and health.disk.free_bytes is not None:
        days = health.disk.days_left
        lasts = (
            "" if days is None else ", enough for over a year" if days > 365 else f", enough for {days:.1f} d"
        )
        figures.append(f"{health.disk.free_bytes / 1e9:.2f} GB free{lasts}")
    if health and health.backlog.rows:
        figures.append(f"{health.backlog.rows} rows still to send")
    if health and health.clock.synchronised is not None:
        figures.append(f"clock {'' if health.clock.synchronised else 'not '}synchronised")
    well = health and health.ok and station.life(board.clock()) == "alive"
    return {
        "state": "unwell" if problems else "well" if well else "unknown",
        "problems": problems,
        "figures": figures,
    } | _unclean_start(health)


def _unclean_start(health: HealthMessage | None) -> Json:
    if not (health and health.unclean and health.uptime_s < _ENDED_SHOWN_S):
        return {}
    return {
        "unclean": {"message": health.unclean_text, "time": health.started and health.started.timestamp()}
    }


def _runs(board: Board, station: StationState, now: float) -> list[Json]:
    """List the runs that are of interest, real ones first."""
    runs = sorted(station.runs.items(), key=lambda item: (item[1].progress.simulated, item[0]))
    return [_run(board, run) for _, run in runs if not _is_old_news(board, run, now)]


def _is_old_news(board: Board, run: RunState, now: float) -> bool:
    """Tell whether a run is over for a day, and has left no bath to look at."""
    progress = run.progress
    if progress.state == "running":
        harmless = run.has_died(board.clock()) and not progress.danger
    else:
        harmless = bool(progress.simulated) or not progress.left_unsafe
    return harmless and now - run.received + run.age_s > _ENDED_SHOWN_S


def _run(board: Board, run: RunState) -> Json:
    progress, end, life = run.progress, None, run.life(board.clock())
    state: str = progress.state
    if progress.state != "running":
        detail = progress.message
    elif board.broker_problem:
        state, detail = "unknown", "there is no connection to the broker"
    elif life == "silent" or (life != "alive" and run.age_s > 3 * progress.interval_s + CLOCK_SKEW_S):
        state, detail = "silent", "; ".join(filter(None, ("the run is no longer heard", progress.danger)))
    elif life == "unconfirmed":
        state, detail = "unknown", "the run has not been heard since the dashboard connected"
    else:
        detail = progress.waiting_for and f"waiting for {progress.waiting_for}"
        if progress.remaining_s is not None and not progress.attention:
            end = run.received + progress.remaining_s
    finished = state == "finished"
    return {
        "plan": progress.plan,
        "procedure": progress.procedure,
        "title": progress.title,
        "bench": progress.bench,
        "state": state,
        "attention": state == "running" and bool(progress.attention),
        "parking": progress.parking,
        "simulated": bool(progress.simulated),
        "place": None if finished else progress.place,
        "detail": detail,
        "done": 1 if finished else min(1, max(0, (progress.point or 0) - 1) / (progress.points or 1)),
        "end": end,
    }


def _card(board: Board, station: StationState, name: str, channel: ChannelState, now: float) -> Json:
    reading, meta = channel.latest, channel.meta
    t90_c = reading.temperature_c if reading else None
    u_mk = reading.expanded_u_mk if reading and t90_c is not None else None
    fault = _fault(board, station, channel, now)
    state, summary = fault or (channel.monitor.state, channel.monitor.summary)
    total = sum(max(u, 0) ** 2 for u in meta.budget_mk.values()) or 1
    return {
        "name": name,
        "source": " · ".join(filter(None, (reading.thermometer if reading else None, meta.instrument.model))),
        "t90_c": None if t90_c is None else temperature_text(t90_c, u_mk),
        "expanded_u_mk": uncertainty_text(u_mk) if u_mk else None,
        "coverage_factor": f"{reading.coverage_factor:.3g}" if reading and reading.coverage_factor else None,
        "simulated": channel.simulated,
        "tone": "fault" if fault else "ready" if state in _READY else "busy",
        "state": _words(state),
        "summary": summary,
        "alarms": [_words(alarm) for alarm in channel.monitor.alarms],
        "cautions": _cautions(channel),
        "budget": [
            {"name": _words(term), "u_mk": uncertainty_text(u), "share": max(u, 0) ** 2 / total}
            for term, u in sorted(meta.budget_mk.items(), key=lambda item: -item[1])
        ],
        "notes": [*(f"Not stated: {term}" for term in meta.unstated), *meta.warnings],
    }


def _fault(board: Board, station: StationState, channel: ChannelState, now: float) -> tuple[str, str] | None:
    """Say why the value is not the present temperature, if it is not: a few words, and a line."""
    reading, age_s = channel.latest, now - channel.measured
    age = f"last reading {duration_text(age_s)} ago" if reading else "no reading yet"
    instrument = station.instruments.get(channel.meta.instrument.name)
    if _has_no_broker(board, station):
        return "no broker", age
    if station.absence(board.clock()):
        return "station offline", age
    if instrument and not instrument.connected:
        return "no instrument", instrument.reason or age
    if not reading:
        return "waiting", age
    if age_s > channel.patience_s:
        return "stale", age
    if reading.temperature_c is None:
        return reading.status, "the last reading gave no temperature"
    return None


def _cautions(channel: ChannelState) -> list[str]:
    reading = channel.latest
    if not reading:
        return []
    cautions = {
        "simulated": reading.simulated,
        "extrapolated": reading.status == "extrapolated",
        "U incomplete": reading.valid and not reading.u_complete,
        "station's clock is ahead": channel.clock_ahead,
    }
    return [caution for caution, applies in cautions.items() if applies]


def live_end(channel: ChannelState, now: float) -> float:
    return max(now, channel.latest.time.timestamp()) if channel.latest and not channel.clock_ahead else now


def trace(channel: ChannelState, points: list[Point], end: float) -> Json:
    """Give a live plot its points, the zero of its view in mK, and since when it has been steady."""
    monitor = channel.monitor
    values = [point.t90_c for point in points if point.t90_c is not None]
    steady = monitor.since.timestamp() if monitor.since else None
    if monitor.plateau and monitor.plateau.start:
        # A plateau begins 10 mK from its value, and that last part of the approach would flatten the rest.
        steady = 0.8 * monitor.plateau.start.timestamp() + 0.2 * end
    if monitor.expected_t90_c is not None:
        zero_c, zero = monitor.expected_t90_c, f"the {monitor.substance or 'fixed'} point"
    else:
        zero_c, zero = monitor.window.t90_c if monitor.window else statistics.fmean(values or [0]), "the mean"
    u_mk = channel.latest.expanded_u_mk if channel.latest else None
    return {
        "points": points,
        "end": end,
        "zero_c": zero_c,
        "zero": f"{zero}, {temperature_text(zero_c, u_mk)} °C",
        "steady_since": steady if monitor.state in _READY else None,
    }


def past_trace(points: list[Point], end: float) -> Json:
    """Give the plot of any period. The monitor tells only of now, so mK count from the points."""
    known = sorted((p.t90_c, p.expanded_u_mk) for p in points if p.t90_c is not None)
    t90_c, u_mk = known[len(known) // 2] if known else (0, 0)
    zero = temperature_text(t90_c, u_mk or None)
    return {"points": points, "end": end, "zero_c": float(zero), "zero": f"{zero} °C", "steady_since": None}


def _words(name: str) -> str:
    return name.replace("_", " ")
