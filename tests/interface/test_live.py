"""Readings from instruments with `connect`, and from a broker with `follow`."""

import asyncio
import json
import threading
from contextlib import AsyncExitStack, contextmanager

import aiomqtt
import pytest

import daq
from daq.interface.waiting import loop_beside, wait_for
from daq.station.loader import load_station
from drivers.simulators.simulation import simulating, steady
from rigs.stations import POINTS, channel, running, write_station
from rigs.support import free_port
from rigs.support import wait_for as wait_until

USERS_OWN = {"input": "2", "range_ohm": 460, "wires": 3}


@contextmanager
def readout_in_use(folder):
    """A mock milliK with its user's settings and tin's resistance, and the station file for it."""
    setup = load_station(write_station(folder, channel("a", model="millik"))).instruments["for-a"]
    with loop_beside() as loop:
        stack, mock = (
            AsyncExitStack(),
            simulating(setup.settings, setup.inputs, {"a": steady(POINTS[231.928])}),
        )
        simulation = wait_for(stack.enter_async_context(mock), loop)
        simulation.device.state |= USERS_OWN
        try:
            path = write_station(folder, channel("a", model="millik", address=simulation.settings.address))
            yield path, lambda: USERS_OWN.items() <= simulation.device.state.items()
        finally:
            wait_for(stack.aclose(), loop)


async def test_it_reads_in_a_running_loop_and_puts_the_settings_back_after_an_error(folder, monkeypatch):
    monkeypatch.setattr("drivers.operation.instrument._CONFIRM_S", 10)
    monkeypatch.setattr("drivers.operation.instrument._CLOSE_S", 10)
    with readout_in_use(folder) as (path, is_as_found):
        with pytest.raises(ZeroDivisionError), daq.connect(path) as station:
            reading = station.read("A")
            assert not is_as_found()
            with pytest.raises(daq.BadInput, match="another connection"), daq.connect(path):
                pass
            with pytest.raises(daq.BadInput, match="already logging"):
                async with running(path):
                    pass
            raise ZeroDivisionError
        wait_until(is_as_found, 5)
    assert isinstance(reading, daq.Reading)
    assert (reading.t90_c, reading.simulated) == (pytest.approx(231.928, abs=1e-3), 0)
    assert not list(folder.glob("logs/*/*"))
    assert "t90" not in [thread.name for thread in threading.enumerate()]
    with pytest.raises(daq.BadInput, match="not connected"):
        station.read("a")


@pytest.mark.parametrize("simulate", [False, True])
async def test_a_station_whose_daemon_runs_is_refused(folder, simulate):
    path = write_station(folder, channel("a", interval_s=1))
    async with running(path):
        with pytest.raises(daq.BadInput, match=r'daemon is running.*daq\.follow\("lab"\)'):
            await asyncio.to_thread(daq.connect(path, simulate).__enter__)
    with daq.connect(path, simulate=True) as station:
        assert station.read("a").simulated == 1


def test_a_failed_reading_has_no_temperature_and_says_why(folder):
    with daq.connect(write_station(folder, channel("a", address="/dev/absent/no-port"))) as station:
        with pytest.warns(daq.Remark, match="a: no_reply: .*no-port"):
            assert repr(station.read("a")) == "a: no temperature; no_reply"
        with pytest.raises(daq.BadInput, match="there is no channel"):
            station.read("bath")


async def test_following_passes_over_repeats_and_junk_and_hides_no_gap(mosquitto):
    first = daq.Reading(1e9, "lab", "a", 1, valid=1, t90_c=20.0)
    second = first._replace(seq=2)
    with daq.follow("lab", broker=f"127.0.0.1:{mosquitto.port}", timeout_s=2) as readings:
        async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
            for record in (first.record(), first.record(), {"t90_c": "hot"}, second.record()):
                await client.publish("t90/lab/channel/a/reading", json.dumps(record), qos=1)
        with pytest.warns(daq.Remark, match="is no reading"):
            assert [next(readings), next(readings)] == [first, second]
        with pytest.raises(TimeoutError, match="no reading came"):
            next(readings)
        mosquitto.kill()
        with pytest.raises(ConnectionError):
            next(readings)


def test_following_needs_a_name_and_a_broker():
    with pytest.raises(daq.BadInput, match="the station's name"), daq.follow("config/station.toml"):
        pass
    with (
        pytest.raises(ConnectionError, match="no connection"),
        daq.follow("lab", broker=f"127.0.0.1:{free_port()}"),
    ):
        pass
