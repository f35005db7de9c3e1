"""Runs' topics, on a real broker."""

import asyncio
import json

import aiomqtt
import pytest

from daq.mqtt import runs
from daq.mqtt.settings import BrokerSettings
from rigs.support import until


async def announce(port, bench, log, simulated=0, **ending):
    message = {
        "procedure": "comparison",
        "bench": bench,
        "simulated": simulated,
        "point": 1,
        "state": "running",
    }
    async with runs.announcing(BrokerSettings(port=port), "lab", bench, log, lambda: (1, dict(message))):
        await until(lambda: not log or list(log.glob(f"station.runs/{bench}/*.json")))
        message |= ending


async def retained(port):
    found = {}
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("t90/lab/#")
        await client.publish("t90/lab/end", "{}")
        async for message in client.messages:
            if not message.retain:
                break
            found[message.topic.value.removeprefix("t90/lab/")] = json.loads(message.payload)
    return found


async def test_neither_a_rehearsal_nor_a_second_bath_displaces_a_run_in_trouble(mosquitto):
    port = mosquitto.port
    await announce(port, "rehearsal-a", None, 1, state="finished")
    assert (await retained(port))["comparison"]["simulated"] == 1
    await announce(port, "a", None, state="failed", parking="not_parked")
    await announce(port, "b", None, state="finished", parking="parked")
    assert (await retained(port))["comparison"]["bench"] == "a"
    await announce(port, "a", None, state="finished", parking="parked")
    await announce(port, "b", None, state="failed", parking="parked")
    await announce(port, "rehearsal-a", None, 1, state="stopped")
    states = {topic: message["state"] for topic, message in (await retained(port)).items()}
    assert states == {
        "comparison": "failed",
        "run/a": "finished",
        "run/b": "failed",
        "run/rehearsal-a": "stopped",
    }


@pytest.mark.parametrize("disk_fills", [False, True])
async def test_an_outcome_that_missed_the_broker_is_relayed(tmp_path, mosquitto, monkeypatch, disk_fills):
    def only_once(path, content, replace=runs.replace_file):
        if disk_fills and path.exists():
            raise OSError(28, "No space left on device")
        replace(path, content)

    monkeypatch.setattr(runs, "replace_file", only_once)
    port = mosquitto.port
    mosquitto.kill()
    await announce(port, "a", tmp_path, state="failed", parking="not_parked")
    mosquitto.start()
    relaying = asyncio.create_task(runs.relay(lambda: BrokerSettings(port=port), "lab", tmp_path))
    await until(lambda: not list(tmp_path.glob("station.runs/a/*.json")))
    relaying.cancel()
    told = (await retained(port))["run/a"]
    assert (told["state"], told["parking"], told["relayed"]) == ("failed", "not_parked", 1)


async def test_an_outcome_that_the_broker_has_is_not_kept(tmp_path, mosquitto):
    await announce(mosquitto.port, "a", tmp_path, state="finished")
    assert not list(tmp_path.glob("station.runs/a/*.json"))
    assert (await retained(mosquitto.port))["run/a"]["state"] == "finished"
