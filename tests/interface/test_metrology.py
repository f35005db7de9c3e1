"""Conversions, budgets and fits give what the commands give."""

import json
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import daq
from rigs.stations import POINTS

TABLE = {"t90_c": [0, 50, 100, 200], "r_ohm": [100, 119.3972, 138.5055, 175.856], "expanded_u_mk": [5] * 4}


def test_an_array_gives_the_fixed_points_and_null_for_the_rest():
    with pytest.warns(daq.Remark) as said:
        table = daq.convert("sprt.toml", pl.Series([*POINTS.values(), None, 1000.0]))
    assert table["t90_c"].to_list() == [*(pytest.approx(t90_c, abs=3e-6) for t90_c in POINTS), None, None]
    assert any("U leaves out what is not stated" in str(each.message) for each in said)


def test_an_array_has_the_commands_uncertainty(t90):
    expected = json.loads(t90("convert", "config/sprt.toml", "48.2", "--json").out)
    found = daq.convert(daq.load_thermometer("config/sprt.toml"), 48.2).row(0, named=True)
    assert found == {name: expected[name] for name in found}


def test_a_budget_prints_as_the_commands(t90):
    expected = t90("budget", "config/station.toml", "--channel", "tin", "--at", "100").out
    table = daq.budget("config/station.toml", 100, channel="tin")
    assert f"{table}\n" == expected
    assert (table.components["u_mk"] ** 2).sum() == pytest.approx(table.u_mk**2)


@pytest.mark.parametrize("kind", [dict, pl.DataFrame, pd.DataFrame])
def test_any_table_gives_the_commands_file(kind, t90):
    pl.DataFrame(TABLE, strict=False).write_csv("points")
    expected = t90("calibrate", "points", "--cvd", "--serial", "P-1").out
    fit = daq.calibrate(kind(pl.read_csv("points").to_dict(as_series=False)), cvd=True, serial="P-1")
    fit.save("p.toml")
    assert Path("p.toml").read_text(encoding="utf-8").rstrip() == expected.rstrip()
    assert len(fit.residuals) == 4
    assert fit.uncertainty["expanded_u_mk"].min() >= 5
    with pytest.raises(daq.BadInput, match="nothing is overwritten"):
        fit.save("p.toml")


def test_a_runs_points_keep_their_budgets_on_the_way_to_the_fit(t90):
    plan = Path("config/plan.toml")
    plan.write_text(
        plan.read_text(encoding="utf-8").replace("25, 50, 75, 100, 75, 50, 25, 0]", "20, 40]"), "utf-8"
    )
    assert t90("compare", plan, "--output", "run", "--simulate").status == 0
    expected = t90("calibrate", "run/points.csv", "--thermometer", "EXAMPLE-P1", "--cvd", "--json").out
    fit = daq.calibrate(daq.find_points("run"), thermometer="EXAMPLE-P1", cvd=True)
    assert (
        fit.thermometer.certificate.model_dump(mode="json", exclude_defaults=True)
        == json.loads(expected)["thermometer"]
    )


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: daq.load_thermometer("absent.toml"), "no such file"),
        (lambda: daq.convert("sprt.toml", ["25,5"]), "give numbers"),
        (lambda: daq.convert("sprt.toml", []), "give one value"),
        (lambda: daq.convert("sprt.toml", 25.5, subrange=12), "subrange"),
        (lambda: daq.budget("sprt.toml", 900), "out of range"),
        (lambda: daq.budget("config/station.toml", 20), "several channels"),
        (lambda: daq.budget("sprt.toml", 20, coverage_probability=95), "give 0.5 to 0.9999"),
        (lambda: daq.calibrate([1, 2]), "is no table"),
        (lambda: daq.calibrate(TABLE | {"r_ohm": [100]}), "one length"),
        (lambda: daq.calibrate(TABLE | {"r_ohm": [100, float("nan"), 138, 175]}, cvd=True), "line 3"),
        (lambda: daq.calibrate(TABLE, subranges=[12]), "give 1 to 11"),
    ],
)
def test_a_mistake_is_bad_input(mistake, message):
    with pytest.raises(daq.BadInput, match=message):
        mistake()
