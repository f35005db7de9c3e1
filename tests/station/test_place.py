"""`t90 place`: the station file, and the daemon that takes it up."""

import asyncio
import json
import subprocess
import sys
import tomllib
from itertools import pairwise

import pytest

from daq.errors import BadInput
from daq.log.setups import read_setups
from daq.service import place as placing
from daq.station.loader import load_station
from daq.station.placing import Placement, if_placed
from rigs.logs import logged
from rigs.stations import THERMOMETER, events, running, started
from rigs.support import T90, until

HEAD = """# The bench by the window.
station = "lab"

[instruments.bridge]
model = "microk"  # on loan
address = "/dev/absent"

[cells.TPW-3]
substance = "H2O"
depth_m = 0.25
window_s = 0.5
drift_mk = 50

[cells."Zn 9.1"]
substance = "Zn"
"""
OTHER = """
# The reference stays where it is.
[channels.ref]
instrument = "bridge"
input = 2
thermometer = "sprt.toml"
interval_s = 0.05
"""
SPRT = """
[channels.sprt]
instrument = "bridge"
input = 1
thermometer = "sprt.toml"  # ours #1
interval_s = 0.05
"""
KEYS = ['substance = "Sn"', 'serial = "Sn-17"', "depth_m = 0.18", "expanded_u_mk = 0.8"]
TIN = {
    "inline": f"cell = {{ {', '.join(KEYS)} }}  # new\n",
    "dotted": "\n".join(f"cell.{key}" for key in KEYS) + "  # new\n",
    "heading": "\n".join(["[channels.sprt.cell]", "# new", *KEYS, ""]),
    "respelt": 'Cell = { Substance = "Sn", serial = "Sn-17", depth-m = "0,18" }  # new\n',
}


def written(folder, lines="", newline="\n"):
    (folder / "sprt.toml").write_text(THERMOMETER, encoding="utf-8")
    (folder / "station.toml").write_text(HEAD + SPRT + lines + OTHER, encoding="utf-8", newline=newline)
    return folder / "station.toml"


def settings(path):
    return load_station(path).channels["sprt"].settings


@pytest.mark.parametrize(("style", "newline"), [*((style, "\n") for style in TIN), ("heading", "\r\n")])
def test_a_round_of_places_loses_no_comment_and_no_cell(t90, tmp_path, style, newline):
    path = written(tmp_path, TIN[style], newline)
    before = load_station(path)
    for options, said in [
        (["--depth-m", "0.16"], "in Sn cell Sn-17, 0.16 m deep"),
        (["--cell", "tpw-3"], "in H2O cell TPW-3, 0.25 m deep"),
        (["--out"], "out"),
        (["--bath", "B-1", "--position", 'left "#2"', "--depth-m", "0"], 'in bath B-1, 0 m deep, left "#2"'),
        (["--cell", "Zn 9.1", "--realisation", "melt"], "in Zn cell Zn 9.1"),
        (["--cell", "Sn-17"], "in Sn cell Sn-17, 0.18 m deep"),
    ]:
        outcome = t90("place", path, "SPRT", *options)
        assert outcome.out.startswith(f"sprt: ideal is {said}.\nNo station is running"), outcome.err
    assert load_station(path).channels == before.channels
    text = path.read_bytes().decode()
    assert all(comment in text for comment in ("# The bench by", "# on loan", "# ours #1", "# new"))
    assert OTHER.lstrip().replace("\n", newline) in text
    assert text.count("\n") == text.count(newline)


def test_a_baths_limits_and_its_reference_come_back_after_a_cell(t90, tmp_path):
    path = written(
        tmp_path, 'compare_to = "ref"\nterms.uniformity = { u_mk = 2 }\n[channels.sprt.bath]\nwindow_s = 77\n'
    )
    assert "terms stay, and count here too: uniformity" in t90("place", path, "sprt", "--cell", "TPW-3").err
    assert (settings(path).bath, settings(path).compare_to) == (None, None)
    t90("place", path, "sprt", "--bath", "B-1")
    assert (settings(path).bath.window_s, settings(path).compare_to, settings(path).cell) == (77, "ref", None)


