import json
import math
import os
import subprocess
import time
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from scipy import stats

from daq.errors import BadInput
from daq.files import load_thermometer
from daq.register.checks import add_cell_check
from daq.register.file import Register
from daq.register.issued import Issued, Relied, issuing
from daq.register.tables import Section
from rigs import logged_station
from rigs.registers import days_ago, large_register, sprt_text
from rigs.support import T90
from tests.cli.test_tpw import water_log

STEADY = {200 - 10 * n: 0.1 * (-1) ** n for n in range(10)}  # limits of ± 3 × 0.2 / 1.128 mK
SPRT = '[thermometers.0417]\nfile = "sprt.toml"\n'
MARKUP = "</title><b id=x>&amp;{{ 7*7 }}"


@pytest.fixture
def shown(t90, tmp_path, monkeypatch):
    """shown(text) is what `t90 register` makes of a register."""
    monkeypatch.chdir(tmp_path)

    def show(text, *options, shifts_mk=(), encoding="utf-8"):
        Path("sprt.toml").write_text(sprt_text(shifts_mk), encoding="utf-8")
        Path("register.toml").write_bytes(text.encode(encoding))
        return t90("register", "register.toml", *options)

    return show


def first(outcome):
    return json.loads(outcome.out)["standards"][0]


@pytest.mark.parametrize(
    ("days", "state", "status"), [(-31, "ok", 0), (-30, "due_soon", 0), (0, "due_soon", 0), (1, "overdue", 1)]
)
@pytest.mark.parametrize("table", ["[readouts.B]", "[baths.B]", "[cells.C]\nsubstance = 'Sn'", SPRT])
def test_due_dates(shown, table, days, state, status):
    outcome = shown(f"{table}\nexpires = {days_ago(days)}", "--json")
    assert (first(outcome)["state"], outcome.status) == (state, status)


def test_a_withdrawn_standard_is_not_overdue_until_it_is_reinstated(shown):
    text = f"[readouts.B]\nexpires = {days_ago(9)}\nwithdrawn = {days_ago(20)}\n"
    assert (shown(text).status, shown(text + f"reinstated = {days_ago(0)}").status) == (0, 1)


def test_a_calibration_of_tomorrow_does_not_hold_today(shown):
    earlier = f"earlier = [{{ calibrated = {days_ago(400)}, expires = {days_ago(35)} }}]"
    assert "OVERDUE by 35 days" in shown(f"[readouts.B]\ncalibrated = {days_ago(-1)}\n{earlier}").out


def test_the_chart_of_r_tpw_is_in_millikelvin(shown):
    assert "too few values for limits: 2 of 10" in shown(SPRT, shifts_mk={9: 0, 5: 30}).out
    (baseline,) = first(shown(SPRT, "--json", shifts_mk=STEADY))["charts"][0]["baselines"]
    assert [each["mk"] for each in baseline["values"]] == pytest.approx(list(STEADY.values()), rel=1e-3)
    assert baseline["high_mk"] == pytest.approx(0.6 / 1.128, rel=1e-3)


def test_a_value_at_another_current_is_left_out_and_told_of(shown, t90):
    shown(SPRT)
    text = sprt_text({9: 0.1, 5: 2.0}).replace("expanded_u_mk = 0.3 }]", "current_ma = 2 }]")
    Path("sprt.toml").write_text(text, encoding="utf-8")
    said = t90("register", "register.toml").out
    assert "1 of 10" in said and "not the calibration's: 1." in said


def test_tpw_feeds_the_chart(t90, tmp_path):
    (tmp_path / "s.toml").write_text(logged_station.SPRT, encoding="utf-8")
    serial = load_thermometer(tmp_path / "s.toml").serial
    (register := tmp_path / "register.toml").write_text(
        f"[thermometers.'{serial}']\nfile = 's.toml'\nbaseline = [{{ low_mk = -1, high_mk = 1 }}]",
        encoding="utf-8",
    )
    assert t90("register", register).status == 0
    assert t90("tpw", tmp_path / "s.toml", water_log(tmp_path), "--write").status == 0
    outcome = t90("register", register)
    assert outcome.status == 1 and "R_tpw +1.97 mK" in outcome.out


