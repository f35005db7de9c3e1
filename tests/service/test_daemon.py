import asyncio
import contextlib
import csv
import json
import subprocess
import threading
from itertools import pairwise

import jinja2
import pytest

from daq.log import layout
from daq.log.appender import Appender
from daq.log.writer import Log
from daq.monitors import Monitor
from daq.service import acquisition
from daq.station.loader import load_station
from daq.thermometry import Converter
from drivers.sample import Sample
from drivers.simulators.simulation import simulating, steady
from rigs.logs import logged, logged_seqs, subscribed
from rigs.stations import (
    POINTS,
    THERMOMETER,
    channel,
    events,
    running,
    simulator,
    started,
    write_station,
)
from rigs.support import T90, free_port, until, wait_for


def rows(folder, name="bath", status="ok"):
    return [row for row in logged(folder / "logs", name) if row["status"] == status]


@contextlib.asynccontextmanager
async def instrument(folder, model, ohms, link="tcp", **options):
    """A simulator of the model, and the station file's keys that reach it."""
    setup = load_station(write_station(folder, channel("bath", model=model, address="h:1"))).instruments[
        "for-bath"
    ]
    async with simulating(
        setup.settings, setup.inputs, {"bath": steady(float(ohms))}, link, **options
    ) as simulation:
        keys = simulation.settings.model_dump(
            include={"gpib_address", "visa_library", "baud"}, exclude_none=True
        )
        lines = "\n".join(f"{key} = {json.dumps(value)}" for key, value in keys.items())
        yield simulation, {"model": model, "address": simulation.settings.address, "instrument": lines}


def test_a_real_log_reaches_subscriber_and_log_as_the_instrument_converted_it(
    tmp_path, shared_data, mosquitto, need
):
    source = shared_data / "fluke1594a_bath_25C.csv"
    recorded = list(csv.reader(source.read_text().splitlines()))
    case = next(
        c
        for c in json.loads((shared_data / "certificates.json").read_text())
        if c["id"] == "readout-1594a-log"
    )
    coefficients = "\n".join(f"{key} = {value}" for key, value in case["subranges"]["8"].items())
    (tmp_path / "sprt.toml").write_text(
        f'serial = "5699"\nr_tpw_ohm = {case["r_tpw"]}\n[subrange.8]\n{coefficients}'
    )
    replay = f"simulate = {{ replay = '{source}', column = '7' }}"
    station = write_station(
        tmp_path, channel("bath", replay, model="1594a", interval_s=0), port=mosquitto.port
    )
    subscribe = [
        need("mosquitto_sub"),
        "-h",
        "127.0.0.1",
        "-p",
        mosquitto.port,
        "-q",
        1,
        "-c",
        "-i",
        "reader",
    ]
    subscribe += ["-t", "t90/lab/channel/bath/reading"]
    with started(*subscribe, "-E") as session:  # subscribes and leaves, so the broker keeps all that follows
        assert session.wait(60) == 0
    with started(*subscribe, "-C", len(recorded), stdout=subprocess.PIPE) as reader:
        with started(T90, "run", station, "--simulate"):
            received = [json.loads(line) for line in reader.communicate(timeout=200)[0].splitlines()]
    assert [reading["seq"] for reading in received] == list(range(1, 2880))
    for readings in (received, rows(tmp_path)):
        assert [float(reading["r_ohm"]) for reading in readings] == [float(row[6]) for row in recorded]
        worst_k = max(
            abs(float(r["t90_c"]) - float(row[1])) for r, row in zip(readings, recorded, strict=True)
        )
        print(f"largest difference: {worst_k * 1e6:.2f} µK")
        assert worst_k < 1e-6


async def test_one_station_reads_over_all_four_links_at_once(tmp_path):
    links = {"tcp": "microk", "pty": "1594a", "prologix": "34401a", "visa": "34465a"}
    async with contextlib.AsyncExitStack() as stack:
        tables = []
        for (link, model), ohms in zip(links.items(), POINTS.values(), strict=True):
            _, keys = await stack.enter_async_context(instrument(tmp_path, model, ohms, link))
            tables.append(channel(link, **keys))
        async with running(write_station(tmp_path, *tables), simulate=False):
            await until(lambda: all(len(rows(tmp_path, link)) >= 5 for link in links))
    for link, t90_c in zip(links, POINTS, strict=True):
        assert {row["simulated"] for row in rows(tmp_path, link)} == {"0"}
        for row in rows(tmp_path, link):
            assert float(row["t90_c"]) == pytest.approx(t90_c, abs=1e-5)


