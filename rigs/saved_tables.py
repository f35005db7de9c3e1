"""Small tables as programs and people save them."""

import re

from rigs.support import ROOT

OHMS = [28.0003818, 28.0003836, 28.000385, 28.0003867]
CLEAN = "time,R (Ω),note\n" + "".join(f"2025-02-25 10:37:2{i},{r},a b\n" for i, r in enumerate(OHMS))
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.replace("a b", "Müller").encode("cp1252", "replace"),
    "cp932": CLEAN.replace("a b", "表").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas in quotes": re.sub("([^;\n]+)", r'"\1"', GERMAN).replace(";", ","),
    "spaces": "date time R\n" + BODY.replace(",a b", "").replace(",", "   "),
    "spaces under a comment": "# date time R\n" + BODY.replace(",a b", "").replace(",", " "),
    "spaces, one heading for date and time": "time R T\n" + BODY.replace(",a b", " 24.6").replace(",", " "),
    "titles": "Bath 3, ohms\n\n" + CLEAN,
    "details": "Serial,5699,\nRtpw,25.5,\nTime,UTC,\n,,\n" + CLEAN,
    "separator line": "sep=;\n" + GERMAN,
    "commented header": "# by numpy\n# " + CLEAN,
    "units row": "time,R,note\n,Ω,\n" + BODY,
    "underlined": "time,R,note\n----,-,----\n" + BODY,
    "group row": "PC,Bridge,Bridge\n" + CLEAN,
    "units in cells": "when,value,note\n" + BODY.replace(",a b", " Ω,a b"),
    "units beside": BODY.replace("a b", "Ohm"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "index column": "," + CLEAN.replace("\n2", "\n7,2"),
    "line break in a note": CLEAN.replace("a b", '"a\n1,2"'),
    "inch mark in a note": CLEAN.replace("a b", '5" deep'),
    "notes left out": CLEAN.replace(",a b", "", 3),
    "code fence": f"```csv\n{CLEAN}```\n",
}
CASES = ROOT / "tests/files/cases"
LABELLED = [
    "id,R\n1,109.1\n2,109.2\nA4,109.3\n5,109.4\n",
    "label,R\n1,109.1\n2,109.2\nref,109.3\n1,109.4\n",
    "pos,time,R\n1,09:00:01,109.1\n2,09:00:02,109.2\nref,09:00:03,109.3\nRange,100,1\n1,09:00:04,109.4\n",
    "Probe,Kind\nref,SPRT\np1,Pt100\n\nname,time,R\n"
    "p1,09:00:01,109.1\np2,09:00:02,109.2\nref,09:00:03,109.3\np1,09:00:04,109.4\n",
]


def labview(*segments, x_columns="One", unit="Ohm"):
    text = (
        f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t.\nX_Columns\t{x_columns}\n"
        "Date\t2025/03/14\nTime\t09:00:00\n***End_of_Header***\t\n"
    )
    for time, x0, rows in segments:
        text += (
            f"\t\nChannels\t1\t\nSamples\t{len(rows)}\t\nDate\t2025/03/14\t\nTime\t{time}\t\n"
            f"Y_Unit_Label\t{unit}\t\nX_Dimension\tTime\t\nX0\t{x0:.4E}\t\nDelta_X\t0.500000\t\n"
            "***End_of_Header***\t\t\nX_Value\tUntitled\tComment\n"
        ) + "".join(f"{x}\t{value}\n" for x, value in rows)
    return text


FIRST = ("09:00:00", 0, [("0.000", "109.735"), ("0.500", "109.736")])
SECOND = [("0.000", "109.737"), ("0.500", "109.738")]
RUNNING_ON = [("600.000", "109.737"), ("600.500", "109.738")]
SEGMENTS = {
    "x starts again": labview(FIRST, ("09:10:00", 0, SECOND)),
    "x runs on": labview(FIRST, ("09:10:00", 600, RUNNING_ON)),
    "x runs on from one stamp": labview(FIRST, ("09:00:00", 600, RUNNING_ON)),
    "one header": labview(("09:00:00", 0, FIRST[2] + RUNNING_ON)),
    "no x": re.sub(r"(?m)^0\.\d+", "", labview(FIRST, ("09:10:00", 0, SECOND), x_columns="No")),
}
SCANS = [
    "Channel,Reading,Unit\n101,0.1097,kOhm\n102,22.4,C\n103,22.5,C\n",
    "Channel,Reading\n101,109.7 Ohm\n102,22.4 C\n103,22.5 C\n",
]
