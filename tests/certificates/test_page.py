import io
import math
import re
from decimal import Decimal
from operator import mul

import pytest
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from daq.certificates.rounding import rounded_up, to_match
from daq.files import load_thermometer
from rigs.oracle import is_low, terms, wr
from rigs.support import ROOT
from tests.certificates.laboratory import CLASS_A, INDUSTRIAL, JOB, calibrated, issued

MARKUP = "</style><b id=x>&amp;{{ 7*7 }}]]>\\\"'"


def test_a_complete_job_is_no_draft_and_has_what_iso_17025_asks(industrial):
    assert "DRAFT" not in industrial.page.read_text(encoding="utf-8") + industrial.printed
    asked = [
        *("Calibration certificate", "2026-0412", "Example laboratory", "1 Example Road", "Example customer"),
        *("P-1", "2026-04-13 to 2026-04-14", "beside a reference thermometer", "1 mA", "22 °C to 24 °C"),
        *("5699-0417", "7.42-118", "national metrology institute", "this item only", "Head of laboratory"),
        *("ILAC-G8", "Non-binary with a guard band of U", "End of certificate 2026-0412"),
    ]
    assert [words for words in asked if words not in industrial.text()] == []
    assert not re.search("(?i)accredit|17025|DKD|EURAMET", industrial.text())


def test_an_sprt_has_w_at_each_fixed_point(sprt):
    assert [row[:5] for row in sprt.rows("points")] == [
        ["Ar", "-189.3442", "0.2159952", "1.3", "2.00"],
        ["Hg", "-38.8344", "0.8441674", "1.0", "2.00"],
        ["H2O", "0.01", "1.0000000", "0.30", "2.00"],
        ["Sn", "231.928", "1.8926152", "1.5", "2.00"],
        ["Zn", "419.527", "2.5685830", "1.7", "2.00"],
        ["Al", "660.323", "3.375464", "4.0", "2.00"],
    ]


def assert_same_digits(printed, value):
    assert abs(Decimal(printed) - Decimal(float(value))) <= Decimal("0.5").scaleb(
        Decimal(printed).as_tuple()[2]
    )


def test_typing_in_the_coefficients_of_an_industrial_sensor_reproduces_its_table(industrial):
    r0, a, b, c = (float(row[1]) for row in industrial.rows("coefficients"))
    table = industrial.rows("computed")
    assert [float(row[0]) for row in table] == list(range(-80, 201, 5))
    for t90_c, r_ohm, *_ in table:
        t = float(t90_c)
        assert_same_digits(r_ohm, r0 * (1 + a * t + b * t * t + c * (t - 100) * t**3 * (t < 0)))


def test_typing_in_the_coefficients_of_an_sprt_reproduces_its_table(sprt):
    r_tpw_ohm = float(re.search(r"Rtpw = (\S+) Ω", sprt.text())[1])
    typed = [(row[0], float(row[1])) for row in sprt.rows("coefficients")]
    coefficients = {4: [value for _, value in typed[:2]], 7: [value for _, value in typed[2:]]}
    table = sprt.rows("computed")
    assert len(table) == 43
    for t90_c, r_ohm, w, *_, subrange in table:
        number, t90_k = int(subrange), float(t90_c) + 273.15
        expected = reference = float(wr(t90_k, is_low(number, t90_k)))
        for _ in range(5):
            expected = reference + sum(map(mul, coefficients[number], terms(number, expected, math, 0)))
        assert_same_digits(r_ohm, r_tpw_ohm * expected)
        assert_same_digits(w, expected)


@pytest.mark.parametrize(
    ("value", "uncertainty", "printed"),
    [
        (10.05762, 0.0271, ("10.058", "0.028")),
        (10.05762, 0.1 + 0.2, ("10.06", "0.30")),
        (1.23456, 0.0996, ("1.23", "0.10")),
        (1234.5, 121, ("1230", "130")),
        (-0.00001, 0.02, ("0.000", "0.020")),
    ],
)
def test_u_is_rounded_up_to_two_digits_and_its_value_to_match(value, uncertainty, printed):
    assert (f"{to_match(value, uncertainty):f}", f"{rounded_up(uncertainty):f}") == printed


def test_each_point_is_decided(industrial):
    """The errors are those from IEC 60751's quadratic, solved here."""
    rows = industrial.rows("decisions")
    measured = {"0.0": 100.0332, "100.0": 138.5812, "200.0": 175.9818}
    for t90_c, error_mk, *_ in (rows[2], rows[3], rows[5]):
        ratio = measured[f"{float(t90_c):.1f}"] / 100
        read_c = (-3.9083e-3 + math.sqrt(3.9083e-3**2 + 4 * 5.775e-7 * (1 - ratio))) / (-2 * 5.775e-7)
        assert float(error_mk) == pytest.approx(1e3 * (read_c - float(t90_c)), abs=1)
    assert [(round(float(row[3])), row[5]) for row in rows] == [
        (n, "pass") for n in (310, 210, 150, 350, 350, 550)
    ]


