"""Telling the broker of runs, as in docs/reference/formats.md.

A run keeps its last word in the station's log until the broker has it. What a run leaves there, because
the broker was away or the run was killed, is delivered by the daemon or by the next run on that bench.
"""

import asyncio
import contextlib
import json
import logging
import math
import os
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any, NoReturn

import aiomqtt

from daq.errors import BadInput
from daq.log import layout
from daq.mqtt.broker import connect
from daq.mqtt.settings import BrokerSettings
from daq.mqtt.topics import Topic
from daq.system.files import replace_file
from daq.system.locks import is_locked, lock_folder
from daq.system.loop import in_thread
from daq.system.owners import keeping_owner

logger = logging.getLogger("t90")

Message = dict[str, Any]

INTERVAL_S = 10.0
_LOOK_S, _ECHO_S, _LAST_WORD_S, _RETRY_S = 0.2, 1.0, 3.0, 2.0
_ROOM = 4096  # bytes that a stored message takes, so that the next fits there on a full disk
_SPARE = "spare"  # a delivered message, whose room a run takes if it begins on a full disk


def may_replace(held: Message, message: Message) -> bool:
    """Tell whether a message may take the place of another on the one topic that all comparisons share."""
    if not held or held.get("simulated"):
        return True
    if message["simulated"]:
        return False
    is_at_rest = held.get("state") != "running" and held.get("parking") not in ("not_parked", "unconfirmed")
    return is_at_rest or held.get("bench", message["bench"]) == message["bench"]


class _Connection:
    """A connection for one bench, which follows what the shared topic holds."""

    def __init__(self, station: str, bench: str) -> None:
        self._own, self._shared = Topic.RUN.of(station, bench), Topic.COMPARISON.of(station)
        self._held: Message = {}
        self._may_read = asyncio.Event()

    @contextlib.asynccontextmanager
    async def to(self, broker: BrokerSettings) -> AsyncIterator["_Connection"]:
        async with connect(broker, take=self._take) as self._client:
            for topic in (self._shared, self._own):
                await self._client.subscribe(topic)
            yield self

    async def send(self, message: Message) -> None:
        payload = json.dumps(message)
        await self._client.publish(self._own, payload, qos=1, retain=True)
        if message["procedure"] != "comparison":
            return
        # Our own message comes back after the shared topic's, unless this login may not read.
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._may_read.wait(), _ECHO_S)
        if may_replace(self._held, message) if self._may_read.is_set() else not message["simulated"]:
            await self._client.publish(self._shared, payload, qos=1, retain=True)

    async def deliver(self, left: dict[Path, Message]) -> None:
        for path, message in left.items():
            await self.send(message | {"relayed": 1})
            await in_thread(_retire, path)

    def _take(self, message: aiomqtt.Message) -> None:
        if message.topic.value == self._own:
            self._may_read.set()
            return
        try:
            self._held = dict(json.loads(message.payload))
        except (ValueError, TypeError):
            self._held = {}


@contextlib.asynccontextmanager
async def announcing(
    broker: BrokerSettings,
    station: str,
    bench: str,
    log: Path | None,
    current: Callable[[], tuple[object, Message]],
) -> AsyncIterator[None]:
    """Send a run's `current` message, at once whenever the stage that comes with it changes.

    A broker that is away holds up only the exit, briefly. A rehearsal has no `log`, and keeps nothing.
    """
    ended, last_word = asyncio.Event(), Message()
    with contextlib.ExitStack() as held:
        path = _place_in(log, bench, held) if log else None

        async def keep() -> NoReturn:
            point = None
            while True:
                if path and (message := current()[1])["point"] != point:
                    point = message["point"]
                    await asyncio.shield(storing(message))
                await asyncio.sleep(_LOOK_S)

        stores: list[asyncio.Future[None]] = []

        def storing(message: Message) -> asyncio.Future[None]:
            stores[:] = [in_thread(_store, path, message)]
            return stores[0]

        keeping = asyncio.create_task(keep())
        sending = asyncio.create_task(_send(broker, station, bench, path, current, ended, last_word))
        try:
            yield
        finally:
            keeping.cancel()
            last_word |= current()[1]
            if path and stores:
                await asyncio.wait(stores, timeout=_LAST_WORD_S)
            if path:
                await asyncio.wait([storing(last_word)], timeout=_LAST_WORD_S)
            ended.set()
            await asyncio.wait([sending], timeout=_LAST_WORD_S)
            sending.cancel()
            if path and sending.done() and sending.result():
                await asyncio.wait([in_thread(_retire, path)], timeout=_LAST_WORD_S)
            elif path and path.exists():
                logger.warning(
                    "The broker has not heard how the run ended. The station's daemon will tell it."
                )