def test_a_check_is_dated_in_the_computers_zone(shown):
    shown(SPRT + "baseline = [{ low_mk = -1, high_mk = 1 }]")
    text = sprt_text({0: 2.0}).replace(str(days_ago(0)), "2026-04-13T22:00:00Z")
    Path("sprt.toml").write_text(text, encoding="utf-8")
    zone = os.environ | {"TZ": "NZT-12"}
    said = subprocess.run([T90, "register", "register.toml"], env=zone, capture_output=True).stdout
    assert b"The value of 2026-04-14" in said


def test_a_standard_is_out_of_control_until_the_user_decides(shown):
    shifts_mk = STEADY | {50: 0.6, 40: 0.0}
    outcome = shown(SPRT, shifts_mk=shifts_mk)
    assert outcome.status == 1 and f"--used 0417 --since {days_ago(110)}" in outcome.out
    decided = "decision = [{{ day = {}, reason = 'annealed' }}]".format
    assert shown(SPRT + decided(days_ago(-1)), shifts_mk=shifts_mk).status == 1
    assert shown(SPRT + decided(days_ago(0)), shifts_mk=shifts_mk).status == 0
    assert shown(SPRT + f"baseline = [{{ start = {days_ago(45)} }}]", shifts_mk=shifts_mk).status == 0


def test_a_new_calibration_starts_a_new_chart(shown, tmp_path):
    (tmp_path / "new.toml").write_text(sprt_text(keys=f"calibrated = {days_ago(5)}"), encoding="utf-8")
    text = SPRT.replace("sprt", "new") + f"earlier = [{{ file = 'sprt.toml', calibrated = {days_ago(300)} }}]"
    standard = first(shown(text, "--json", shifts_mk=STEADY | {50: 5}))
    assert standard["state"] == "ok"
    assert [len(chart["baselines"][0]["values"]) for chart in standard["charts"]] == [11, 0]


def test_a_cell_has_a_chart_for_each_check_thermometer(shown):
    text = "[cells.Sn-17]\nsubstance = 'Sn'\nbaseline = [{ low_mk = -0.5, high_mk = 0.5 }]"
    shown(text)
    register, then = Register(Path("register.toml")), time.time() - 9e5
    for thermometer, later_s, w in [
        ("A", 0, 1.8926),
        ("B", 9, 1.8927),
        ("A", 1e5, 1.8926037),
        ("A", 1e5, 1.8926037),
    ]:
        add_cell_check(register, "sn-17", thermometer, then + later_s, w)
    outcome = shown(text, "--json")
    charts = {each["quantity"]: each["baselines"][0]["values"] for each in first(outcome)["charts"]}
    assert [each["mk"] for each in charts["W of A"]] == pytest.approx([0, 3.7e-6 / 3.7127e-6], abs=1e-3)
    assert len(charts["W of B"]) == 1 and outcome.status == 1
    with pytest.raises(BadInput, match="did you mean Sn-17"):
        add_cell_check(register, "Sn-71", "A", then, 1.8926)


def test_a_resistor_is_predicted_for_today_with_its_calibration_counted_once(shown):
    ages, ppms = [1500, 1100, 700, 300], [0.0, 0.9, 0.8, 2.1]
    *earlier, newest = (
        f"calibrated = {days_ago(age)}, r_ohm = {100 + 1e-4 * ppm}"
        for age, ppm in zip(ages, ppms, strict=True)
    )
    text = f"resistors.R = {{ {newest}, expanded_u_ppm = 0.6, earlier = [{{ {' }, { '.join(earlier)} }}] }}"
    line = stats.linregress([-age for age in ages], ppms)
    variance = (
        sum((ppm - line.intercept + line.slope * age) ** 2 for age, ppm in zip(ages, ppms, strict=True)) / 2
    )
    u_history = math.sqrt(line.intercept_stderr**2 + variance)
    u_ppm = math.hypot(u_history, 0.3)
    dof = 2 * (u_ppm / u_history) ** 4
    found = first(shown(text, "--json"))["prediction"]
    assert found["r_ohm"] == pytest.approx(100 + 1e-4 * line.intercept, abs=1e-9)
    assert (found["u_ppm"], found["dof"]) == pytest.approx((u_ppm, dof), rel=1e-4)
    assert found["coverage_factor"] == pytest.approx(stats.t.ppf(0.975, dof), rel=1e-4)