def test_a_point_outside_the_class_is_not_decided_and_the_worst_result_is_stated(industrial, tmp_path):
    job = 'tolerance_class = "AA"\ndecision_rule = "non-binary"\nitem = { nominal_r0_ohm = 99.994 }\n'
    certificate = issued(tmp_path, industrial.thermometer, job + JOB)
    assert [row[5] for row in certificate.rows("decisions")] == ["conditional pass", "pass", "pass"]
    assert (
        "The worst result at the 3 points listed is: conditional pass. The other points" in certificate.text()
    )


def test_a_draft_says_why(draft):
    reasons = ["simulated", "uncertainty is incomplete", "current is not known", "number, authorised_by"]
    reasons += [
        "customer.address",
        "start and end (the days",
        "conditions.ambient_c",
        "[[standard]]",
        "traceability",
    ]
    for text in (draft.text(), draft.printed, draft.dcc.read_text(encoding="utf-8")):
        assert [reason for reason in ["DRAFT", *reasons] if reason not in text] == []


@pytest.mark.parametrize(
    ("points", "options", "edit", "reason"),
    [
        (INDUSTRIAL, (), ("", ""), "taken from a file's name"),
        (INDUSTRIAL.replace("9.5,9", "0,0"), ("--serial", "1"), ("", ""), "Not every point"),
        (INDUSTRIAL, ("--serial", "1"), ("max_c = 199", "max_c = 299"), "beyond the points"),
    ],
)
def test_what_t90_would_have_made_up_makes_a_draft(points, options, edit, reason, tmp_path):
    path = calibrated(tmp_path, points, "--cvd", *options)
    path.write_text(path.read_text(encoding="utf-8").replace(*edit), encoding="utf-8")
    certificate = issued(tmp_path, path)
    reasons = [line for line in certificate.printed.splitlines() if line.startswith("  ")]
    assert [reason in line for line in reasons] == [True]
    assert "1.0" not in [row[4] for row in certificate.rows("points")]


def test_a_file_from_the_first_release_gives_a_draft(tmp_path):
    points = "Sn = { w = 1.89261521, expanded_u_mk = 1.5 }\nZn = { w = 2.56858298, expanded_u_mk = 1.7 }"
    (tmp_path / "old.toml").write_text(
        f'serial = "1"\nr_tpw_ohm = 25.5\n[subrange.8]\n[fixed_points]\n{points}'
    )
    assert "no record of a calibration by t90" in issued(tmp_path, tmp_path / "old.toml").printed


def test_what_was_added_to_the_file_later_is_not_certified(sprt, tmp_path):
    later = "\n[[water_point]]\ntime = 2026-05-01\nr_ohm = 25.6184\nexpanded_u_mk = 5\n"
    (tmp_path / "used.toml").write_text(
        sprt.thermometer.read_text(encoding="utf-8") + later, encoding="utf-8"
    )
    assert load_thermometer(tmp_path / "used.toml").r_tpw_at(None).r_ohm == 25.6184
    assert issued(tmp_path, tmp_path / "used.toml").rows("computed") == sprt.rows("computed")


