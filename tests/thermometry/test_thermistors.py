"""Thermistors against their makers' published values, and the slips of typing them in."""

import json
import math
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from daq.errors import BadInput
from daq.thermometry import (
    Accuracy,
    Certificate,
    ConversionSettings,
    Converter,
    Resistor,
    Sample,
    Thermometer,
)
from rigs.logs import logged
from rigs.stations import started
from rigs.support import T90, wait_for

SBE_45 = {"powers": [0, 1, 2, 3], "coefficients": [5.724520e-5, 2.658577e-4, -1.827700e-6, 1.335867e-7]}
SBE_19 = {
    "powers": [0, 1, 2, 3],
    "coefficients": [1.28015621e-3, 2.58367774e-4, -1.39527596e-8, 1.39024630e-7],
}
YSI = {"powers": [0, 1, 3], "coefficients": [1.4051e-3, 2.369e-4, 1.019e-7]}
JL1A = {
    "powers": [0, 1, 3, 5],
    "coefficients": [1.12766979300187e-3, 2.34444184128213e-4, 8.47692130592308e-8, 1.17512193579615e-11],
}
TH10K = {"powers": [0, 1, 2, 3], "coefficients": [3.3540170e-3, 2.5617244e-4, 2.1400943e-6, -7.2405219e-8]}
FLUKE_3 = {"form": "ln R", "powers": [0, 1, 3], "coefficients": [-4.2501569, 3.8997001e3, -1.4225654e7]}
FLUKE_4 = {
    "form": "ln R",
    "powers": [0, 1, 2, 3],
    "coefficients": [-4.6853436, 4.6354171e3, -1.2531030e5, -6.2365913e6],
}


def thermistor(keys, span=(-40, 100), **more):
    return Thermometer(Certificate(serial="T", min_c=span[0], max_c=span[1], thermistor=keys, **more))


@pytest.mark.parametrize(
    ("keys", "span", "pairs", "within_k"),
    [
        (
            SBE_45,
            (0, 35),
            {744013.0: 1, 634618.6: 4.5, 401693.2: 15, 347069.1: 18.5, 277505.6: 24, 227834.0: 29.0001},
            1e-4,
        ),
        (SBE_45, (0, 35), {199120.0: 32.5001}, 1e-4),
        (SBE_19, (0, 35), {2864.51635696: 20.4459, 2864.89387722: 20.4427}, 1e-4),
        (JL1A, (-40, 150), {176974: -30.0323, 32650: 0, 10000: 25.0023, 678.6: 100, 186.1: 149.6672}, 5e-5),
        (YSI, (-40, 70), {101_000: -40.092, 9796: -0.018, 5971: 9.988, 1081: 49.979, 525.4: 70.006}, 5e-4),
        (TH10K | {"r_ref_ohm": 10_000}, (0, 50), {32770: 0.0017, 10000: 24.9999, 3599: 49.9999}, 5e-5),
        (FLUKE_4, (0, 100), {29713.282: 0, 10000: 25.16378, 3921.875: 50, 826.390: 100}, 2.2e-5),  # 0.5 mΩ
        (FLUKE_3, (0, 100), {11255.287: 0, 3994.831: 25, 1629.541: 50, 374.956: 100}, 5e-5),
        ({"beta_k": 3891.75, "r_ref_ohm": 2252, "t_ref_c": 25}, (0, 50), {7355: 0.21, 811.3: 50.30}, 5e-3),
    ],
)
def test_the_makers_sets_give_their_temperatures(keys, span, pairs, within_k):
    sensor, r_ohm = thermistor(keys, span), np.array([*pairs], float)
    assert sensor.t90_c(r_ohm) == pytest.approx([*pairs.values()], abs=within_k)
    assert sensor.r_ohm(sensor.t90_c(r_ohm)) == pytest.approx(r_ohm, rel=1e-12)


def test_a_reading_has_no_w_and_a_short_or_an_open_lead_has_no_temperature():
    converter = Converter(thermistor(YSI, (0, 70)))
    reading = converter.reading(Sample(None, r_ohm=5971))
    assert (reading.status, reading.w, reading.r_tpw_ohm, reading.subrange) == ("ok", None, None, None)
    statuses = [converter.reading(Sample(None, r_ohm=r)).status for r in (11_000, 100, 0, -5971, 1e9)]
    assert statuses == ["extrapolated", *["out_of_range"] * 4]


@pytest.mark.parametrize(
    ("keys", "check", "words"),
    [
        (TH10K, None, "for R divided by its value at 25 °C"),
        (FLUKE_4 | {"form": "1/T"}, None, 'form = "ln R"'),
        (FLUKE_3 | {"powers": [0, 1, 2]}, None, "powers = [0, 1, 3]"),
        (JL1A | {"powers": [0, 1, 2, 3]}, (32650, 0), "powers = [0, 1, 3, 5]"),
        (JL1A, (32650, -0.05), "273.2 K"),
        (YSI | {"coefficients": [1.4051e-3, 2.369e-4, 1.1019e-7]}, (9796, 0, 0.03), "check each digit"),
        (YSI | {"coefficients": [1.4051e-3, -2.369e-4, 1.019e-7]}, None, "no thermistor's curve"),
        (YSI | {"coefficients": [1.4051e-3, 2.369e-3, 1.019e-7]}, None, "no thermistor's curve"),
        (YSI, (9796, 0), "give tolerance_k"),
        (SBE_19, (2864.51635696, 20.4508), "IPTS-68"),
    ],
)
def test_a_slip_is_refused_with_its_likely_cause(keys, check, words):
    points = [dict(zip(("r_ohm", "t90_c", "tolerance_k"), check, strict=False))] if check else []
    with pytest.raises(BadInput) as refusal:
        thermistor(keys | {"check_points": points}, (0, 50))
    assert words in str(refusal.value)


