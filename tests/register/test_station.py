import json
import math
import time
from pathlib import Path

import pytest
from scipy import stats

from daq.errors import BadInput
from daq.service.standards import problems_on
from daq.station.loader import load_station
from daq.thermometry import Converter, Sample
from rigs.registers import days_ago, sprt_text
from rigs.stations import running

HISTORY = {1500: 0.0, 1100: 0.9, 700: 0.8, 300: 2.1}  # µΩ/Ω, by days ago
REGISTER = f"""
[cells.Sn-17]
substance = "Sn"
depth_m = 0.18
expanded_u_mk = 0.8
description = "sealed"

[resistors."RS/25"]
r_ohm = 25.0002
calibrated = {days_ago(-5)}
earlier = [{{ calibrated = {days_ago(300)}, r_ohm = 25.0001, expanded_u_ppm = 1 }}]

[thermometers.0417]
file = "sprt.toml"
expires = {days_ago(-400)}

[readouts.B-1]
accuracy = {{ linearity_ratio = 4e-7 }}
certificate_number = "E-9"

[baths.OIL]
terms = {{ uniformity = {{ half_width_mk = 2 }}, immersion = {{ u_mk = [1, 2], at_c = [0, 200] }} }}
"""
STATION = """
station = "lab"
register = "../register.toml"
[instruments.bridge]
model = "microk"
address = "/dev/absent"
serial = "b-1"
[channels.ref]
instrument = "bridge"
input = 10
reference_input = 2
current_ma = 1
thermometer = "0417"
resistor = "RS/25"
"""


@pytest.fixture
def station(tmp_path, monkeypatch):
    """station(more) loads a station whose last channel has these lines too."""
    monkeypatch.chdir(tmp_path)
    Path("bench").mkdir()

    def load(more="", register=REGISTER, shifts_mk=(), text=STATION):
        Path("sprt.toml").write_text(sprt_text(shifts_mk), encoding="utf-8")
        Path("bench/sensor.toml").write_text(sprt_text(serial="customer's"), encoding="utf-8")
        Path("register.toml").write_text(register, encoding="utf-8")
        Path("bench/station.toml").write_text(text + more, encoding="utf-8")
        return load_station(Path("bench/station.toml"))

    return load


def predicted(register=REGISTER):
    *earlier, newest = (
        f"calibrated = {days_ago(age)}, r_ohm = {25 + 25e-6 * ppm}" for age, ppm in HISTORY.items()
    )
    keys = f"{newest}, predict = true, u_drift_ppm_per_year = 9, earlier = [{{ {' }, { '.join(earlier)} }}]"
    return register + "[resistors]\nR = { " + keys + " }"


def test_the_record_of_the_set_up_holds_the_values_of_today(station):
    record = station('cell = "sn-17"').channels["ref"].record()
    cell = record["monitors"]["cell"]
    assert (cell["serial"], cell["substance"], cell["depth_m"], cell["expanded_u_mk"]) == (
        "Sn-17",
        "Sn",
        0.18,
        0.8,
    )
    assert (record["resistor"]["serial"], record["resistor"]["r_ohm"]) == ("RS/25", 25.0001)
    assert (record["readout"]["serial"], record["readout"]["certificate_number"]) == ("B-1", "E-9")
    assert record["readout"]["accuracy"] == {"linearity_ratio": 4e-7}
    assert record["certificate"]["expires"] == str(days_ago(-400))


def test_a_channel_may_say_how_a_cell_is_used_but_not_what_it_is(station):
    cell = station('cell = { Serial = "Sn-17", depth_m = 0.1 }').channels["ref"].settings.cell
    assert (cell.depth_m, cell.expanded_u_mk) == (0.1, 0.8)
    with pytest.raises(BadInput, match="another expanded_u_mk for cell Sn-17"):
        station('cell = { serial = "Sn-17", expanded_u_mk = 0.1 }')


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "current_ma = 1",
            'cell = "Sn-71"',
            "channels.ref.cell: there is no cell 'Sn-71'.*did you mean Sn-17",
        ),
        ("current_ma = 1", 'bath_serial = "OIL1"', "did you mean OIL"),
        ('"0417"', "417", "did you mean 0417"),
        ('"RS/25"', '"RS-25"', "did you mean RS/25"),
        ('"RS/25"', '"RS/25"\n[resistors."RS/25"]\nr_ohm = 25', "both in this file and in the register"),
        ("../register", "register", "there is no such file"),
    ],
)
def test_a_serial_that_is_not_known_gets_the_nearest(station, old, new, message):
    with pytest.raises(BadInput, match=message):
        station(text=STATION.replace(old, new))


def test_a_serial_needs_a_register(station):
    with pytest.raises(BadInput, match="or name a register"):
        station('cell = "Sn-17"', text=STATION.replace("register =", "#"))


def test_a_slip_in_another_standard_stops_no_station(station, t90):
    assert station(register=REGISTER + "[cells.Zn-9]\nsubstance = 'tin'").channels
    outcome = t90("check", "register.toml")
    assert outcome.status == 2 and "cells.Zn-9.substance" in outcome.err


