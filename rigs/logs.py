import asyncio
import contextlib
import csv
import gzip
import json
import threading
from datetime import datetime
from pathlib import Path
from unittest import mock

import aiomqtt

from daq.log import writer
from daq.log.appender import Appender
from daq.log.day_files import DayFiles
from daq.log.layout import day_files
from daq.log.writer import Log, LogSettings
from daq.mqtt.publisher import Publisher
from daq.mqtt.settings import MqttSettings
from daq.reading import Reading

NOON = datetime.fromisoformat("2026-03-01T12:00:00Z").timestamp()
DAY = 86_400


@contextlib.asynccontextmanager
async def open_log(directory, channels=("bath",), simulated=False, **settings):
    log = Log("lab", LogSettings(directory=directory, **settings), simulated)
    log.released = []
    log.on_release = lambda stream, entry: log.released.append(entry)
    await log.open(list(channels))
    task = asyncio.create_task(log.run())
    try:
        yield log
    finally:
        task.cancel()
        await log.close()


@contextlib.asynccontextmanager
async def publishing(log, port, **settings):
    publisher = Publisher("lab", MqttSettings(port=port, **settings), log)
    log.on_release = publisher.offer
    task = asyncio.create_task(publisher.run())
    try:
        yield publisher
    finally:
        await publisher.stop(task)


def add(log, count=1, channel="bath", time=NOON, **fields):
    stream = log.streams[channel]
    for _ in range(count):
        seq = stream.seq + 1
        log.append(stream, Reading(time, "lab", channel, seq, r_ohm=25 + seq / 1e7, **fields).record())


def logged(directory, channel="bath"):
    """A channel's rows, read as a user's program would."""
    rows = []
    for path in day_files(directory / channel):
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
            text = file.read()
        rows += csv.DictReader(text[: text.rfind("\n") + 1].splitlines())
    return rows


def logged_seqs(directory, channel="bath"):
    return [int(row["seq"]) for row in logged(directory, channel)]


def unreadable(path):
    """Like a file without read permission, which would not stop root."""
    opened = Path.open

    def refusing(self, *arguments, **options):
        if self == path:
            raise PermissionError(13, "Permission denied", str(path))
        return opened(self, *arguments, **options)

    return mock.patch.object(Path, "open", refusing)


@contextlib.contextmanager
def hung_disk():
    """Appending and reading back wait until the block ends. Gives the threads that wait to read."""
    answer, readers = threading.Event(), []
    append, after = Appender.append, DayFiles.after

    def reading(*given):
        readers.append(threading.current_thread())
        return answer.wait() and after(*given)

    with (
        mock.patch.object(Appender, "append", lambda *given: answer.wait() and append(*given)),
        mock.patch.object(DayFiles, "after", reading),
        mock.patch.multiple(writer, _STALLED_S=0.1, _READ_S=0.05),
    ):
        try:
            yield readers
        finally:
            answer.set()


class Inbox(list):
    def on(self, suffix):
        texts = [message.payload.decode() for message in self if message.topic.value.endswith(suffix)]
        return [json.loads(text) if text.startswith("{") else text for text in texts]

    def seqs(self, suffix="bath/reading"):
        return [payload["seq"] for payload in self.on(suffix)]


@contextlib.asynccontextmanager
async def subscribed(port, topic="#", **options):
    inbox = Inbox()

    async def collect(client):
        with contextlib.suppress(aiomqtt.MqttError):
            async for message in client.messages:
                inbox.append(message)

    async with aiomqtt.Client("127.0.0.1", port, **options) as client:
        await client.subscribe(topic, qos=1)
        task = asyncio.create_task(collect(client))
        try:
            yield inbox
        finally:
            task.cancel()
