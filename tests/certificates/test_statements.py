"""What a certificate states of its job, and the jobs that cannot give a final one."""

import re
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest

from daq.certificates.content import content_of
from daq.certificates.drafts import Cause
from daq.certificates.standards import standards_of
from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.job import Job, JobStandard, load_job
from daq.uncertainty.standards import Standard
from tests.certificates.laboratory import CLASS_A, INDUSTRIAL, JOB, calibrated, issued

SPRT = 'name = "SPRT", serial = "5699-0417"'


def content(thermometer, job, folder, today=date(2026, 5, 1)):
    (folder / "job.toml").write_text(job, encoding="utf-8")
    return content_of(load_thermometer(thermometer), load_job(folder / "job.toml"), today)


@pytest.mark.parametrize(
    ("job", "causes"),
    [
        (JOB, []),
        ('replaces = "1"\namendment = "The address was wrong."' + JOB, []),
        ('replaces = "1"' + JOB, [Cause.JOB]),
        ('amendment = "The address was wrong."' + JOB, [Cause.REPLACEMENT]),
        ('replaces = "2026-0412"\namendment = "x"' + JOB, [Cause.REPLACEMENT]),
        ("issued = 2026-05-02" + JOB, [Cause.DATES]),
        ("end = 2026-05-02" + JOB, [Cause.DATES]),
        (JOB.replace(', medium = "oil"', ""), [Cause.JOB]),
        (JOB.replace(", immersion_mm = 200", ""), [Cause.JOB]),
        (JOB.replace(SPRT, SPRT + ", calibrated = 2026-04-14"), []),
        (JOB.replace(SPRT, SPRT + ", calibrated = 2026-04-15"), [Cause.STANDARD]),
        (JOB.replace("SPRT", "Standard resistor"), [Cause.STANDARD]),
        (JOB.replace("SPRT", "100 Ω"), [Cause.STANDARD]),
        (JOB.replace('"SPRT"', '"RS-1", kind = "resistor"'), [Cause.STANDARD]),
        (JOB.replace("SPRT", "25 Ω SPRT with its bridge"), []),
    ],
)
def test_an_impossible_job_gives_a_draft(job, causes, industrial, tmp_path):
    assert [reason.cause for reason in content(industrial.thermometer, job, tmp_path).draft] == causes


def test_cells_need_no_medium(sprt, tmp_path):
    assert content(sprt.thermometer, JOB.replace(', medium = "oil"', ""), tmp_path).draft == []


@pytest.mark.parametrize(
    ("zone", "days"),
    [("UTC", (13, 14)), ("Pacific/Auckland", (13, 15)), ("Pacific/Honolulu", (12, 14)), ("-10:00", (12, 14))],
)
def test_the_days_are_those_of_the_jobs_zone(zone, days, industrial, tmp_path):
    """The points are from 08:00 UTC on the 13th to 13:00 UTC on the 14th."""
    found = content(industrial.thermometer, f'time_zone = "{zone}"' + JOB, tmp_path)
    assert (found.start.day, found.end.day) == days


def test_no_u_is_below_the_cmc(sprt, tmp_path):
    cmc = "cmc = { at_c = [-200, 0, 700], expanded_u_mk = [5, 3, 10] }"
    certificate = issued(tmp_path, sprt.thermometer, cmc + JOB)

    def least_mk(t90_c):
        return np.interp(np.array(t90_c, dtype=float), [-200, 0, 700], [5, 3, 10]) - 1e-9

    for kind, t90, u in (("points", 1, 3), ("computed", 0, 3)):
        rows = certificate.rows(kind)
        printed_mk = np.array([float(row[u]) for row in rows])
        assert np.all(printed_mk >= least_mk([row[t90] for row in rows]))
        assert np.all(printed_mk < least_mk([row[t90] for row in rows]) + 0.11)
    result = ElementTree.parse(certificate.dcc).find(".//{*}result[@refType='t90_uncertainty']")
    _, t90_c, certified_k, own_k, *_ = (each.text.split() for each in result.iterfind(".//{*}valueXMLList"))
    assert np.all(1e3 * np.array([certified_k, own_k], dtype=float) >= least_mk(t90_c))
    assert "cmc" not in " ".join(content(sprt.thermometer, cmc + JOB, tmp_path).warnings)
    assert "scope" in " ".join(content(sprt.thermometer, cmc.replace("700", "400") + JOB, tmp_path).warnings)


def test_the_cmc_is_the_guard_band_too_and_a_u_above_the_tolerance_is_said(industrial, tmp_path):
    job = "cmc.expanded_u_mk = 200\n" + CLASS_A.replace("non-binary", "simple") + JOB
    found = content(industrial.thermometer, job, tmp_path)
    doubted_c = [round(each.point.t90_c) for each in found.conformity.points if each.in_doubt]
    assert doubted_c == [0]  # the tolerance there is 150 mK
    assert any("no smaller than the tolerance" in warning for warning in found.warnings)
    certificate = issued(tmp_path, industrial.thermometer, job.replace("simple", "guard-band"))
    assert [row[4] for row in certificate.rows("decisions")][:3] == ["110", "10", "0"]
    assert "At 1 of the points listed, U is no smaller than the tolerance" in certificate.text()


