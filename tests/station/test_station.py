import os

import pytest

from daq.errors import BadInput
from daq.station.loader import load_station
from rigs.stations import channel, write_station
from rigs.support import ROOT


def problems(path):
    with pytest.raises(BadInput) as refusal:
        load_station(path)
    return [problem.replace(f"{path.parent}{os.sep}", "") for problem in refusal.value.problems]


def test_every_problem_is_listed_at_once(tmp_path):
    (tmp_path / "faulty.toml").write_text('serial = "x"\nr_tpw_ohm = -25\n[subrange.8]\na = 0\nb = 0\n')
    tables = [
        channel("a", "intervall = 2").replace("sprt.toml", "missing.toml"),
        channel("b", interval_s=-1).replace("sprt.toml", "faulty.toml"),
        channel("c", "current_ma = 20"),
        channel("d", 'resistor = "absent"', 'compare_to = "d"', model="microc"),
        channel("e", "subrange = 4"),
    ]
    found = problems(write_station(tmp_path, *tables, port=70_000))
    assert sorted(problem.split(": ")[1] for problem in found) == [
        "channels.a.intervall",
        "channels.a.thermometer",
        "channels.b.interval_s",
        "channels.c.current_ma",
        "channels.d.compare_to",
        "channels.d.resistor",
        "channels.e.subrange",
        "instruments.for-d.model",
        "mqtt.port",
        "r_tpw_ohm",
    ]
    assert "station.toml: channels.a.intervall: unknown key; did you mean interval_s?" in found
    assert any(problem.startswith("faulty.toml: r_tpw_ohm") for problem in found)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ([], "channels: there is none"),
        ([channel("a").replace("channels.a", 'channels."../up"')], "is not a name"),
        ([channel("a").replace("channels.a", 'channels."a/#"')], "is not a name"),
        ([channel("a"), channel("A")], "by case alone"),
        ([channel("a", address="h:1"), channel("b", address="TCPIP::h::1::SOCKET")], "for-a has it too"),
        ([channel("a").replace('instrument = "for-a"', 'instrument = "for-b"')], "did you mean for-a?"),
        ([channel("a", "max_c = -100")], "max_c: -100 °C is below"),
        (['[mqtt]\nhost = "broker:1883"', channel("a")], "the port goes in port"),
        (['[mqtt]\nca_file = "absent.crt"', channel("a")], "mqtt.ca_file"),
        (['[mqtt]\nusername = "lab"\npassword = "hunter2"', channel("a")], "password_file"),
        ([channel("a").replace("sprt.toml", ".")], "station.toml: channels.a.thermometer: "),
        (["channels = 3"], "channels: must be a table"),
        (["[channels]\nbath = 3"], "channels.bath: must be a table"),
        ([f"[channels.c{n}]" for n in range(1001)], "over 1000"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, tables, cause):
    found = "\n".join(problems(write_station(tmp_path, *tables)))
    assert cause in found
    assert "hunter2" not in found


def test_keys_and_references_may_have_any_letter_case(tmp_path):
    text = channel("Bath").replace("[channels", "[Channels").replace('instrument = "for', 'Instrument = "FOR')
    station = load_station(write_station(tmp_path, text))
    assert station.channels["Bath"].settings.instrument == "for-Bath"


def test_paths_are_relative_to_the_file(tmp_path):
    station = load_station(
        write_station(tmp_path, channel("a"), port=1, mqtt='username="u"\npassword_file="p"')
    )
    assert (station.log.directory, station.mqtt.password_file) == (tmp_path / "logs", tmp_path / "p")


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(ROOT))
    tables = ['[log]\ndirectory = "~/logs"', channel("a").replace("sprt.toml", "~/config/sprt.toml")]
    station = load_station(write_station(tmp_path, *tables, port=1, mqtt='username="u"\npassword_file="~/p"'))
    assert (station.log.directory, station.mqtt.password_file) == (ROOT / "logs", ROOT / "p")


def test_max_c_chooses_the_range(tmp_path):
    text = (
        channel("a", "max_c = 45", model="34401a", address="h:1")
        + "\n"
        + channel("b", model="34401a", address="h:2")
    )
    channels = load_station(
        write_station(tmp_path, text.replace("sprt.toml", (ROOT / "config/pt100.toml").as_posix()))
    ).channels
    assert [channels[name].typical_sample().range_ohm for name in "ab"] == [100, 1000]


def test_a_zero_power_cycle_is_no_gap_for_any_channel_of_its_instrument(tmp_path):
    neighbour = '[channels.b]\ninstrument = "for-a"\ninput = 2\nthermometer = "sprt.toml"'
    channels = load_station(
        write_station(tmp_path, channel("a", "zero_power = true"), neighbour, channel("c"))
    ).channels
    assert min(channels[name].settings.bath.gap_s for name in "ab") > 3 * 60
    assert channels["c"].settings.bath is None
