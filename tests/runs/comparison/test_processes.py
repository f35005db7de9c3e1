"""The command as a process, with a bridge, a bath and a broker on loopback, in real time."""

import asyncio
import json
import signal
import subprocess

import aiomqtt

from daq.files import load_thermometer
from daq.views.subscriber.messages import RunMessage
from rigs.comparison_bench import laboratory
from rigs.stations import events, running, started
from rigs.support import T90, until


def compare(plan, *options, **streams):
    return started(T90, "compare", plan, *options, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **streams)


async def test_it_runs_the_station_is_stopped_and_resumes_beside_a_daemon(tmp_path, mosquitto):
    output = ("--output", tmp_path / "run")
    async with (
        laboratory(tmp_path, tables=f"[mqtt]\nport = {mosquitto.port}") as (bath, write),
        aiomqtt.Client("127.0.0.1", mosquitto.port) as client,
    ):

        async def told(state):
            async with asyncio.timeout(60):
                while True:
                    message = await anext(client.messages)
                    if (progress := RunMessage.model_validate_json(message.payload)).state == state:
                        return progress

        await client.subscribe("t90/lab/comparison", 1)
        with compare(plan := write(), *output) as first:
            assert (await told("running")).place == "at point 1 of 2 (40 °C)"
            await until(lambda: bath.setpoints_c)
            first.send_signal(signal.SIGHUP)  # as `t90 reload` does
            await until(lambda: events(tmp_path, "reloaded"))
            await until(lambda: bath.setpoint_c == 60 or first.poll() is not None)
            first.send_signal(signal.SIGTERM)
            out, err = await asyncio.to_thread(first.communicate)
        assert first.returncode == 1 and "carries on from point 2" in out, err
        assert (await told("stopped")).message == "Stopped by SIGTERM. The bath is parked at 30 °C."
        assert bath.setpoints_c == [40, 60, 30] and len(events(tmp_path, "stopped")) == 1

        async with running(tmp_path / "station.toml", simulate=False):
            with compare(plan, *output, "--json") as second:
                out, err = await asyncio.to_thread(second.communicate)
        assert second.returncode == 0 and "its log is followed" in err, err
        assert (await told("finished")).simulated == 0
    assert bath.setpoints_c == [40, 60, 30, 60, 30] and bath.unit == "F"
    true = load_thermometer(tmp_path / "true-p1.toml")
    results = [point["sensors"]["p1"] for point in json.loads(out)["points"]]
    assert [round(float(true.t90_c(result["r_ohm"])), 3) for result in results] == [40, 60]


async def test_it_tells_the_broker_that_it_waits_and_goes_on_once_the_terminal_is_gone(tmp_path, mosquitto):
    display = "[displays.d]\nserial = 'D-1'\nresolution_k = 0.1\nreadings = 2"
    async with (
        laboratory(tmp_path, tables=f"[mqtt]\nport = {mosquitto.port}") as (bath, write),
        aiomqtt.Client("127.0.0.1", mosquitto.port) as client,
    ):
        await client.subscribe("t90/lab/comparison", 1)
        plan = write(simulate=display, sensors=None)
        with compare(plan, "--output", tmp_path / "run", "--json", stdin=subprocess.PIPE) as process:
            async with asyncio.timeout(60):
                async for message in client.messages:
                    if (progress := RunMessage.model_validate_json(message.payload)).attention:
                        break
            out, err = await asyncio.to_thread(process.communicate, "40.1\n40.2\n")
    assert progress.waiting_for == "someone to read the displays (D-1 in °C, 1 of 2)"
    assert process.returncode == 1 and bath.setpoints_c == [40, 60, 30], err
    first, second = (point["sensors"]["d"] for point in json.loads(out)["points"])
    assert round(first["difference_mk"]) == 150 and "no terminal" in second["problem"]


async def test_a_plan_beyond_the_cutout_of_the_bath_is_refused_and_nothing_is_written(tmp_path, t90):
    async with laboratory(tmp_path) as (bath, write):
        bath.cutout_c = 60
        outcome = await asyncio.to_thread(t90, "compare", write(), "--check")
    assert outcome.status == 2 and "60 °C is outside what the bath's cutout allows" in outcome.err
    assert bath.requests and not any(b"=" in request for request in bath.requests)
