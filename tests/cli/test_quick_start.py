"""What `t90 status` and `t90 place` load."""

import subprocess
import sys

from daq.service.status import is_running
from rigs.stations import channel, started, write_station
from rigs.support import T90, wait_for


def loaded_by(*arguments):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "daq", *arguments], capture_output=True, text=True
    )
    assert "bath" in ran.stdout, ran.stderr
    return {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}


def test_asking_a_daemon_needs_no_numpy_and_placing_no_mqtt_client(tmp_path):
    station = write_station(tmp_path, channel("bath", interval_s=1))
    with started(T90, "run", station, "--simulate", stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        wait_for(lambda: is_running(station, tmp_path))
        assert not loaded_by("status", station) & {"numpy", "daq.keys"}  # typer itself loads pydantic
        assert not loaded_by("place", station, "bath", "--position", "left") & {"aiomqtt", "rich", "polars"}