def test_both_documents_have_the_order_the_operator_the_amendment_and_the_version(industrial, tmp_path):
    job = 'order_number = "PO 77"\nperformed_by = "Technician"\nreplaces = "9"\namendment = "New address."'
    certificate = issued(tmp_path, industrial.thermometer, job + JOB)
    for text in (certificate.text(), certificate.dcc.read_text(encoding="utf-8")):
        assert [each for each in ("PO 77", "Technician", "New address.") if each not in text] == []
    assert re.search(r"Software</dt><dd>t90 \d+\.\d+", certificate.text())


def test_a_c_that_was_not_fitted_is_called_nominal(industrial, tmp_path):
    mild = calibrated(tmp_path, re.sub("\n-79.*", "", INDUSTRIAL), "--cvd")
    certificate = issued(tmp_path, mild)
    assert "C was not fitted" in certificate.text()
    assert "C was not fitted" in certificate.dcc.read_text(encoding="utf-8")
    assert "not fitted" not in industrial.text()


def test_the_page_names_what_the_dcc_admits(sprt):
    admitted = ElementTree.parse(sprt.dcc).findall(".//{*}statement[@refType='t90_unstated']")
    assert len(admitted) == 1
    assert "U lacks them: water point." in sprt.text()


@pytest.mark.parametrize(
    ("time", "day"),
    [("2026-04-13 02:30", 13), ("2026-04-13", 13), ("2026-04-13T02:30Z", 12), ("2026-04-12T20:00-04:00", 12)],
)
def test_a_time_with_no_zone_keeps_its_day(time, day, tmp_path):
    points = "t90_c,r_ohm,time\n" + "".join(f"{row},{time}\n" for row in ("0,100", "50,119.4", "100,138.5"))
    found = content(calibrated(tmp_path, points, "--cvd"), 'time_zone = "America/New_York"', tmp_path)
    assert (found.start.day, found.end.day) == (day, day)


def test_the_file_and_the_page_round_u_alike(tmp_path):
    points = "point,r_ohm,w,expanded_u_mk,current_ma\nH2O,25.5,,0.3,1\nSn,,1.8926,1.51,1\nZn,,2.5686,1.71,1\n"
    both = issued(tmp_path, calibrated(tmp_path, points))
    in_file = re.findall(r"# +(?:231.93|419.53) +(\S+) +2 ", both.thermometer.read_text(encoding="utf-8"))
    assert in_file == [row[3] for row in both.rows("points")[1:]] == ["1.6", "1.8"]


@pytest.mark.parametrize(
    ("sentence", "of_sprt", "of_industrial"),
    [
        ("self-heating at 1 mA", True, True),
        ("residuals of zero are no check", True, False),
        ("W(Ga) ≥ 1.11807 is met (from the curve); W(Hg) ≤ 0.844235 is met.", True, False),
        ("its U can be smaller than one point", False, True),
        ("The rows for −80 °C and 200 °C lie just outside the calibrated range", False, True),
    ],
)
def test_both_documents_explain_their_figures(sentence, of_sprt, of_industrial, sprt, industrial):
    for documents, expected in ((sprt, of_sprt), (industrial, of_industrial)):
        assert (sentence in documents.text()) is expected
        assert (sentence in documents.dcc.read_text(encoding="utf-8")) is expected


def test_the_page_says_that_impure_platinum_is_no_sprt(tmp_path):
    points = "point,r_ohm,w,expanded_u_mk,current_ma\nH2O,100,,3,0\nSn,,1.8760,5,0\nZn,,2.5400,7,0\n"
    text = issued(tmp_path, calibrated(tmp_path, points)).text()
    assert "W(Ga) ≥ 1.11807 is not met" in text
    assert "include the thermometer's self-heating" not in text  # they are for zero power


@pytest.mark.parametrize(
    ("standard", "is_draft", "is_doubted"),
    [
        ('name = "Oil bath"', True, False),
        ('name = "Water cell"', True, False),
        ('name = "1594A Super-Thermometer"', False, True),
        ('name = "5699", kind = "reference"', False, False),
    ],
)
def test_a_comparison_needs_a_reference_and_says_if_it_assumes_one(standard, is_draft, is_doubted, tmp_path):
    found = content(calibrated(tmp_path, INDUSTRIAL, "--cvd"), JOB.replace(SPRT, standard), tmp_path)
    assert (Cause.STANDARD in [each.cause for each in found.draft]) == is_draft
    assert any("its kind" in each for each in found.warnings) == is_doubted


def test_two_cells_of_one_substance_do_not_share_a_certificate():
    cells = tuple(Standard(kind="cell", name="Sn", serial=serial) for serial in ("Sn-1", "Sn-2"))
    with pytest.raises(BadInput, match="Sn-1 or Sn-2"):
        standards_of(cells, Job(standard=(JobStandard(name="Sn", certificate_number="77"),)))
    job = Job(standard=(JobStandard(name="Sn", serial="Sn-2", certificate_number="77"),))
    assert [each.certificate_number for each in standards_of(cells, job)] == [None, "77"]
