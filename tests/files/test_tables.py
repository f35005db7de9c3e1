import gzip
import os
import re
import sys

import pytest

from daq.errors import BadInput
from daq.files.samples import read_samples
from rigs.needs import posix_only
from rigs.saved_tables import CLEAN, OHMS, SAME

START = 1740479840  # date -u -d '2025-02-25 10:37:20' +%s


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_each_way_of_saving_gives_the_same_samples(samples, text):
    assert [(s.time, s.r_ohm) for s in samples(text)] == [(START + i, r) for i, r in enumerate(OHMS)]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("25.5", {}, [25.5]),
        ("5.36\n21.5\n25.5\n100.0", {}, [5.36, 21.5, 25.5, 100]),
        ("28,0003\n28,0004\n", {}, [28.0003, 28.0004]),
        ("R\n1.028,5\n1.028,6\n", {}, [1028.5, 1028.6]),
        ("1,100.5\n2,100.6\n", {"column": "2"}, [100.5, 100.6]),
        ("R\n２８．５\n28.6\n", {}, [28.5, 28.6]),
        ("x,R\n1,25.5\n2,25,6\n3,25.7\n", {}, [25.5, 25.7]),
        ("n,R\n1,100\n2,101\n", {}, [100, 101]),
        ("R (kΩ)\n1.0001\n", {}, [1000.1]),
        ("R (k?)\n1.0001\n", {}, [1000.1]),
        ("x,R\n,mOhm\n1,250.1\n", {}, [0.2501]),
        ("R;T\n25,618;0,01\n", {}, [25.618]),
        ("n;R\n1;25,618\n", {}, [25.618]),
        ("n\tR\n1\t25,618\n", {"decimal": "comma"}, [25.618]),
        ("# R T\n28.1 24.6\n28.2 24.7\n", {}, [28.1, 28.2]),
        ("# R T\n1 28.1 24.6\n2 28.2 24.7\n", {}, [28.1, 28.2]),
        ("# R T time\n28.1 24.6 2025-02-25 10:37:24\n", {}, [28.1]),
        ('"Bath temp" "R" "T"\n24.6 28.1 22.0\n', {}, [28.1]),
        ("t (s) R (Ω) T (C)\n1 28.1 24.6\n", {}, [28.1]),
        ("t / s R / mΩ T / K\n1 28100 24.6\n", {}, [28.1]),
        ("Bath temp   R   Room\n24.6  28.1  22.0\n", {}, [28.1]),
        ("+2.81E+01OHM4W,+1.123SECS,+00001RDNG#\n", {}, [28.1]),
        ("T,R/Rtpw\n29,1.125\n", {}, [28.125]),
        ("SPRT W\n1.125\n", {}, [28.125]),
        ("Rs (Ω),R (Ω),r_tpw_ohm\n25,28.5,25.5\n", {}, [28.5]),
        ("T,Resistance [Ohm] \n1,28.5\n", {"column": "resistance"}, [28.5]),
        ("T,W\n29,1.125\n", {}, [28.125]),
        ("W,x\nΩ/Ω,V\n1.125,3\n", {}, [28.125]),
        ("1.125\n", {"quantity": "w"}, [28.125]),
        ("ch,R\n1,25.5\n2,100.5\n1,25.6\n", {"where": "ch=1"}, [25.5, 25.6]),
    ],
)
def test_small_tables(ohms, text, options, expected):
    assert ohms(text, **options) == expected


def test_a_row_of_dashes_under_the_header_is_no_damaged_row(ohms, capsys):
    assert ohms("point,R\n-,-\nSn,48.2\n") == [48.2]
    assert "skipped" not in capsys.readouterr().err


