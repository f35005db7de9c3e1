"""Each period is judged by the set-up of its own time, through the real daemon and the real commands."""

import json
import random
import shutil

import pytest

from daq.log import layout
from daq.log.setups import read_setups
from rigs.stations import running, write_station
from rigs.support import until

# The rigs' ideal thermometer has 25.5 Ω times the Wr of ITS-90 Table 1. The heads are those of Table 2.
W = {"H2O": 1.0, "Sn": 1.89279768, "Zn": 2.56891730}
HEAD_MK_PER_M = {"H2O": -0.73, "Sn": 2.2, "Zn": 2.7}
QUICK = "window_s = 0.5, gap_s = 60, drift_mk = 50, wander_mk = 50"


def in_cell(folder, substance, serial, depth_m=0.2, u_mk=1.0, correction_mk=0.0, model="microk", high_c=900):
    """One channel in this cell, beside two in a bath, of which one is compared with the other."""
    ohms = folder / f"{substance}.csv"
    if not ohms.exists():
        noise = random.Random(1)
        ohms.write_text("".join(f"{25.5 * W[substance] + noise.gauss(0, 1e-6):.9f}\n" for _ in range(3000)))
    frozen = "" if substance == "H2O" else ', realisation = "freeze"'
    cell = f'substance = "{substance}", serial = "{serial}", depth_m = {depth_m}, expanded_u_mk = {u_mk}'
    return f"""
[instruments.bridge]
model = "{model}"
address = "/dev/absent"
accuracy = {{ reading_ppm = 0.1 }}
[channels.sprt]
instrument = "bridge"
input = 1
thermometer = "sprt.toml"
interval_s = 0.02
cell = {{ {cell}, correction_mk = {correction_mk}, {QUICK}{frozen} }}
alarms = {{ high_c = {high_c} }}
simulate = {{ replay = "{ohms.name}" }}
"""


def in_bath(name, *lines):
    return f"""
[instruments.for-{name}]
model = "microk"
address = "/dev/absent-{name}"
[channels.{name}]
instrument = "for-{name}"
thermometer = "sprt.toml"
interval_s = 0.05
bath = {{ window_s = 0.5, gap_s = 60, drift_mk = 500, scatter_mk = 500 }}
simulate = {{ start_offset_k = 0, cycle_mk = 0 }}
""" + "\n".join(lines)


async def settled(daemon, name="sprt"):
    """Waits for a plateau or a stable period, and then for a few readings more."""
    channel = daemon.channels[name]
    await until(
        lambda: channel.latest and channel.monitor.state()["state"] in ("plateau", "steady", "stable")
    )
    seq = channel.latest.seq
    await until(lambda: channel.latest.seq > seq + 10)
    await daemon._log.flush()


def report(t90, folder, *options):
    outcome = t90("report", folder / "logs", "--json", *options)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def standard(point, kind):
    return next(each for each in point["standards"] if each["kind"] == kind)


async def test_one_channel_through_five_cells_gives_five_points_each_with_its_own_standards(t90, tmp_path):
    visits = [
        ("Zn", "Zn-9", 0.17, 1.6, 0.4, "microk"),
        ("H2O", "TPW-3", 0.25, 0.1, 0.0, "microk"),
        ("Sn", "Sn-17", 0.18, 0.8, -0.3, "microk"),
        ("H2O", "TPW-4", 0.27, 0.2, 0.05, "1594a"),
        ("Sn", "Sn-18", 0.15, 1.2, 0.9, "1594a"),
    ]
    station = write_station(tmp_path, in_cell(tmp_path, *visits[0]), in_bath("bath"))
    async with running(station) as daemon:
        for number, visit in enumerate(visits):
            if number:
                write_station(tmp_path, in_cell(tmp_path, *visit), in_bath("bath"))
                await daemon.reload()
                assert daemon.channels["sprt"].monitor.state()["state"] not in ("plateau", "steady")
            if number == 1:
                before = report(t90, tmp_path)["points"][0]
            await settled(daemon)
    whole = report(t90, tmp_path, "--points", tmp_path / "points.csv", "--output", tmp_path / "page.html")
    assert whole["points"][0] == before
    for point, (substance, serial, depth_m, u_mk, correction_mk, model) in zip(
        whole["points"], visits, strict=True
    ):
        assert (point["point"], standard(point, "cell")["serial"]) == (substance, serial)
        assert standard(point, "readout")["description"].startswith(model)
        assert point["head_mk"] == pytest.approx(HEAD_MK_PER_M[substance] * depth_m, abs=1e-4)
        assert point["correction_mk"] == pytest.approx(correction_mk, abs=1e-4)
        assert [each["u_mk"] for each in point["budget"] if serial in each["source"]] == [u_mk / 2]
        assert f"{substance} cell {serial}" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert len((tmp_path / "points.csv").read_text(encoding="utf-8").splitlines()) == 1 + 5
    assert [(each["name"], len(each["setups"])) for each in whole["channels"]] == [("bath", 1), ("sprt", 5)]
    assert len(whole["stable_periods"]) == 1

    for options, index in (((), 3), (("--to", whole["channels"][1]["setups"][2]["start"]), 1)):
        water = json.loads(t90("tpw", tmp_path / "sprt.toml", tmp_path / "logs", "--json", *options).out)
        assert all(water[key] == whole["points"][index][key] for key in ("r_ohm", "head_mk", "budget"))

    (tmp_path / "again").mkdir(exist_ok=True)
    t90(
        "convert",
        tmp_path / "sprt.toml",
        "--file",
        tmp_path / "logs/sprt",
        "--output",
        tmp_path / "again/logs",
    )
    again = report(t90, tmp_path / "again")["points"]
    assert [(each["r_ohm"], each["standards"]) for each in again] == [
        (each["r_ohm"], each["standards"]) for each in whole["points"]
    ]

    last = whole["channels"][1]["setups"][4]["start"]
    mended = t90("report", tmp_path / "logs/sprt", "--from", last, "--depth-m", "0.1", "--json")
    assert json.loads(mended.out)["points"][0]["head_mk"] == pytest.approx(0.22, abs=1e-4)
    assert "cell.depth_m is 0.1, and in the log 0.15" in mended.err


