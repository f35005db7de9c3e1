"""The topics' names are those of the manual, and only they are taken for t90's."""

import pytest

from daq.mqtt.topics import ANY, Address, Topic, all_of, parse

NAMES = {
    "t90/lab/status": Address(Topic.STATUS, "lab"),
    "t90/lab/health": Address(Topic.HEALTH, "lab"),
    "t90/lab/event": Address(Topic.EVENT, "lab"),
    "t90/lab/comparison": Address(Topic.COMPARISON, "lab"),
    "t90/lab/channel/status/reading": Address(Topic.READING, "lab", "status"),
    "t90/lab/channel/sprt/latest": Address(Topic.LATEST, "lab", "sprt"),
    "t90/lab/channel/sprt/meta": Address(Topic.META, "lab", "sprt"),
    "t90/lab/channel/sprt/monitor": Address(Topic.MONITOR, "lab", "sprt"),
    "t90/lab/instrument/f-18/status": Address(Topic.INSTRUMENT, "lab", "f-18"),
    "t90/lab/run/health": Address(Topic.RUN, "lab", "health"),
}


def test_each_topic_is_written_and_read_by_its_released_name():
    assert {address.topic for address in NAMES.values()} == set(Topic)
    for text, address in NAMES.items():
        assert address.topic.of(address.station, address.name) == text
        assert parse(text) == address


@pytest.mark.parametrize(
    "text",
    ["", "t90/lab", "t91/lab/status", "t90//status", "t90/a b/status", "t90/lab/status/x", "t90/lab/run/",
     "t90/lab/channel/sprt", "t90/lab/channel/<name>/meta", "t90/lab/channel/a/meta/x", "t90/lab\n/status"],
)  # fmt: skip
def test_another_topic_is_not_taken_for_ours(text):
    assert parse(text) is None


def test_subscriptions():
    assert (all_of(), all_of("lab"), Topic.META.of(ANY, ANY)) == (
        "t90/#",
        "t90/lab/#",
        "t90/+/channel/+/meta",
    )