def test_ratios_stay_ratios(samples):
    [sample] = samples("R (Ω),Rx/Rs\n28,1.12\n", reference_ohm=25)
    assert (sample.ratio, sample.r_ohm) == (1.12, None)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "the file is empty"),
        ("time,R\n", {}, "no rows of numbers"),
        (b"PK\x03\x04", {}, "workbook"),
        ("R\n1\n" + "9" * 70_000, {}, "line 3 is longer than the limit"),
        ("n\tR\n1\t25,618\n", {}, "--decimal"),
        ("T;R\n0.01;25,618\n", {}, "--decimal"),
        ("Bath temp R Room\n24.6 28.1 22.0\n", {}, "name the column to convert"),
        ("sensor,R\nupper,25.5\nlower,25.6\n", {}, "--where '1=lower'"),
        ("T;R\n0,01;1.000\n", {}, "--decimal"),
        ("time,R\n10:00:01,25,5123\n10:00:02,25,5124\n", {"column": "2"}, "split at its decimal comma"),
        ("1.5,25.5\n", {}, "name the column to convert"),
        ("R1 (Ω),R2 (Ω)\n25.5,25.6\n", {}, "name the column to convert"),
        ("Rs (Ω),ratio\n25,1.1\n", {}, "name the column to convert"),
        ("T,Rs (ohm)\n25.1,25.5\n", {}, "name the column to convert"),
        ("R(t)/R(0.01)\n1.1\n", {}, "--quantity w"),
        ("R,R\n1,2\n", {"column": "r"}, "columns 1 and 2"),
        ("T,Resistance\n1,2\n", {"column": "resistence"}, "did you mean 'Resistance'"),
        (CLEAN, {"column": "4"}, "there is no column '4'"),
        (CLEAN, {"column": "note"}, "holds no numbers"),
        (CLEAN, {"encoding": "klingon"}, "--encoding"),
        (CLEAN, {"reference_ohm": 25, "column": "2"}, "holds no ratios"),
        (CLEAN, {"where": "note=c"}, "no row with 'note=c'"),
        ("Resistance ratio\n1.12\n", {}, "--reference-ohm"),
        ("t / °C\n24.6\n", {}, "holds temperatures"),
        ("24.6,C,28.1\n", {"column": "1"}, "holds temperatures"),
        ("25.5;Channel1\n100.5;Channel2\n", {}, "--where '2=Channel2'"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_cannot_be_known_is_refused(samples, text, options, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        samples(text, **options)


def test_a_column_without_a_unit_is_not_taken_for_ohms_in_silence(ohms, capsys):
    ohms("1.12\n")
    assert "column 1 as ohms (it has no unit; --quantity" in capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        "2025-02-25 10:37:21,NaN,a",
        "2025-02-25 10:37:21,inf,a",
        "2025-02-25 10:37:21,#DIV/0!,a",
        "2025-02-25 10:37:21,2_8,a",
        "2025-02-25 10:37:21,,a",
        "2025-02-25 10:37:21,28.0",
        "2025-02-25 10:37:21,28.02025-02-25 10:37:22,28.1,a",
        '"2025-02-25 10:3',
        "2025-02-30 10:37:21,28.5,a",
        "#2025-02-25 10:37:21,28.5,a",
        "Mean,28.5,a",
        "time,R (Ω),note",
    ],
)
def test_a_damaged_row_is_skipped_and_its_line_is_named(ohms, capsys, line):
    lines = CLEAN.splitlines()
    assert ohms("\n".join([*lines[:2], line, *lines[2:], ""])) == OHMS
    assert re.findall(r"line (\d+) skipped", capsys.readouterr().err) == ["3"]


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("T,R\n24.6,28.1\nR,T\n28.3,24.6\nT,R\n24.6,28.2\n", ["3", "4", "5"]),
        ("n,R\n1,28.1\n2,28.2\n\nn,R (mΩ)\n1,28\n", ["5", "6"]),
        (",n,R\n,1,28.1\n,2,28.2\n,Mean,28.15\n", ["4"]),
        ("t (s) R (Ω) T (C)\n1 28.1 24.6\nt (s) R (Ω) T (C)\n2 28.2 24.6\n", ["3"]),
        ("n,R\n1,28.1\nWARN,temperature drifts\n2,28.2\n", ["3"]),
        ("name,R\nmin,28.0\na,28.1\nb,28.2\n", ["2"]),
    ],
)
def test_second_tables_and_summaries_are_no_readings(ohms, capsys, text, skipped):
    assert ohms(text) == [28.1, 28.2]
    assert re.findall(r"line (\d+) skipped", capsys.readouterr().err) == skipped


@pytest.mark.parametrize("header", ["", "R\n"])
@pytest.mark.parametrize("cell", ["ca. 28.1", "28.1x Ω", "n/a", "OVERLOAD", "#N/A"])
def test_a_damaged_first_value_is_not_taken_for_a_heading(ohms, capsys, header, cell):
    assert ohms(f"{header}{cell}\n28.2\n28.3\n28.4\n") == [28.2, 28.3, 28.4]
    assert f"line {len(header.split()) + 1} skipped" in capsys.readouterr().err


TEARABLE = {
    "alone": ("{r:.7f}\n", {}),
    "first": ("{r:.7f},{i}\n", {"column": "1"}),
    "last": ('"12/25/2025 10:37:2{i}",{r:.7f}\n', {"column": "2"}),
    "unquoted": ("12/25/2025 10:37:2{i},{r:.7f}\n", {"column": "2"}),
    "time last": ("{r:.7f}\t2025-02-25 10:37:2{i}.25\n", {"column": "1"}),
    "clock": ("15:43:0{i},{r:.7f}\n", {"column": "2", "time_column": "1"}),
    "date, clock": ("25.12.2025;10:37:2{i};{r:.7f}\n", {"column": "3"}),
    "clock, date": ("10:37:2{i};25.12.2025;{r:.7f}\n", {"column": "3"}),
    "exponent": ("{i};{r:.9E}\n", {"column": "2"}),
    "decimal comma": ("{whole},{fraction}\n", {}),
}


@pytest.mark.parametrize(("row", "options"), TEARABLE.values(), ids=TEARABLE)
def test_a_tear_anywhere_in_the_first_or_last_line_gives_no_wrong_sample(samples, capsys, row, options):
    values = [128.1234567 + i * 1.1e-6 for i in range(6)]
    lines = [row.format(r=r, i=i, whole=int(r), fraction=f"{r:.7f}"[4:]) for i, r in enumerate(values)]
    text = "".join(lines)
    whole = samples(text, **options)
    assert [sample.r_ohm for sample in whole] == pytest.approx(values, abs=1e-7)
    assert samples(text[:-1], **options) == whole
    for cut in range(1, len(lines[0]) - 1):
        for torn, rest in ((text[cut:], whole[1:]), (text[: -1 - cut], whole[:-1])):
            found = samples(torn, **options)
            assert found in (whole, rest), torn
            assert ("skipped" in capsys.readouterr().err) == (found == rest), torn


@posix_only("ptys")
def test_a_long_file_shows_progress_on_a_terminal(saved, monkeypatch):
    path = saved("R,note\n" + f"25.5,{'x' * 1000}\n" * 2500)
    screen, terminal = os.openpty()
    monkeypatch.setenv("TERM", "xterm")
    with os.fdopen(terminal, "w") as stderr:
        monkeypatch.setattr(sys, "stderr", stderr)
        os.set_blocking(terminal, False)
        assert sum(1 for _ in read_samples(path)) == 2500
        assert b"t.csv" in os.read(screen, 4096)
    os.close(screen)


def test_a_compressed_table(ohms):
    packed = gzip.compress(CLEAN.encode("utf-16"))
    assert ohms(packed) == OHMS
    with pytest.raises(BadInput, match="gzip file is damaged"):
        ohms(packed[:-20])