async def test_a_slow_or_dead_instrument_delays_no_other(tmp_path):
    async with (
        instrument(tmp_path, "microk", 28) as (_, quick),
        instrument(tmp_path, "microk", 28, reading_s=900) as (_, slow),
    ):
        slow["instrument"] = "timeout_s = 1000"
        dead = channel("dead", address=f"127.0.0.1:{free_port()}")
        async with running(
            write_station(tmp_path, channel("bath", **quick), channel("slow", **slow), dead), False
        ):
            await until(lambda: len(rows(tmp_path)) >= 50 and len(rows(tmp_path, "dead", "no_reply")) >= 4)
    assert logged(tmp_path / "logs", "slow") == []
    assert {(row["valid"], row["t90_c"]) for row in logged(tmp_path / "logs", "dead")} == {("0", "")}
    assert [event["instrument"] for event in events(tmp_path, "instrument_disconnected")] == ["for-dead"]


async def test_an_instrument_that_is_absent_at_the_start_is_picked_up(tmp_path, mosquitto):
    port = free_port()
    station = write_station(
        tmp_path, channel("bath", model="34401a", address=f"127.0.0.1:{port}"), port=mosquitto.port
    )
    async with subscribed(mosquitto.port) as inbox, running(station, simulate=False):
        await until(lambda: rows(tmp_path, status="no_reply") and inbox.on("for-bath/status"))
        with simulator("34401a", "--port", port, "--ohms", POINTS[231.928]):
            await until(lambda: inbox.on("for-bath/status")[-1]["connected"] and rows(tmp_path))
    assert not inbox.on("for-bath/status")[0]["connected"]
    assert "34401A" in inbox.on("for-bath/status")[-1]["identity"]
    assert float(rows(tmp_path)[0]["t90_c"]) == pytest.approx(231.928, abs=1e-5)


async def test_the_topics_and_the_files_beside_the_log(tmp_path, mosquitto):
    station = write_station(tmp_path, channel("bath"), port=mosquitto.port, mqtt="home_assistant = true")
    async with subscribed(mosquitto.port) as inbox, running(station):
        await until(lambda: inbox.on("bath/monitor") and inbox.on("bath/latest"))
        async with subscribed(mosquitto.port, "t90/#") as late:
            await until(lambda: sum(message.retain for message in late) == 6)
    retained = {message.topic.value.removeprefix("t90/lab/") for message in late if message.retain}
    of_the_channel = {f"channel/bath/{leaf}" for leaf in ("latest", "meta", "monitor")}
    assert retained == {"status", "health", "instrument/for-bath/status", *of_the_channel}
    reading, meta = inbox.on("bath/reading")[0], inbox.on("bath/meta")[-1]
    assert {key: "" if value is None else str(value) for key, value in reading.items()} == rows(tmp_path)[0]
    assert (reading["u_complete"], reading["simulated"]) == (0, 1)
    assert any(gap.startswith("instrument") for gap in meta["unstated"])
    assert "microK" in meta["instrument"]["identity"]
    assert layout.meta(tmp_path / "logs/bath")["calibration"] == meta["calibration"] == reading["calibration"]
    again = Converter.from_inputs(layout.calibration(tmp_path / "logs", reading["calibration"]))
    assert again.reading(Sample(None, r_ohm=reading["r_ohm"])).t90_c == reading["t90_c"]

    # Home Assistant renders these templates with Jinja.
    def render(topic, template):
        return jinja2.Template(template).render(value_json=inbox.on(topic)[-1])

    sensor = inbox.on("homeassistant/sensor/t90-lab/bath-t90_c-simulated/config")[0]
    assert float(render(sensor["state_topic"], sensor["value_template"])) == pytest.approx(25, abs=0.5)
    assert inbox.on(sensor["availability"][0]["topic"])[0] == "online"
    assert [render(a["topic"], a["value_template"]) for a in sensor["availability"][1:]] == ["online"] * 2
    assert "device_class" not in inbox.on("bath-expanded_u_mk/config")[0]


