"""A job and a DCC as t90 first took and wrote them."""

import pytest

from daq.files import load_thermometer
from rigs.support import ROOT

STORED = ROOT / "tests/fixtures/format-2"
CALIBRATED = STORED / "calibration/pt100.toml"


def test_the_job_still_gives_its_certificate(t90, tmp_path):
    page = tmp_path / "page.html"
    done = t90("certificate", CALIBRATED, "--job", STORED / "certificate/job.toml", "--output", page)
    assert "Class A: Pass at the 3 points" in done.out
    assert all(text in page.read_text() for text in ("2026-0412", "2 Example Road", "four wires"))


def test_the_dcc_still_gives_its_thermometer(t90, tmp_path):
    t90("import", STORED / "certificate/pt100.xml", "--output", tmp_path / "imported.toml")
    imported, original = load_thermometer(tmp_path / "imported.toml"), load_thermometer(CALIBRATED)
    assert len(imported.points) == 3
    for r_ohm in (85.0, 100.0, 138.0):
        assert imported.t90_c(r_ohm) == pytest.approx(original.t90_c(r_ohm), abs=1e-6)


def test_a_job_with_a_cmc_and_a_dcc_with_coverage_factors_still_open(t90, tmp_path):
    stored, page = ROOT / "tests/fixtures/format-3/certificate", tmp_path / "page.html"
    done = t90("certificate", stored / "pt100.toml", "--job", stored / "job.toml", "--output", page)
    assert "DRAFT" not in done.out
    assert all(text in page.read_text(encoding="utf-8") for text in ("PO 4471", "up to 6.0 mK"))
    t90("import", stored / "pt100.xml", "--output", tmp_path / "imported.toml")
    assert load_thermometer(tmp_path / "imported.toml").t90_c(138.5354) == pytest.approx(100.011, abs=1e-3)