def test_a_baths_terms_go_to_its_sensors_alone(station):
    sensor = (
        "[channels.p]\ninstrument = 'bridge'\nthermometer = 'sensor.toml'\ninput = 11\nbath_serial = 'OIL'"
    )
    channels = station(f"bath_serial = 'OIL'\n{sensor}\nterms.uniformity.u_mk = 5").channels
    terms = channels["p"].settings.terms
    assert (terms["uniformity"].u_mk, terms["immersion"].u_mk) == (5, (1, 2))
    assert channels["ref"].settings.terms == {}


def test_a_resistors_history_gives_its_value_and_its_drift_in_the_budget(station):
    converter = station(register=predicted(), text=STATION.replace("RS/25", "R")).channels["ref"].converter()
    line = stats.linregress([-age for age in HISTORY], list(HISTORY.values()))
    variance = sum((ppm - line.intercept + line.slope * age) ** 2 for age, ppm in HISTORY.items()) / 2
    today = time.mktime(days_ago(0).timetuple()) - time.timezone
    sample = Sample(today, ratio=1.0205, current_ma=1)
    reading = converter.reading(sample)
    assert reading.r_ohm / 1.0205 == pytest.approx(25 + 25e-6 * line.intercept, abs=1e-7)
    budget = converter.itemised_at(0.01, sample, ohms=True)
    (drift,) = (each for each in budget.contributions if each.source.kind == "resistor drift")
    mk_per_ppm = 1e-3 / 3.98853e-3
    assert drift.u_mk == pytest.approx(math.sqrt(line.intercept_stderr**2 + variance) * mk_per_ppm, rel=2e-3)
    assert drift.dof == 2 and "resistor_drift" not in [each.component for each in budget.unstated]
    stored = json.loads(json.dumps(converter.inputs(reading.calibration)))
    assert Converter.from_inputs(stored).reading(sample).u_mk == reading.u_mk


def test_a_thermometers_water_points_give_its_drift_where_that_is_asked_for(station):
    shifts_mk = {365: 0.0, 274: 0.35, 183: 0.45, 91: 0.8, 0: 1.0}
    asked = REGISTER.replace("[thermometers.0417]", "[thermometers.0417]\npredict = true")
    assert station(shifts_mk=shifts_mk).channels["ref"].certificate.uncertainty.drift_mk == 0.5
    by_file = STATION.replace('"0417"', '"../sprt.toml"')
    stated = (
        station(register=asked, shifts_mk=shifts_mk, text=by_file).channels["ref"].certificate.uncertainty
    )
    years = [-age / 365.25 for age in shifts_mk]
    line, t = stats.linregress(years, list(shifts_mk.values())), stats.t.ppf(0.975, 3)
    scatter = line.stderr * math.sqrt(5 * stats.tvar(years, ddof=0))
    assert stated.drift_mk == pytest.approx(t * math.sqrt(2) * scatter, rel=1e-3)
    assert stated.drift_mk_per_year == pytest.approx(math.hypot(2 * line.slope, t * line.stderr), rel=1e-3)
    assert "predict needs 3 water points" in station(register=asked, shifts_mk={9: 0.1}).warnings[0]


def test_check_tells_of_a_standard_that_would_make_a_draft(station, t90):
    station('cell = "Sn-17"', REGISTER.replace("description", f"withdrawn = {days_ago(3)}\ndescription"))
    said = t90("check", "bench/station.toml").err
    assert f"register.toml, in [cells.Sn-17]\n  # it was withdrawn on {days_ago(3)}" in said
    assert "register.toml, in [resistors.RS/25]\n  u_drift_ppm_per_year" in said


def test_health_warns_thirty_days_before_any_standard_is_due(station):
    due = f"expires = {days_ago(-400)}\n"
    register = REGISTER.replace("certificate_number", due + "certificate_number") + due
    loaded = station("bath_serial = 'OIL'", register.replace("earlier", due + "earlier"))

    def keys(days_on):
        return {problem.key for problem in problems_on(loaded, days_ago(-days_on))}

    reload = {"standard_recalibrated/resistor RS/25"}
    assert (keys(4), keys(5), keys(369)) == (set(), reload, reload)
    names = "readout B-1", "bath OIL", "thermometer 0417"
    assert keys(370) == keys(400) == reload | {f"standard_due/{name}" for name in names}
    assert keys(401) == reload | {f"standard_overdue/{name}" for name in names[:2]}  # and an alarm


async def test_a_running_station_is_unwell_until_the_register_is_mended(station):
    mended = REGISTER.replace(
        "[thermometers.0417]", "[thermometers.0417]\nbaseline = [{ low_mk = -9, high_mk = 9 }]"
    )
    unfit = mended.replace("high_mk = 9", "high_mk = 1").replace(str(days_ago(-400)), str(days_ago(-10)))
    async with running(station(register=unfit, shifts_mk={2: 1.5}).path) as daemon:
        assert [each["message"] for each in daemon.health()["problems"] if "standard" in each["kind"]] == [
            f"thermometer 0417 is due for calibration on {days_ago(-10)}",
            f"thermometer 0417 was out of control from its check of {days_ago(2)}",
        ]
        Path("register.toml").write_text(mended, encoding="utf-8")
        await daemon.reload()
        assert not [each for each in daemon.health()["problems"] if "standard" in each["kind"]]