def test_a_template_changes_the_page_but_not_the_marks_of_a_draft(draft, tmp_path):
    (tmp_path / "ours.html").write_text(
        "<h1>{{ serial }}</h1><img src='{{ logo }}'>{{ points[1].r_ohm | number }}"
    )
    (tmp_path / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    text = issued(tmp_path, draft.thermometer, 'template = "ours.html"\nlogo = "logo.svg"').text()
    assert re.search(
        "DRAFT: this is not a valid.*<h1>sensor</h1><img src='data:image/svg.*119.41.*End of draft", text
    )


def test_the_manuals_template_and_the_example_job_work(industrial, tmp_path):
    manual = (ROOT / "docs/reference/certificate.md").read_text(encoding="utf-8")
    (tmp_path / "ours.html").write_text(re.search(r"```jinja\n(.*?)```", manual, re.DOTALL)[1])
    job = 'template = "ours.html"\n' + (ROOT / "config/job.toml").read_text(encoding="utf-8")
    text = issued(tmp_path, industrial.thermometer, job).text()
    assert re.search("lacks a ..standard.*Results at the points.*Example laboratory must", text)


@pytest.mark.parametrize(
    ("job", "files", "cause"),
    [
        ('tolerance_class = "A"', {}, "needs a decision_rule"),
        ('decision_rule = "simple"', {}, "without a tolerance_class"),
        ('numbre = "1"', {}, "did you mean number"),
        ('number = "a\\u0007"', {}, "printable"),
        ('laboratory.country = "Germany"', {}, "two letters"),
        ("received = 2026-04-15", {}, "start (2026-04-13) is before received"),
        ("issued = 2026-04-13", {}, "issued (2026-04-13) is before end"),
        ("end = 2026-04-13", {}, "leave out some of the points"),
        ('time_zone = "Mars"', {}, "is no time zone"),
        ('time_zone = "../x"', {}, "is no time zone"),
        ("cmc = { at_c = [0, 100], expanded_u_mk = [5] }", {}, "one expanded_u_mk for each"),
        ("cmc = { at_c = [100, 0], expanded_u_mk = [5, 5] }", {}, "must rise"),
        ("table_step_k = 0.01", {}, "1 to 2000"),
        (CLASS_A.replace('"A"', '"F0.3"'), {}, "not for wire elements"),
        (CLASS_A.replace("construction", "nominal_r0_ohm = 10, construction"), {}, "not this sensor's"),
        ("", {"job.toml": 'customer.name = "M\udcfcller"'}, "save it as UTF-8"),
        ('logo = "x"', {}, "x"),
        ('logo = "x"', {"x": "GIF89a"}, "PNG, JPEG or SVG"),
        ('template = "x"', {"x": "\n{% if %}"}, "x: line 2"),
        ('template = "x"', {"x": "{{ nothing }}"}, "'nothing' is undefined"),
        ('template = "x"', {"x": "{{ job.__class__.__mro__ }}"}, "unsafe"),
    ],
)
def test_a_bad_job_names_its_cause_and_writes_nothing(job, files, cause, industrial, t90, tmp_path):
    for name, text in {"job.toml": job, **files}.items():
        (tmp_path / name).write_text(text, encoding="utf-8", errors="surrogateescape")
    outcome = t90(
        "certificate", industrial.thermometer, "--job", tmp_path / "job.toml", "--output", tmp_path / "c"
    )
    assert (outcome.status, cause in outcome.err, (tmp_path / "c").exists()) == (2, True, False), outcome.err


def test_check_takes_a_job_and_a_plan(t90, tmp_path):
    job, plan = (t90("check", ROOT / "config" / name) for name in ("job.toml", "plan.toml"))
    assert (job.status, plan.status) == (0, 0)
    assert "draft" not in job.err
    text = (ROOT / "config/job.toml").read_text(encoding="utf-8")
    (tmp_path / "job.toml").write_text(text.replace("\ntraceability", "\n# traceability"), encoding="utf-8")
    assert "without traceability, the certificate is a draft" in t90("check", tmp_path / "job.toml").err
    assert "a plan for 3 sensors at 9 set points" in plan.out


def test_coefficients_alone_are_no_calibration(t90, tmp_path):
    files = ROOT / "config/pt100.toml", "--job", ROOT / "config/job.toml", "--output", tmp_path / "c"
    assert "no measured points" in t90("certificate", *files).err


def test_both_documents_are_written_or_neither(industrial, t90, tmp_path):
    before = industrial.dcc.read_bytes()
    files = "--job", ROOT / "config/job.toml", "--output", tmp_path / "c", "--dcc", industrial.dcc
    assert "exists already" in t90("certificate", industrial.thermometer, *files).err
    assert (list(tmp_path.iterdir()), industrial.dcc.read_bytes()) == ([], before)


def marked_up_job():
    quoted = '"' + MARKUP.replace("\\", "\\\\").replace('"', '\\"') + '"'
    party = "name = @, address = @, email = @, phone = @"
    keys = "number authorised_by traceability procedure deviations remarks performed_at replaces"
    keys += " amendment order_number performed_by"
    job = "".join(f"{key} = @\n" for key in keys.split())
    job += f"laboratory = {{ {party} }}\ncustomer = {{ {party} }}\nconditions.medium = @\n"
    job += "item = { description = @, manufacturer = @, model = @, condition = @ }\n"
    job += "standard = [{ serial = @, description = @, certificate_number = @, calibrated_by = @ }]\n"
    return job.replace("@", quoted), job.count("@")


def test_printed_sheets_carry_the_number_and_markup_stays_text(industrial, tmp_path, need):
    job, fields = marked_up_job()
    certificate = issued(tmp_path, industrial.thermometer, job)
    chromium = need("chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(certificate.page.as_uri())
        assert page.locator("b").count() == 0
        assert page.inner_text("body").count(MARKUP) == fields + 1  # the number is at the end too
        papers = [PdfReader(io.BytesIO(page.pdf(format=paper))).pages for paper in ("A4", "Letter")]
    assert requests == [certificate.page.as_uri()]
    for sheets in papers:
        for number, sheet in enumerate(sheets, 1):
            text = re.sub(r"\s", "", sheet.extract_text()).replace("ﬁ", "fi")
            assert f"DRAFTcertificate{MARKUP.replace(' ', '')}" in text
            assert f"page{number}of{len(sheets)}" in text
