import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys

import pytest

from daq.mqtt.outbox import WINDOW
from rigs.faketime import LIBRARY
from rigs.logs import logged_seqs, subscribed
from rigs.needs import absent, posix_only
from rigs.outage_faults import FAULTS
from rigs.outages import endure
from rigs.stations import channel, events, simulator, started, write_station
from rigs.support import ROOT, T90, until, wait_for


@posix_only("systemd")
@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_ready_watchdog_reload_and_stopping(tmp_path, abstract):
    station = write_station(tmp_path, channel("bath"), port=1)  # no broker is there
    name = f"t90-test-{os.getpid()}" if abstract else str(tmp_path / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" * abstract + name)
        systemd.settimeout(60)
        lines = []

        def hear(*passing_over):
            while (message := systemd.recv(4096).decode()).startswith((*passing_over, "STATUS=")):
                lines.append(message)
            return message

        environment = os.environ | {"NOTIFY_SOCKET": "@" * abstract + name, "WATCHDOG_USEC": "200000"}
        with started(T90, "run", station, env=environment) as daemon:  # nor is the instrument
            assert hear().startswith("READY=1\n")
            assert [hear(), hear()] == ["WATCHDOG=1"] * 2
            station.write_text("not a station")
            daemon.send_signal(signal.SIGHUP)
            assert re.fullmatch(r"RELOADING=1\nMONOTONIC_USEC=\d+", hear("WATCHDOG=1"))
            assert hear("WATCHDOG=1") == "READY=1"
            while not any(line.startswith("STATUS=UNWELL: not publishing to 127.0.0.1:1") for line in lines):
                hear()
            daemon.terminate()
            assert hear("WATCHDOG=1") == "STOPPING=1"
            assert daemon.wait(60) == 0
    assert events(tmp_path, "reload_refused")


def signalled_while_importing(number, *arguments):
    """The command, which gets a signal at the moment when it imports the daemon."""
    program = (
        "import os, signal, sys; from daq.cli import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "sys.addaudithook(lambda event, of: event == 'import' and of[0] == 'daq.service.daemon' "
        f"and os.kill(os.getpid(), {int(number)})); main()"
    )
    return started(sys.executable, "-c", program, *arguments, stderr=subprocess.PIPE)


@posix_only("SIGHUP")
def test_sighup_during_the_start_ends_nothing(tmp_path):
    with signalled_while_importing(signal.SIGHUP, "run", write_station(tmp_path, channel("bath"))) as daemon:
        wait_for(lambda: events(tmp_path, "started") or daemon.poll())
        assert daemon.poll() is None


@posix_only("SIGINT that a process can send itself")
def test_ctrl_c_during_the_start_gives_no_traceback():
    with signalled_while_importing(signal.SIGINT, "demo") as demo:
        assert (demo.communicate(timeout=60)[1], demo.returncode) == ("", 130)


@posix_only("sh")
def test_it_runs_with_its_standard_output_closed(tmp_path):
    command = [T90, "run", write_station(tmp_path, channel("bath")), "--for", "1ms"]
    with started("sh", "-c", 'exec "$@" >&-', "sh", *command) as daemon:
        assert daemon.wait(60) == 0


@posix_only("ptys")
def test_the_live_table_leaves_messages_on_standard_error(tmp_path):
    screen, terminal = os.openpty()
    command = [T90, "run", write_station(tmp_path, channel("bath")), "--for", "1ms"]
    with started(
        *command, stdout=terminal, stderr=subprocess.PIPE, env=os.environ | {"TERM": "xterm"}
    ) as daemon:
        assert "stopped" in daemon.communicate(timeout=60)[1]
    assert b"Channel" in os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)


def test_the_unit_is_valid_and_hardened(tmp_path, need):
    unit = shutil.copy(ROOT / "systemd/t90@.service", tmp_path / "t90@lab1.service")
    verdict = subprocess.run([need("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, "t90@" in verdict.stderr) == (0, False)
    score = subprocess.check_output([need("systemd-analyze"), "security", "--offline=true", unit], text=True)
    assert float(re.search(r"Overall exposure level for \S+ (\d+\.\d)", score)[1]) <= 3.5


@pytest.mark.parametrize("end", ["terminate", "kill"])
async def test_offline_follows_an_end_in_the_middle_of_a_slow_reading(tmp_path, mosquitto, end):
    with simulator("microk", "--reading-s", 900) as address:
        slow = channel("bath", address=address, instrument="timeout_s = 1000")
        async with subscribed(mosquitto.port) as inbox:
            with started(T90, "run", write_station(tmp_path, slow, port=mosquitto.port)) as daemon:
                await until(lambda: any(status["connected"] for status in inbox.on("for-bath/status")))
                getattr(daemon, end)()
                await until(lambda: daemon.poll() is not None and inbox.on("lab/status")[-1] == "offline")
    clean = end == "terminate"
    assert (daemon.returncode == 0, inbox.on("event")[-1]["kind"] == "stopped") == (clean, clean)


def test_a_frozen_broker_does_not_keep_the_daemon_from_ending(tmp_path, mosquitto):
    station = write_station(tmp_path, channel("bath"), port=mosquitto.port, mqtt="keepalive_s = 3600")
    with started(T90, "run", station, "--simulate", stderr=subprocess.PIPE) as daemon:
        wait_for(lambda: events(tmp_path, "broker_connected"))
        mosquitto.freeze()
        daemon.terminate()
        assert "Traceback" not in daemon.communicate(timeout=60)[1]
        assert daemon.returncode == 0


async def test_kill_9_at_full_speed_repeats_no_more_than_the_window(tmp_path, mosquitto):
    station = write_station(
        tmp_path, channel("bath", interval_s=0), port=mosquitto.port, mqtt="backlog_per_s = 1e5"
    )
    async with subscribed(mosquitto.port, "t90/lab/channel/bath/reading") as inbox:
        with started(T90, "run", station, "--simulate"):
            await until(lambda: len(inbox) > 500)
        last = logged_seqs(tmp_path / "logs")[-1]
        with started(T90, "run", station, "--simulate"):
            await until(lambda: json.loads(inbox[-1].payload)["seq"] > last + 100)
    seqs = inbox.seqs()
    assert list(dict.fromkeys(seqs)) == list(range(1, max(seqs) + 1))
    assert len(seqs) - max(seqs) <= WINDOW


def test_a_short_run_of_outages_loses_nothing(tmp_path, need):
    if not LIBRARY:
        absent("libfaketime")
    plan = [(fault, fault in ("disk hung", "sync refused", "clock stepped")) for fault in FAULTS]
    outcome = endure(tmp_path, need("mosquitto"), need("mosquitto_sub"), plan, seed=1)
    assert outcome.problems == []
    assert (len(outcome.faults), len(outcome.told_after_s)) == (7, 3)
    assert outcome.counts["readings and events logged"] > 100


def test_the_daemon_loads_no_library_for_tables(tmp_path, mosquitto):
    """They would cost a small computer much memory and start-up time."""
    station = write_station(tmp_path, "[log]\ncompress_after_days = 1", channel("bath"), port=mosquitto.port)
    command = [sys.executable, "-X", "importtime", T90, "run", station, "--simulate", "--for", "0.5s"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert "aiomqtt" in loaded and logged_seqs(tmp_path / "logs")
    assert not loaded & {"polars", "pyarrow", "pandas", "openpyxl"}
