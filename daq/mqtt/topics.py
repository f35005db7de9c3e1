"""The names of t90's topics: making them, subscribing to them and reading them. No I/O."""

import re
from enum import Enum
from typing import NamedTuple

ROOT = "t90"
ANY = "+"  # in a subscription, it stands for any station or name

_NAME = re.compile(r"[A-Za-z0-9_-]{1,100}")


class Topic(Enum):
    """A kind of topic, with the part of its name that follows `t90/<station>/`."""

    STATUS = "status"
    HEALTH = "health"
    EVENT = "event"
    READING = "channel/<name>/reading"
    LATEST = "channel/<name>/latest"
    META = "channel/<name>/meta"
    MONITOR = "channel/<name>/monitor"
    INSTRUMENT = "instrument/<name>/status"
    COMPARISON = "comparison"
    RUN = "run/<name>"

    def of(self, station: str, name: str = "") -> str:
        """Return the whole topic. `name` is that of the channel, instrument or bench, where it has one."""
        return f"{root_of(station)}/{self.value.replace('<name>', name)}"


class Address(NamedTuple):
    """A topic's name, taken apart."""

    topic: Topic
    station: str
    name: str = ""


_BY_PATTERN = {topic.value: topic for topic in Topic}


def root_of(station: str) -> str:
    """Return what all of a station's topics begin with."""
    return f"{ROOT}/{station}"


def all_of(station: str | None = None) -> str:
    """Return the subscription to all topics of one station, or of every station."""
    return f"{root_of(station) if station else ROOT}/#"


def parse(text: str) -> Address | None:
    """Take a topic's name apart. Return None if it is not one of t90's."""
    match text.split("/"):
        case [root, station, leaf]:
            names, pattern = [station], leaf
        case [root, station, group, name, *leaves]:
            names, pattern = [station, name], "/".join([group, "<name>", *leaves])
        case _:
            return None
    topic = _BY_PATTERN.get(pattern)
    return Address(topic, *names) if topic and root == ROOT and all(map(_NAME.fullmatch, names)) else None


def discovery_topic(platform: str, station: str, entity: str) -> str:
    """Return the topic on which Home Assistant looks for one entity's configuration."""
    return f"homeassistant/{platform}/t90-{station}/{entity}/config"
