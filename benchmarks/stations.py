"""50 stations of 10 channels on one broker, and what one dashboard with a full history needs for them.

    python -m benchmarks.stations [STATIONS [SECONDS [DAYS [INTERVAL_S]]]]

The stations are real daemons with simulated bridges, sharing two processes. The baseline is a subscriber
that only parses the same messages. A page is played by its requests: the state and six plots each second.
"""

import asyncio
import contextlib
import json
import math
import signal
import sqlite3
import statistics
import subprocess
import sys
import time
from datetime import datetime
from http.client import HTTPConnection
from pathlib import Path

import psutil

from benchmarks.service import bench
from daq.views.dashboard.history_file import DAY_S, HistoryFile
from daq.views.dashboard.records import Entry, Series
from rigs.logs import logged
from rigs.stations import running, started, write_station
from rigs.support import ROOT, T90, free_port, wait_for

CHANNELS = [f"c{number}" for number in range(10)]
BARE = """
import asyncio, json, sys, aiomqtt
async def main():
    async with aiomqtt.Client("127.0.0.1", int(sys.argv[1])) as client:
        await client.subscribe("t90/#", qos=1)
        async for message in client.messages:
            message.payload.startswith(b"{") and json.loads(message.payload)
asyncio.run(main())
"""


def station_file(folder, name, port, interval_s):
    (folder / name).mkdir()
    tables = [
        f'[channels.{channel}]\ninstrument = "bridge"\ninput = {10 + number}\n'
        f'thermometer = "../sprt.toml"\ninterval_s = {interval_s}\nsettle_s = 0'
        for number, channel in enumerate(CHANNELS)
    ]
    bridge = '[instruments.bridge]\nmodel = "microk"\naddress = "/dev/absent"'
    path = write_station(folder / name, bridge, *tables, port=port)
    path.write_text(path.read_text().replace('"lab"', f'"{name}"'))
    return path


async def measure(paths):
    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with contextlib.AsyncExitStack() as stack:
        daemons = [await stack.enter_async_context(running(Path(path))) for path in paths]
        await stop.wait()
        for daemon in daemons:
            daemon.stop()


def fill_history(path, names, days):
    """One channel's past is written as the dashboard writes it, and copied to the others."""
    end = int(time.time()) - 600
    past = [Entry(t + 0.1, 25 + math.sin(t / 5e3), 1.1, 30) for t in range(end - int(days * DAY_S), end, 10)]
    file = HistoryFile(path, 10**10)
    file.add({Series(names[0], CHANNELS[0], True): past}, [], end)
    file.close()
    others = [(name, channel, past[0].time, past[-1].time) for name in names for channel in CHANNELS][1:]
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executemany("INSERT INTO series VALUES (NULL, ?, ?, 1, ?, ?)", others)
        db.executescript(
            "PRAGMA journal_mode = OFF; CREATE TEMP TABLE one AS SELECT * FROM slots; DELETE FROM slots;"
            "INSERT INTO slots SELECT length_s, number, id, low_time, low_c, high_time, high_c, "
            "expanded_u_mk, gap_s FROM one CROSS JOIN series"
        )


def usage(processes, seconds, each_second):
    """Each process's CPU in % of a core, and its memory in MB."""
    watched = [psutil.Process(process.pid) for process in processes]
    before, begun = [sum(each.cpu_times()[:2]) for each in watched], time.monotonic()
    while time.monotonic() < begun + seconds:
        each_second()
        time.sleep(min(1, seconds))
    elapsed_s = time.monotonic() - begun
    return [
        (100 * (sum(each.cpu_times()[:2]) - cpu_s) / elapsed_s, each.memory_info().rss / 1e6)
        for each, cpu_s in zip(watched, before, strict=True)
    ]


