"""The service that follows the broker, and sends its notices until each destination has taken them."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Collection, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import NoReturn

from daq.errors import BadInput
from daq.mqtt.settings import BrokerSettings
from daq.mqtt.topics import ANY, Topic
from daq.system.files import replace_file
from daq.views.notify.destinations import Destination
from daq.views.notify.letters import letters
from daq.views.notify.lookout import Lookout, Memory
from daq.views.notify.queue import Queue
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
        queue.waiting = list(memory.unsent.get(destination.name, memory.unsent.get(destination.line, [])))
    step_s = min(0.5, max(0.02, delay_s / 10))
    saved: Memory | None = None
    unwritable = False

    async def save() -> None:
        nonlocal saved, unwritable
        unsent = {destination.name: list(queue.waiting) for destination, queue in queues.items()}
        if state_file and (now := lookout.memory(unsent)) != saved:
            try:
                await asyncio.to_thread(replace_file, state_file, now.model_dump_json())
                saved, unwritable = now, False
            except OSError as error:
                if not unwritable:
                    logger.error("%s cannot be written (%s); notifications go on", state_file, error.strerror)
                unwritable = True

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

    # Each URL has a thread of its own, so that a service that hangs holds up neither others nor the broker.
    threads = {destination.line: ThreadPoolExecutor(1) for destination in destinations}
    deliveries = [_deliver(each, queue, threads[each.line], step_s) for each, queue in queues.items()]
    try:
        async with running(follow(broker, board, _TOPICS), look(), remember(), *deliveries):
            yield
    finally:
        for thread in threads.values():
            thread.shutdown(wait=False, cancel_futures=True)
    await save()


async def _deliver(destination: Destination, queue: Queue, thread: Executor, step_s: float) -> NoReturn:
    last_reason = None
    while True:
        await asyncio.sleep(step_s)
        if not queue.due(time.monotonic()):
            continue
        sending = thread.submit(destination.send_largest, letters(list(queue.waiting)))
        letter, failure = await asyncio.wrap_future(sending)
        if not failure:
            queue.sent(letter.covers, time.monotonic())
            logger.info("sent to %s", destination.name)
        elif failure.partial:
            queue.sent(letter.covers, time.monotonic())
            cure = "give each a line of its own to have it tried again"
            logger.error("not sent to every recipient of %s: %s; %s", destination.name, failure.reason, cure)
        else:
            queue.failed(time.monotonic(), failure.retry_after_s)
            if failure.reason != last_reason:
                logger.error("not sent to %s: %s; trying again", destination.name, failure.reason)
        last_reason = failure.reason if failure else None


def _recall(path: Path) -> Memory:
    """Read the state file. Only a wrong path is refused: a full or failing disk may yet recover."""
    memory = Memory()
    try:
        if path.exists():
            memory = Memory.model_validate_json(path.read_bytes())
        replace_file(path, memory.model_dump_json())
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise BadInput(f"--state: {path} cannot be used ({error.strerror})") from None
    except OSError as error:
        logger.error("%s cannot be used for now (%s); notifications go on", path, error.strerror)
    except ValueError:
        raise BadInput(f"--state: {path} is not a state file of t90 notify; name a new file") from None
    return memory
