"""Files as instruments and their programs export them. On pt100.toml, 109.7351 Ω is 25.00114 °C."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import pytest

from daq.analysis.convert import table_batches
from daq.errors import BadInput
from daq.files.tables import TableOptions
from daq.reading import time_text
from rigs.saved_tables import CASES, FIRST, LABELLED, SCANS, SEGMENTS, labview

NINE = 1741942800  # date -u -d '2025-03-14 09:00' +%s


@pytest.fixture
def convert(t90):
    def run(path, *options):
        status, out, err = t90("convert", CASES / "pt100.toml", "--file", path, *options)
        assert status == 0, err
        return list(csv.DictReader(out.splitlines()))

    return run


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("labview_x_none.lvm", ["09:00:00.50", "09:01:00.50", "09:02:00.50", "09:03:00.50"]),
        ("keithley_buffer.csv", ["09:46:40.25", "09:46:40.75", "09:46:41.25", "09:46:41.75"]),
        ("benchlink.csv", ["09:00:00.25", "09:00:10.25", "09:00:20.25", "09:00:30.25"]),
    ],
)
def test_exports_need_no_option(convert, name, times):
    rows = convert(CASES / name)
    assert [row["time"] for row in rows] == [f"2025-03-14T{time}0000Z" for time in times]
    assert float(rows[0]["t90_c"]) == pytest.approx(25.00114, abs=1e-5)


@pytest.mark.parametrize("name", ["labview_x_none.lvm", "keithley_buffer.csv", "benchlink.csv"])
@pytest.mark.parametrize("copies", [2, 30])
def test_settings_are_no_readings_where_files_were_joined(convert, saved, name, copies):
    joined = saved((CASES / name).read_bytes() * copies)
    assert [row["r_ohm"] for row in convert(joined)] == [
        row["r_ohm"] for row in convert(CASES / name)
    ] * copies


@pytest.mark.parametrize("rows", [3, 300])
@pytest.mark.parametrize(
    ("settings", "row"),
    [
        ("Logger,7\nInterval,60.0\nRange,100\nn,R\n", "{},109.7\n"),
        ("Interval,60.0\n101,100.0\nn,R\n", "{},109.7\n"),
        ("Range\t100\t1\n\nname\tn\tR\n", "bath\t{}\t109.7\n"),
        ("R0 = 100.0\nInterval: 60\nR\n", "109.7\n"),
        ("Range 100\nn R\n", "{} 109.7\n"),
        ("Start,2025-03-14 09:00:00\nRtpw,100.004\ntime,R\n", "2025-03-14 09:00:00.{},109.7\n"),
    ],
)
def test_a_settings_block_that_recurs(ohms, settings, row, rows):
    assert ohms((settings + "".join(map(row.format, range(rows)))) * 3) == [109.7] * rows * 3


def test_a_settings_block_at_the_end(ohms):
    assert ohms("n,R\n1,109.7\n2,109.7\n3,109.7\n\nRange,100\nDelta_X,60.0\n") == [109.7] * 3


@pytest.mark.parametrize("text", LABELLED)
def test_a_word_among_the_labels_starts_a_reading(ohms, text):
    assert ohms(text) == [109.1, 109.2, 109.3, 109.4]


def test_a_word_that_is_asked_for_is_a_label(ohms):
    assert ohms("n,R\n1,109.1\n2,109.2\nref,109.3\n1,109.4\n", where="n=REF") == [109.3]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("n,value\n-,Ohm\n", "n,value\n-,V\n"),
        ("n,R\n", "Index,Volts\n"),
        ("n,R\n", "Function: DCV\nn,R\n"),
    ],
)
def test_a_restart_in_another_unit(ohms, first, second):
    assert ohms(first + "1,109.7\n" * 9 + second + "1,24.01\n" * 3) == [109.7] * 9


@pytest.mark.parametrize("respell", [{}, {".": ","}, {"\t": ","}], ids=["plain", "decimal commas", "commas"])
@pytest.mark.parametrize("text", SEGMENTS.values(), ids=SEGMENTS)
def test_labview_segments(samples, capsys, text, respell):
    found = samples(text.translate(str.maketrans(respell)))
    assert [(s.time - NINE, s.r_ohm) for s in found] == [
        (0, 109.735),
        (0.5, 109.736),
        (600, 109.737),
        (600.5, 109.738),
    ]
    assert "skipped" not in capsys.readouterr().err


def test_labview_channels_with_their_own_times(samples):
    text = (
        "LabVIEW Measurement\t\nX_Columns\tMulti\n***End_of_Header***\nChannels\t2\n"
        "Date\t2025/03/14\t\t2025/03/14\nTime\t09:00:00\t\t09:00:05\nY_Unit_Label\tVolts\t\tkOhm\n"
        "***End_of_Header***\nX_Value\ta\tX_Value\tb\tComment\n0\t1.5\t0\t0.1097\n1\t1.5\t2\t0.1098\tdoor\n"
    )
    assert [(s.time - NINE, s.r_ohm) for s in samples(text)] == [(5, 109.7), (7, 109.8)]


def test_a_labview_segment_in_another_unit_and_a_damaged_row_keep_their_lines(ohms, capsys):
    text = labview(FIRST) + "1.0\tNaN\n" + labview(FIRST, unit="Volts")
    assert ohms(text) == [109.735, 109.736]
    messages = capsys.readouterr().err
    assert re.findall(r"line (\d+) skipped", messages) == ["21", "39", "40", "41"]
    assert "line 39: this segment's channels differ" in messages


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("n,Ch 101 (VDC)\n1,24.01\n", "volts"),
        ("n,Ch 1 [mV]\n1,24.01\n", "volts"),
        ("n,U / V\n1,24.01\n", "volts"),
        ("n,voltage_v\n1,24.01\n", "volts"),
        ("n,R (V)\n1,24.01\n", "volts"),
        ("n,value\n,V\n1,24.01\n", "volts"),
        ("n,value\n1,24.01 VDC\n", "volts"),
        ("n,Reading,Unit\n1,24.01,Volt DC\n", "volts"),
        ("Unit,Reading,n\nVDC,24.01,1\n", "volts"),
        ("Function: DCV\n\nn,value\n1,24.01\n", "volts"),
        ("Units,Volts\nn,value\n1,24.01\n", "volts"),
        ("# unit = mV\n1,24.01\n", "volts"),
        (labview(FIRST, unit="Volts"), "volts"),
        ("n,Ch 1.2 [V]\n1,24.01\n", "volts"),
        ("n,mV ch1\n1,24.01\n", "volts"),
        ('n,"Value (V, DC)"\n1,24.01\n', "volts"),
        ("Channel 1 unit: V\nn,value\n1,24.01\n", "volts"),
        ("Channel 1 unit: Ohm\nChannel 2 unit: V\na,b\n109.7,24.01\n", "volts"),
        ("All values in mV\nn,value\n1,24.01\n", "volts"),
        ("Mode: VOLT:DC\nn,value\n1,24.01\n", "volts"),
        ("# unit: V; range: 10\nn,value\n1,24.01\n", "volts"),
        ("n,I (A)\n1,24.01\n", "amperes"),
        ("n,Reading,Unit\n1,24.01,A\n", "amperes"),
        ("n,Resistance thermometer 1 °C\n1,24.01\n", "temperatures"),
        ("n,I (mA)\n1,24.01\n", "amperes"),
        ("n,Reading,Unit\n1,24.01,Amp DC\n", "amperes"),
        ("n,101 <ohm box> (C)\n1,24.01\n", "temperatures"),
        ("n,Bath degC\n1,24.01\n", "temperatures"),
        ("n,Probe [°F]\n1,24.01\n", "temperatures"),
        ("Unit: K\nn,value\n1,124.01\n", "temperatures"),
    ],
    ids=lambda text: text[:30],
)
@pytest.mark.parametrize("quantity", [None, "ohm"])
def test_other_units_never_pass_for_ohms(samples, text, holds, quantity):
    with pytest.raises(BadInput, match=f"holds {holds}") as refusal:
        samples(text, column="2", quantity=quantity)
    assert "give --quantity" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "n,Probe (A)\n1,109.7\n",
        "n,Resistance [C]\n1,109.7\n",
        "n,Temp\n1,109.7\n",
        "n,Current reading\n1,109.7\n",
        "1,109.7,A\n",
        "Units: °C\nResistance\n109.7\n",
    ],
)
def test_quantity_settles_what_a_file_leaves_in_doubt(ohms, capsys, text):
    column = "1" if "Units" in text else "2"
    with pytest.raises(BadInput, match="give --quantity"):
        ohms(text, column=column)
    assert ohms(text, column=column, quantity="ohm") == [109.7]
    assert "but is read as --quantity ohm" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        "Unit: kOhm\nn,R\n1,0.1097\n",
        "n,Reading,Unit\n1,0.1097,kOhm\n",
        "n,101 <ref> (OHM),102 <air> (C)\n1,109.7,22.4\n",
        "n,Bath temp probe (Ω),Air (°C)\n1,109.7,22.4\n",
        "n,101 (Ω) [A],102 (VDC)\n1,109.7,22.4\n",
        "n,Ch 1 (PRT 5) (kΩ),Ch 2 (V)\n1,0.1097,22.4\n",
        "Temperature unit: C\nR,T\n109.7,22.4\n",
        "Values in kOhm\nR\n0.1097\n",
        "Channel 1 unit: Ohm\nChannel 2 unit: V\na,b\n109.7,24.01\n",
        "n,R (1 mA)\n1,109.7\n",
        "n,Resistance at 2 mA\n1,109.7\n",
        "n,101 <lead 2.5 m> (OHM),102 (C)\n1,109.7,22.4\n",
        "n,R at 25 °C\n1,109.7\n",
        "n,R,note\n1,109.7,NA\n",
        "n,R,operator\n1,109.7,MA\n",
    ],
)
def test_ohms_are_found_wherever_their_unit_stands(ohms, text):
    assert ohms(text) == [109.7]


def test_each_row_has_its_own_unit(ohms, capsys):
    text = "Reading,Unit\n999.9,Ohm\n1.0001,kOhm\n24.01,Volt DC\n999.8,Ohm\n"
    assert ohms(text) == [999.9, 1000.1, 999.8]
    assert "line 4 skipped: its unit is 'Volt DC'" in capsys.readouterr().err


@pytest.mark.parametrize("quantity", [None, "ohm"])
@pytest.mark.parametrize("text", SCANS)
def test_ohms_among_a_scanners_other_channels(ohms, text, quantity):
    assert ohms(text, where="channel=101", quantity=quantity) == [109.7]
    with pytest.raises(BadInput, match="no row"):
        ohms(text, where="channel=102", quantity=quantity)


@pytest.mark.parametrize("joint", ["T", " ", "  ", "_", "-", " - ", ",", ", ", ":", "/", " @ ", " at "])
@pytest.mark.parametrize("day", ["2025-03-14", "14.03.2025", "3/14/2025"])
def test_date_and_time_joined_by_any_usual_mark(samples, day, joint):
    assert samples(f"time;R\n{day}{joint}09:00:00.25;109.7\n")[0].time == NINE + 0.25


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Date,Time,Fractional Seconds", "2025-03-14,09:00:00,.25"),
        ("Date,Time,Millitm", "2025-03-14,09:00:00,250"),
        ("Date&Time,ms,R\nTime,ms", "2025-03-14 09:00:00,250"),
        ("Timestamp,ms", "2025-03-14 09:00:00,250"),
        ("time,microseconds", f"{NINE},250000"),
        ("Seconds,Fractional Seconds", f"{NINE},0.25"),
    ],
)
def test_fractions_of_a_second_in_their_own_column(samples, heading, cells):
    options = {"time_column": "1"} if heading.startswith("Seconds") else {}
    assert samples(f"{heading},R\n{cells},109.7\n", **options)[0].time == NINE + 0.25


def test_a_table_of_points_with_a_spreadsheets_dates(t90):
    status, out, _ = t90("calibrate", CASES / "points_serial_dates.csv")
    assert status == 0
    assert "calibrated = 2025-03-15" in out


@pytest.mark.parametrize("command", ["convert", "report", "tpw", "simulate", "calibrate"])
def test_a_command_has_the_options_that_the_readers_messages_recommend(t90, command):
    files = Path(sys.modules["daq.files"].__file__).parent
    sources = [*files.glob("tables/*.py"), *([] if command == "calibrate" else [files / "measured.py"])]
    named = {option for path in sources for option in re.findall(r"--[a-z][a-z-]+", path.read_text())}
    # Only some commands ask for these messages.
    named -= {
        "--thermometer",
        *(["--time-column", "--where", "--interval"] if command == "calibrate" else []),
    }
    assert len(named) >= 7
    assert named <= set(re.findall(r"--[a-z-]+", t90(command, "--help").out))


def temperatures(path, **options):
    return [reading for batch in table_batches(path, None, TableOptions(**options)) for reading in batch]


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("Bath (°C)", "25.001", {}),
        ("T / K", "298.151", {}),
        ("T (mK)", "298151", {}),
        ("Probe (F)", "77.0018", {}),
        ("value", "25.001 °C", {}),
        ("Temperature", "25.001", {}),
        ("Temperature", "298.151", {"quantity": "kelvin"}),
        ("value", "77.0018", {"quantity": "fahrenheit"}),
        ("R,Bath (°C)", "109.7,25.001", {"column": "bath"}),
    ],
)
def test_a_log_of_temperatures(saved, heading, cell, options):
    [reading] = temperatures(saved(f"time,{heading}\n2025-03-14T09:00:00Z,{cell}\n"), **options)
    assert (time_text(reading.time)[11:16], reading.t90_c, reading.t90_k) == ("09:00", 25.001, 298.151)
    assert (reading.valid, reading.u_complete, reading.r_ohm) == (1, 0, None)


@pytest.mark.parametrize(("heading", "quantity"), [("T (°C)", "kelvin"), ("R (Ω)", "celsius")])
def test_quantity_makes_no_other_temperature_of_a_stated_unit(saved, heading, quantity):
    with pytest.raises(BadInput, match=f"--quantity {quantity} cannot change that"):
        temperatures(saved(f"{heading}\n109.7\n"), quantity=quantity)


def test_a_loggers_marks_for_an_open_circuit_are_no_temperatures(saved):
    found = temperatures(saved("T (°C)\n-38.8\n9999\n-999\n9.9E+37\n"))
    assert [(r.status, r.t90_c) for r in found] == [("ok", -38.8), *[("out_of_range", None)] * 3]


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("R,Room (°C)\n109.7,22.4\n", "add --thermometer FILE, or name a column of temperatures"),
        ("value\n25.1\n", "or --quantity celsius"),
        ("a (°C),b (°C)\n25.1,22.4\n", "--column"),
    ],
)
def test_temperatures_are_not_guessed(saved, text, cure):
    with pytest.raises(BadInput, match=cure):
        temperatures(saved(text))


def test_the_daemon_loads_neither_polars_nor_openpyxl():
    code = (
        "import sys, pathlib, daq.cli.run, daq.files.samples as s;"
        "assert list(s.read_samples(pathlib.Path(sys.argv[1])));"
        "assert not {'polars', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, CASES / "benchlink.csv"], check=True, cwd=CASES.parents[2])


def test_a_column_of_volts_is_refused_by_the_command(t90):
    status, out, err = t90(
        "convert", CASES / "pt100.toml", "--file", CASES / "volts_heading.csv", "--column", 3
    )
    assert (status, out) == (2, "")
    assert "holds volts" in err
