"""The Windows daemon, with Linux's simulators and Mosquitto, in a log that Linux begins and ends."""

import asyncio
import contextlib
import json
import subprocess
from subprocess import PIPE, STDOUT

from daq.log.layout import day_files
from daq.mqtt.outbox import WINDOW
from rigs.logs import logged, logged_seqs, subscribed
from rigs.stations import POINTS, channel, events, running, simulator, started, write_station
from rigs.support import ROOT, until

GALLIUM_C, TIN_C = 29.7646, 231.928
START_S = 600  # on a busy computer, Wine takes a minute and more to start t90


async def test_a_station_moves_to_windows_and_back_and_loses_nothing(tmp_path, wine, mosquitto):
    logs = tmp_path / "logs"

    def station(serial_port, *more):
        return write_station(
            tmp_path,
            "[log]\nlow_space_days = 0",
            channel("lan", address=lan, interval_s=0.05),
            channel("com", *more, address=serial_port, interval_s=0.05),
            port=mosquitto.port,
        )

    async def t90(*arguments):
        options = {"cwd": tmp_path, "input": "", "capture_output": True, "encoding": "utf-8"}
        return await asyncio.to_thread(subprocess.run, [wine, "t90", *arguments, "station.toml"], **options)

    async def status_comes_to(*problems):
        async with asyncio.timeout(START_S):
            while True:
                ended = await t90("status", "--json")
                if tuple(problem["key"] for problem in json.loads(ended.stdout)["problems"]) == problems:
                    assert ended.returncode == bool(problems)
                    return

    async def more_readings():
        before = {name: len(logged(logs, name)) for name in ("lan", "com")}
        for name, count in before.items():
            await until(lambda name=name, count=count: valid(logged(logs, name)[count:]) > 10, START_S)

    def windows(*command):
        return started(wine, *command, cwd=tmp_path, stdin=PIPE, stdout=PIPE, stderr=STDOUT)

    with (
        simulator("microk", "--ohms", POINTS[GALLIUM_C]) as lan,
        simulator("microk", "--ohms", POINTS[TIN_C], "--pty") as pty,
        serial_port(wine, "com12", pty),
    ):
        async with subscribed(mosquitto.port, "t90/lab/channel/+/reading", keepalive=3600) as inbox:
            async with running(station(pty), simulate=False):
                await more_readings()

            station("COM12")
            with windows("python", "-m", "daq", "run", "station.toml"):  # and the block's end kills it
                await more_readings()
                await status_comes_to()
                station("COM12", "no_such_key = 1")
                refused = await t90("reload")
                assert refused.returncode == 2 and "no_such_key: unknown key" in refused.stderr
                station("COM12", "alarms = { high_c = 500 }")
                assert (await t90("reload")).stdout == "reloaded station.toml\n"
                assert "another t90 is already logging here" in (await t90("run")).stderr
            await status_comes_to("stopped")

            with windows("python", "-m", "daq", "run", "station.toml"):
                await more_readings()
                today = day_files(logs / "lan")[-1]
                with windows("python", ROOT / "rigs/windows.py", today.relative_to(tmp_path)) as excel:
                    assert await asyncio.to_thread(excel.stdout.readline) == "held\n"
                    await more_readings()
                    assert day_files(logs / "lan")[-1] != today
                    await status_comes_to("log_held")
                    # Killed while the file is still held, so rows that waited in memory would be lost.
            await status_comes_to("stopped")

            async with running(station(pty), simulate=False):
                await more_readings()
                newest = {name: logged_seqs(logs, name)[-1] for name in ("lan", "com")}
                await until(lambda: all(seq in inbox.seqs(f"{name}/reading") for name, seq in newest.items()))

    for name, t90_c in (("lan", GALLIUM_C), ("com", TIN_C)):
        rows, published = logged(logs, name), inbox.seqs(f"{name}/reading")
        assert logged_seqs(logs, name) == list(range(1, len(rows) + 1))
        assert sorted(set(published)) == list(range(1, max(published) + 1))
        assert len(published) - max(published) <= 3 * WINDOW
        assert all(abs(float(row["t90_c"]) - t90_c) < 1e-5 for row in rows if row["valid"] == "1")
        assert len({row["calibration"] for row in rows}) == 1
    assert len(events(tmp_path, "started")) == 4 and len(events(tmp_path, "reloaded")) == 1
    assert not any(b"\r" in path.read_bytes() for path in logs.rglob("*") if path.is_file())


def valid(rows):
    return sum(row["valid"] == "1" for row in rows)


@contextlib.contextmanager
def serial_port(wine, name, pty):
    link = wine.with_name("prefix") / "dosdevices" / name
    link.unlink(missing_ok=True)
    link.symlink_to(pty)
    try:
        yield
    finally:
        link.unlink()
