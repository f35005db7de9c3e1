"""Follows the broker, and sends what there is to tell to each destination until it has taken it."""

import asyncio
import contextlib
import logging
import os
import time
from collections.abc import AsyncIterator, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NoReturn

from daq.errors import BadInput
from daq.mqtt.broker import BrokerSettings
from daq.mqtt.topics import ANY, Topic
from daq.views.notify.destinations import Destination
from daq.views.notify.lookout import Lookout, Memory
from daq.views.notify.queue import Queue, letter
from daq.views.subscriber.board import Board
from daq.views.subscriber.follow import follow, running

logger = logging.getLogger("t90")

# No readings and no events: these all say how things are now, so a backlog cannot make a flood.
_TOPICS = [topic.of(ANY, ANY) for topic in Topic if topic not in (Topic.READING, Topic.EVENT)]


@contextlib.asynccontextmanager
async def notifying(
    broker: BrokerSettings,
    destinations: Sequence[Destination],
    delay_s: float,
    wanted: Collection[str] = (),
    state_file: Path | None = None,
) -> AsyncIterator[None]:
    board = Board(broker.address)
    memory = _recall(state_file) if state_file else Memory()
    lookout = Lookout(board, delay_s, wanted, memory)
    queues = {destination: Queue(max(delay_s, 1)) for destination in destinations}
    for destination, queue in queues.items():
        queue.waiting = list(memory.unsent.get(destination.name, []))
    step_s = min(0.5, max(0.02, delay_s / 10))
    saved = memory

    async def save() -> None:
        nonlocal saved
        unsent = {destination.name: list(queue.waiting) for destination, queue in queues.items()}
        if state_file and (now := lookout.memory(unsent)) != saved:
            saved = now
            try:
                await asyncio.to_thread(_store, state_file, now)
            except OSError as error:
                logger.error("%s cannot be written (%s); notifications go on", state_file, error.strerror)

    async def look() -> NoReturn:
        while True:
            for notice in lookout.look():
                logger.info("%s: %r", notice.kind, notice.text)
                for queue in queues.values():
                    queue.add(notice, time.time())
            await asyncio.sleep(step_s)

    async def remember() -> NoReturn:
        while True:
            await save()
            await asyncio.sleep(step_s)

    deliveries = [_deliver(destination, queue, step_s) for destination, queue in queues.items()]
    async with running(follow(broker, board, _TOPICS), look(), remember(), *deliveries):
        yield
    await save()


async def _deliver(destination: Destination, queue: Queue, step_s: float) -> NoReturn:
    # A thread of its own, so that a service that hangs holds up neither the others nor the broker.
    thread, last_failure = ThreadPoolExecutor(1), None
    try:
        while True:
            await asyncio.sleep(step_s)
            if not queue.due(time.monotonic()):
                continue
            taken = list(queue.waiting)
            failure = await asyncio.wrap_future(thread.submit(destination.send, letter(taken)))
            if failure:
                queue.failed(time.monotonic())
                if failure != last_failure:
                    logger.error("not sent to %s: %s; trying again", destination.name, failure)
            else:
                queue.sent(taken, time.monotonic())
                logger.info("sent to %s", destination.name)
            last_failure = failure
    finally:
        thread.shutdown(wait=False)


def _recall(path: Path) -> Memory:
    try:
        memory = Memory.model_validate_json(path.read_bytes()) if path.exists() else Memory()
        _store(path, memory)
    except OSError as error:
        raise BadInput(f"--state: {path} cannot be used ({error.strerror})") from None
    except ValueError:
        raise BadInput(f"--state: {path} is not a state file of t90 notify; name a new file") from None
    return memory


def _store(path: Path, memory: Memory) -> None:
    draft = path.with_name(path.name + ".new")
    with draft.open("w", encoding="utf-8") as file:
        file.write(memory.model_dump_json())
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
