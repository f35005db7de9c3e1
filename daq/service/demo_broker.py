"""The demo's own broker, on loopback. It is not fit for real work: see docs/guides/deployment.md."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator

LOOPBACK = "127.0.0.1"

_SHUTDOWN_S = 1.0


def free_port(preferred: int) -> int:
    try:
        server = socket.create_server((LOOPBACK, preferred))
    except OSError:
        server = socket.create_server((LOOPBACK, 0))
    with server:
        return int(server.getsockname()[1])


@contextlib.asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[None]:
    """Run a broker on loopback. Raises ModuleNotFoundError without the `demo` extra."""
    from amqtt.broker import Broker

    for chatty in ("amqtt", "transitions"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield
    finally:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), _SHUTDOWN_S)
