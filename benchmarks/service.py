"""The daemon's throughput, latency, pace and size, each beside a baseline from the same run.

Simulators, broker, subscriber and the program being measured are separate processes.
"""

import contextlib
import json
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from itertools import groupby
from pathlib import Path

import psutil

from daq.log.appender import Appender
from daq.log.day_files import DayFiles
from daq.log.layout import CURSOR_FILE
from daq.reading import Reading
from rigs.logs import logged
from rigs.stations import channel, simulator, started, write_station
from rigs.support import ROOT, T90, Mosquitto, wait_for

TOPIC = "t90/lab/channel/+/reading"
ROUNDS, STARTS = 3, 15
WARM_UP_S, SPAN_S = 2.5, 6


@contextlib.contextmanager
def bench():
    """An empty folder with a thermometer whose budget is complete, and a broker."""
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(ROOT / "config/sprt.toml", name)
        with Mosquitto(shutil.which("mosquitto") or "/usr/sbin/mosquitto", name) as broker:
            yield Path(name), broker.port


def daemon(folder, port, *tables):
    return started(T90, "run", write_station(folder, *tables, port=port), stderr=subprocess.DEVNULL)


def bare(*arguments):
    return started(sys.executable, "-m", "benchmarks.bare", *arguments, cwd=ROOT)


def bridge(address, interval_s, name="bath"):
    return channel(name, address=address, interval_s=interval_s, instrument="accuracy = { reading_ppm = 1 }")


def listen(folder, port):
    """The arrival time and payload of the readings in a span that starts after a warm-up."""
    inbox = folder / "inbox"
    subscribe = ["mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-q", 1, "-t", TOPIC, "-F", "%U %p"]
    with inbox.open("w") as file, started(*subscribe, stdout=file):
        wait_for(lambda: inbox.stat().st_size)
        start = time.time() + WARM_UP_S
        time.sleep(WARM_UP_S + SPAN_S + 0.5)
    lines = (line.split(" ", 1) for line in inbox.read_text().splitlines()[:-1])
    return [(float(at), payload) for at, payload in lines if start <= float(at) < start + SPAN_S]


def measured_at(payload):
    return datetime.fromisoformat(json.loads(payload)["time"]).timestamp()


def throughput():
    with bench() as (folder, port), simulator("microk", "--ohms", 28) as address:
        with daemon(folder, port, bridge(address, 0)):
            whole = listen(folder, port)
        shutil.rmtree(folder / "logs")
        with started(sys.executable, "-m", "benchmarks.pipeline", folder / "station.toml", cwd=ROOT):
            piped = listen(folder, port)
        (folder / "payloads").write_text("\n".join(payload for _, payload in piped[:1000]))
        with bare("flood", port, folder / "payloads"):
            flooded = listen(folder, port)
    return {
        "Readings/s with budget, log and QoS 1": (len(piped) / SPAN_S, len(flooded) / SPAN_S),
        "The same, each fetched from a simulator over TCP": (len(whole) / SPAN_S, len(flooded) / SPAN_S),
    }


def latency():
    """The simulator puts the time in each reply, so both programs are timed from the same instant."""
    results = []
    for ours in (True, False):
        with bench() as (folder, port):
            serving = started(
                sys.executable, "-m", "benchmarks.bare", "clock", stdout=subprocess.PIPE, cwd=ROOT
            )
            with serving as server:
                address = server.stdout.readline().strip()
                reader = (
                    daemon(folder, port, bridge(address, 0.01))
                    if ours
                    else bare("loop", port, address, folder)
                )
                with reader:
                    arrivals = listen(folder, port)
        # The clock's resistance is 28 Ω plus the time's last 100 s, in units of 10 nΩ per µs.
        delays_ms = [1e3 * ((at - (json.loads(text)["r_ohm"] - 28) * 100) % 100) for at, text in arrivals]
        results.append(statistics.quantiles(delays_ms, n=100))
    return {
        "Reply to subscriber, median, ms": (results[0][49], results[1][49]),
        "Reply to subscriber, p99, ms": (results[0][98], results[1][98]),
    }


def pace():
    with bench() as (folder, port), simulator("microk", "--ohms", 28, "--reading-s", 0.1) as address:
        with daemon(folder, port, bridge(address, 0)):
            times = [measured_at(payload) for _, payload in listen(folder, port)]
        host, tcp_port = address.split(":")
        with socket.create_connection((host, int(tcp_port))) as link:
            begun = time.monotonic()
            for _ in range(30):
                link.sendall(b"MEAS:FRES1:REF204? 100,1\r\n")
                link.recv(100)
            own_rate = 30 / (time.monotonic() - begun)
    return {"Readings/s from a 100 ms instrument": ((len(times) - 1) / (times[-1] - times[0]), own_rate)}


