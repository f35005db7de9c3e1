"""A thermistor's certificate and DCC."""

import math
import re

import pytest
from lxml import etree

from daq.files import load_thermometer
from tests.certificates.laboratory import CLASS_A, JOB, calibrated, issued
from tests.certificates.test_dcc import assert_same_and_no_more_certain, imported


def t90_c(r_ohm):
    return 1 / (1.4051e-3 + 2.369e-4 * math.log(r_ohm) + 1.019e-7 * math.log(r_ohm) ** 3) - 273.15


@pytest.fixture(scope="module")
def thermistor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("thermistor")
    rows = "".join(f"{t90_c(r):.4f},{r},8,0.01\n" for r in (16000, 9800, 6000, 3800, 2400, 1600, 1100))
    points = "t90_c,r_ohm,expanded_u_mk,current_ma\n" + rows
    return issued(
        folder, calibrated(folder, points, "--thermistor", "--serial", "T"), "end = 2026-04-13" + JOB
    )


def test_typing_in_the_coefficients_reproduces_the_table(thermistor):
    assert "DRAFT" not in thermistor.printed
    assert not re.search("(?i)platinum|tpw", thermistor.text())
    (_, r_ref_ohm, _), *series = thermistor.rows("coefficients")
    for t, r_ohm, slope, u_mk, *_ in thermistor.rows("computed"):
        x = math.log(float(r_ohm) / float(r_ref_ohm))
        typed_c = 1 / sum(float(value) * x ** int(name[1]) for name, value, _ in series) - 273.15
        assert typed_c == pytest.approx(float(t), abs=1e-4)
        assert abs(t90_c(float(r_ohm)) - float(t)) < 1e-3 * float(u_mk)
        assert float(slope) < 0
    assert all(float(row[2]) > 0 for row in thermistor.rows("points"))


def test_its_dcc_is_valid_and_gives_the_thermistor_back(thermistor, tmp_path, shared_data):
    etree.XMLSchema(etree.parse(shared_data / "dcc/v3.3.0/dcc.xsd")).assertValid(etree.parse(thermistor.dcc))
    assert_same_and_no_more_certain(load_thermometer(thermistor.thermometer), imported(thermistor, tmp_path))


def test_it_has_no_class(thermistor, t90, tmp_path):
    (tmp_path / "job.toml").write_text(CLASS_A + JOB, encoding="utf-8")
    files = "--job", tmp_path / "job.toml", "--output", tmp_path / "c.html"
    assert "platinum sensor" in t90("certificate", thermistor.thermometer, *files).err
