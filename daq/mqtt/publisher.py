"""Publishing a station: the log's entries in order, and its retained state. Reconnects for ever."""

import asyncio
import contextlib
import json
import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

import aiomqtt

from daq.errors import BadInput
from daq.log.layout import EVENTS
from daq.log.rows import Entry, reading_json, to_json
from daq.log.writer import Log
from daq.log.writer_state import Stream
from daq.mqtt.broker import Sender, connect
from daq.mqtt.outages import Outages
from daq.mqtt.outbox import Lane, Outbox
from daq.mqtt.settings import MqttSettings
from daq.mqtt.topics import Topic, all_of

_Sender = Sender[tuple[Lane, int]]

_SWEEP_S = 0.1
_LATEST_GAP_S = 0.9
_DRAIN_S = 1.5
_FAREWELL_S = 1.0
_LONG_BACKLOG_S = 120.0


class Publisher:
    def __init__(self, station: str, settings: MqttSettings, log: Log) -> None:
        self.settings = settings
        self.on_connect: Callable[[], None] = lambda: None
        self._station = station
        self._log = log
        self._outbox: Outbox | None = None
        self._retained: dict[str, str] = {}
        self._unsent: dict[str, None] = {}  # retained topics that the broker does not have yet, in order
        self._latest: dict[str, Entry] = {}
        self._latest_unsent: dict[str, None] = {}
        self._latest_sent_at: dict[str, float] = {}
        self._outages = Outages(settings.address, log.event)
        self._caught_up_at = 0.0
        self._hung_up = False
        self._stopping = asyncio.Event()

    @property
    def connected(self) -> bool:
        return self._outbox is not None

    @property
    def broker_problem(self) -> str | None:
        return self._outages.problem

    @property
    def backlog_problem(self) -> str | None:
        if self._outbox is None:
            return None
        if time.monotonic() - self._caught_up_at > _LONG_BACKLOG_S and not self._outbox.unreadable:
            return f"publishing is {self._log.backlog_rows} readings and events behind the log"
        return self._outbox.unreadable

    def is_withdrawing(self, topic: str) -> bool:
        """Tell whether the broker has yet to acknowledge that the topic is cleared."""
        return self._retained.get(topic) == ""

    def offer(self, stream: Stream, entry: Entry) -> None:
        """Take an entry that the log has released."""
        if self._outbox:
            self._outbox.offer(stream, entry)
        if stream.name != EVENTS:
            self._latest[stream.name] = entry
            self._latest_unsent[stream.name] = None

    def retain(self, documents: Mapping[str, Mapping[str, Any]]) -> None:
        """Set retained topics, by their whole name. Only a change is sent."""
        for topic, document in documents.items():
            self._set(topic, to_json(document))

    def withdraw(self, topics: Iterable[str]) -> None:
        """Clear the retained topics of what the station no longer has."""
        for topic in topics:
            self._set(topic, "")
        for channel in [name for name in self._latest if self._retained.get(self._latest_topic(name)) == ""]:
            del self._latest[channel]

    def _set(self, topic: str, payload: str) -> None:
        if self._retained.get(topic) != payload:
            self._retained[topic] = payload
            self._unsent[topic] = None

    def _latest_topic(self, channel: str) -> str:
        return Topic.LATEST.of(self._station, channel)

    async def run(self) -> None:
        """Publish, through any outage, until `stop` is called."""
        while not self._stopping.is_set():
            try:
                await self._connection()
            except* (aiomqtt.MqttError, BadInput, OSError) as errors:
                if not self._stopping.is_set():
                    error = errors.exceptions[0]
                    await _set_within(self._stopping, self._outages.failed(str(error), _shows_absence(error)))

    async def stop(self, running: asyncio.Task[None]) -> None:
        """Send what is left and `offline`, if the broker takes them soon."""
        self._stopping.set()
        await asyncio.wait([running], timeout=_DRAIN_S + 2 * _FAREWELL_S)
        while not running.done():  # a frozen broker makes leaving the connection wait, too
            running.cancel()
            await asyncio.wait([running], timeout=_SWEEP_S)

    async def _connection(self) -> None:
        status = Topic.STATUS.of(self._station)
        will = aiomqtt.Will(status, "offline", qos=1, retain=True)
        async with connect(self.settings, f"t90-{self._station}", will) as client:
            try:
                await self._go_online(client, status)
                await self._serve(client)
            except Exception:
                if self._outbox:
                    self._outbox.resend_last_acknowledged()
                raise
            finally:
                self._outbox = None
                # Leaving the block disconnects cleanly, so the broker would not send the will.
                with contextlib.suppress(aiomqtt.MqttError):
                    await client.publish(status, "offline", qos=1, retain=True, timeout=_FAREWELL_S)

    async def _go_online(self, client: aiomqtt.Client, status: str) -> None:
        """Publish `online` and await its echo, since a broker acknowledges what its rules throw away."""
        if not self.settings.verify_delivery:
            await client.publish(status, "online", qos=1, retain=True)
            return
        await client.subscribe([(status, 0), (Topic.HEALTH.of(self._station), 0)])
        for _ in range(2):  # the second acknowledgement shows that the broker was not just slow
            await client.publish(status, "online", qos=1, retain=True)
            try:
                async with asyncio.timeout(self.settings.keepalive_s / 2):
                    await self._echo(client, status)
            except TimeoutError:
                continue
            except aiomqtt.MqttError:  # MQTT 3.1.1 lets a broker refuse by hanging up
                if self._hung_up:
                    break
                self._hung_up = True  # once, it may as well have been restarted
                raise ConnectionResetError("the connection was lost") from None
            self._hung_up = False
            return
        raise ConnectionError(
            f"it does not pass on {status}; let this user read and write {all_of(self._station)}, "
            "or set verify_delivery = false"
        )

    async def _echo(self, client: aiomqtt.Client, status: str) -> None:
        async for message in client.messages:
            if message.topic.value != status:
                self._compare_health(message.payload, self._retained.get(Topic.HEALTH.of(self._station)))
            elif not message.retain and message.payload == b"online":
                return

    def _compare_health(self, found: bytes, own: str | None) -> None:
        with contextlib.suppress(ValueError, KeyError, TypeError):
            other = json.loads(found)
            if own and other["started"] != json.loads(own)["started"]:
                self._outages.heard_another(str(other["time"]))

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._outbox = outbox = Outbox(self._log, self.settings.backlog_per_s)
        self._caught_up_at = time.monotonic()
        self._outages.connected()
        self.on_connect()
        # The broker may have lost its retained messages.
        self._unsent = dict.fromkeys(self._retained)
        self._latest_unsent = dict.fromkeys(self._latest)
        async with asyncio.TaskGroup() as group:
            sender = _Sender(client)
            jobs = [self._listen(client), self._keep_retained(client, sender, outbox), outbox.catch_up()]
            jobs += [self._send_entries(sender, outbox), self._note_deliveries(sender, outbox)]
            tasks = [group.create_task(job) for job in jobs]
            await self._stopping.wait()
            await _until(self._all_acknowledged, _DRAIN_S)
            for task in tasks:
                task.cancel()
        await self._send_retained(client, latest_gap_s=0)

    def _all_acknowledged(self) -> bool:
        return all(stream.acknowledged >= stream.seq for stream in self._log.streams.values())

    @staticmethod
    async def _listen(client: aiomqtt.Client) -> None:
        """Discard what arrives. Iterating is what notices a lost connection at once."""
        async for _ in client.messages:
            pass

    async def _send_entries(self, sender: _Sender, outbox: Outbox) -> NoReturn:
        while True:
            lane, entry = await outbox.next()
            if (name := lane.stream.name) == EVENTS:
                topic, payload = Topic.EVENT.of(self._station), to_json(entry).encode()
            else:
                topic, payload = Topic.READING.of(self._station, name), reading_json(entry)
            sender.send(topic, payload, (lane, entry["seq"]))

    @staticmethod
    async def _note_deliveries(sender: _Sender, outbox: Outbox) -> NoReturn:
        while True:
            await outbox.delivered(await sender.acknowledged())

    async def _keep_retained(self, client: aiomqtt.Client, sender: _Sender, outbox: Outbox) -> NoReturn:
        while True:
            self._outages.connected()
            await self._send_retained(client, _LATEST_GAP_S)
            if not outbox.behind:
                self._caught_up_at = time.monotonic()
            if sender.silent_s() > 3 * self.settings.keepalive_s:
                raise ConnectionError("it acknowledges nothing")
            await asyncio.sleep(_SWEEP_S)

    async def _send_retained(self, client: aiomqtt.Client, latest_gap_s: float) -> None:
        """Send the retained topics that changed. QoS 0 is enough, as each connection sends all again."""
        for topic in list(self._unsent):
            del self._unsent[topic]
            payload = self._retained[topic]
            await client.publish(topic, payload, qos=0 if payload else 1, retain=True)
            if not payload and not self._retained[topic]:
                del self._retained[topic]
        for channel in list(self._latest_unsent):
            now = time.monotonic()
            if channel in self._latest and now - self._latest_sent_at.get(channel, -math.inf) >= latest_gap_s:
                self._latest_sent_at[channel] = now
                self._latest_unsent.pop(channel, None)
                reading = reading_json(self._latest[channel])
                await client.publish(self._latest_topic(channel), reading, retain=True)


def _shows_absence(error: BaseException) -> bool:
    """Say whether no broker was there. aiomqtt keeps the system's error as the context of its own."""
    cause = error.__context__ if isinstance(error, aiomqtt.MqttError) else error
    return isinstance(cause, ConnectionRefusedError | ConnectionResetError | TimeoutError)


async def _set_within(event: asyncio.Event, timeout_s: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()


async def _until(condition: Callable[[], bool], timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(0.01)
