"""The dashboard's routes, with a real broker."""

import asyncio
import contextlib
import time

import aiohttp
import aiomqtt
import pytest

from daq.mqtt.settings import BrokerSettings
from daq.views.dashboard import serving, serving_broker
from daq.views.dashboard.history import History
from rigs.support import free_port
from tests.views.dashboard.payloads import event, meta, monitor, reading


async def get(url, condition=lambda _: True):
    """The route's JSON, once it meets the condition."""
    async with asyncio.timeout(60), aiohttp.ClientSession(raise_for_status=True) as session:
        while not condition(answer := await (await session.get(url)).json()):
            await asyncio.sleep(0.02)
    return answer


async def send(broker, messages, retain=False):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        for topic, payload in messages:
            await client.publish(f"t90/lab/{topic}", payload, qos=1, retain=retain)


def released_part(found, released):
    """What was found, less the keys that have been added."""
    if isinstance(released, dict):
        return {key: released_part(found[key], value) for key, value in released.items()}
    if isinstance(released, list):
        return [released_part(*pair) for pair in zip(found, released, strict=True)]
    return found


async def test_the_routes_of_release_0_1_answer_as_they_did(mosquitto):
    """These are the answers of that release. Keys may be added."""
    now = int(time.time())
    topics = {
        "status": "online",
        "channel/bath/meta": meta(interval_s=600, budget_mk={"noise": 0.3}, unstated=["drift"]),
        "channel/bath/monitor": monitor(alarms=["high"]),
        "channel/bath/latest": reading(now),
        "event": event(now),
    }
    await send(mosquitto, topics.items(), retain=True)
    card = {
        "name": "bath",
        "source": "5699 · microk",
        "t90_c": "24.6127",
        "expanded_u_mk": "1.3",
        "coverage_factor": "2",
        "tone": "ready",
        "state": "stable",
        "summary": "for 5 min",
        "alarms": ["high"],
        "cautions": [],
        "budget": [{"name": "noise", "u_mk": "0.30", "share": 1}],
        "notes": ["Not stated: drift"],
    }
    state = {
        "now": pytest.approx(now, abs=100),
        "broker": {"address": f"127.0.0.1:{mosquitto.port}", "problem": None},
        "stations": [{"name": "lab", "offline": False, "channels": [card]}],
        "events": [{"time": now, "source": "lab", "message": "the bath is stable", "bad": False}],
        "dropped": 0,
    }
    trace = {
        "points": [[now, 24.6126814, 1.34]],
        "end": pytest.approx(now, abs=100),
        "zero_c": 24.6126814,
        "zero": "the mean, 24.6127 °C",
        "steady_since": None,
    }
    async with serving("127.0.0.1", mosquitto.port) as url, aiohttp.ClientSession() as session:
        found = await get(f"{url}state", lambda state: state["events"] and "24.6127" in str(state))
        assert released_part(found, state) == state
        for span in (300, 3600, 21600, 86400):
            assert released_part(await get(f"{url}trace/lab/bath/{span}"), trace) == trace
        for path in ("", "index.html", "icon.svg", "style.css", "page.js", "plot.js", "plotly.js"):
            assert (await session.head(url + path)).status == 200
        assert (await session.get(f"{url}trace/lab/bath/301")).status == 404


async def test_two_dashboards_each_get_what_came_while_they_were_stopped(mosquitto):
    broker, then = BrokerSettings(port=mosquitto.port), int(time.time()) - 250

    @contextlib.asynccontextmanager
    async def both():
        one, two = (History.in_usual_file(broker.address, 10) for _ in range(2))
        async with (
            serving_broker(broker, "127.0.0.1", 0, one) as first,
            serving_broker(broker, "127.0.0.1", 0, two) as second,
        ):
            for url in (first, second):
                await get(f"{url}state", lambda state: not state["broker"]["problem"])
            yield first, second

    async def measure(seconds):
        readings = [("channel/bath/reading", reading(then + n, 20.0 + n)) for n in seconds]
        await send(mosquitto, [*readings, ("event", event(then + seconds[0], seconds[0] // 100))])

    async with both() as urls:
        await measure(range(100))
        for url in urls:
            await get(f"{url}state", lambda state: state["events"])
    await measure(range(100, 200))
    async with both() as urls:
        for url in urls:
            period = f"start={then}&end={then + 200}"
            await get(f"{url}events?{period}", lambda found: len(found["events"]) == 2)
            points = (await get(f"{url}history/lab/bath?{period}"))["points"]
            assert points == [[then + n, 20 + n, 1.34] for n in range(200)]
            assert await get(f"{url}history") == [{"station": "lab", "channel": "bath", "simulated": False}]


async def test_a_refused_subscription_is_shown():
    async def refusing(reader, writer):
        async def packet():
            return await reader.readexactly((await reader.readexactly(2))[1])

        with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError):
            await packet()
            writer.write(b"\x20\x02\x00\x00")  # CONNACK
            writer.write(b"\x90\x03" + (await packet())[:2] + b"\x80")  # SUBACK: failure
            await reader.read()

    port = free_port()
    async with await asyncio.start_server(refusing, "127.0.0.1", port), serving("127.0.0.1", port) as url:
        state = await get(f"{url}state", lambda state: state["broker"]["problem"] != "connecting")
    assert state["broker"]["problem"] == "it refused the subscription; let this user read t90/#"


@pytest.mark.parametrize(
    ("query", "status"),
    [("", 400), ("start=2&end=1", 400), ("start=nan&end=inf", 400), ("start=-1e300&end=1e300", 200)],
)
async def test_a_period_has_a_start_before_its_end(query, status):
    async with serving("127.0.0.1", free_port()) as url, aiohttp.ClientSession() as session:
        for route in ("events", "history/lab/bath"):
            assert (await session.get(f"{url}{route}?{query}")).status == status