def test_a_prediction_is_no_more_certain_than_its_calibration(shown):
    old = "{{ calibrated = {}-01-01, r_ohm = {} }}".format
    keys = "r_ohm = 100.00002\ncalibrated = 2024-01-01\nexpanded_u_ppm = 0.5"
    outcome = shown(f"[resistors.R]\n{keys}\nearlier = [{old(2020, 100)}, {old(2022, 100.00001)}]")
    assert "U = 0.50 µΩ/Ω (k = 2.00" in outcome.out


def test_calibrations_at_other_temperatures_are_no_drift(shown):
    old = "{{ calibrated = {}-01-01, r_ohm = 100.0004, calibrated_at_c = 25 }}".format
    keys = "r_ohm = 100\ncalibrated = 2024-01-01\ncalibrated_at_c = 23\ncoefficient_ppm_per_k = 2"
    drift = first(shown(f"[resistors.R]\n{keys}\nearlier = [{old(2020)}, {old(2022)}]", "--json"))["drift"]
    assert drift["per_year"] == pytest.approx(0, abs=1e-6)


def test_an_earlier_calibration_keeps_the_item_but_not_the_results(shown):
    keys = "substance = 'Sn'\ndepth_m = 0.18\nexpanded_u_mk = 0.8\ncorrection_mk = 1\ncalibrated = 2024-01-01"
    shown(f"[cells.C]\n{keys}\n[[cells.C.Earlier]]\nCalibrated = '2020-01-01'")
    old = Register(Path("register.toml")).entry(Section.CELLS, "C").calibrations[0].table
    assert (old.substance, old.depth_m, old.expanded_u_mk, old.correction_mk) == ("Sn", 0.18, None, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[resistor.R]\nr_ohm = 25", "did you mean resistors?"),
        ("[resistors]\nr_ohm = 25", "head each standard with its serial"),
        ("[resistors.SR1.25]\nr_ohm = 25", '[resistors."SR1.25"]'),
        (
            "[resistors.R]\nr_ohm = 25\nexpire = 2030-01-01",
            "resistors.R.expire: unknown key; did you mean expires?",
        ),
        ("[baths.B]\nexpires = '01/02/2030'", "baths.B.expires: '01/02/2030' is not a date"),
        ("[baths.B]\n[baths.b]", "'B' is there twice"),
        ("[baths.B]\nserial = 'C'", "the table's name is its serial"),
        (
            "[baths.B]\ncalibrated = 2020-01-01\nearlier = [{ calibrated = 2021-01-01 }]",
            "2021-01-01 is not earlier",
        ),
        ("[baths.B]\nearlier = [{ expires = 2021-01-01 }]", "baths.B.earlier[1]: it has no day"),
        ("[[baths.B.earlier]]\ncalibrated = 2020-01-01\nwithdrawn = 2021-01-01", "move it up"),
        ("[resistors.R]\nr_ohm = 25\nearlier = [{ calibrated = 2020-01-01 }]", "earlier[1].r_ohm: missing"),
        (
            "[resistors.R]\nr_ohm = 25\ncalibrated = 2024-01-01\n"
            "earlier = [{ calibrated = 2020-01-01, r_ohm = 2.5 }]",
            "over 0.1 % from",
        ),
        (SPRT.replace("0417", "0418"), "is of thermometer '0417'"),
        (SPRT.replace("sprt", "lost"), "thermometers.0417.file: lost.toml: there is no such file"),
        (SPRT + "baseline = [{ low_mk = 1 }]", "give both"),
        ("[numbering]\npattern = 'T-{n}'\nafter = '2026-1'", "is not of the pattern"),
        ("#" * 10_000_001, "larger than 10 MB"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_refused_with_its_place(shown, text, message):
    outcome = shown(text)
    assert outcome.status == 2 and message in outcome.err


def test_it_is_read_as_notepad_saves_it(shown):
    text = "[Resistors.Prüf-1]\r\nR_ohm = '25,000123'\r\nExpires = '2099-01-15'\r\n"
    for encoding in ("utf-8-sig", "utf-16"):
        assert (
            "resistor Prüf-1  2099-01-15  ok"
            in shown(text.replace("Prüf-1", '"Prüf-1"'), encoding=encoding).out
        )
    assert "save it as UTF-8" in shown(text, encoding="cp1252").err


def test_a_thousand_standards_with_ten_calibrations_fit(tmp_path):
    (tmp_path / "register.toml").write_text(large_register(1000), encoding="utf-8")
    register = Register(tmp_path / "register.toml")
    assert len(register.serials()) == 1000
    assert len(register.entry(Section.RESISTORS, "RS-999").calibrations) == 10


def test_a_misspelt_serial_is_not_an_empty_recall(shown):
    outcome = shown(SPRT, "--used", "0471")
    assert outcome.status == 2 and "did you mean 0417?" in outcome.err
    assert "0 certificates relied on 0417" in shown(SPRT, "--used", "0417").out


def test_a_part_of_a_serial_suggests_the_whole(shown):
    assert (
        "did you mean 5699-SPRT-0417?" in shown(SPRT.replace("0417", "5699-SPRT-0417"), "--used", "0417").err
    )


@pytest.mark.parametrize(
    ("serial", "undecided"),
    [
        ("R", ["typed", "cells"]),
        ("B", ["typed", "logged", "cells"]),
        ("OIL", ["typed", "logged"]),
        ("Sn", []),
    ],
)
def test_a_recall_names_the_certificates_that_cannot_say(shown, tmp_path, serial, undecided):
    reference = Relied(kind="reference", serial="0417")
    listed = {
        "typed": (reference,),
        "logged": (reference, Relied(kind="resistor", serial="other"), Relied(kind="readout", name="bridge")),
        "cells": (Relied(kind="cell", serial="Zn"),),
    }
    usual = {"issued": days_ago(9), "serial": "P", "item": "Pt100", "customer": "C", "sha256": {}}
    with issuing(tmp_path / "certificates.jsonl") as numbers:
        for number, standards in listed.items():
            numbers.record(Issued(number=number, standards=standards, **usual))
    text = "resistors.R.r_ohm = 25\ncells.Sn.substance = 'Sn'\n[readouts.B]\n[baths.OIL]"
    outcome = shown(text, "--used", serial, "--json")
    assert json.loads(outcome.out)["undecided"] == undecided
    assert (f"may have relied on {serial}: {', '.join(undecided)}" in outcome.err) == bool(undecided)
    assert shown(text, "--used", serial, "--since", str(days_ago(8))).err == ""


def test_the_page_keeps_text_as_text_and_fetches_nothing(shown, need):
    decision = f"decision = [{{ day = {days_ago(400)}, reason = '{MARKUP}' }}]"
    text = f"laboratory.name = '{MARKUP}'\n[baths.'{MARKUP}']\n{SPRT}description = '{MARKUP}'\n{decision}"
    assert shown(text, "--output", "r.html", shifts_mk=STEADY | {50: 5}).status == 1
    chromium = need("chromium")
    with sync_playwright() as playwright:
        page, requests = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := Path("r.html").absolute().as_uri())
        assert page.locator("b").count() == 0 and page.inner_text("body").count(MARKUP) == 5
        assert [page.locator(f"svg .{look}").count() for look in ("baseline", "beyond", "band")] == [10, 1, 1]
    assert requests == [address]
