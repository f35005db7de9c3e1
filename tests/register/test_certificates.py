import hashlib
import json
import re
import shutil
from datetime import date
from pathlib import Path

import pytest

from daq.register import journal
from rigs.registers import days_ago, sprt_text
from rigs.support import ROOT
from tests.certificates.laboratory import INDUSTRIAL, calibrated

# The work was done on 2026-04-13 and 2026-04-14.
REGISTER = """
laboratory = { name = "Example laboratory", address = "1 Example Road", country = "DE" }
cmc = { expanded_u_mk = 77 }
numbering = { pattern = "T-{year}-{n:03}", after = "T-2026-411" }
baths.OIL = { description = "Stirred oil bath" }
[thermometers.0417]
file = "sprt.toml"
baseline = [{ low_mk = -1, high_mk = 1 }]
"""
JOB = """
register = "register.toml"
issued = 2026-04-20
order_number = "PO 7"
authorised_by = "Head of laboratory"
traceability = "Through the national metrology institute."
customer = { name = "Müller & Söhne", address = "2 Example Road" }
conditions = { ambient_c = [22, 24], immersion_mm = 200, medium = "oil" }
standard = [{ serial = "0417" }, { serial = "OIL" }]
"""


@pytest.fixture(scope="module")
def sensor(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("sensor"), INDUSTRIAL, "--cvd", "--serial", "P-1")


@pytest.fixture
def issue(t90, sensor, tmp_path, monkeypatch):
    """issue(page) makes a certificate. `checks` has R_tpw in mK, by the day in April 2026."""
    monkeypatch.chdir(tmp_path)

    def run(page, *options, job=JOB, more="", checks=()):
        shifts_mk = {(days_ago(0) - date(2026, 4, day)).days: mk for day, mk in dict(checks).items()}
        Path("sprt.toml").write_text(sprt_text(shifts_mk), encoding="utf-8")
        Path("register.toml").write_text(REGISTER + more, encoding="utf-8")
        Path("job.toml").write_text(job, encoding="utf-8")
        return t90("certificate", sensor, "--job", "job.toml", "--output", page, *options)

    return run


@pytest.fixture
def used(t90):
    def recall(serial="0417", *options):
        return json.loads(t90("register", "register.toml", "--used", serial, "--json", *options).out)[
            "certificates"
        ]

    return recall


def page(name):
    return Path(name).read_text(encoding="utf-8")


def test_a_final_certificate_gets_the_next_number_and_is_recorded(issue, used, t90):
    assert "recorded as T-2026-412" in issue("a.html", "--dcc", "a.xml").out
    again = issue("b.html")
    assert "recorded as T-2026-413" in again.out and "T-2026-412 was issued for the same item" in again.err
    for words in (
        "End of certificate T-2026-412",
        "1 Example Road",
        "Stirred oil bath",
        "Reference thermometer",
        ">77<",
    ):
        assert words in page("a.html")
    first, _ = used("oil")
    assert (first["serial"], first["customer"], first["order_number"]) == ("P-1", "Müller & Söhne", "PO 7")
    assert first["sha256"] == {
        name: hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in ("a.html", "a.xml")
    }
    assert [len(used("0417", "--since", f"2026-04-{day}")) for day in (14, 15)] == [2, 0]
    assert re.search(
        "T-2026-413 .*P-1.*Müller & Söhne", t90("register", "register.toml", "--used", "0417").out
    )
    assert t90("check", "job.toml").err == ""


def test_a_draft_takes_no_number(issue, used):
    outcome = issue("a.html", job=JOB.replace("authorised_by", "#"))
    assert "The job lacks authorised_by." in outcome.out and "T-2026" not in page("a.html")
    assert used() == [] and "T-2026-412" in issue("b.html").out


def test_a_number_that_is_used_is_bad_input(issue):
    issue("a.html")
    for number in ("T-2026-412", "t-2026-412", "T-2026-411", "T-2025-900"):
        outcome = issue("b.html", job=f"number = '{number}'" + JOB)
        assert outcome.status == 2 and f"{number} is already used" in outcome.err
    assert not Path("b.html").exists()


