"""Keeping a board up to date from a broker, through any outage. Nothing here publishes."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Coroutine, Sequence
from typing import Any, NoReturn

import aiomqtt

from daq.errors import BadInput
from daq.mqtt.broker import connect
from daq.mqtt.settings import BrokerSettings
from daq.views.subscriber.board import Board

logger = logging.getLogger("t90")

_RETRY_S = 1.0


async def follow(
    broker: BrokerSettings, board: Board, topics: Sequence[str], session: str | None = None
) -> NoReturn:
    """Feed the board for ever. With a `session`, the broker holds readings and events while we are away."""

    def take(message: aiomqtt.Message) -> None:
        before = board.dropped
        board.take(message.topic.value, message.payload, time.time(), message.retain)
        if board.dropped > before and board.dropped.bit_count() == 1:  # ever more seldom
            reason = "it is malformed or past a limit"
            logger.warning("dropped a message on %s: %s (%d so far)", message.topic, reason, board.dropped)

    while True:
        try:
            async with connect(broker, session, keep_session=bool(session), take=take) as client:
                answers = await client.subscribe([(topic, 1 if session else 0) for topic in topics])
                for topic, answer in zip(topics, answers, strict=False):
                    if getattr(answer, "is_failure", False):
                        raise ConnectionError(f"it refused the subscription; let this user read {topic}")
                board.connected()
                logger.info("listening to the broker at %s", broker.address)
                await anext(client.messages)
        except (aiomqtt.MqttError, BadInput, OSError) as error:
            problem = str(error) if board.broker_problem else "the connection was lost"
            if problem != board.broker_problem:
                logger.warning("no connection to the broker at %s: %s", broker.address, problem)
            board.disconnected(problem)
        await asyncio.sleep(_RETRY_S)


async def end_session(broker: BrokerSettings, session: str) -> None:
    """Have the broker hold nothing more. A connection that does not keep its session ends it."""
    with contextlib.suppress(aiomqtt.MqttError, BadInput, OSError):
        async with connect(broker, session):
            pass


@contextlib.asynccontextmanager
async def running(*jobs: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Run jobs beside the block. If one fails, so does the block: a deaf subscriber must not look well."""
    failure: Exception | None = None
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(job) for job in jobs]
        try:
            yield
        except Exception as error:
            failure = error  # raised below as it is, and not in a group
        finally:
            # A frozen broker makes leaving the connection wait, too.
            while unfinished := [task for task in tasks if task.cancel()]:
                await asyncio.wait(unfinished, timeout=0.2)
    if failure:
        raise failure
