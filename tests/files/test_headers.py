"""Headings that are numbers, or hold one."""

import pytest

from daq.errors import BadInput
from daq.files.sample_batches import read_sample_batches
from daq.files.tables import TableOptions

OHMS = [109.7412, 109.7413, 109.7411]
WIDE = "".join(f"109.735{i},{r},25.00{i}\n" for i, r in enumerate(OHMS))
TIMED = "".join(f"2025-02-25 10:37:2{i},{r},25.00{i}\n" for i, r in enumerate(OHMS))
KILOHMS = "".join(f"{i}0.0,{r / 1e3:.7f},25.00{i}\n" for i, r in enumerate(OHMS))


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("text", "heading"),
    [
        ("101,102,REF\n" + WIDE, "102"),
        ("101,102,103\n" + WIDE, "102"),
        ("Bath 3\n\n101,102,103\n" + WIDE, "102"),
        ("Bridge,Bridge,Bridge\n101,102,103\n" + WIDE, "102"),
        ("0.15,0.30,0.45\n" + WIDE, "0.30"),
        ("time,110,25\n" + TIMED, "110"),
        ("when,0.5,1.5\n" + TIMED, "0.5"),
        (",101,102\n" + TIMED, "101"),
        ("t,101,102\ns,kOhm,°C\n" + KILOHMS, "101"),
        ("time[s],CH101[kOhm],logger[±0.015degC]\n" + KILOHMS, "CH101"),
        ("time[s],R1.1 (kΩ),T1.1\n" + KILOHMS, "R1.1"),
        ("time[s],R_0.5m [kOhm],T_0.5m\n" + KILOHMS, "R_0.5m"),
    ],
    ids=lambda value: value[:20],
)
def test_a_heading_is_no_reading_and_keeps_its_unit(ohms, capsys, text, heading, separator):
    text = text.replace(",", separator)
    assert ohms(text, column="2") == ohms(text, column=heading) == OHMS
    assert "skipped" not in capsys.readouterr().err


@pytest.mark.parametrize("header", ["101,102,REF", "101,102,103"])
def test_a_damaged_first_row_does_not_hide_such_a_header(ohms, header):
    assert ohms(f"{header}\n109.7351,NaN,25.001\n{WIDE}", column="2") == OHMS


def test_such_a_header_is_known_again_where_it_is_repeated(ohms, saved, capsys):
    text = ("101,102,103\n" + WIDE) * 3
    assert ohms(text, column="102") == OHMS * 3
    assert capsys.readouterr().err.count("it repeats the header") == 2
    batches = read_sample_batches(saved(text), TableOptions(column="102"), None, False, False)
    assert [r_ohm for batch in batches for r_ohm in batch.r_ohm] == OHMS * 3


@pytest.mark.parametrize(
    ("text", "line", "other"),
    [
        ("0,102\n" + "".join(f"{i + 1},{r}\n" for i, r in enumerate(OHMS)), 1, 0),
        ("R,R,T\n101,102,103\n" + WIDE, 2, 1),
    ],
)
def test_where_both_are_plausible_the_user_is_asked(ohms, text, line, other):
    with pytest.raises(BadInput, match=f"--header-line {line} if .* --header-line {other} if"):
        ohms(text, column="2")
    assert ohms(text, column="2", header_line=line) == OHMS
    assert ohms(text, column="2", header_line=other) == [102, *OHMS]


@pytest.mark.parametrize(
    "text", ["0,110\n1,110.0012\n2,109.9991\n", "0,100\n1,104.1\n2,108.2\n", "0,0\n1,1.5\n"]
)
def test_a_first_value_that_happens_to_be_whole_is_a_value(ohms, text):
    assert len(ohms(text.replace(",", ";"), column="2")) == text.count("\n")


def test_a_number_that_is_a_heading_and_a_place(ohms):
    text = "time,1,2\n" + TIMED
    with pytest.raises(BadInput, match=r"write '#2' for the first, or '\[2\]' for the second"):
        ohms(text, column="2")
    assert ohms(text, column="#2") == ohms(text, column="[1]") == OHMS


@pytest.mark.parametrize("line", [2, 9])
def test_a_stated_header_needs_values_below_it(ohms, line):
    with pytest.raises(BadInput, match="check --header-line"):
        ohms("R\n25.5\n", header_line=line)
