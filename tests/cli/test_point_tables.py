"""Laboratories' own tables of points give the true coefficients, or a refusal that names the cause."""

import json
import re
from pathlib import Path

import pytest

from rigs.point_layouts import trials

FIELD = Path(__file__).with_name("field")
ROWS = ["0.011,100.0163", "50.021,119.4195", "100.008,138.5252", "150.012,157.3485"]  # R0 is 100.012 Ω
CAUSES = "--thermometer|--column|--reference-column|its thermometer is empty|give r_ohm|not give its unit"


def table(header, *extra):
    rows = (",".join(map(str, cells)) for cells in zip(ROWS, *extra, strict=True))
    return "\n".join([header, *rows, ""])


@pytest.fixture
def fit(t90, saved):
    """R0 to a milliohm, or else the refusal."""

    def run(text, *options):
        status, out, err = t90(
            "calibrate", saved(text) if "\n" in text else FIELD / text, "--cvd", "--json", *options
        )
        return err if status else round(json.loads(out)["thermometer"]["cvd"]["r0_ohm"], 3)

    return run


def test_no_layout_gives_other_coefficients(tmp_path):
    found = list(trials(tmp_path, 150))
    for seed, first, second in found:
        assert first == "true" or re.search(CAUSES, first), (seed, first)
        assert second == "true" or "its thermometer is empty" in second, (seed, second)
    assert sum(first == "true" for _, first, _ in found) > len(found) / 2


@pytest.mark.parametrize("name", ["three-serials.csv", "wide.csv"])
def test_one_sensor_of_several_is_chosen_by_its_serial(fit, name):
    assert "--thermometer" in fit(name)
    assert [fit(name, "--thermometer", f"S-{n}") for n in (1, 2, 3)] == [100.012, 99.974, 100.047]


def test_one_column_of_several(fit):
    assert fit("wide.csv", "--column", "s-2") == fit("wide.csv", "--column", "#3") == 99.974


@pytest.mark.parametrize("name", ["nominal-and-reference.csv", "reference-heading.csv", "numbered.csv"])
def test_usual_tables_need_no_option(fit, name):
    assert fit(name) == 100.012


def test_one_line_tells_what_was_taken_for_what(t90):
    assert (
        "reading column 3 ('Resistance (Ω)') as the resistance in ohms; "
        "column 2 ('Ref temperature (°C)') as the temperature in °C\n"
    ) in t90("calibrate", FIELD / "nominal-and-reference.csv", "--cvd").err


def test_a_water_row_that_cannot_be_read_stops_the_calibration(t90):
    status, _, err = t90("calibrate", FIELD / "water-row.csv")
    assert (status, "line 2: 'WTP (end)' is not a value" in err) == (2, True)


SET_POINTS = "{},R,{}\n0,100.0163,{}\n50,119.4195,{}\n100,138.5252,{}\n150,157.3485,{}\n"


@pytest.mark.parametrize(
    ("text", "asked", "options"),
    [
        (
            SET_POINTS.format("Temperature", "Fluke", 0.011, 50.021, 100.008, 150.012),
            "--reference-column '#3'",
            ["--reference-column", "Fluke"],
        ),
        (
            SET_POINTS.format("t90_c", "Bath (°C)", 0.011, 50.021, 100.008, 150.012),
            "--reference-column '#3'",
            ["--reference-column", "3"],
        ),
        (SET_POINTS.format("Temperature", "Ref (Ω)", 25.5, 30.5, 35.5, 40.4), "may hold set points", None),
        (table("Set point (°C),R"), "--reference-column", ["--reference-column", "1"]),
        (table("t (°C),R,Corrected", [100.02, 119.42, 138.53, 157.35]), "--column '#3'", ["--column", "R"]),
        (table("t (°C),R,Run", "abab"), "--ignore-column '#3'", ["--ignore-column", "Run"]),
        (table("t (°C),R,U (K)", [0.01] * 4), "--ignore-column '#3'", ["--ignore-column", "3"]),
        (table("t (°C),R,expanded_u_mk", ["0.01 K"] * 4), "'0.01 K' is not in mK", None),
        (table("t (°C),R,unit", ["Ω", "Ω", "kΩ", "Ω"]), "differ in their unit", None),
        (table("t (°C),R").replace("\n100.0", "\nSensor B\n100.0"), "line 4", None),
        (table("t (°C),R,thermometer", ["A", "", "B", ""]), "line 3: its thermometer is empty", None),
    ],
    ids=range(11),
)
def test_what_could_change_the_meaning_is_asked_about(fit, text, asked, options):
    assert asked in fit(text)
    assert not options or fit(text, *options) == 100.012


def test_remarks_below_the_points_are_harmless(fit):
    assert fit(table("t (°C),R") + "\nMeasured on bridge 2\n") == 100.012
