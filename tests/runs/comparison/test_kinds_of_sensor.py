"""Platinum, thermistors and displays in one rehearsal, through the commands alone."""

import json
import math
import shutil
import tomllib

import pytest
from lxml import etree

from daq.files import load_thermometer
from daq.virtual_lab.sensors import immersed
from daq.virtual_lab.settings import SimulationSettings
from rigs.comparison_plans import SIMULATE
from rigs.needs import dcc_rules
from rigs.support import ROOT
from tests.certificates.laboratory import JOB, issued, run

THERMISTOR = """serial = "{}"
min_c = -5
max_c = 70
current_ma = 0.01
thermistor = {{ beta_k = {}, r_ref_ohm = {}, t_ref_c = 25 }}
uncertainty = {{ expanded_u_mk = 5, drift_mk = 1 }}
"""
CHANNEL = """
[instruments.scanner]
model = "1594a"
address = "/dev/no-such-scanner"
accuracy = { reading_ppm = 10 }

[channels.t]
instrument = "scanner"
input = 1
thermometer = "t.toml"
current_ma = 0.01
interval_s = 10
u_leads_ohm = 0
u_self_heating_mk_per_uw = 0.02
bath = { window_s = 120 }
terms.uniformity = { half_width_mk = 2 }
terms.immersion = { half_width_mk = 0.2 }
"""
PLAN = f"""
station = "station.toml"
soak_s = 60
measure_s = 120
timeout_s = 2400
bath = {{ model = "fluke-classic", address = "/dev/no-such-bath", min_c = -4, max_c = 69, park_c = 25 }}

[displays.d]
serial = "D-1"
resolution_k = 0.01
terms.uniformity = {{ half_width_mk = 2 }}
terms.immersion = {{ half_width_mk = 1 }}
simulate = {{ error_k = 0.12 }}

[simulate]
{SIMULATE}
"""


def true_ohm(t90_c):
    return 10_600 * math.exp(3920 * (1 / (t90_c + 273.15) - 1 / 298.15))


def rehearse(folder, keys, truth=""):
    shutil.copytree(ROOT / "config/comparison", folder, dirs_exist_ok=True)
    station = (
        (folder / "station.toml").read_text(encoding="utf-8").replace("window_s = 900", "window_s = 120")
    )
    files = {
        "station.toml": station + CHANNEL + truth,
        "t.toml": THERMISTOR.format("T-1", 3900, 10_000),
        "true-t.toml": THERMISTOR.format("T-1", 3920, 10_600),
        "plan.toml": keys + PLAN,
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return json.loads(
        run("compare", folder / "plan.toml", "--output", folder / "run", "--simulate", "--json")
    )


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three")
    keys = 'reference = "ref"\nsensors = ["p1", "t"]\nsetpoints_c = [0, 12, 24, 36, 48, 60]'
    record = rehearse(folder, keys, 'simulate = { thermometer = "true-t.toml" }')
    certificates = {}
    for serial, how in {"EXAMPLE-P1": "--cvd", "T-1": "--thermistor", "D-1": "--no-fit"}.items():
        (own := folder / serial).mkdir()
        run("calibrate", folder / "run/points.csv", "--thermometer", serial, how, "--output", own / "s.toml")
        certificates[serial] = issued(own, own / "s.toml", JOB.partition("standard =")[0])
    return record, certificates


def test_each_certificate_holds_its_true_sensor(three):
    record, certificates = three
    assert record["state"] == "finished"
    for point in record["points"]:  # the thermistor is 1.3 K from its nominal curve, and has no class
        (note,) = point["notes"]
        assert note.startswith("t reads -1.") and "class" not in note
    platinum, thermistor = (
        load_thermometer(certificates[each].thermometer) for each in ("EXAMPLE-P1", "T-1")
    )
    for t90_c in (5, 30, 55):  # the virtual bath's gradient is 1 mK
        r_ohm = 100.021 * (1 + 3.9092e-3 * t90_c - 5.81e-7 * t90_c**2)
        assert platinum.t90_c(r_ohm) == pytest.approx(t90_c, abs=0.002)
        assert thermistor.t90_c(true_ohm(t90_c)) == pytest.approx(t90_c, abs=0.002)
    results = tomllib.loads(certificates["D-1"].thermometer.read_text(encoding="utf-8"))["result"]
    assert len(results) == 6
    for each in results:
        assert abs(each["indicated_c"] - each["t90_c"] - 0.12) < each["expanded_u_mk"] / 1e3 < 0.008
    for serial, certificate in certificates.items():
        assert serial in certificate.text() and "EXAMPLE-REF" in certificate.text()
        assert "simulated" in certificate.text()


def test_a_batch_keeps_its_curve_from_the_display(three, t90, tmp_path):
    table = three[1]["D-1"].thermometer.parents[1] / "run/points.csv"
    outcome = t90("calibrate", table, "--all", "--cvd", "--output", tmp_path)
    assert sorted(path.stem for path in tmp_path.glob("*.toml")) == ["D-1", "EXAMPLE-P1"]
    assert outcome.status and "T-1" in outcome.err and "--thermistor" in outcome.err


def test_the_three_digital_certificates_are_valid(three, shared_data):

    schema = etree.XMLSchema(etree.parse(shared_data / "dcc/v3.3.0/dcc.xsd"))
    rules = dcc_rules()
    for certificate in three[1].values():
        schema.assertValid(etree.parse(certificate.dcc))
        found = rules.validate_str(certificate.dcc.read_text(encoding="utf-8"))
        assert [f for f in (*found.failed_assertions, *found.successful_reports) if f.role == "error"] == []


def test_a_thermistor_serves_as_the_reference(tmp_path):
    record = rehearse(tmp_path, 'reference = "t"\nsensors = ["p1"]\nsetpoints_c = [5, 55]')
    for point in record["points"]:
        platinum, display = point["sensors"].values()
        t90_c = platinum["t90_c"]
        true_ohm = 100.021 * (1 + 3.9092e-3 * t90_c - 5.81e-7 * t90_c**2)
        assert platinum["r_ohm"] == pytest.approx(true_ohm, abs=0.002 * 0.39)
        assert 5 < platinum["expanded_u_mk"] < 7 and display["difference_mk"] == pytest.approx(120, abs=7)
    run("report", tmp_path / "run", "--output", tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text(encoding="utf-8")
    assert "Reference: T-1 on t" in page and "beta_k\xa0=\xa03900" in page


@pytest.mark.parametrize("t90_c", [0, 50])
def test_a_simulated_thermistor_is_heated_by_power(tmp_path, t90_c):
    (tmp_path / "t.toml").write_text(THERMISTOR.format("T-1", 3920, 10_600), encoding="utf-8")
    thermistor = load_thermometer(tmp_path / "t.toml")
    measure = immersed(thermistor, lambda: t90_c, SimulationSettings(self_heating_mk_per_uw=2, noise_mk=0), 0)
    more_uw = 1e6 * (20e-6**2 - 10e-6**2) * true_ohm(t90_c)
    assert 1e3 * (thermistor.t90_c(measure(0.02)) - t90_c) == pytest.approx(2 * more_uw, rel=1e-4)
