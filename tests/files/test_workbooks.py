import csv
import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from daq.errors import BadInput
from daq.files.tables import workbook

CASES = Path(__file__).with_name("cases")
NINE = 1741942800  # date -u -d '2025-03-14 09:00' +%s
START = datetime(2025, 3, 14, 9)  # noqa: DTZ001 a spreadsheet's times have no zone


@pytest.fixture
def book(saved):
    """The bytes of a workbook with these sheets."""

    def make(**sheets):
        made = Workbook()
        for name, rows in sheets.items():
            sheet = made.create_sheet(name)
            for row in rows:
                sheet.append(row)
        made.save(path := saved(b""))
        return path.read_bytes()

    return make


def test_typed_cells_keep_their_values_and_messages_name_the_row(book, samples, capsys):
    rows = [
        ["Bath 3"],
        [],
        ["Time", "R (Ω)", "Note"],
        [START + timedelta(seconds=0.25), 109.735, 'two\nlines, 5" deep'],
        [START + timedelta(seconds=1), "#DIV/0!"],
        [START + timedelta(seconds=2), 110],
        [START + timedelta(hours=15), 109.73512345678],
    ]
    found = [(s.time - NINE, s.r_ohm) for s in samples(book(log=rows))]
    assert found == [(0.25, 109.735), (2, 110), (54000, 109.73512345678)]
    assert "line 5 skipped: '#DIV/0!'" in capsys.readouterr().err


def test_dates_and_times_of_day_in_two_columns(book, samples):
    moments = [START + timedelta(hours=hours) for hours in (0, 1, 16)]
    rows = [["Date", "Time", "R"], *([moment.date(), moment.time(), 109.7] for moment in moments)]
    assert [s.time - NINE for s in samples(book(log=rows))] == [0, 3600, 57600]


def test_elapsed_times(book, samples):
    rows = [["Time", "R"], *([timedelta(hours=hours), 109.7] for hours in (0, 12, 23.5, 24.25))]
    assert [s.time for s in samples(book(log=rows), timed=True)] == [0, 43200, 84600, 87300]


def test_a_formula_that_was_never_computed_is_reported(book, ohms, capsys):
    assert ohms(book(log=[["n", "R"], [1, 109.7], [2, "=B2"], [3, 109.8]])) == [109.7, 109.8]
    assert "line 3 skipped" in capsys.readouterr().err


def test_the_choice_of_a_sheet(book, ohms, capsys):
    data = book(notes=[["Read me"]], one=[["R"], [1.5]], two=[["R"], [2.5]])
    assert ohms(data) == [1.5]
    assert "sheet 'one' is read; --sheet chooses" in capsys.readouterr().err
    assert ohms(data, sheet="Two") == [2.5]
    with pytest.raises(BadInput, match="there is no sheet 'three'"):
        ohms(data, sheet="three")


def test_the_limit_on_its_unpacked_size(book, ohms, saved, monkeypatch):
    path = saved(book(log=[["R"], [1.5]]))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2_000_000))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2_000_000)
    with pytest.raises(BadInput, match="unpacks to more than 2 MB"):
        ohms(path.read_bytes())


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("keithley_buffer.csv", ["convert", CASES / "pt100.toml", "--file"]),
        ("points_serial_dates.csv", ["calibrate", "--serial", "x"]),
        ("bath_celsius.csv", ["report", "--json"]),
    ],
)
def test_a_command_gives_the_same_for_a_workbook(book, saved, t90, name, command):
    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    text = (CASES / name).read_text()
    expected = t90(*command, saved(text))
    found = t90(*command, saved(book(log=[list(map(typed, row)) for row in csv.reader(text.splitlines())])))
    assert found.status == 0
    assert re.sub('"made": "[^"]*"', "", found.out) == re.sub('"made": "[^"]*"', "", expected.out)


def test_a_cell_that_is_merged_downwards_holds_for_each_of_its_rows(saved, ohms):
    made = Workbook()
    for row in [["sensor", "R"], ["A", 100.1], [None, 100.2], ["B", 100.3], [None, 100.4], [None, 100.5]]:
        made.active.append(row)
    made.active.merge_cells("A2:A3")
    made.active.merge_cells("A4:A6")
    made.save(path := saved(b""))
    assert ohms(path.read_bytes(), where="sensor=B") == [100.3, 100.4, 100.5]


@pytest.mark.parametrize("cell", [START, 44268.375], ids=["shown as a date", "shown as a number"])
def test_dates_of_the_1904_system(saved, samples, cell):
    made = Workbook()
    made.epoch = CALENDAR_MAC_1904  # in which 14 March 2025 is day 45730 - 1462
    made.active.append(["Date", "R"])
    made.active.append([cell, 100.1])
    made.save(path := saved(b""))
    assert samples(path.read_bytes())[0].time == NINE
