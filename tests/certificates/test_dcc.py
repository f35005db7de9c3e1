"""The DCCs that t90 writes, checked by PTB's tools and read back."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from lxml import etree

from daq.files import load_thermometer
from daq.files.dcc.vocabulary import MEANINGS
from daq.scale import reference_wr
from daq.thermometry import Converter, Sample
from rigs.needs import dcc_rules
from tests.certificates.laboratory import INDUSTRIAL, SPRT, calibrated, issued, run
from tests.certificates.test_page import MARKUP, marked_up_job

KINDS = ("sprt", "industrial", "draft")


def texts(certificate, name):
    return [each.text for each in ElementTree.parse(certificate.dcc).iterfind(f".//{{*}}{name}")]


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_valid_against_the_schema(kind, request, shared_data):
    parser = etree.XMLParser(no_network=True, resolve_entities=False)
    schema = etree.XMLSchema(etree.parse(shared_data / "dcc/v3.3.0/dcc.xsd", parser))
    schema.assertValid(etree.parse(request.getfixturevalue(kind).dcc, parser))


def test_ptbs_rules_find_no_error_and_every_unit_is_valid(sprt, industrial, draft):
    from dsi_unit import DsiUnit

    validator = dcc_rules()

    def errors(text):
        result = validator.validate_str(text)
        return [
            each for each in (*result.failed_assertions, *result.successful_reports) if each.role == "error"
        ]

    for certificate in (sprt, industrial, draft):
        text = certificate.dcc.read_text(encoding="utf-8")
        assert (">ZZ<" in text) == (certificate is draft)  # no country is invented, and the rules want one
        assert errors(text.replace(">ZZ<", ">DE<")) == []
        units = {*texts(certificate, "unit"), *texts(certificate, "unitXMLList")}
        assert len(units) > 2
        assert [unit for unit in units if not DsiUnit(unit).valid] == []
    assert errors(sprt.dcc.read_text(encoding="utf-8").replace("<dcc:release>v", "<dcc:release>"))


def test_it_has_the_pages_digits_and_verdicts(industrial):
    rows, columns = industrial.rows("points"), texts(industrial, "valueXMLList")
    assert columns[1].split() == [row[0] for row in rows]
    assert columns[2].split() == [row[2] for row in rows]
    assert texts(industrial, "uncertaintyXMLList")[0].split() == [row[3] for row in rows]
    assert texts(industrial, "conformityXMLList") == [" ".join(["pass"] * 6)]
    assert texts(industrial, "conformity") == ["pass"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_ref_type_of_ours_is_declared(kind, request):
    text = request.getfixturevalue(kind).dcc.read_text(encoding="utf-8")
    used = {word for words in re.findall('refType="(.*?)"', text) for word in words.split()}
    assert set() < {word for word in used if not word.startswith(("basic_", "gp_"))} <= MEANINGS.keys()


def test_markup_stays_text(tmp_path, shared_data):
    job, fields = marked_up_job()
    certificate = issued(tmp_path, calibrated(tmp_path, INDUSTRIAL, "--cvd", "--serial", MARKUP), job)
    assert "".join(ElementTree.parse(certificate.dcc).getroot().itertext()).count(MARKUP) == fields + 1
    etree.XMLSchema(etree.parse(shared_data / "dcc/v3.3.0/dcc.xsd")).assertValid(etree.parse(certificate.dcc))
    assert imported(certificate, tmp_path).serial == MARKUP


def imported(certificate, folder):
    run("import", certificate.dcc, "--output", folder / "imported.toml")
    return load_thermometer(folder / "imported.toml")


def assert_same_and_no_more_certain(original, again):
    assert again.limits_c == original.limits_c
    r_ohm = original.r_ohm(np.random.default_rng(1).uniform(*original.limits_c, 20_000))
    (t90_c, u_mk), (t90_again_c, u_again_mk) = (
        Converter(each).convert(r_ohm, Sample(None, current_ma=1)) for each in (original, again)
    )
    assert np.max(abs(t90_again_c - t90_c)) < 1e-6
    assert np.min(u_again_mk / u_mk) >= 1
    assert np.median(u_again_mk / u_mk) < 1.5


COMPARED = "t90_c,r_ohm,expanded_u_mk,current_ma\n" + "\n".join(
    f"{t90_c},{25.5 * (1 + 0.9998 * (reference_wr(t90_c + 273.15) - 1)):.5f},{u_mk},1"
    for t90_c, u_mk in {-38: 5, 0.5: 4, 60: 5, 150: 6, 225: 8}.items()
)


@pytest.mark.parametrize(
    ("points", "options"),
    [
        (SPRT, ()),
        (
            SPRT + "Ag,,4.28560,9,1,2026-04-06\nGa,,1.11811510,0.4,1,2026-04-12",
            ("--subrange", 4, "--subrange", 5, "--subrange", 6),
        ),
        (SPRT, ("--least-squares", "--subrange", 8)),
        (INDUSTRIAL, ("--cvd",)),
        (INDUSTRIAL, ("--cvd", "--coverage-probability", 0.95)),
        (COMPARED, ()),
        (re.sub("\n-38.*", "", COMPARED), ("--subrange", 9)),
    ],
    ids=[
        "sprt",
        "overlapping",
        "least squares",
        "industrial",
        "probability",
        "no water cell",
        "one sub-range",
    ],
)
def test_export_and_import_give_the_same_temperatures_and_no_smaller_u(points, options, tmp_path):
    certificate = issued(tmp_path, calibrated(tmp_path, points, *options))
    original, again = load_thermometer(certificate.thermometer), imported(certificate, tmp_path)
    assert_same_and_no_more_certain(original, again)
    assert (again.current_ma, again.certificate.certificate_number[-9:]) == (1, "2026-0412")
    own = f"\n[[water_point]]\ntime = 2026-05-01\nr_ohm = {original.r_tpw_ohm}\nexpanded_u_mk = 0.1\n"
    for path in (certificate.thermometer, tmp_path / "imported.toml"):
        path.write_text(path.read_text(encoding="utf-8") + own, encoding="utf-8")
    assert_same_and_no_more_certain(
        *map(load_thermometer, (certificate.thermometer, tmp_path / "imported.toml"))
    )


def test_what_a_draft_lacked_it_still_lacks(draft, tmp_path):
    again = imported(draft, tmp_path)
    assert (again.certificate.calibration.simulated, again.certificate.calibrated) == (True, None)
    assert any(line.startswith("calibration: its points lack") for line in Converter(again).unstated())


def test_an_imported_file_gives_only_a_draft(sprt, tmp_path):
    imported(sprt, tmp_path)
    assert "no record of a calibration by t90" in issued(tmp_path, tmp_path / "imported.toml").printed


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (">-1.99", ">-1.49", "its own table"),
        (">25.618327<", ">25.619327<", "its own table"),
        (" 1.8926152 ", " 1.8927152 ", "tin point"),
    ],
)
def test_a_value_that_was_changed_is_noticed(old, new, cause, sprt, t90, tmp_path):
    text = sprt.dcc.read_text(encoding="utf-8")
    assert text.count(old) == 1
    (tmp_path / "c.xml").write_text(text.replace(old, new), encoding="utf-8")
    outcome = t90("import", tmp_path / "c.xml", "--output", tmp_path / "t.toml")
    assert (outcome.status, cause in outcome.err, (tmp_path / "t.toml").exists()) == (2, True, False)
