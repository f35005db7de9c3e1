"""What a comparison's report makes of its record: when the bath was moved, and how stable it then was."""

import math

from daq.analysis.logs import Span
from daq.monitors.findings import Json
from daq.reading import posix_time

_OF_MOVING = ("stability_lost", "rate")


def measured_spans(run: Json) -> list[Span]:
    return [(posix_time(point["start"]), posix_time(point["end"])) for point in run["points"] if point["end"]]


def mark_planned(events: list[Json], run: Json) -> None:
    """Set `planned` in a channel's events. It is 1 for the alarms that the run caused by moving the bath.

    Such an alarm is real while the bath was to hold still, from its arrival to the end of the measuring.
    A run that broke off has no record of its last arrival, so there only the first alarm is of the move.
    """
    held = [_held(point) for point in run["points"] if point["end"]]
    last_end = max((end for _, end in held), default=-math.inf)
    broke_off = run["state"] in ("failed", "running")
    standing: dict[str, bool] = {}  # whether each alarm was planned, when it was last raised
    since_last_end = set()
    for event in events:
        alarm, planned = event["data"].get("alarm"), False
        if alarm in _OF_MOVING and event["kind"] == "alarm":
            time = posix_time(event["time"])
            planned = time >= posix_time(run["run"]) and not any(start <= time <= end for start, end in held)
            if broke_off and time > last_end:
                planned &= alarm not in since_last_end
                since_last_end.add(alarm)
            standing[alarm] = planned
        elif alarm in _OF_MOVING:
            planned = standing.get(alarm, False)
        event["planned"] = int(planned)


def stable_period_of(point: Json, report: Json) -> Json | None:
    """Find the reference's stable period in which a point was measured."""
    if not point["end"]:
        return None
    middle = (posix_time(point["start"]) + posix_time(point["end"])) / 2
    own = (each for each in report["stable_periods"] if each["channel"] == report["comparison"]["reference"])
    return next(
        (each for each in own if posix_time(each["start"]) <= middle <= posix_time(each["end"])), None
    )


def _held(point: Json) -> Span:
    if point["slewing_s"] is None or point["settling_s"] is None:
        return posix_time(point["start"]), posix_time(point["end"])
    return posix_time(point["set_at"]) + point["slewing_s"] + point["settling_s"], posix_time(point["end"])
