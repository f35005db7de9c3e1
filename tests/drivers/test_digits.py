import pytest

from drivers.dialogue.digits import Digits


def copies_needed(usual, *replies):
    digits = Digits(usual)
    digits.last_value = float(usual)
    return next(
        (count for count in range(1, len(replies) + 1) if digits.believes(list(replies[:count]))), None
    )


@pytest.mark.parametrize(
    ("usual", "cut"),
    [
        ("2.4228912345E+001", "2.4229"),
        ("24.22891", "4.22911"),
        ("24.22891", "24.22"),
        ("+24.22891", ".22911"),
    ],
)
def test_two_replies_that_are_cut_alike_are_not_believed(usual, cut):
    assert copies_needed(usual, cut, cut) is None


def test_a_shorter_layout_is_believed_soon_where_the_value_has_hardly_moved():
    assert copies_needed("100.00012", "99.99987", "99.99991") == 2
    assert copies_needed("100.00012", *["25.50012"] * 5) == 4