async def test_a_reload_touches_only_what_changed(tmp_path, mosquitto):
    kept = channel("bath")
    station = write_station(tmp_path, kept, channel("old"), channel("cell"), port=mosquitto.port)
    async with subscribed(mosquitto.port) as inbox, running(station) as daemon:
        await until(lambda: inbox.on("old/meta") and inbox.on("old/latest"))
        (tmp_path / "new.toml").write_text(THERMOMETER.replace("25.5", "25.50001"))
        cell = channel("cell").replace("sprt.toml", "new.toml")
        write_station(tmp_path, kept, cell, channel("new"), port=mosquitto.port)
        await daemon.reload()
        await until(
            lambda: inbox.seqs("new/reading") and rows(tmp_path, "cell")[-1]["r_tpw_ohm"] == "25.50001"
        )
        await until(
            lambda: [inbox.on(f"old/{leaf}")[-1] for leaf in ("latest", "meta", "status")] == [""] * 3
        )
    assert sorted(event["instrument"] for event in events(tmp_path, "instrument_connected")) == [
        "for-bath", "for-cell", "for-new", "for-old"
    ]  # fmt: skip
    for name in ("bath", "cell"):
        assert [int(row["seq"]) for row in rows(tmp_path, name)] == list(
            range(1, len(logged(tmp_path / "logs", name)) + 1)
        )
    assert len({row["calibration"] for row in rows(tmp_path, "cell")}) == 2
    assert len([event for event in events(tmp_path, "calibration") if event["channel"] == "cell"]) == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("sprt.toml", "25.5", "-1", "r_tpw_ohm"),
        ("station.toml", "interval_s", "interval_s interval", "not valid TOML"),
        ("station.toml", '"lab"', '"other"', "needs a restart"),
    ],
)
async def test_a_bad_reload_leaves_the_old_settings_running(tmp_path, file, old, new, cause):
    async with running(write_station(tmp_path, channel("bath"))) as daemon:
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
        await daemon.reload()
        before = len(rows(tmp_path))
        await until(lambda: len(rows(tmp_path)) > before + 3)
    assert cause in events(tmp_path, "reload_refused")[0]["message"]
    assert {row["r_tpw_ohm"] for row in rows(tmp_path)} == {"25.5"}


async def test_a_removed_channel_s_last_reading_does_not_outlive_it(tmp_path, mosquitto, monkeypatch):
    station = write_station(tmp_path, channel("old"), port=mosquitto.port)
    answer, append, flush = threading.Event(), Appender.append, Log.flush
    async with subscribed(mosquitto.port) as inbox:
        async with running(station) as daemon:
            await until(lambda: inbox.on("old/latest"))
            # A slow disk, which answers only once it is waited for.
            monkeypatch.setattr(Appender, "append", lambda *given: answer.wait() and append(*given))
            monkeypatch.setattr(Log, "flush", lambda *given, **how: answer.set() or flush(*given, **how))
            seq = daemon.channels["old"].latest.seq
            await until(lambda: daemon.channels["old"].latest.seq > seq)
            write_station(tmp_path, channel("new"), port=mosquitto.port)
            await daemon.reload()
        await until(lambda: inbox.on("lab/status")[-1] == "offline")
    assert inbox.on("old/latest")[-1] == ""


async def test_an_unforeseen_error_in_a_reload_stops_nothing(tmp_path, monkeypatch):
    async with running(write_station(tmp_path, channel("bath"))) as daemon:
        monkeypatch.setattr("daq.service.daemon.load_station", lambda path: 1 / 0)
        await daemon.reload()
    assert "ZeroDivisionError" in events(tmp_path, "reload_refused")[0]["message"]


async def test_a_broker_added_by_a_reload_gets_the_whole_log(tmp_path, mosquitto):
    async with (
        subscribed(mosquitto.port) as inbox,
        running(write_station(tmp_path, channel("bath"))) as daemon,
    ):
        await until(lambda: len(rows(tmp_path)) > 5)
        write_station(tmp_path, channel("bath"), port=mosquitto.port)
        await daemon.reload()
        await until(lambda: len(inbox.seqs()) > 20)
    assert inbox.seqs()[:20] == list(range(1, 21))


async def test_a_restart_rebuilds_the_monitor_and_repeats_no_alarm(tmp_path, monkeypatch):
    def station(high_c):
        still = "simulate = { start_offset_k = 0, cycle_mk = 0, noise_mk = 0.001 }"
        alarms = f"alarms = {{ high_c = {high_c}, delay_s = 0, stability_lost = false }}"
        return write_station(tmp_path, channel("bath", "bath = { window_s = 2, gap_s = 600 }", still, alarms))

    async def rebuilt(daemon):
        monitor = daemon.channels["bath"].monitor
        await until(lambda: monitor.state()["summary"] != "reading the log")
        return monitor.state()

    def alarms():
        return [e["kind"] for e in events(tmp_path) if e["data"].get("alarm") == "high"]

    async with running(station(20)):
        await until(lambda: events(tmp_path, "stable") and alarms())
    monkeypatch.setattr(acquisition.Acquisition, "run", lambda self: asyncio.sleep(0))  # the log alone speaks
    async with running(station(20)) as daemon:
        state = await rebuilt(daemon)
    assert (state["state"], state["alarms"]) == ("stable", ["high"])
    assert state["since"] <= events(tmp_path, "stable")[0]["time"] < events(tmp_path, "started")[1]["time"]
    assert alarms() == ["alarm"]
    for high_c in (30, 20):
        async with running(station(high_c)) as daemon:
            await rebuilt(daemon)
    assert alarms() == ["alarm", "alarm_cleared", "alarm"]
    async with running(station(20), simulate=False) as daemon:
        assert (await rebuilt(daemon))["state"] == "waiting"  # simulated readings say nothing of a real bath


