import json
import sys
import tomllib
from datetime import datetime

import aiomqtt
import pytest
from jsonschema import Draft202012Validator

from daq.reading import FIELDS, STATUSES, Reading
from rigs.logs import NOON, logged, subscribed
from rigs.stations import channel, running, started, write_station
from rigs.support import ROOT, until

SCHEMA = json.loads((ROOT / "docs/reading.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)


@pytest.fixture
async def published(tmp_path, mosquitto):
    """A real daemon's messages: good readings from simulators, and then none from absent instruments."""
    tables = [channel("bath", 'extra_fields = ["t68"]'), channel("meter", model="34401a")]
    path = write_station(tmp_path, *tables, port=mosquitto.port)
    async with subscribed(mosquitto.port) as inbox:
        async with running(path):
            await until(lambda: all(len(inbox.on(f"{name}/reading")) > 12 for name in ("bath", "meter")))
        async with running(path, simulate=False):
            await until(lambda: inbox.on("reading")[-1]["status"] == "no_reply" and inbox.on("latest"))
    return inbox


def test_the_schema_names_each_field_and_status():
    Draft202012Validator.check_schema(SCHEMA)
    assert SCHEMA["required"] == list(FIELDS)
    assert set(SCHEMA["properties"]["status"]["enum"]) == STATUSES


async def test_real_messages_meet_the_schema_and_spoilt_ones_do_not(published):
    readings = published.on("reading") + published.on("latest")
    assert {"ok", "no_reply"} <= {reading["status"] for reading in readings}
    for reading in readings:
        VALIDATOR.validate(reading)
    good = next(reading for reading in readings if reading["valid"])
    for spoilt in ({"t90_c": None}, {"status": "no_reply", "valid": 0}, {"time": "noon"}, {"u_mk": -1}):
        assert not VALIDATOR.is_valid(good | spoilt)


def test_what_convert_prints_meets_the_schema(t90):
    lines = t90("convert", ROOT / "config/pt100.toml", 110, 1e6, "--json", "--budget").out.splitlines()
    assert [VALIDATOR.is_valid(json.loads(line)) for line in lines] == [True, True]


async def test_telegrafs_configuration_fits_real_messages(published):
    [consumer] = tomllib.loads((ROOT / "examples/telegraf.conf").read_text())["inputs"]["mqtt_consumer"]
    taken = [m for m in published if any(map(m.topic.matches, consumer["topics"]))]
    assert len(taken) == len(published.on("reading"))
    kept = {consumer["json_time_key"], *consumer["tag_keys"], *consumer["json_string_fields"]}
    for reading in (json.loads(message.payload) for message in taken):
        # Telegraf drops any text that it is not told to keep.
        assert {name for name, value in reading.items() if isinstance(value, str)} == kept
        assert datetime.fromisoformat(reading[consumer["json_time_key"]]).tzinfo


@pytest.fixture
async def example(tmp_path, mosquitto):
    """The example subscriber, running: what it has printed, and what it has complained of."""
    out, err = tmp_path / "out", tmp_path / "err"
    command = (sys.executable, ROOT / "examples/subscriber.py", "127.0.0.1", mosquitto.port)
    with out.open("w") as stdout, err.open("w") as stderr, started(*command, stdout=stdout, stderr=stderr):
        await until(lambda: "subscribed" in err.read_text())
        yield lambda: [line.split() for line in out.read_text().splitlines()], err.read_text


async def test_the_subscriber_prints_a_log_once_although_it_is_sent_twice(tmp_path, mosquitto, example):
    printed, _ = example
    path = write_station(tmp_path, channel("bath"), port=mosquitto.port)
    async with subscribed(mosquitto.port) as inbox:
        async with running(path):
            await until(lambda: len(printed()) > 5)
        (tmp_path / "logs/station.cursor").unlink()
        before = len(logged(tmp_path / "logs"))
        async with running(path):
            await until(lambda: len(printed()) > before + 5)
    assert inbox.seqs().count(1) == 2
    assert {line[-1] for line in printed()[: before + 5]} == {"SIMULATED"}
    shown = [(time, seq, t90_c) for time, _, seq, t90_c, *_ in printed()[: before + 5]]
    assert shown == [
        (row["time"], row["seq"], row["t90_c"]) for row in logged(tmp_path / "logs")[: before + 5]
    ]


async def test_the_subscriber_tells_repeats_from_power_cuts_stepped_clocks_and_gaps(mosquitto, example):
    printed, complaints = example
    async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
        await client.publish("t90/lab/channel/bath/reading", "[]", qos=1)
        late = [(4, 31), (4, 31), (5, 32), (6, 33), (7, 34)]
        for seq, second in [(1, 1), (2, 2), (1, 1), (2, 2), (2, 60), (3, 30), (6, 33), *late]:
            record = Reading(NOON + second, "lab", "bath", seq, "no_reply").record()
            await client.publish("t90/lab/channel/bath/reading", json.dumps(record), qos=1)
    await until(lambda: printed() and printed()[-1][2:3] == ["7"])
    assert [line[2] for line in printed()] == ["1", "2", "2", "3", "6", "4", "5", "7"]
    assert {line[-1] for line in printed()} == {"no_reply"}
    assert "not a reading" in complaints()
    assert "missed 2 before seq 6" in complaints()