def test_a_cell_without_a_serial_is_kept_as_a_comment_and_its_limits_stay(t90, tmp_path):
    path = written(tmp_path, 'cell = { substance = "Sn", correction_mk = 0.4, fall_mk = 2 }\n')
    t90("place", path, "sprt", "--cell", "TPW-3")
    assert (settings(path).cell.correction_mk, settings(path).cell.fall_mk) == (0, 2)
    assert '# Channel sprt had cell = { substance = "Sn", correction_mk = 0.4' in path.read_text(
        encoding="utf-8"
    )


def test_a_thermometer_is_named_from_the_station_files_folder(t90, tmp_path, monkeypatch):
    path = written(tmp_path)
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs/their.toml").write_text(THERMOMETER.replace("ideal", "theirs"), encoding="utf-8")
    monkeypatch.chdir(tmp_path / "jobs")
    assert t90("place", path, "sprt", "--thermometer", "their.toml").out.startswith(
        "sprt: theirs is in a bath"
    )
    assert (
        tomllib.loads(path.read_text(encoding="utf-8"))["channels"]["sprt"]["thermometer"]
        == "jobs/their.toml"
    )
    assert "Channel sprt has theirs too" in t90("place", path, "ref", "--thermometer", "their.toml").err


def test_cells_and_baths_come_from_the_register(t90, tmp_path):
    path = written(tmp_path, 'compare_to = "ref"\n')
    path.write_text('register = "register.toml"\n' + path.read_text(encoding="utf-8"), encoding="utf-8")
    standards = (
        '[cells.In-2]\nsubstance = "In"\ndepth_m = 0.17\n[baths.B-1]\nterms.uniformity = { u_mk = 3 }\n'
    )
    (tmp_path / "register.toml").write_text(standards, encoding="utf-8")
    assert "in In cell In-2, 0.17 m deep" in t90("place", path, "sprt", "--cell", "In-2").out
    assert "did you mean B-1?" in t90("place", path, "sprt", "--bath", "B-11").err
    assert (
        if_placed(path, "sprt", Placement(bath="B-1")).channels["sprt"].settings.terms["uniformity"].u_mk == 3
    )
    assert settings(path).cell.serial == "In-2"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["spr", "--out"], "did you mean sprt?"),
        (["sprt", "--cell", "TPW-4"], "did you mean TPW-3?"),
        (["sprt", "--cell", ""], "there is no cell"),
        (["sprt", "--bath", ""], "bath_serial"),
        (["sprt", "--cell", "TPW-3", "--out"], "exclude one another"),
        (["sprt", "--out", "--depth-m", "0.1"], "no depth"),
        (["sprt", "--depth-m", "5"], "depth_m"),
        (["sprt", "--cell", "TPW-3", "--realisation", "melt"], "neither freezes nor melts"),
        (["sprt", "--bath", "B", "--realisation", "melt"], "in a cell"),
        (["sprt", "--position", "two\nlines"], "on one line"),
        (["sprt", "--thermometer", "absent.toml"], "absent.toml"),
    ],
)
def test_a_refused_change_leaves_the_file_as_it_was(t90, tmp_path, options, message):
    path = written(tmp_path, TIN["inline"])
    before, outcome = path.read_bytes(), t90("place", path, *options)
    assert (outcome.status, message in outcome.err, path.read_bytes()) == (2, True, before), outcome.err


