import csv
import json
import math

import pytest

from rigs.support import ROOT

SPRT = ROOT / "config" / "sprt.toml"
STATION = f"""
station = "lab"
[log]
directory = "logs"
[instruments.dmm]
model = "34401a"
address = "127.0.0.1:5025"
accuracy = {{ reading_ppm = 100, range_ppm = 40 }}
[channels.bath]
instrument = "dmm"
thermometer = '{SPRT}'
terms.uniformity = {{ half_width_mk = 30, dof = 5 }}
coverage_probability = 0.95
"""


def test_the_table_at_a_fixed_point_shows_that_points_uncertainty(t90):
    lines = t90("budget", SPRT, "--at", 419.527).out.splitlines()
    assert "sub-range 7" in lines[0]
    assert lines[3].split()[:6] == ["fixed_points", "0.750", "mK", "normal", "1.0000", "0.750"]
    assert [line.split()[4] for line in lines[4:7]] == ["0.0000", "1.0000", "0.0000"]
    assert any(line.endswith("(k = 2), INCOMPLETE") for line in lines)
    assert any(line.startswith("  instrument: ") for line in lines)


def test_json_and_csv_hold_the_same_table(t90):
    table = json.loads(t90("budget", SPRT, "--at", -100, "--json").out)
    parts = {line["name"]: line["u_mk"] for line in table["components"]}
    assert table["u_mk"] == pytest.approx(math.hypot(*parts.values()))
    for line in table["components"]:
        assert line["u"] * line["sensitivity_mk_per_unit"] == pytest.approx(line["u_mk"])
    outcome = t90("budget", SPRT, "--at", -100, "--csv")
    rows = {row["name"]: float(row["u_mk"]) for row in csv.DictReader(outcome.out.splitlines())}
    assert rows == parts | {"u_mk": table["u_mk"], "expanded_u_mk": table["expanded_u_mk"]}
    assert "instrument: " in outcome.err


def test_the_curves_span_the_range_in_each_form(t90):
    curves = json.loads(t90("budget", SPRT, "--subrange", 4, "--steps", 5, "--json").out)
    assert curves["t90_c"][::4] == [-189.3442, 0.01]
    assert curves["fixed_points"][::4] == pytest.approx([0.5, 0], abs=1e-6)
    rows = list(csv.DictReader(t90("budget", SPRT, "--subrange", 4, "--steps", 5, "--csv").out.splitlines()))
    assert [float(row["u_mk"]) for row in rows] == pytest.approx(curves["u_mk"], abs=1e-7)
    assert t90("budget", SPRT).out.splitlines()[2].split() == list(curves)


def test_a_channels_budget_has_its_instrument_and_its_terms(t90, tmp_path):
    (tmp_path / "station.toml").write_text(STATION)
    table = json.loads(t90("budget", tmp_path / "station.toml", "--at", 0.01, "--json").out)
    lines = {line["name"]: line for line in table["components"]}
    assert lines["instrument"]["u"] == pytest.approx((100 * 25.512345 + 40 * 100) / math.sqrt(3))
    assert (lines["uniformity"]["distribution"], lines["uniformity"]["dof"]) == ("rectangular", 5)
    assert table["dof"] == pytest.approx(5 * (table["u_mk"] / (30 / math.sqrt(3))) ** 4)
    # The meter's rectangle dominates. Student's t alone would be 1.98.
    assert (round(table["coverage_factor"], 2), table["u_complete"]) == (1.81, 1)
    assert "one of bath" in t90("budget", tmp_path / "station.toml", "--channel", "oven").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", 900], "covers -189.3442 to 660.323 °C"),
        (["--at", "nan"], "not a number"),
        (["--subrange", 8], "choose from 4, 7"),
        (["--channel", "bath"], "has no channels"),
        (["--csv", "--json"], "keep one"),
    ],
)
def test_bad_input_prints_no_budget(t90, options, message):
    outcome = t90("budget", SPRT, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_zero_power_channels_self_heating_is_not_shown_as_nothing(t90, tmp_path):
    (tmp_path / "s.toml").write_text(
        'serial = "S"\nr_tpw_ohm = 25.5\ncurrent_ma = 0\nsubrange.8 = { a = 0, b = 0 }\n'
    )
    (tmp_path / "station.toml").write_text(
        'station = "lab"\n[instruments.b]\nmodel = "microk"\naddress = "127.0.0.1:1"\n'
        '[channels.c]\ninstrument = "b"\ninput = 1\nthermometer = "s.toml"\nzero_power = true\n'
    )
    table = json.loads(t90("budget", tmp_path / "station.toml", "--at", 25, "--json").out)
    assert "self_heating" not in [line["name"] for line in table["components"]]
    assert any("each zero-power cycle evaluates it" in missing for missing in table["unstated"])


def test_a_thermistors_budget_names_no_equation_of_platinum(t90, tmp_path):
    path = tmp_path / "ntc.toml"
    keys = "thermistor = { beta_k = 3900, r_ref_ohm = 10000, t_ref_c = 25 }"
    path.write_text(f'serial = "N-1"\nmin_c = 0\nmax_c = 50\n{keys}\n', encoding="utf-8")
    assert t90("budget", path, "--at", 25).out.startswith("N-1 at 25.0 °C: 10000.0000000 Ω, thermistor\n")