def many_channels():
    """Four bridges with scanners."""
    results = []
    for count in (200, 20):
        with bench() as (folder, port), contextlib.ExitStack() as stack:
            addresses = [stack.enter_context(simulator("microk", "--ohms", 28)) for _ in range(4)]
            tables = [
                f'[instruments.b{n}]\nmodel = "microk"\naddress = "{at}"' for n, at in enumerate(addresses)
            ]
            tables += [
                f'[channels.c{n}]\ninstrument = "b{n % 4}"\ninput = {10 + n // 4}\n'
                'thermometer = "sprt.toml"\ninterval_s = 1\nsettle_s = 0'
                for n in range(count)
            ]
            process = psutil.Process(stack.enter_context(daemon(folder, port, *tables)).pid)
            wait_for(lambda count=count, folder=folder: len(logged(folder / "logs", f"c{count - 1}")) > 3)
            cpu_s, begun = sum(process.cpu_times()[:2]), time.monotonic()
            rate = len(listen(folder, port)) / SPAN_S
            cpu = 100 * (sum(process.cpu_times()[:2]) - cpu_s) / (time.monotonic() - begun)
            results.append((rate, cpu, process.memory_info().rss / 1e6))
    names = ("readings/s", "CPU, % of a core", "memory, MB")
    return {f"200 channels against 20: {name}": pair for name, *pair in zip(names, *results, strict=True)}


def backlog():
    """A log at 1 Hz that ends now, none of it acknowledged.

    One start varies by more than the target's 10 %, so the two logs take many turns.
    """
    with contextlib.ExitStack() as stack:
        table = bridge(stack.enter_context(simulator("microk", "--ohms", 28)), 1)
        labs = [stack.enter_context(bench()) for _ in range(2)]
        for (folder, _), count in zip(labs, (1_000_000, 100_000), strict=True):
            _write_log(folder / "logs/bath", count)
        turns = [[_start_up_s(*lab, table) for lab in labs] for _ in range(STARTS)]
        memory_mb = []
        for folder, port in labs:
            with daemon(folder, port, table) as process:
                assert listen(folder, port), "the backlog does not drain"
                memory_mb.append(psutil.Process(process.pid).memory_info().rss / 1e6)
    start_s = [statistics.median(times) for times in zip(*turns, strict=True)]
    return {
        "Backlog of 1,000,000 against 100,000: start-up, s": start_s,
        "Backlog of 1,000,000 against 100,000: memory, MB": memory_mb,
    }


def _start_up_s(folder, port, table):
    """The time to the first `latest` that is not a retained one. Leaves the backlog unacknowledged."""
    topic = "t90/lab/channel/bath/latest"
    subscribe = ["mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-R", "-C", 1, "-t", topic]
    with started(*subscribe, stdout=subprocess.DEVNULL) as first:
        begun = time.monotonic()
        with daemon(folder, port, table):
            first.wait()
            start_s = time.monotonic() - begun
    (folder / "logs" / CURSOR_FILE).unlink(missing_ok=True)
    return start_s


def _write_log(directory, count):
    files, start = DayFiles(directory), time.time() - count
    like = Reading(
        0, "lab", "bath", 0, "ok", 1, 24.5, 297.65, 0.5, 1.0, 2.0, 1, None, 28.0, 1.0, 1.1, 25.5, 7, "x", "0"
    )
    rows = (
        files.format.row(like._replace(time=start + seq, seq=seq).record()) for seq in range(1, count + 1)
    )
    for _, day in groupby(rows, lambda row: row.day):
        Appender(files).append(list(day))
    os.sync()


def main(*names):
    print(f"{'':<56}{'t90':>10}{'baseline':>10}{'ratio':>8}   (median of {ROUNDS} rounds; ratios of each)")
    for figure in (throughput, latency, pace, many_channels, backlog):
        if names and figure.__name__ not in names:
            continue
        rounds = [figure() for _ in range(ROUNDS)]
        for name in rounds[0]:
            pairs = sorted((result[name] for result in rounds), key=lambda pair: pair[0] / pair[1])
            ours, theirs = pairs[len(pairs) // 2]
            each = " ".join(f"{a / b:.3f}" for a, b in pairs)
            print(f"{name:<56}{ours:>10.4g}{theirs:>10.4g}{ours / theirs:>8.3f}   ({each})", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
