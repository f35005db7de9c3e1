import json
import re
import shutil

import pytest

from drivers.operation.instrument import Instrument
from rigs.stations import POINTS, THERMOMETER, channel, simulator, write_station
from rigs.support import ROOT, free_port


@pytest.mark.parametrize("example", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_the_examples_pass(t90, example):
    assert t90("check", example).status == 0


@pytest.mark.parametrize("options", [[], ["--connect"]])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the file is empty"),
        ("# my station\n", "the file is empty"),
        ('[instrument.a]\nmodel = "microk"\n[channel.b]\n', "instruments"),
    ],
)
def test_a_station_that_is_hardly_begun_is_not_taken_for_a_thermometer(t90, tmp_path, text, words, options):
    (tmp_path / "lab.toml").write_text(text)
    outcome = t90("check", tmp_path / "lab.toml", *options)
    assert (outcome.status, words in outcome.err) == (2, True)
    assert not re.search("serial|thermometer's", outcome.err)


@pytest.mark.parametrize(
    ("model", "channels", "count"),
    [
        ("34970a", {101: 2}, "input 101 43,200 times a day\n"),  # 86,400 s / 2 s
        ("2700", {101: 2, 102: 2}, "input 101 43,200 times a day (86,400 closures in all)"),
        ("2700", {101: 2, 102: 600}, "input 101 144 times a day (288 closures in all)"),
        ("2700", {101: 0, 102: 600}, "input 101 144 times a day"),
        ("2700", {101: 0, 102: 0}, "input 101 471,273 times a day"),  # 86,400 s / (0.1 s + 5 / 60 Hz)
        ("2700", {101: 2}, None),  # it stays closed
        ("1529", {1: 2, 2: 2}, None),  # it scans by itself
    ],
)
def test_relay_closures_are_counted(t90, tmp_path, model, channels, count):
    tables = [f'[instruments.scanner]\nmodel = "{model}"\naddress = "127.0.0.1:1"']
    for name, interval_s in channels.items():
        keys = f'instrument = "scanner"\nthermometer = "sprt.toml"\ninput = {name}\ninterval_s = {interval_s}'
        tables.append(f"[channels.c{name}]\n{keys}")
    outcome = t90("check", write_station(tmp_path, *tables))
    assert outcome.status == 0
    assert (
        f"scanner: scanning closes the relay of {count}" in outcome.out
        if count
        else "closes" not in outcome.out
    )


def test_a_reference_resistor_on_a_card_doubles_the_closures(t90, tmp_path):
    keys = ("input = 101", "reference_input = 102", 'resistor = "standard"')
    tables = [
        "[resistors.standard]\nr_ohm = 25",
        channel("a", *keys, model="2700", address="127.0.0.1:1", interval_s=10),
    ]
    assert "8,640 times a day (17,280 closures in all)" in t90("check", write_station(tmp_path, *tables)).out


# What the released t90 calibrate made of four comparison points.
EARLIER = """serial = "P1"
max_c = 150.02
cvd = { r0_ohm = 100.004225768, a = 0.00390810543604, b = -5.76220974884e-07 }
comparison_point = [
    { r_ohm = 100.0121, t90_c = 0.02, expanded_u_mk = 10.0 },
    { r_ohm = 119.4052, t90_c = 50.01, expanded_u_mk = 10.0 },
    { r_ohm = 138.5223, t90_c = 100.03, expanded_u_mk = 12.0 },
    { r_ohm = 157.3391, t90_c = 150.02, expanded_u_mk = 14.0 },
]
uncertainty.terms.fit = { u_mk = 0.8195, dof = 1.0 }
"""


def test_a_file_of_the_earlier_calibrate_is_warned_of_alone_and_in_a_station(t90, tmp_path):
    (tmp_path / "sprt.toml").write_text(EARLIER)
    for file in (tmp_path / "sprt.toml", write_station(tmp_path, channel("bath"))):
        outcome = t90("check", file)
        assert outcome.status == 0
        assert re.search("^warning: .* an earlier t90 calibrate .* make it again", outcome.err, re.MULTILINE)


def test_a_typed_certificate_is_not_accused_for_its_number_of_digits(t90, tmp_path):
    (tmp_path / "sprt.toml").write_text(EARLIER.partition("uncertainty.terms")[0])
    outcome = t90("check", tmp_path / "sprt.toml")
    assert outcome.status == 0
    assert "earlier" not in outcome.err


def test_a_station_is_told_what_is_unstated_expired_or_at_another_current(t90, tmp_path):
    (tmp_path / "sprt.toml").write_text("expires = 2020-01-31\n" + THERMOMETER)
    outcome = t90("check", write_station(tmp_path, channel("bath", "current_ma = 0.5")))
    assert outcome.status == 0
    for warning in (
        "expired on 2020-01-31",
        "current is 0.5 mA but the calibration holds for 1 mA",
        "unstated: instrument",
    ):
        assert warning in outcome.err
    assert not (tmp_path / "logs").exists()