async def test_a_fault_in_a_monitor_costs_no_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(Monitor, "feed", lambda self, reading: 1 / 0)
    async with running(write_station(tmp_path, channel("bath"))) as daemon:
        await until(lambda: len(rows(tmp_path)) > 10)
        assert daemon.overview()[0][2]["alarms"] == ["monitor_failed"]
    assert len(events(tmp_path, "monitor_failed")) == 1


async def test_zero_power_steps_are_kept_and_not_published(tmp_path, mosquitto):
    table = channel("bath", "zero_power = true", "zero_power_settle_s = 0", "zero_power_readings = 2")
    async with (
        subscribed(mosquitto.port) as inbox,
        running(write_station(tmp_path, table, port=mosquitto.port)),
    ):
        await until(lambda: len(inbox.seqs()) >= 2)
    lines = layout.day_files(tmp_path / "logs/bath.steps", ".jsonl")[0].read_text().splitlines()
    first = [step for step in map(json.loads, lines) if step["reading_seq"] == 1]
    assert [step["current_ma"] for step in first] == pytest.approx([1, 2**0.5, 1])
    assert {reading["current_ma"] for reading in inbox.on("/reading")} == {1}
    reading = inbox.on("/reading")[0]
    assert reading["r_zero_power_ohm"] < reading["r_ohm"]
    assert reading["self_heating_mk"] > 0
    assert not [message for message in inbox if "steps" in message.topic.value]


async def test_a_status_that_comes_and_goes_is_told_once(tmp_path):
    async with instrument(tmp_path, "34401a", 28) as (simulation, keys):
        async with running(write_station(tmp_path, channel("bath", **keys)), simulate=False):
            for count in range(1, 4):
                simulation.faults.inject("overload", on="READ")
                await until(lambda count=count: len(rows(tmp_path, status="overload")) == count)
                await until(lambda: logged(tmp_path / "logs")[-1]["status"] == "ok")
    assert [event["data"]["status"] for event in events(tmp_path, "status")] == ["overload", "ok"]


async def test_a_loop_that_hangs_is_not_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(acquisition, "_GRACE_S", 0.5)
    async with running(write_station(tmp_path, channel("bath"))) as daemon:
        await until(lambda: rows(tmp_path) and daemon.progressing)
        hung = daemon.acquisitions["for-bath"].instrument
        hung.longest_read_s, hung.read = 0, lambda channel: until(lambda: False)
        await until(lambda: not daemon.progressing)


async def test_retention_runs_only_where_it_is_asked_for(tmp_path):
    old = [tmp_path / f"logs/bath/2020-01-0{day}.csv" for day in range(1, 6)]
    old[0].parent.mkdir(parents=True)
    for path in old:
        path.touch()
    async with running(write_station(tmp_path, channel("bath"))):
        await until(lambda: len(rows(tmp_path)) > 5)
    assert all(path.exists() for path in old)
    async with running(write_station(tmp_path, "[log]\nkeep_days = 2", channel("bath"))):
        await until(lambda: [path.exists() for path in old] == [False, False, False, True, True])


def test_seq_counts_on_across_restarts(tmp_path, t90):
    station = write_station(tmp_path, channel("bath"))
    counts = [0]
    for _ in range(2):
        with started(T90, "run", station, "--simulate") as daemon:
            wait_for(lambda: len(rows(tmp_path)) > counts[-1] + 2)
            second = t90("run", station, "--simulate")
            assert (second.status, "another t90" in second.err) == (2, True)
            daemon.terminate()
            assert daemon.wait(60) == 0
        counts.append(len(rows(tmp_path)))
    assert logged_seqs(tmp_path / "logs") == list(range(1, counts[-1] + 1))
    assert all(a["time"] < b["time"] for a, b in pairwise(rows(tmp_path)))
