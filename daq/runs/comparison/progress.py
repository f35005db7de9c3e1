"""Where a run has got to, how long it has to go, and telling the station's broker."""

import asyncio
import contextlib
import json
import logging
import time
from collections.abc import AsyncIterator, Callable
from itertools import pairwise
from typing import Any, NamedTuple

import aiomqtt

from daq.errors import BadInput
from daq.mqtt.broker import BrokerSettings, connect
from daq.mqtt.topics import Topic
from daq.reading import time_text
from daq.runs.comparison.plan import Plan
from daq.runs.comparison.record import PointRecord, RunRecord
from daq.runs.comparison.visit import Visit

logger = logging.getLogger("t90")

_USUAL_S_PER_K = 60.0
_USUAL_SETTLING_WINDOWS = 1.5
_INTERVAL_S, _LOOK_S, _LAST_WORD_S = 10.0, 0.2, 3.0


class Progress(NamedTuple):
    point: int | None
    points: int
    setpoint_c: float | None
    waiting_for: str
    attention: int  # 1 where that is for a person to do
    remaining_s: float

    @property
    def stage(self) -> tuple[int | None, str]:
        """What is news when it changes. The figures in brackets change all the time."""
        return self.point, self.waiting_for.partition("(")[0]


def remaining_s(plan: Plan, points: list[PointRecord], visit: Visit | None, now_c: float | None) -> float:
    """By how this run's bath has behaved so far. Parking is not waited for, so it takes no time."""
    settings = plan.settings
    slews = [(p.slewing_s, abs(p.setpoint_c - p.from_c)) for p in points if p.approach and p.slewing_s]
    s_per_k = sum(s for s, _ in slews) / sum(k for _, k in slews) if slews else _USUAL_S_PER_K
    settled = [point.settling_s for point in points if point.settling_s is not None]
    settling_s = sum(settled) / len(settled) if settled else _USUAL_SETTLING_WINDOWS * plan.stability.window_s
    if not (left_c := settings.setpoints_c[len(points) :]):
        return 0.0
    steps_k = [abs(to - at) for at, to in pairwise([left_c[0] if now_c is None else now_c, *left_c])]
    stay_s = settings.soak_s + settings.measure_s
    each_s = [min(step_k * s_per_k + settling_s, settings.timeout_s) + stay_s for step_k in steps_k]
    if visit and visit.arrived is not None:
        each_s[0] = visit.period[1] - visit.time
    elif visit and visit.first_near is not None:
        each_s[0] = max(settling_s - (visit.time - visit.first_near), 0) + stay_s
    return max(sum(each_s), 0.0)


def _message(record: RunRecord, progress: Progress) -> dict[str, Any]:
    """As in docs/subscribers.md."""
    fields = {
        "run": record.run,
        "state": record.state,
        "simulated": record.simulated,
        "plan": record.plan[:80],
    }
    fields |= progress._asdict() | {"time": time_text(time.time()), "interval_s": _INTERVAL_S}
    if record.state == "running":
        return fields | {"remaining_s": round(progress.remaining_s)}
    return fields | {"waiting_for": None, "attention": 0, "remaining_s": None, "message": record.message}


@contextlib.asynccontextmanager
async def published(plan: Plan, record: RunRecord, progress: Callable[[], Progress]) -> AsyncIterator[None]:
    """Keep the `comparison` topic up to date. A broker that is away holds up only the exit, briefly."""
    if not (broker := plan.station.mqtt):
        yield
        return
    ended = asyncio.Event()
    task = asyncio.create_task(
        _publish(broker, Topic.COMPARISON.of(plan.station.name), record, progress, ended)
    )
    try:
        yield
    finally:
        ended.set()
        await asyncio.wait([task], timeout=_LAST_WORD_S)
        task.cancel()


async def _publish(
    broker: BrokerSettings,
    topic: str,
    record: RunRecord,
    progress: Callable[[], Progress],
    ended: asyncio.Event,
) -> None:
    async def pause(seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(ended.wait(), seconds)

    told = False
    while True:
        is_last = ended.is_set()
        try:
            async with connect(broker) as client:
                told, sent, sent_at = False, None, 0.0
                while True:
                    is_last, now = ended.is_set(), progress()
                    news = (record.state, now.stage)
                    if news != sent or time.monotonic() - sent_at > _INTERVAL_S / 2:
                        await client.publish(topic, json.dumps(_message(record, now)), qos=1, retain=True)
                        sent, sent_at = news, time.monotonic()
                    if is_last:
                        return
                    await pause(_LOOK_S)
        except (aiomqtt.MqttError, BadInput) as error:
            if not told:
                logger.warning(
                    "the run's progress does not reach the broker at %s: %s", broker.address, error
                )
            told = True
        if is_last:
            return
        await pause(_INTERVAL_S / 2)