def test_no_number_is_lost_to_a_file_that_exists_and_no_file_is_left_unrecorded(issue, used, monkeypatch):
    Path("a.html").touch()
    assert issue("a.html").status == 2 and used() == []

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(journal, "append", full_disk)
    assert issue("b.html").status == 1 and not Path("b.html").exists()


def test_an_amendment_names_a_certificate_that_exists(issue, used):
    amended = "replaces = 'T-2026-412'\namendment = 'The address was wrong.'" + JOB
    outcome = issue("b.html", job=amended)
    assert outcome.status == 2 and "no such certificate" in outcome.err
    issue("a.html"), issue("b.html", job=amended)
    assert [each["replaced_by"] for each in used()] == ["T-2026-413", None]
    assert issue("c.html", job=amended.replace("412", "007")).status == 0  # from before the register


def decision(day, more=""):
    return f"decision = [{{ day = 2026-04-{day}, reason = 'looked into'{more} }}]"


@pytest.mark.parametrize(
    ("more", "checks", "reason"),
    [
        ("withdrawn = 2026-04-14", {}, "was withdrawn on 2026-04-14"),
        ("withdrawn = 2026-04-15", {}, None),
        ("withdrawn = 2026-03-01\nreinstated = 2026-04-14", {}, "was withdrawn"),
        ("withdrawn = 2026-03-01\nreinstated = 2026-04-13", {}, None),
        ("expires = 2026-04-13", {}, "expired on 2026-04-13"),
        ("expires = 2026-04-14", {}, None),
        ("", {10: 1.2, 11: 0}, "out of control from its check of 2026-04-10"),
        (decision(12), {10: 1.2}, None),
        (decision(18), {10: 1.2}, "out of control"),
        (decision(18, ", faulty_check = true"), {10: 1.2}, None),
    ],
)
def test_the_state_on_the_days_of_the_work_decides(issue, used, more, checks, reason):
    outcome = issue("a.html", more=more, checks=checks)
    assert ("DRAFT" in outcome.out, len(used())) == ((True, 0) if reason else (False, 1))
    assert outcome.out.count(reason or "recorded as") == 1


def test_work_before_a_failed_check_is_in_doubt(issue):
    outcome = issue("a.html", checks={10: 0, 16: 1.2})
    assert "recorded as" in outcome.out and "failed its next check, on 2026-04-16" in outcome.err
    assert "failed" not in issue("b.html", checks={15: 0, 16: 1.2}).err


def test_a_jobs_standard_gets_the_calibration_that_held_at_the_work(issue):
    earlier = "earlier = [{ calibrated = 2025-01-01, certificate_number = 'OLD-1', file = 'sprt.toml' }]"
    assert (
        "recorded as"
        in issue("a.html", more=f"calibrated = 2026-04-17\ncertificate_number = 'NEW-1'\n{earlier}").out
    )
    assert "OLD-1" in page("a.html") and "NEW-1" not in page("a.html")


def test_a_standard_that_the_register_lacks_is_told_of(issue):
    outcome = issue("a.html", job=JOB.replace('"0417"', '"0471"'))
    assert outcome.status == 2 and "did you mean 0417?" in outcome.err
    borrowed = issue("a.html", job=JOB.replace('"0417"', '"77", name = "Borrowed SPRT"'))
    assert "recorded as" in borrowed.out and "the state of 77 is not checked" in borrowed.err


def test_a_job_that_forgets_the_register_is_told(issue):
    assert "nothing is recorded" in issue("a.html", job=JOB.replace("register =", "#")).err


def test_a_stored_register_opens_and_its_numbers_go_on(t90, sensor, used, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/fixtures/format-3/register", tmp_path / "register"))
    cell, *_ = json.loads(t90("register", "register.toml", "--json").out)["standards"]
    assert len(cell["charts"][0]["baselines"][0]["values"]) == 2
    assert t90("certificate", sensor, "--job", "job.toml", "--output", "c.html").status == 0
    assert [each["number"] for each in used()] == ["T-2026-412", "T-2026-413"]