def test_a_change_that_the_daemon_refuses_is_taken_back(tmp_path, monkeypatch):
    path, seen = written(tmp_path), []

    def reload(file):
        seen.append(bool(settings(file).out))
        if seen[-1]:
            raise BadInput("refused")

    monkeypatch.setattr(placing, "is_running", lambda *_: True)
    monkeypatch.setattr(placing, "reload", reload)
    before = path.read_bytes()
    with pytest.raises(BadInput, match="is unchanged"):
        placing.place(path, "sprt", Placement(out=True))
    assert (path.read_bytes(), seen) == (before, [True, False])


async def test_a_running_station_follows_and_its_other_channel_misses_no_reading(t90, tmp_path):
    path, logs = written(tmp_path), tmp_path / "logs"
    (tmp_path / "pt100.toml").write_text('serial = "pt"\ncvd = { r0_ohm = 100 }\n', encoding="utf-8")
    with started(T90, "run", path, "--simulate", stderr=subprocess.DEVNULL):
        await until(lambda: len(logged(logs, "sprt")) > 3)
        outcome = await asyncio.to_thread(
            t90, "place", path, "sprt", "--thermometer", tmp_path / "pt100.toml", "--cell", "TPW-3"
        )
        assert "has taken that up" in outcome.out, outcome.err
        await until(lambda: sum(row["thermometer"] == "pt" for row in logged(logs, "sprt")) > 3)
    moved = [row for row in logged(logs, "sprt") if row["thermometer"] == "pt"]
    assert all(100 < float(row["r_ohm"]) < 110 for row in moved)
    first, second = read_setups(logs / "sprt")
    assert (second.seq, second.section("monitors")["cell"]["serial"]) == (int(moved[0]["seq"]), "TPW-3")
    assert second.section("instrument")["range_ohm"] > first.section("instrument")["range_ohm"]
    assert (len(read_setups(logs / "ref")), len(events(tmp_path, "instrument_connected"))) == (1, 1)
    assert all(row["status"] == "ok" for row in logged(logs, "ref"))
    assert all(int(b["seq"]) - int(a["seq"]) == 1 for a, b in pairwise(logged(logs, "ref")))


async def test_a_thermometer_that_is_out_raises_no_alarm_and_gives_no_point(t90, tmp_path):
    quick = "bath = { window_s = 0.5, gap_s = 60, drift_mk = 500, scatter_mk = 500 }\n"
    path = written(tmp_path, quick + 'compare_to = "ref"\nalarms = { high_c = 20, delay_s = 0 }\n')

    async def move(daemon, name, option):
        with placing.placing(path, name, Placement(**option)):
            await daemon.reload()
        count = len(logged(tmp_path / "logs", "sprt"))
        await until(lambda: len(logged(tmp_path / "logs", "sprt")) > count + 25)
        return daemon.channels["sprt"].monitor.state()

    async with running(path) as daemon:
        await until(lambda: daemon.channels["sprt"].monitor.state().get("comparison"))
        await until(lambda: daemon.channels["sprt"].monitor.state()["state"] == "stable")
        stable_at = len(logged(tmp_path / "logs", "sprt"))  # a period needs enough pairs for its comparison
        await until(lambda: len(logged(tmp_path / "logs", "sprt")) > stable_at + 40)
        assert not daemon.health()["ok"]
        assert (await move(daemon, "sprt", {"out": True}))["summary"] == "the thermometer is out"
        assert daemon.health()["ok"]
        await move(daemon, "ref", {"out": True})
        assert (await move(daemon, "sprt", {"position": "left"}))["comparison"] is None
    report = json.loads(t90("report", tmp_path / "logs/sprt", "--json").out)
    assert [(each["setup"], bool(each["comparison"])) for each in report["stable_periods"]] == [
        (1, True),
        (3, False),
    ]
    assert len(report["points"]) == 1


def test_it_loads_nothing_for_tables_plots_or_the_daemon(tmp_path):
    code = "import sys, daq.cli.place; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {
        "polars",
        "scipy",
        "plotly",
        "jinja2",
        "daq.service.daemon",
        "daq.analysis",
        "daq.views",
    }
