"""`t90 fixed-points`: what it refuses, `--check`, and the way to five certificates."""

import json
import re
import shutil

import pytest

from daq.files import load_thermometer
from rigs.cell_calibrations import HEATING_MK, rehearsed, write_plan
from rigs.oracle import KELVIN
from rigs.support import ROOT


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(
    ("keys", "change", "cause"),
    [
        ({"cells": ["H2O-1", "Zn-1"]}, None, "end with a water cell"),
        ({"cells": ["Zn-2", "H2O-1"]}, None, "did you mean Zn-1?"),
        ({"channel": "sptr"}, None, "did you mean sprt?"),
        ({"thermometers": ["A.toml", "A.toml"]}, None, "A is named twice"),
        ({"thermometers": ["lost.toml"]}, None, "lost.toml"),
        ({"checked": "Ga"}, None, "Ga-1 is not among the cells"),
        ({"checked": "H2O"}, None, "W is always 1"),
        ({"serials": "AB"}, ("B.toml", '"B"', '"A"'), "two files have the serial A"),
        ({"metals": "Hg"}, ("A.toml", "subrange.4", "# "), "Hg-1 (Hg) is outside the range of A"),
        (
            {},
            ("station.toml", "zero_power = true", "zero_power = true\nzero_power_interval_s = 900"),
            "to 300",
        ),
    ],
)
def test_a_plan_that_cannot_be_run_is_refused(t90, tmp_path, keys, change, cause):
    plan = write_plan(tmp_path, **keys)
    if change:
        edit(tmp_path / change[0], *change[1:])
    outcome = t90("fixed-points", plan, "--output", tmp_path / "run")
    assert outcome.status == 2 and cause in outcome.err and not (tmp_path / "run").exists()


def test_check_names_each_cell_that_would_make_a_draft_and_writes_nothing(t90, tmp_path):
    plan = write_plan(tmp_path)
    assert "Nothing here would make a certificate a draft." in t90("fixed-points", plan, "--check").out
    edit(tmp_path / "station.toml", '"Sn"\ndepth_m = 0.2', '"Sn"')
    edit(tmp_path / "station.toml", "expanded_u_mk = 0.9", "")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    draft = "\n".join(json.loads(t90("fixed-points", plan, "--check", "--json").out)["draft"])
    assert "the cell Sn-1\n  depth_m" in draft and "the cell Zn-1" in draft
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert "the cell Sn-1" in t90("check", plan).err


def test_three_commands_take_five_thermometers_from_plan_to_certificate(t90, tmp_path):
    plan = write_plan(tmp_path, "Ga", "ABCDE", in_register=True, measure_s=300)
    with (tmp_path / "register.toml").open("a", encoding="utf-8") as register:
        register.write('[numbering]\npattern = "T-{n}"\n')
    job = shutil.copy(ROOT / "config/fixed-points/job.toml", tmp_path)
    edit(tmp_path / "job.toml", 'number = "2026-0413"', 'register = "register.toml"')
    station = (tmp_path / "station.toml").read_bytes()
    run = t90("fixed-points", plan, "--output", tmp_path / "run", "--simulate", "--json")
    assert run.status == 0 and (tmp_path / "station.toml").read_bytes() == station
    assert [(each["measured"], each["met"]) for each in json.loads(run.out)["purity"]] == [(1, 1)] * 5
    assert t90("calibrate", tmp_path / "run/points.csv", "--all", "--output", tmp_path / "new").status == 0
    outcome = t90(
        "certificate", *sorted((tmp_path / "new").iterdir()), "--job", job, "--output", tmp_path / "out"
    )
    assert outcome.status == 0 and len(list((tmp_path / "out").glob("*.html"))) == 5, outcome.err


def test_a_stored_run_is_resumed_only_under_its_own_plan(t90, tmp_path):
    stored = shutil.copytree(ROOT / "tests/fixtures/format-3/fixed-points", tmp_path / "stored")
    command = ("fixed-points", stored / "plan.toml", "--output", stored / "run", "--simulate", "--json")
    first = json.loads((stored / "run/run.json").read_bytes())["steps"][0]["result"]
    edit(stored / "station.toml", "current_ma = 1", "current_ma = 0.5")
    assert "the channel's current_ma was 1.0 when this run began" in t90(*command).err
    edit(stored / "station.toml", "current_ma = 0.5", "current_ma = 1")
    record = json.loads(t90(*command).out)
    assert record["state"] == "finished" and record["steps"][0]["result"] == first
    assert "t90 report" in t90("report", stored / "run").err


@pytest.mark.parametrize("options", [(), ("--least-squares",)])
def test_two_currents_give_a_certificate_for_both(t90, tmp_path, options):
    _, bench = rehearsed(write_plan(tmp_path, "Zn Sn"), tmp_path / "run")
    file, job = tmp_path / "new.toml", ROOT / "config/fixed-points/job.toml"
    assert t90("calibrate", tmp_path / "run/points.csv", "--output", file, *options).status == 0
    assert (
        t90(
            "certificate",
            file,
            "--job",
            job,
            "--output",
            tmp_path / "new.html",
            "--dcc",
            tmp_path / "new.xml",
        ).status
        == 0
    )
    imported = t90("import", tmp_path / "new.xml", "--output", tmp_path / "back.toml")
    assert imported.status == 0 and "t90_workingCurrent" in (tmp_path / "new.xml").read_text(encoding="utf-8")
    assert load_thermometer(tmp_path / "back.toml").t90_c(48) == pytest.approx(
        load_thermometer(file).t90_c(48), abs=1e-6
    )
    page = (tmp_path / "new.html").read_text(encoding="utf-8").partition("Results at 1 mA")[2]
    true = bench.true["A"]

    def heated_ohm(name):
        return true.r_ohm(KELVIN[name] + 1e-3 * HEATING_MK)

    for name in ("Sn", "Zn"):
        cells = re.search(rf">{name}</td><td>[^<]*" + "</td><td>([^<]*)" * 3, page).groups()
        at_zero, at_one = true.r_ohm(KELVIN[name]) / true.r_ohm(273.16), heated_ohm(name) / heated_ohm("H2O")
        assert list(map(float, cells)) == [
            pytest.approx(HEATING_MK),
            *(pytest.approx(w, abs=5e-7) for w in (at_zero, at_one)),
        ]
    r_tpw_ohm = float(re.search(r"= ([\d.]+) Ω", page)[1])
    a, b = (float(value.replace("−", "-")) for value in re.findall(r"<td>([^<]+E[-−+]\d+)</td>", page)[:2])
    w = true.r_ohm(373.15 + 1e-3 * HEATING_MK) / r_tpw_ohm
    assert w - a * (w - 1) - b * (w - 1) ** 2 == pytest.approx(1.39277281, abs=5e-7)  # Wr at 100 °C