async def test_a_change_to_the_reference_ends_the_period_of_the_sensor(t90, tmp_path):
    sensor = in_bath("probe", 'compare_to = "ref"')
    async with running(write_station(tmp_path, sensor, in_bath("ref", "depth_m = 0.1"))) as daemon:
        await settled(daemon, "probe")
        monitor = daemon.channels["probe"].monitor
        since = monitor.state()["since"]
        write_station(tmp_path, sensor, in_bath("ref", "depth_m = 0.1", "alarms = { high_c = 90 }"))
        await daemon.reload()
        await settled(daemon, "ref")
        assert monitor.state()["since"] == since
        write_station(tmp_path, sensor, in_bath("ref", "depth_m = 0.2", "terms.moved = { u_mk = 7 }"))
        await daemon.reload()
        await until(lambda: monitor.state()["since"] not in (None, since))
        await settled(daemon, "probe")
    first, second = report(t90, tmp_path)["points"]
    moved_mk = [
        [abs(each["u_mk"]) for each in p["budget"] if "moved" in each["source"]] for p in (first, second)
    ]
    assert moved_mk == [[], [7]]


def crash(logs, rng):
    """What a kill now would leave, with the last row torn. The rows are copied before the record."""
    left = shutil.copytree(logs, logs.with_name("left"), ignore=shutil.ignore_patterns("*.new"))
    for path in logs.glob(f"*/{layout.SETUPS_FILE}"):
        shutil.copy(path, left / path.relative_to(logs))
    with layout.day_files(left / "sprt")[-1].open("ab") as file:
        file.write(b"2026-03-01T12:00:00.000000Z,lab,sprt,1"[: rng.randrange(40)])
    return left


@pytest.mark.parametrize("seed", range(2))
async def test_no_edit_reload_or_kill_changes_an_earlier_point(t90, tmp_path, seed):
    rng, closed, typed = random.Random(seed), [], set()
    choices = {
        "substance": list(W),
        "serial": ["A", "B", "C"],
        "depth_m": [0.1, 0.2],
        "u_mk": [0.5, 2.0],
        "correction_mk": [0.0, 1.0],
        "model": ["microk", "1594a"],
        "high_c": [800, 900],
    }
    keys = {key: values[0] for key, values in choices.items()}

    def edit():
        for key in rng.sample(list(choices), 2):
            keys[key] = rng.choice([value for value in choices[key] if value != keys[key]])
        return write_station(tmp_path, in_cell(tmp_path, **keys))

    def check():
        nonlocal closed
        found = report(t90, tmp_path)
        assert found["points"][: len(closed)] == closed
        last = found["channels"][0]["setups"][-1]["start"]
        closed = [point for point in found["points"] if point["time"] < last]
        for point in found["points"]:
            assert (
                point["point"],
                standard(point, "cell")["serial"],
                round(point["correction_mk"], 3),
            ) in typed

    station = edit()
    for _ in range(3):
        async with running(station) as daemon:
            for _ in range(rng.randint(2, 3)):
                typed.add((keys["substance"], keys["serial"], keys["correction_mk"]))
                await settled(daemon)
                edit()
                check()  # an edit that the station has not taken up
                if rng.random() < 0.8:
                    await daemon.reload()
            left = crash(tmp_path / "logs", rng)
        shutil.rmtree(tmp_path / "logs")
        left.rename(tmp_path / "logs")
        typed.add((keys["substance"], keys["serial"], keys["correction_mk"]))
        check()
    assert len(closed) >= 4
    assert len(read_setups(tmp_path / "logs/sprt")) > len(closed)
