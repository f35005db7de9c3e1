"""A running station's readings, as they come from the broker."""

import asyncio
import json
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

import aiomqtt

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.text import warn
from daq.interface.remarks import remarking
from daq.interface.shown import ShownReading
from daq.interface.waiting import loop_beside
from daq.mqtt import topics
from daq.mqtt.broker import connect
from daq.mqtt.settings import BrokerSettings, broker_at
from daq.reading import Reading
from daq.views.subscriber.messages import ReadingMessage

_MOST_WAITING = 100_000
_REMEMBERED = 1000  # a station repeats at most 20 readings after a crash


@contextmanager
def follow(
    station: str,
    channel: str | None = None,
    *,
    broker: str = "127.0.0.1",
    timeout_s: float | None = None,
    **login: Any,
) -> Iterator[Iterator[Reading]]:
    """Give a `with` block each reading that the station of this name publishes from now on.

    `broker` is HOST:PORT, and `login` takes the keys of a station's `[mqtt]` table. The loop raises
    TimeoutError after `timeout_s` without a reading, and ConnectionError if the broker is lost, so that no
    gap goes unseen. After an outage a station first sends its backlog, so go by each reading's `time`.

    >>> with daq.follow("lab", "bath", broker=address, timeout_s=60) as readings:
    ...     next(readings)
    bath: ... °C ± ...
    """
    if not topics.parse(topics.Topic.READING.of(station, channel or "any")):
        names = " and ".join(map(shown, filter(None, (str(station), channel))))
        raise BadInput(f'{names}: no topic has that; give the station\'s name, as in daq.follow("lab1")')
    readings = _Subscription(broker_at(broker, login, "broker"), station, channel, timeout_s)
    with loop_beside() as beside:
        asyncio.run_coroutine_threadsafe(readings.listen(), beside)
        try:
            readings.await_subscription()
            yield readings
        finally:
            readings.end(StopIteration())


class _Subscription(Iterator[Reading]):
    """A subscription, which hands messages from the loop's thread to the user's."""

    def __init__(
        self, broker: BrokerSettings, station: str, channel: str | None, timeout_s: float | None
    ) -> None:
        self._broker, self._timeout_s = broker, timeout_s
        self._topic = topics.Topic.READING.of(station, channel or topics.ANY)
        self._waiting: SimpleQueue[aiomqtt.Message | None] = SimpleQueue()  # None: subscribed, or ended
        self._recent: deque[bytes] = deque(maxlen=_REMEMBERED)
        self._ending: Exception | None = None
        self._has_ended = False

    async def listen(self) -> None:
        try:
            async with connect(self._broker, take=self._take) as client:
                (answer,) = await client.subscribe(self._topic, qos=1)
                if getattr(answer, "is_failure", False):
                    raise ConnectionError(f"it refused the subscription; let this user read {self._topic}")
                self._waiting.put(None)
                await anext(client.messages)
        except Exception as error:  # whatever it is, the user's thread must not wait for ever
            self.end(ConnectionError(f"no connection to the broker at {self._broker.address}: {error}"))

    def await_subscription(self) -> None:
        while self._waiting.get():
            pass
        if self._ending:
            raise self._ending

    def end(self, cause: Exception) -> None:
        """Have the user's loop raise this, once it has had the readings that came before."""
        if not self._ending:
            self._ending = cause
            self._waiting.put(None)

    def _take(self, message: aiomqtt.Message) -> None:
        if self._waiting.qsize() >= _MOST_WAITING:
            self.end(
                ConnectionError(f"{_MOST_WAITING} readings were left waiting; use daq.read_log for them")
            )
        if not self._ending:
            self._waiting.put(message)

    @remarking
    def __next__(self) -> Reading:
        while not self._has_ended:
            try:
                message = self._waiting.get(timeout=self._timeout_s)
            except Empty:
                raise TimeoutError(
                    f"no reading came on {self._topic} for {self._timeout_s:g} s; check the names, "
                    "and that the station is running"
                ) from None
            if message is None:
                self._has_ended = True
            elif message.payload not in self._recent:
                self._recent.append(message.payload)
                with suppress(ValueError):
                    ReadingMessage.model_validate_json(message.payload)
                    return ShownReading.from_record(json.loads(message.payload))
                warn(f"a message on {message.topic} is no reading, and is passed over")
        assert self._ending
        raise self._ending
