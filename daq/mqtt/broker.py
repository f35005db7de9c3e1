"""Reaching an MQTT broker. This is the only module that builds an aiomqtt client."""

import asyncio
import contextlib
import logging
import socket
import threading
import time
from collections.abc import AsyncIterator, Callable
from typing import Any, Generic, TypeVar

import aiomqtt

from daq.mqtt.settings import BrokerSettings

Receipt = TypeVar("Receipt")

_MAX_IN_FLIGHT = 64
_MAX_INCOMING = 10_000

# The client's own messages come on every retry; callers report each change once instead.
_QUIET = logging.Logger("t90.mqtt.client", logging.CRITICAL)


class _Client(aiomqtt.Client):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._loop_thread = threading.get_ident()

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """Watch the socket only if it is open: a closed one's number may be another file's by now."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def register() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        if threading.get_ident() == self._loop_thread:
            register()
        else:  # while connecting
            self._loop.call_soon_threadsafe(register)


@contextlib.asynccontextmanager
async def connect(
    settings: BrokerSettings,
    identifier: str | None = None,
    will: aiomqtt.Will | None = None,
    *,
    keep_session: bool = False,
    take: Callable[[aiomqtt.Message], None] | None = None,
) -> AsyncIterator[aiomqtt.Client]:
    """Connect once. Raises `aiomqtt.MqttError`, or `BadInput` for a password or certificate file.

    The client is new each time, because a used one takes a refused login for a success.
    With `keep_session`, the broker holds QoS 1 messages for this identifier while it is away.
    With `take`, messages go there as they are read, and `client.messages` only raises at the end.
    """
    password, tls_context = await asyncio.to_thread(lambda: (settings.password(), settings.tls_context()))
    client = _Client(
        settings.host,
        settings.tcp_port,
        username=settings.username,
        password=password,
        tls_context=tls_context,
        identifier=identifier,
        will=will,
        clean_session=not keep_session,
        queue_type=_handing_to(take) if take else None,
        keepalive=settings.keepalive_s,
        timeout=settings.keepalive_s,
        max_inflight_messages=_MAX_IN_FLIGHT,
        max_queued_incoming_messages=_MAX_INCOMING,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_QUIET,
    )
    client.pending_calls_threshold = _MAX_IN_FLIGHT
    try:
        async with client:
            yield client
    finally:
        _hang_up(client)


class Sender(Generic[Receipt]):
    """A sender with QoS 1 that does not wait. `Client.publish` needs a task for each message in flight."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._paho = client._client
        self._in_flight: dict[int, Receipt] = {}
        self._acknowledged: list[Receipt] = []
        self._answered = asyncio.Event()
        self._owed_since = 0.0
        self._others = client._on_publish
        self._paho.on_publish = self._on_publish

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        message = self._paho.publish(topic, payload, qos=1)
        if message.rc:
            raise aiomqtt.MqttCodeError(message.rc, "Could not publish message")
        if not self._in_flight:
            self._owed_since = time.monotonic()
        self._in_flight[message.mid] = receipt

    def silent_s(self) -> float:
        """Say how long the broker has owed an acknowledgement without giving any."""
        return time.monotonic() - self._owed_since if self._in_flight else 0.0

    async def acknowledged(self) -> list[Receipt]:
        """Return the receipts of all that the broker has acknowledged since the last call; one at least."""
        await self._answered.wait()
        self._answered.clear()
        receipts, self._acknowledged = self._acknowledged, []
        return receipts

    def _on_publish(self, paho: Any, userdata: Any, mid: int, *details: Any) -> None:
        if mid in self._in_flight:
            self._acknowledged.append(self._in_flight.pop(mid))
            self._owed_since = time.monotonic()
            self._answered.set()
        else:
            self._others(paho, userdata, mid, *details)


def _handing_to(take: Callable[[aiomqtt.Message], None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """Make a queue that hands each message on at once. aiomqtt's own would discard some of a backlog."""

    class Handing(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            take(item)

    return Handing


def _hang_up(client: aiomqtt.Client) -> None:
    """Close the socket, which aiomqtt leaves open if a frozen broker answers no CONNECT or DISCONNECT."""
    client._client.on_disconnect = None  # aiomqtt's own raises once it has given up waiting for CONNACK
    left_open = client._client.socket()
    if isinstance(left_open, socket.socket):
        with contextlib.suppress(OSError):
            left_open.shutdown(socket.SHUT_RDWR)  # the client sees the end of input and closes it
    # Fetching the outcome keeps asyncio from logging it as an error that nobody saw.
    client._disconnected.add_done_callback(lambda end: end.cancelled() or end.exception())