def run(count, seconds, days, interval_s):
    """The figures by name: the dashboard's, and the baseline's where there is one."""
    names, page_port = [f"lab{number:02}" for number in range(count)], free_port()

    def get(route):
        with contextlib.closing(HTTPConnection("127.0.0.1", page_port)) as connection:
            connection.request("GET", route)
            return json.load(connection.getresponse())

    def cards():
        return [card for station in get("/state")["stations"] for card in station["channels"]]

    def all_have_read():
        time.sleep(count / 20)  # asking without a pause would slow the start
        return sum(bool(card["t90_c"]) for card in cards()) == count * len(CHANNELS)

    def page():
        least_shown.append(sum(card["tone"] != "fault" for card in cards()))
        for channel in CHANNELS[:6]:
            get(f"/trace/{names[0]}/{channel}/3600")

    with bench() as (folder, port), contextlib.ExitStack() as stack:

        def start(*command):
            return stack.enter_context(
                started(*command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            )

        fill_history(history := folder / "history", names, days)
        options = ("--broker", f"127.0.0.1:{port}", "--port", page_port, "--history", history)
        subscribers = [start(T90, "dashboard", *options), start(sys.executable, "-c", BARE, port)]
        subscribers[0].stdout.readline()
        paths = [station_file(folder, name, port, interval_s) for name in names]
        program = (sys.executable, "-m", "benchmarks.stations", "measure")
        hosts = [start(*program, *share) for share in (paths[::2], paths[1::2]) if share]
        wait_for(all_have_read, 600)
        begun, least_shown = time.time(), []
        alone, watched = usage(subscribers + hosts, seconds, lambda: None), usage(subscribers, seconds, page)
        ended = time.time()
        for host in hosts:
            host.terminate()
        wait_for(lambda: all(host.poll() is not None for host in hosts), 300)
        wait_for(lambda: all(station["offline"] for station in get("/state")["stations"]))

        made = missing = 0
        for name, channel in ((name, channel) for name in names for channel in CHANNELS):
            rows = logged(folder / name / "logs", channel)
            times = {datetime.fromisoformat(row["time"]).timestamp() for row in rows if row["t90_c"]}
            # A slot of one second keeps two readings at most, so it is seconds that are compared.
            wanted = {int(each) for each in times if begun <= each <= ended}
            made += sum(begun <= each <= ended for each in times)
            for first in range(int(begun), int(ended) + 1, 200):
                trace = get(f"/history/{name}/{channel}?simulated=1&start={first}&end={first + 200}")
                wanted -= {int(point[0]) for point in trace["points"]}
            missing += len(wanted)

        def plot_ms(channel, span_s):
            asked = time.monotonic()
            assert get(f"/trace/{names[-1]}/{channel}/{span_s}")["points"]
            return 1000 * (time.monotonic() - asked)

        return {
            "Readings a second": [made / (ended - begun)],
            "CPU of the stations and simulators, %": [sum(cpu for cpu, _ in alone[2:])],
            "Logged readings missing from the history": [missing],
            "Fewest channels shown as current": [min(least_shown)],
            "CPU with no page open, % of a core": [cpu for cpu, _ in alone[:2]],
            "CPU with one page open, % of a core": [cpu for cpu, _ in watched],
            "Memory, MB": [memory for _, memory in watched],
            "History file, MB": [history.stat().st_size / 1e6],
            "A plot of 7 days, median, ms": [statistics.median(plot_ms(c, 7 * DAY_S) for c in CHANNELS)],
            "A plot of 30 days, median, ms": [statistics.median(plot_ms(c, 30 * DAY_S) for c in CHANNELS)],
        }


def main(count=50, seconds=60, days=30, interval_s=2):
    print(f"{count} stations of {len(CHANNELS)} channels every {interval_s} s, with {days} days of history")
    print(f"{'':<44}{'dashboard':>10}{'baseline':>10}{'ratio':>8}")
    for name, (ours, *bare) in run(int(count), float(seconds), float(days), float(interval_s)).items():
        print(f"{name:<44}{ours:>10.4g}" + "".join(f"{each:>10.4g}{ours / each:>8.2f}" for each in bare))


if __name__ == "__main__":
    if sys.argv[1:2] == ["measure"]:
        asyncio.run(measure(sys.argv[2:]))
    else:
        main(*sys.argv[1:])
