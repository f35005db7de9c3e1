import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import BadInput
from daq.files.durations import parse_duration
from daq.files.numbers import parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("−2,930 475 E-04", -2.930475e-4),
        ("-2,6051787E-04", -2.6051787e-4),
        ("-2,605E-04", -2.605e-4),
        ("-2.796694757957740e-004", -2.79669475795774e-4),
        ("– 1.5 × 10⁻⁴", -1.5e-4),
        ("1,5 x 10^-4", 1.5e-4),
        ("1.5·10−4", 1.5e-4),
        ("1.5D-04", 1.5e-4),
        ("25.618\u202f327", 25.618327),
        ("25,618 327 1", 25.6183271),
        ("25,618 327", 25.618327),
        ("1,234,567", 1234567),
        ("0,216", 0.216),
        ("25.618", 25.618),
        ("1,000.25", 1000.25),
        ("1.000,25", 1000.25),
        ("1’000.25", 1000.25),
        ("101 325", 101325),
        (" +.5 ", 0.5),
        ("5.", 5),
    ],
)
def test_spellings(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text",
    ["", ".", "-", "nan", "inf", "1e999", "1_0", "25 26", "25.5 26.5", "1.2.3", "1e", "2x104", "e5", "1²"],
)
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="is not a number"):
        parse_number(text)


def test_a_comma_that_may_separate_thousands_is_not_guessed():
    with pytest.raises(ValueError, match=r"could be 25\.618 or 25618"):
        parse_number("25,618")
    assert parse_number("25,618", ",") == 25.618
    assert parse_number("25,618", ".") == 25618


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_digit_survives(value):
    assert parse_number(repr(value)) == value
    assert parse_number(repr(value).replace(".", ","), ",") == value


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("30s", 30), ("5min", 300), ("2 H", 7200), ("90", 90), ("1,5d", 129600), ("50ms", 0.05)],
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "0", "-5s", "soon", "5 parsecs", "inf", "1.2.3s", "9" * 30])
def test_what_is_no_duration(text):
    with pytest.raises(BadInput, match="like 30s"):
        parse_duration(text)