def test_a_certificate_that_contradicts_itself_fails_alone_and_in_a_station(t90, tmp_path, shared_data):
    cases = json.loads((shared_data / "certificates.json").read_text())
    case = next(case for case in cases if case["id"] == "pl-2.5ohm-ag-as-printed")
    lines = ['serial = "5685"', f"r_tpw_ohm = {case['r_tpw']}", "[subrange.6]"]
    lines += [f"{key} = {value}" for key, value in case["subranges"]["6"].items()] + ["[fixed_points]"]
    for name, point in zip(("Sn", "Zn", "Al", "Ag"), case["points"], strict=True):
        lines.append(f"{name} = {{ w = {point['w']}, expanded_u_mk = {point['expanded_u_mk']} }}")
    (tmp_path / "sprt.toml").write_text("\n".join(lines))
    for file in (tmp_path / "sprt.toml", write_station(tmp_path, channel("bath"))):
        outcome = t90("check", file)
        assert outcome.status == 2
        assert "sprt.toml: subrange.6: the coefficients miss the tin point (Sn) by +3.67" in outcome.err


def test_connect_reads_each_channel_and_traces_the_bytes(t90, tmp_path):
    with simulator("34401a", "--ohms", POINTS[231.928]) as address:
        station = write_station(tmp_path, channel("bath", model="34401a", address=address))
        outcome = t90("check", station, "--connect", "--trace", tmp_path / "trace")
        again = t90("check", station, "--connect", "--trace", tmp_path / "trace")
    assert outcome.status == 0
    assert "for-bath: HEWLETT-PACKARD,34401A" in outcome.out
    assert float(re.search(r"Ω is (\S+) °C", outcome.out)[1]) == pytest.approx(231.928, abs=1e-5)
    assert "the budget is incomplete" in outcome.out
    assert (again.status, "name a new file" in again.err) == (2, True)
    trace = (tmp_path / "trace").read_text()
    assert "for-bath > b'*IDN?\\n'" in trace
    assert "for-bath < b'+4.82663408E+01" in trace


def test_connect_names_a_setting_that_cannot_be_read_back(t90, tmp_path, monkeypatch):
    monkeypatch.setattr(Instrument, "not_read_back", ["ROUT:TERM?"])
    with simulator("34401a") as address:
        station = write_station(tmp_path, channel("bath", model="34401a", address=address))
        assert "for-bath: the HP 34401A does not answer ROUT:TERM?" in t90("check", station, "--connect").err


def test_connect_says_what_is_wrong_with_each_instrument(t90, tmp_path):
    with simulator("2000") as other_model, simulator("microk", "--ohms", 2) as shorted:
        tables = [
            channel("absent", address=f"127.0.0.1:{free_port()}"),
            channel("unplugged", address="/dev/absent/ttyUSB9"),
            channel("other", model="34401a", address=other_model),
            channel("shorted", address=shorted),
        ]
        outcome = t90("check", write_station(tmp_path, *tables), "--connect")
    said = dict(
        line.strip().split(": ", 1)
        for line in outcome.err.splitlines()
        if not line.startswith(("warning", "note", "Causes and cures"))
    )
    assert outcome.status == 1
    assert "refuse" in said["for-absent"]
    assert "ttyUSB9" in said["for-unplugged"]
    assert "MODEL 2000" in said["for-other"]
    assert said["shorted"].startswith("out_of_range")


def test_the_example_station_runs_with_simulators(t90, tmp_path):
    station = shutil.copytree(ROOT / "config", tmp_path / "config") / "station.toml"
    station.write_text(station.read_text().replace("port = 1883", f"port = {free_port()}"))
    assert t90("run", station, "--simulate", "--for", "0.1s").status == 0
    assert (tmp_path / "config/logs/format.json").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('serial = "P"\nlaboratory = "Ours"\n[cvd]\nr0_ohm = 100\n', "laboratory: unknown key"),
        ('station = "station.toml"\nreference = "a"\nsensors = ["b"]\n', "setpoints_c: missing"),
        ('[labratory]\nname = "Ours"\n', "did you mean laboratory?"),
    ],
)
def test_a_stray_or_missing_key_does_not_change_a_files_kind(t90, tmp_path, text, words):
    (tmp_path / "file.toml").write_text(text)
    outcome = t90("check", tmp_path / "file.toml")
    assert (outcome.status, words in outcome.err) == (2, True)
    assert not re.search("(serial|cvd|sensors): ", outcome.err)