def test_a_sound_check_point_passes_and_none_earns_a_warning():
    checked = thermistor(SBE_19 | {"check_points": [{"r_ohm": 2864.51635696, "t90_c": 20.4459}]})
    assert Converter(checked).warnings(0.002, date(2026, 1, 1)) == []
    (warning,) = Converter(thermistor(SBE_19)).warnings(0.002, date(2026, 1, 1))
    assert "check_points" in warning


def slope_k_per_ohm(r_ohm):
    a, b, c = YSI["coefficients"]
    x = math.log(r_ohm)
    return (b + 3 * c * x * x) / (a + b * x + c * x**3) ** 2 / r_ohm


@pytest.mark.parametrize("r_ohm", [9796, 525.4])
def test_its_budget_by_hand(r_ohm):
    sensor = thermistor(YSI, current_ma=0, uncertainty={"expanded_u_mk": 4, "drift_mk": 6})
    settings = ConversionSettings(u_leads_ohm=0.1, self_heating_mk_per_uw=0.2, u_self_heating_mk_per_uw=0.05)
    converter = Converter(sensor, settings, Accuracy(reading_ppm=40))
    reading = converter.reading(Sample(None, r_ohm=r_ohm, current_ma=0.02))
    power_uw, mk_per_ohm = 0.02**2 * r_ohm, 1e3 * slope_k_per_ohm(r_ohm)
    assert 1e3 * (sensor.t90_c(r_ohm) - reading.t90_c) == pytest.approx(0.2 * power_uw, rel=1e-3)
    assert converter.budget_mk() == pytest.approx(
        {
            "calibration": 2,
            "drift": 3,
            "instrument": 40e-6 * r_ohm * mk_per_ohm / math.sqrt(3),
            "leads.resistance": 0.1 * mk_per_ohm,
            "self_heating": 0.05 * power_uw,
        },
        rel=1e-3,
    )
    assert reading.u_complete == 1


def test_a_resistor_that_is_too_large_makes_it_read_colder():
    converter = Converter(
        thermistor(YSI), resistor=Resistor(r_ohm=10_000, expanded_u_ppm=20), resistor_name="r"
    )
    (part,) = converter.itemised_at(0, Sample(None, ratio=1.0), ohms=True).contributions
    assert part.u_mk == pytest.approx(-1e3 * 10e-6 * 9787 * slope_k_per_ohm(9787), rel=1e-3)


def test_a_current_that_heats_it_and_platinums_key_for_that():
    sensor = thermistor(JL1A | {"check_points": [{"r_ohm": 32650, "t90_c": 0}]}, (0, 50))
    assert Converter(sensor).warnings(0.012, date(2026, 1, 1)) == []
    assert "33 µW" in Converter(sensor).warnings(0.0316, date(2026, 1, 1))[0]
    with pytest.raises(BadInput, match="self_heating_mk_per_uw"):
        Converter(sensor, ConversionSettings(self_heating_mk_per_ma2=1))


def test_a_table_is_converted_as_single_values_are(t90, saved, tmp_path):
    keys = "".join(f"{key} = {value}\n" for key, value in YSI.items())
    (tmp_path / "t.toml").write_text(f'serial = "T"\nmin_c = -40\nmax_c = 70\n[thermistor]\n{keys}')
    table = saved("R (kOhm)\n9.796\n1.081\n")
    rows = map(json.loads, t90("convert", "t.toml", "--file", table, "--json").out.splitlines())
    assert [(round(row["t90_c"], 3), row["w"], row["r_tpw_ohm"]) for row in rows] == [
        (-0.018, None, None),
        (49.979, None, None),
    ]


def test_it_is_measured_logged_and_reported_beside_platinum(t90, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = "".join(f"{key} = {value}\n" for key, value in YSI.items())
    Path("t.toml").write_text(f'serial = "T"\nmin_c = 0\nmax_c = 70\n[thermistor]\n{keys}')
    Path("p.toml").write_text('serial = "P"\nmax_c = 100\n[cvd]\nr0_ohm = 100\n')
    Path("s.toml").write_text(
        'station = "s"\ninstruments.m = { model = "millik", address = "127.0.0.1:1" }\n'
        'channels.t = { instrument = "m", input = 1, thermometer = "t.toml", interval_s = 0.1 }\n'
        'channels.p = { instrument = "m", input = 2, thermometer = "p.toml", compare_to = "t" }\n'
    )
    checked = t90("check", "s.toml")
    assert (checked.status, "u_self_heating_mk_per_uw = " in checked.out + checked.err) == (0, True)
    with started(T90, "run", "s.toml", "--simulate"):
        wait_for(lambda: len(logged(Path("logs"), "t")) > 2)
    reading = logged(Path("logs"), "t")[-1]
    assert [reading[name] for name in ("status", "w", "r_tpw_ohm", "current_ma")] == ["ok", "", "", "0.002"]
    assert float(reading["t90_c"]) == pytest.approx(25, abs=0.1)
    assert t90("report", "logs", "--output", "r.html").status == 0
    assert "<sub>tpw</sub> = 0" not in Path("r.html").read_text(encoding="utf-8")
    assert t90("convert", "t.toml", "--file", "logs/t", "--output", "again").status == 0
    assert t90("budget", "s.toml", "--channel", "t", "--at", 25).status == 0
    assert "has no R_tpw" in t90("tpw", "t.toml", "logs/t").err
