"""The retained topics that say how each instrument and channel is."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from daq.log import layout
from daq.log.writer import Log
from daq.mqtt import home_assistant
from daq.mqtt.publisher import Publisher
from daq.mqtt.topics import Topic
from daq.reading import time_text
from daq.service.acquisition import Acquisition
from daq.service.channel import Channel
from daq.station.setup import Station

_META_EVERY_S = 10.0  # its budget follows the readings


def left_behind(station: Station, logged_channels: Iterable[str]) -> Iterable[str]:
    """Return the topics that earlier runs may have retained. This reads the disk."""
    if (stored := layout.retained_topics(station.log.directory, station.name)) is not None:
        return [topic for topic in stored if topic and not {"+", "#"} & set(topic)]
    topics: set[str] = set()
    for name in logged_channels:  # a log of format 1 has no such record
        instrument = (layout.meta(layout.channel_folder(station.log.directory, name)) or {}).get("instrument")
        if station.mqtt and isinstance(instrument, dict):
            topics |= _topics_of(station.name, name, str(instrument.get("name")))
            if station.mqtt.home_assistant:
                topics.update(home_assistant.discovery(station.name, name, "", 1, rehearsal=True))
    return topics


def _topics_of(station: str, channel: str, instrument: str) -> set[str]:
    own = {topic.of(station, channel) for topic in (Topic.LATEST, Topic.META, Topic.MONITOR)}
    return own | {Topic.INSTRUMENT.of(station, instrument)}


class StateTopics:
    def __init__(self, log: Log, left_behind: Iterable[str]) -> None:
        self._log = log
        self._publisher: Publisher | None = None
        self._topics: set[str] = set()
        self._stale = set(left_behind)  # on record until the broker has cleared them
        self._meta_made: dict[str, tuple[object, float]] = {}  # for what, and when

    def arrange(
        self, station: Station, acquisitions: Mapping[str, Acquisition], publisher: Publisher | None
    ) -> None:
        """Retain the station's topics and clear those that it has lost, at the start and after a reload."""
        self._publisher, self._meta_made = publisher, {}
        discovery: dict[str, dict[str, Any]] = {}
        if station.mqtt and station.mqtt.home_assistant:
            for name, channel in station.channels.items():
                instrument = channel.settings.instrument
                gap_s = max(channel.settings.interval_s, acquisitions[instrument].instrument.longest_read_s)
                discovery |= home_assistant.discovery(
                    station.name, name, instrument, gap_s, self._log.simulated
                )
        topics = set(discovery)
        for name, channel in station.channels.items() if publisher else ():
            topics |= _topics_of(station.name, name, channel.settings.instrument)
        self._topics, self._stale = topics, (self._stale | self._topics) - topics
        if publisher:
            # Sorted, Home Assistant's come first: it must drop an entity before that one's state is emptied.
            publisher.withdraw(sorted(self._stale))
            publisher.retain(discovery)
        self._store()
        for acquisition in acquisitions.values():
            self.instrument(acquisition)

    def health(self, document: Mapping[str, Any]) -> None:
        self._retain(Topic.HEALTH, document)
        if self._stale and self._publisher:
            self._stale = set(filter(self._publisher.is_withdrawing, self._stale))
            self._store()

    def _store(self) -> None:
        if self._publisher:
            self._log.store_topics(self._topics | self._stale)

    def instrument(self, acquisition: Acquisition) -> None:
        status = {"model": acquisition.setup.settings.model, "time": time_text(acquisition.since)}
        self._retain(Topic.INSTRUMENT, acquisition.state._asdict() | status, acquisition.setup.name)

    def channel(self, channel: Channel, acquisition: Acquisition, channels: Mapping[str, Channel]) -> None:
        name, latest, now = channel.setup.name, channel.latest, time.monotonic()
        made_for = (
            acquisition.state.identity,
            latest and (latest.calibration, latest.valid, latest.u_complete),
        )
        last = self._meta_made.get(name)
        if not last or last[0] != made_for or now - last[1] >= _META_EVERY_S:
            self._meta_made[name] = (made_for, now)
            self._retain(Topic.META, channel.meta(acquisition), name)
        self._retain(Topic.MONITOR, channel.monitor_state(channels), name)

    def _retain(self, topic: Topic, document: Mapping[str, Any], name: str = "") -> None:
        if self._publisher:
            self._publisher.retain({topic.of(self._log.station, name): document})
