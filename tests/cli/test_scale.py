import json

import pytest

GAS = "--point 4.5K=4500 --point 13.8033K=13803.3 --point 24.5561K=24556.1"


@pytest.mark.parametrize(
    ("arguments", "field", "expected", "tolerance"),
    [
        ("wr -38.8344C", "wr", 0.84414211, 5e-9),
        ("wr 505.078k", "wr", 1.89279768, 5e-9),
        ("wr 0.01C", "wr", 0.9999999953, 1e-10),  # equation 10a, as at 273.16K
        ("inverse 2.56891730", "t90_c", 419.527, 2e-6),
        ("inverse 2.64 --approximate", "t90_c", 439.932854, 1e-7),
        ("thermodynamic 302.9146K", "t_minus_t90_mk", 3.84, 0.006),
        ("thermodynamic 660.323C", "t_minus_t90_mk", 28.45, 0.006),
        ("t68 100°C", "t68_c", 100.0256, 1e-4),
        ("its20xx 505.078K", "t20xx_proposed_k", 505.089, 6e-4),
        ("helium 101325", "t90_k", 4.2221, 5e-6),
        ("helium 115.9056 --isotope 3", "t90_k", 0.65, 5e-6),
        ("hydrogen 101322", "t90_k", 20.271, 1e-7),
        (f"gas 10000 {GAS}", "t90_k", 10, 1e-7),
        ("planck 1 --wavelength-nm 650 --reference au", "t90_c", 1064.18, 1e-7),
    ],
)
def test_each_command_as_json_and_as_text(t90, arguments, field, expected, tolerance):
    value = json.loads(t90("scale", *arguments.split(), "--json").out)[field]
    assert value == pytest.approx(expected, abs=tolerance)
    header, row = t90("scale", *arguments.split()).out.splitlines()
    assert row.split()[header.split().index(field)] == str(value)


def test_one_value_past_335_kelvin_puts_all_on_the_wide_function(t90):
    rows = map(json.loads, t90("scale", "thermodynamic", "100K", "300K", "400K", "--json").out.splitlines())
    assert [(row["function"], row["u_mk"] is None) for row in rows] == [
        ("2022", False),
        *[("2011", True)] * 2,
    ]


def test_the_fixed_points_are_listed(t90):
    assert "505.078" in next(
        line for line in t90("scale", "points").out.splitlines() if line.startswith("Sn")
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("wr 300", "with its unit"),
        ("wr 300K 5K", "out of range"),
        ("wr nanK", "with its unit"),
        ("helium 0", "not above zero"),
        ("gas 10000 --point 4.5K", "not a number"),
    ],
)
def test_bad_input_prints_no_result(t90, arguments, message):
    outcome = t90("scale", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
