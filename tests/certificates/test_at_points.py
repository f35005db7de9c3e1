"""Results at the points only: displays, single points, adjustments, and the change since before."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
from lxml import etree

from rigs.display_laboratory import trial
from rigs.needs import dcc_rules
from rigs.support import ROOT
from tests.certificates.laboratory import CLASS_A, JOB, calibrated, issued, run
from tests.certificates.test_uncertainties import iec

DISPLAY = """t90_c,indicated_c,resolution_k,expanded_u_mk,adjustment,time
0.012,0.3,0.1,20,as found,2026-04-13
50.020,50.4,0.1,30,as found,2026-04-13
0.008,0,0.1,20,As left,2026-04-14
49.975,50.1,0.1,30,as left,2026-04-14
"""
EARLIER = (
    "t90_c,indicated_c,resolution_k,expanded_u_mk,time\n0.2,0.1,0.1,20,2025-04-01\n80,80,0.1,20,2025-04-01\n"
)
ICE = "t90_c,r_ohm,expanded_u_mk,current_ma,time\n0.000,100.0312,10,1,2026-04-13\n"
TOLERANCE = 'tolerance_k = 0.15\ndecision_rule = "non-binary"'


def made(folder, name, points, *options):
    (folder / name).mkdir()
    return calibrated(folder / name, points, "--serial", "X", *(options or ["--no-fit"]))


@pytest.fixture(scope="module")
def display(tmp_path_factory):
    folder = tmp_path_factory.mktemp("display")
    earlier = made(folder, "then", EARLIER)
    return issued(folder, made(folder, "now", DISPLAY), TOLERANCE + JOB, "--earlier", earlier)


def test_a_display_has_reference_indication_error_and_u(display):
    """A step of 0.1 K is 57.7 mK at k = 2: with 20 and 30 mK, that gives 61.1 and 65.1 mK."""
    assert display.rows("points") == [
        ["0.012", "0.3", "+288", "62", "2.00"],
        ["50.020", "50.4", "+380", "66", "2.00"],
        ["0.008", "0.0", "-8", "62", "2.00"],
        ["49.975", "50.1", "+125", "66", "2.00"],
    ]
    assert "DRAFT" not in display.printed
    text = display.text()
    assert text.index("Results as found") < text.index("Results as left")
    assert [word for word in ("Coefficients", "Measuring current", "resistance") if word in text] == []


def test_each_state_has_its_own_verdict(display):
    assert [row[-1] for row in display.rows("decisions")] == ["fail", "fail", "pass", "conditional pass"]
    assert (
        "Tolerance of 0.15 K: As found: The worst result at the 2 points listed is: fail. As left:"
        in display.printed
    )
    root = ElementTree.parse(display.dcc)
    assert root.find(".//{*}conformity").text == "conditionalPass"
    before = root.find(".//{*}influenceCondition[@refType='basic_adjustment']")
    assert before.find("{*}status").text == "beforeAdjustment"
    errors = ".//*[@refType='basic_measurementError']//{*}valueXMLList"
    assert before.find(errors).text == "0.288 0.380"
    assert root.find(".//{*}results").find(errors).text == "-0.008 0.125"


def test_the_change_is_from_as_left_then_to_as_found_now(display):
    """The error was −100 mK and is +288 mK. Both calibrations have 61.1 mK."""
    assert display.rows("changes") == [["0.012", "+388", "87", "2.00"]]
    assert "Change since the calibration of 2025-04-01" in display.text()
    assert (
        ElementTree.parse(display.dcc).find(".//*[@refType='t90_change']//{*}uncertaintyXMLList").text
        == "0.087"
    )


def test_one_point_gives_a_final_certificate_and_a_class(tmp_path):
    """31.2 mΩ over 0.39083 Ω/K is 80 mK."""
    certificate = issued(tmp_path, made(tmp_path, "ice", ICE), CLASS_A + JOB)
    assert "DRAFT" not in certificate.printed
    assert certificate.rows("points") == [["0.000", "100.0312", "10", "2.00"]]
    assert certificate.rows("decisions") == [["0.000", "+80", "10", "150", "140", "pass"]]
    assert "at the temperatures listed" in certificate.text()


@pytest.mark.parametrize(
    ("rows", "ohm_per_k"),
    [("0,100,10\n100,138.5055,10", 0.3908), ("0,32650,10\n25,10000,10\n50,3603,10", 1668)],
    ids=["platinum", "thermistor"],
)
def test_u_in_ohms_follows_the_sensors_own_slope(rows, ohm_per_k, tmp_path):
    certificate = issued(tmp_path, made(tmp_path, "x", "t90_c,r_ohm,expanded_u_mk\n" + rows))
    assert float(certificate.rows("points")[0][2]) == pytest.approx(0.01 * ohm_per_k, rel=0.07)


@pytest.mark.parametrize("options", [("--cvd",), ("--no-fit",)])
def test_a_resistances_change_since_a_curve_or_points(options, tmp_path):
    rows = "".join(f"{t},{iec(t):.5f},20,1\n" for t in (0.05, 50, 100))
    earlier = made(tmp_path, "then", "t90_c,r_ohm,expanded_u_mk,current_ma\n" + rows, *options)
    certificate = issued(tmp_path, made(tmp_path, "now", ICE), JOB, "--earlier", earlier)
    ((_, change_mk, u_mk, _),) = certificate.rows("changes")
    assert (change_mk, float(u_mk)) == ("+80", pytest.approx(math.hypot(10, 20), abs=1))


def test_repeats_that_differ_by_more_than_a_step_widen_u(tmp_path):
    head = "t90_c,indicated_c,resolution_k,expanded_u_mk\n"
    for name, other, limit_mk in (("flicker", 20.1, 0), ("apart", 20.4, 150)):
        path = made(tmp_path, name, f"{head}20,20.0,0.1,10\n20,{other},0.1,10\n")
        right_mk = math.hypot(10, 2 * math.hypot(50, limit_mk) / math.sqrt(3))
        assert 0 <= float(issued(path.parent, path).rows("points")[0][3]) - right_mk < 0.06 * right_mk


@pytest.mark.parametrize(
    ("points", "options", "status", "words"),
    [
        (DISPLAY, (), 0, "Indication/°C"),
        (DISPLAY, ("--cvd",), 2, "--cvd"),
        (ICE, ("--no-fit", "--subrange", 9), 2, "--subrange"),
        (DISPLAY.replace("as found", "", 1), (), 2, "line 2: other rows are as found"),
        (DISPLAY.replace("as found", "tweaked", 1), (), 2, "neither as found nor as left"),
        (DISPLAY.replace("adjustment", "State"), (), 0, "as left"),
        (DISPLAY.replace("resolution_k", "resolution_mk"), (), 2, "head it resolution_k"),
        (DISPLAY.replace(",0.3,", ",,"), (), 2, "line 2: its indicated_c is empty"),
        (DISPLAY.replace("50.4", "122.7"), (), 0, "that it is in °C"),
        ("t90_c,indicated_c,expanded_u_mk\n20,20.1,10", (), 0, "give the step in a column resolution_k"),
        ("t90_c,indicated_c,r_ohm\n0,0.1,\n50,,119.4", (), 2, "indications and resistances are mixed"),
        ("t90_c,r_ohm,adjustment\n0,100,as found\n50,119,as left\n99,138,as left", ("--cvd",), 2, "--no-fit"),
    ],
)
def test_a_table_is_read_or_refused_with_its_cause(points, options, status, words, t90, tmp_path):
    (tmp_path / "p.csv").write_text(points, encoding="utf-8")
    outcome = t90("calibrate", tmp_path / "p.csv", *options)
    assert (outcome.status, words in outcome.out + outcome.err) == (status, True), outcome.err


@pytest.mark.parametrize(
    ("now", "then", "job", "cause"),
    [
        (DISPLAY, None, CLASS_A, "for a display, give the job tolerance_k"),
        (DISPLAY, None, "tolerance_k = 0.1", "tolerance_k needs a decision_rule"),
        (DISPLAY, None, "tolerance_k = 0.1\n" + CLASS_A, "keep one"),
        ("t90_c,r_ohm\n0,32650\n25,10000", None, TOLERANCE, "needs the resistances of a platinum sensor"),
        (DISPLAY, ICE, "", "one calibration is of a display"),
        (EARLIER, DISPLAY, "", "after this one's"),
        (DISPLAY, EARLIER.replace("0.2,0.1", "20,20"), "", "no result at any of these temperatures"),
        (ICE, ICE.replace(",1,", ",2,"), "", "self-heating would pass for a change"),
        (ICE, ICE.replace("312", "300"), "", "give nominal_r0_ohm"),
    ],
)
def test_what_cannot_be_decided_or_compared_is_refused(now, then, job, cause, t90, tmp_path):
    (tmp_path / "job.toml").write_text(job, encoding="utf-8")
    earlier = ("--earlier", made(tmp_path, "then", then)) if then else ()
    files = "--job", tmp_path / "job.toml", "--output", tmp_path / "c.html"
    outcome = t90("certificate", made(tmp_path, "now", now), *files, *earlier)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


def test_a_missing_u_now_or_then_makes_a_draft(tmp_path):
    bare = made(tmp_path, "bare", EARLIER.replace(",20,", ",,"))
    assert "Not every point has an uncertainty" in issued(bare.parent, bare).printed
    assert (
        "its U is incomplete"
        in issued(tmp_path, made(tmp_path, "now", DISPLAY), JOB, "--earlier", bare).printed
    )


def test_such_a_file_is_checked_and_converts_nothing(display, t90):
    assert "4 results" in run("check", display.thermometer)
    assert "no curve" in t90("convert", display.thermometer, 100).err


def test_the_dccs_are_valid(display, tmp_path, shared_data):

    tables = {
        "ice": ICE,
        "ratios": "point,r_ohm,w,expanded_u_mk\nH2O,25.5,,0.3\nGa,,1.118139,0.5",
        "bare": EARLIER,
    }
    paths = {name: made(tmp_path, name, table) for name, table in tables.items()}
    jobs = {"ice": TOLERANCE + JOB, "ratios": JOB, "bare": 'laboratory.country = "DE"'}
    schema = etree.XMLSchema(etree.parse(shared_data / "dcc/v3.3.0/dcc.xsd"))
    rules = dcc_rules()
    for each in (display, *(issued(path.parent, path, jobs[name]) for name, path in paths.items())):
        schema.assertValid(etree.parse(each.dcc))
        found = rules.validate_str(each.dcc.read_text(encoding="utf-8"))
        assert [f for f in (*found.failed_assertions, *found.successful_reports) if f.role == "error"] == []
        assert "uncertaintyXMLList" in each.dcc.read_text(encoding="utf-8")


def test_a_stored_file_still_gives_its_certificate(display, tmp_path):
    stored = ROOT / "tests/fixtures/format-3/at-the-points/display.toml"
    assert issued(tmp_path, stored).rows("points") == display.rows("points")


@pytest.mark.parametrize(("step_k", "typed_u_mk"), [(0.1, 10), (0.01, 20)])
def test_u_covers_a_displays_true_error(step_k, typed_u_mk):
    """The bounds are about three standard errors of 600 draws, which rounding U up shifts a little."""
    found = np.array([trial(step_k, typed_u_mk, 0.95, seed).errors for seed in range(200)])
    assert 0.92 < np.mean(abs(found[..., 0]) <= 1) < 0.985
    assert 0.88 < np.sqrt(np.mean(found[..., 1] ** 2)) < 1.1


@pytest.mark.parametrize("current_ma", ["1", ""])
def test_a_change_since_an_unknown_current_gets_a_warning(current_ma, tmp_path, capsys):
    earlier = made(
        tmp_path, "then", f"t90_c,r_ohm,expanded_u_mk,current_ma\n0,100,20,{current_ma}\n", "--no-fit"
    )
    issued(tmp_path, made(tmp_path, "now", ICE), CLASS_A + JOB, "--earlier", earlier)
    assert ("may include self-heating" in capsys.readouterr().err) == (not current_ma)
