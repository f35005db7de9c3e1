import re
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.certificates.laboratory import JOB

MARKUP = "</head><b>&amp;{{ 7*7 }}"


@pytest.fixture
def sensors(industrial, tmp_path, monkeypatch):
    """sensors(*serials) fills a folder with copies of one calibration."""
    monkeypatch.chdir(tmp_path)
    Path("job.toml").write_text(JOB, encoding="utf-8")
    Path("sensors").mkdir()

    def save(*serials):
        text = industrial.thermometer.read_text(encoding="utf-8")
        for place, serial in enumerate(serials):
            Path(f"sensors/{place}.toml").write_text(text.replace('"P-1"', f"'{serial}'"), encoding="utf-8")

    return save


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_a_pdf_has_numbered_sheets_its_marks_and_the_dcc(t90, draft, need, tmp_path):
    need("chromium")
    (job := tmp_path / "job.toml").write_text(f"number = '{MARKUP}'", encoding="utf-8")
    pdf, dcc = tmp_path / "ü #1.PDF", tmp_path / "c.xml"
    assert t90("certificate", draft.thermometer, "--job", job, "--output", pdf, "--dcc", dcc).status == 0
    reader = PdfReader(pdf)
    assert reader.attachments == {"c.xml": [dcc.read_bytes()]}
    assert len(reader.pages) > 1
    for number, sheet in enumerate(reader.pages, 1):
        text = re.sub(r"\s", "", sheet.extract_text()).replace("ﬁ", "fi")
        assert f"DRAFTcertificate{MARKUP.replace(' ', '')}" in text
        assert f"page{number}of{len(reader.pages)}" in text and "file:" not in text
        assert (sheet.mediabox.width, sheet.mediabox.height) == pytest.approx((595, 842), abs=1)
    assert names(tmp_path) == ["c.xml", "job.toml", "ü #1.PDF"]


def test_a_batch_of_pdfs_on_letter_paper(t90, sensors, need):
    need("chromium")
    sensors("P-1", "P-2")
    assert (
        t90(
            "certificate", "sensors", "--job", "job.toml", "--output", "out", "--pdf", "--paper", "letter"
        ).status
        == 0
    )
    assert names("out") == ["P-1.pdf", "P-2.pdf"]
    sheet = PdfReader("out/P-2.pdf").pages[0]
    assert "2026-0412-2" in sheet.extract_text() and (sheet.mediabox.width, sheet.mediabox.height) == (
        612,
        792,
    )


def test_without_a_browser_it_says_what_to_install(t90, sensors, monkeypatch):
    sensors("P-1")
    monkeypatch.setattr(shutil, "which", lambda _: None)
    outcome = t90("certificate", "sensors/0.toml", "--job", "job.toml", "--output", "c.pdf")
    assert outcome.status == 1 and "Chrome, Edge or Chromium" in outcome.err
    assert not Path("c.pdf").exists()


def test_a_browser_that_fails_leaves_no_file(t90, sensors, monkeypatch, need):
    sensors("P-1")
    monkeypatch.setenv("T90_BROWSER", need("false"))
    outcome = t90("certificate", "sensors", "--job", "job.toml", "--output", "out", "--pdf", "--dcc", "out")
    assert outcome.status == 1 and "printed nothing" in outcome.err
    assert names("out") == []


def test_a_batch_goes_on_past_a_bad_file(t90, sensors):
    sensors("P-1", "P-2", "P-3")
    Path("sensors/1.toml").write_text("serial = 'P-2'", encoding="utf-8")
    outcome = t90("certificate", "sensors", "--job", "job.toml", "--output", "out", "--dcc", "out")
    assert outcome.status == 2 and f"No certificate for 1 of 3: {Path('sensors/1.toml')}" in outcome.err
    assert names("out") == ["P-1.html", "P-1.xml", "P-3.html", "P-3.xml"]
    assert "End of certificate 2026-0412-3<" in Path("out/P-3.html").read_text(encoding="utf-8")


def test_any_serial_gives_a_file_of_its_own_in_the_folder(t90, sensors):
    sensors("../../A/1", "a:1", "NUL", "...", "Fühler 7")
    assert t90("certificate", "sensors", "--job", "job.toml", "--output", "out").status == 0
    assert names("out") == ["A_1.html", "Fühler_7.html", "NUL_.html", "a_1_2.html", "thermometer.html"]


@pytest.mark.parametrize("options", [("--output", "c.pdf"), ("--output", "out", "--dcc", "c.xml")])
def test_a_batch_does_not_go_into_one_file(t90, sensors, options):
    sensors("P-1", "P-2")
    outcome = t90("certificate", "sensors", "--job", "job.toml", *options)
    assert outcome.status == 2 and "folder" in outcome.err
