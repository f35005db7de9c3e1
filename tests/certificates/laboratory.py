"""Two calibrations and a complete job, and the commands that lead from them to the documents."""

import contextlib
import html
import io
import re
from pathlib import Path
from typing import NamedTuple

import pytest

from daq.cli import main

# A real certificate's points.
SPRT = """point,r_ohm,w,expanded_u_mk,current_ma,time
Ar,,0.21599515,1.3,1,2026-04-10
Hg,,0.84416744,1.0,1,2026-04-11
H2O,25.618327,,0.3,1,2026-04-14
Sn,,1.89261521,1.5,1,2026-04-09
Zn,,2.56858298,1.7,1,2026-04-08
Al,,3.37546422,4.0,1,2026-04-07
"""
INDUSTRIAL = """t90_c,r_ohm,expanded_u_mk,expanded_u_shared_mk,current_ma,approach,time
-79.987,68.3224,14.1,9,1,rising,2026-04-13T08:00Z
-30.004,88.2376,11,9,1,rising,2026-04-13T10:00Z
0.002,100.0332,9.5,9,1,rising,2026-04-13T12:00Z
100.013,138.5844,12,9,1,rising,2026-04-14T10:00Z
199.985,175.9818,18,9,1,rising,2026-04-14T12:00Z
99.996,138.5812,12,9,1,falling,2026-04-14T13:00Z
"""
JOB = """
number = "2026-0412"
authorised_by = "Head of laboratory"
traceability = "Through the national metrology institute."
laboratory = { name = "Example laboratory", address = "1 Example Road", country = "DE" }
customer = { name = "Example customer", address = "2 Example Road" }
conditions = { ambient_c = [22, 24], humidity_percent = 45, immersion_mm = 200, medium = "oil" }
standard = [{ name = "SPRT", serial = "5699-0417", certificate_number = "7.42-118" }]
"""
CLASS_A = 'tolerance_class = "A"\ndecision_rule = "non-binary"\nitem = { construction = "wire" }\n'


class Issued(NamedTuple):
    thermometer: Path
    page: Path
    dcc: Path
    printed: str

    def text(self):
        body = self.page.read_text(encoding="utf-8").partition("<body>")[2]
        return " ".join(html.unescape(re.sub(r"</?(i|sub|sup|span|strong)\b[^>]*>", "", body)).split())

    def rows(self, kind):
        """The cells of the page's tables of this class."""
        tables = re.findall(rf'<table class="{kind}".*?</table>', self.text().replace("−", "-"))
        rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for each in tables for row in each.split("<tr>")]
        return [row for row in rows if row]


def run(*arguments):
    """As the `t90` fixture, for fixtures that outlive a test. The command must succeed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit) as end:
        main(list(map(str, arguments)))
    assert not end.value.code
    return printed.getvalue()


def calibrated(folder, points, *options):
    (folder / "points.csv").write_text(points, encoding="utf-8")
    run("calibrate", folder / "points.csv", "--output", folder / "sensor.toml", *options)
    return folder / "sensor.toml"


def issued(folder, thermometer, job=JOB, *options):
    (folder / "job.toml").write_text(job, encoding="utf-8")
    page, dcc = folder / "certificate.html", folder / "certificate.xml"
    printed = run(
        "certificate", thermometer, "--job", folder / "job.toml", "--output", page, "--dcc", dcc, *options
    )
    return Issued(thermometer, page, dcc, printed)