async def _send(
    broker: BrokerSettings,
    station: str,
    bench: str,
    path: Path | None,
    current: Callable[[], tuple[object, Message]],
    ended: asyncio.Event,
    last_word: Message,
) -> bool:
    """Send until the run has ended. Return whether the broker has its last word."""

    async def pause(seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(ended.wait(), seconds)

    has_warned = False
    while True:
        is_last_try = ended.is_set()
        try:
            async with _Connection(station, bench).to(broker) as connection:
                has_warned, sent, sent_at = False, None, -math.inf
                if path:
                    left = await in_thread(_left_in, path.parent)
                    await connection.deliver({each: left[each] for each in left if each != path})
                while not ended.is_set():
                    stage, message = current()
                    is_due = stage != sent or time.monotonic() - sent_at > INTERVAL_S / 2
                    if is_due and message["state"] == "running":
                        await connection.send(message)
                        sent, sent_at = stage, time.monotonic()
                    await pause(_LOOK_S)
                await connection.send(last_word)
                return True
        except (aiomqtt.MqttError, BadInput) as error:
            if not has_warned:
                logger.warning(
                    "the run's progress does not reach the broker at %s: %s", broker.address, error
                )
            has_warned = True
        if is_last_try:
            return False
        await pause(INTERVAL_S / 2)


async def relay(broker: Callable[[], BrokerSettings | None], station: str, log: Path) -> NoReturn:
    """Deliver, for as long as the daemon runs, the last words of runs whose processes have gone."""
    delivered: set[Path] = set()  # those too that this user may not remove
    while True:
        for bench, left in (await in_thread(_left_by_bench, log) if (settings := broker()) else {}).items():
            if settings and (new := {path: left[path] for path in left if path not in delivered}):
                with contextlib.suppress(aiomqtt.MqttError, BadInput):  # the publisher tells of an outage
                    async with _Connection(station, bench).to(settings) as connection:
                        await connection.deliver(new)
                    delivered.update(new)
        await asyncio.sleep(_RETRY_S)


def _place_in(log: Path, bench: str, held: contextlib.ExitStack) -> Path | None:
    """Return the file for this run's last word. The lock on its folder shows that the run lives."""
    folder, hand_over = log / layout.RUNS / bench, keeping_owner(log)
    try:
        held.enter_context(lock_folder(folder))
        hand_over()
    except OSError as error:
        _warn_not_kept(folder, error)
        return None
    return folder / f"{time.time_ns():020}.json"


def _store(path: Path, message: Message) -> None:
    content = json.dumps(message).encode().ljust(_ROOM)
    try:
        hand_over = keeping_owner(path.parent)
        replace_file(path, content)
        hand_over()
    except OSError as error:
        try:
            if not path.exists():
                path.with_name(_SPARE).replace(path)
            with path.open("r+b") as file:
                file.write(content)
                file.truncate()
                os.fsync(file.fileno())
        except OSError:
            _warn_not_kept(path.parent, error)


def _warn_not_kept(folder: Path, error: OSError) -> None:
    logger.warning(
        "%s cannot be written (%s), so nobody will be told if this run ends while the broker is away.",
        folder,
        error.strerror,
    )


def _retire(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.replace(path.with_name(_SPARE))


def _left_in(folder: Path) -> dict[Path, Message]:
    """Read the messages in a bench's folder, oldest first."""
    found = {path: layout.document(path) or {} for path in sorted(folder.glob("*.json"))}
    return {path: each for path, each in found.items() if {"procedure", "bench", "simulated"} <= each.keys()}


def _left_by_bench(log: Path) -> dict[str, dict[Path, Message]]:
    left = {}
    for folder in (log / layout.RUNS).glob("*/"):
        with contextlib.suppress(OSError):
            if not is_locked(folder):
                left[folder.name] = _left_in(folder)
    return left
